"""Derivatives against central differences of whole runs, and against a line's formula."""

from pathlib import Path

import numpy as np
import pytest

from harness import read_result, refusal, run
from solving import LIGHT_SPEED, board, solve, write
from stub_line import QUICK, STUB, read_attribute, read_variable, write_board


def tunable_board(seed):
    """A line with a slanted stub, a via and a capacitor. Odd seeds have loss, and some a plane."""
    random = np.random.default_rng(seed).uniform
    lossy, over_slot = seed % 2, seed % 4 >= 2
    parameters = {
        "w": random(0.6, 1),
        "reach": random(1.5, 2.2),
        "lean": random(-0.6, 0.6),
        "via": random(1, 1.4),
        "drill": random(0.35, 0.55),
        "h": random(0.3, 0.6),
        "eps": random(3, 9),
        "c": random(1, 3) * 1e-12,
        "z": random(40, 60),
        "plane": random(0.2, 0.6),
        "shift": 0,
    }
    parameters |= {"loss": 0.02, "rs": 0.3} if lossy else {}
    parameters |= {"slot": random(0.3, 0.6)} if over_slot else {}
    level, metal = 1 + over_slot, {"metal": "film"} if lossy else {}
    stub = [["3 + shift", 1], [3.6, 1], ["3.6 + lean", "1 + reach"], ["3 + lean", "1 + reach"]]
    traces = [
        {"level": level, "rect": [0, "1 - w/2", 6, "1 + w/2"], **metal},
        {"level": level, "polygon": stub, **metal},
        {"level": level, "rect": [0.5, 1, 1.9, 3.1]},
    ]
    layers = [{"thickness": "h", "eps_r": "eps", "tan_delta": "loss" if lossy else 0}, (1.5, 1)]
    if over_slot:
        layers.insert(0, (0.5, 1))
        slot = {"rect": [4.3, 0.4, "4.3 + slot", 2.3]}
        traces.append({"level": 1, "rect": [0, 0, 6, 4], "holes": [slot]})
    return board(
        [6, 4],
        [30, 21],
        layers,
        {"start": 1, "stop": 9, "points": 17},
        format=2,
        parameters=parameters,
        metals={"film": {"rs": "rs" if lossy else 0}},
        traces=traces,
        vias=[{"from": level - 1, "to": level, "circle": ["via", 2.6, "drill"]}],
        ports=[{"level": level, "at": [0, 1], "impedance": "z"}, {"level": level, "at": [6, 1]}],
        components=[{"level": level, "at": [5.2, 1], "direction": "x", "c": "c"}],
        reference_planes={"x_min": "plane"},
    )


def central_differences(description, names, *options):
    """[frequency, parameter, port_out, port_in], from one study of direct sweeps."""
    values = np.array([description["parameters"][name] for name in names], float)
    steps = 1e-4 * np.where(values == 0, 1, values)
    rows = values + np.concatenate([np.diag(steps), -np.diag(steps)])
    np.savetxt("steps.csv", rows, delimiter=",", header=",".join(names), comments="")
    path = write(description, "steps.yaml")
    run("study", path, "--table", "steps.csv", "--sweep=direct", "--solver=fft", *QUICK, *options)
    up, down = np.split(read_result("steps.nc")[1], 2)
    return np.moveaxis((up - down) / (2 * steps[:, None, None, None]), 0, 1)


def assert_close(found, expected, names):
    errors = np.abs(found - expected).max(axis=(0, 2, 3)) / np.abs(expected).max(axis=(0, 2, 3))
    assert not [pair for pair in zip(names, errors, strict=True) if not pair[1] < 0.01]


@pytest.mark.parametrize(
    ("seed", "ranks", "options"),
    [
        (0, 1, "--sweep adaptive"),
        (1, 3, "--sweep adaptive --solver fft --groups 2"),
        (2, 2, "--sweep direct --solver fft --groups 1 --freq 2,9"),
        (3, 1, "--sweep adaptive --solver fft"),
    ],
)
def test_random_boards_agree_with_central_differences(seed, ranks, options):
    description = tunable_board(seed)
    names = list(description["parameters"])
    asked = ["--derivatives", ",".join(names), *QUICK, *options.split()]
    result = solve(description, *asked, ranks=ranks)
    expected = central_differences(description, names, "--freq", "2,9")
    assert_close(result.s_derivative[np.isin(result.frequency, [2e9, 9e9])], expected, names)


def test_thick_copper_agrees_with_central_differences():
    description, names = tunable_board(4), ["w", "reach", "t"]
    description["parameters"]["t"] = 0.035
    description["metals"] = {"copper": {"sigma": 5.8e7, "thickness": "t"}}
    description["traces"] = [{**trace, "metal": "copper"} for trace in description["traces"]]
    del description["components"]
    result = solve(description, "--derivatives=w,reach,t", "--freq=7", "--solver=fft", *QUICK)
    assert_close(result.s_derivative, central_differences(description, names, "--freq=7"), names)


def test_low_frequencies_agree_with_central_differences():
    description, names = tunable_board(0), ["w", "eps", "c", "via"]
    band = ["--freq", "1e-5,0.01,0.03,0.1"]
    result = solve(description, "--derivatives", "w,eps,c,via", "--sweep=adaptive", *band, *QUICK)
    expected = central_differences(description, names, *band)
    for point in range(len(expected)):
        assert_close(result.s_derivative[[point]], expected[[point]], names)


def test_a_loss_that_starts_from_nothing_has_the_slope_of_a_lines_formula():
    """In one dielectric, gamma l = j w l sqrt(eps (1 - j tan_delta)) / c on a matched line."""
    layer = {"thickness": 0.5, "eps_r": 4, "tan_delta": "loss"}
    line = board(
        [10, 4],
        [40, 24],
        [layer, layer],
        [3],
        format=2,
        parameters={"loss": 0, "z": 50},
        traces=[{"level": 1, "rect": [0, 1.7, 10, 2.3]}],
        ports=[{"level": 1, "at": [x, 2], "impedance": "z"} for x in (0, 10)],
    )
    line["parameters"]["z"] = solve(line).line_impedance[0, 0].real
    result = solve(line, "--derivatives", "loss")
    phase = 2 * np.pi * 3e9 * 0.01 * 2 / LIGHT_SPEED
    slope = result.s_derivative[0, 0, 1, 0] / result.s[0, 1, 0]
    assert slope == pytest.approx(-phase / 2, rel=0.005)


def test_a_study_has_each_variants_own_derivatives():
    options = [write_board(), "--edges", "exact", "--derivatives", "length,eps", *QUICK]
    run("study", *options, "--vary", "length=2.2,3.1", "-o", "study.nc", ranks=2)
    run("run", *options, "--set", "length=3.1")
    alone = read_variable("stub.nc", "s_derivative")
    assert read_attribute("study.nc", "derivatives") == "length\neps"
    assert np.abs(read_variable("study.nc", "s_derivative")[1] - alone).max() < 1e-3 * alone.max()


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("lenght", "no parameter 'lenght'; it has length, eps, z, n"),
        ("length", "add --edges exact"),
        ("n", "needs n to vary smoothly"),
        ("z", "the sweep depends on z"),
        ("eps,eps", "listed twice"),
        ("eps,", "write the names of parameters"),
    ],
)
def test_parameters_without_a_derivative_are_refused(names, cause):
    Path("stub.yaml").write_text(STUB.replace("stop: 8", "stop: z/10"))
    assert cause in refusal("run", "stub.yaml", "--derivatives", names)

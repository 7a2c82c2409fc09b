"""De-embedded gaps, vias and pins. With the lines removed up to them, circuit theory is left."""

import numpy as np
import pytest

from harness import ROOT, read_result, refusal, run
from solving import admittance, board, distance, solve, write
from stub_line import file_limit

SERIES = np.array([[1, 2], [2, 1]]) / 3
SHUNT = np.array([[-1, 2], [2, -1]]) / 3
BAND = [0, 1e-6, 0.01, 2, 6, 10]
# The line is 50 ohm, and its box is wider than the parts' standards.
LENGTH, WIDTH, MIDDLE, LINE = 20, 10, 5.02, 1.1
OPENING = (9.7, 10.33)


def strip(start, end):
    return [start, MIDDLE - LINE / 2, end, MIDDLE + LINE / 2]


def line(pieces, planes, frequencies=BAND, layers=((0.5, 3.66), (3, 1)), **keys):
    level = len(layers) - 1
    keys = {
        "traces": [{"level": level, "rect": strip(*piece)} for piece in pieces],
        "ports": [{"level": level, "at": [x, MIDDLE]} for x in (0, LENGTH)],
        "reference_planes": {"x_min": planes[0], "x_max": LENGTH - planes[1]},
        "format": 2,
        **keys,
    }
    return board((LENGTH, WIDTH), (100, 50), layers, frequencies, **keys)


def opened(**keys):
    return line([(0, OPENING[0]), (OPENING[1], LENGTH)], OPENING, **keys)


def body(level=1, **keys):
    return {"level": level, "rect": strip(*OPENING), "direction": "x", "r": 50, **keys}


def resistor_file(tmp_path, ports=2):
    values = " ".join(f"{value} 0" for value in SERIES.flat) if ports == 2 else "0 0"
    path = tmp_path / f"r50.s{ports}p"
    path.write_text(f"# GHZ S RI R 50\n0 {values}\n100 {values}\n")
    return str(path)


def pins(directions=("-x", "x")):
    return [
        {"level": 1, "at": [x, MIDDLE], "direction": direction}
        for x, direction in zip(OPENING, directions, strict=True)
    ]


def test_a_gap_loses_its_capacitance_in_format_2_or_when_told():
    gap = {"level": 1, "at": [10, MIDDLE], "direction": "x", "r": 50}
    description = line([(0, LENGTH)], (10, 10), components=[gap])
    assert distance(solve(description).s, SERIES) < 2e-3
    raw = solve({**description, "components": [{**gap, "deembed": False}]}).s
    assert distance(raw, SERIES) > 0.02
    assert distance(solve({**description, "format": 1}, "--edges", "exact").s, raw) < 1e-9
    told = {**description, "format": 1, "options": {"deembed_inner": True}}
    assert distance(solve(told).s, SERIES) < 2e-3


def test_ideal_and_touchstone_forms_of_a_part_agree_with_circuit_theory(tmp_path):
    ideal = solve(opened(components=[body()]))
    assert distance(ideal.s, SERIES) < 5e-3
    assert ideal.reciprocity.max() < 1e-7
    part = {"file": resistor_file(tmp_path), "pins": pins()}
    for via in ({"to": 0}, {}):
        patch = {"level": 1, "rect": strip(*OPENING), **via}
        assert distance(solve(opened(components=[part], local_grounds=[patch])).s, ideal.s) < 2e-3


def test_a_pin_without_a_gap_is_the_part_s_reference(tmp_path):
    part = {"file": resistor_file(tmp_path, 1), "pins": pins(("x", "x"))[:1]}
    patch = {"level": 1, "rect": strip(*OPENING)}
    assert distance(solve(opened(components=[part], local_grounds=[patch])).s, SERIES) < 5e-3


def test_ports_on_a_local_ground_continue_their_lines():
    description = opened(local_grounds=[{"level": 1, "rect": strip(*OPENING), "to": 0}])
    description["ports"] += pins()
    expected = np.roll(np.eye(4), 2, axis=0)
    assert distance(solve(description).s, expected) < 0.01


def test_an_adaptive_sweep_on_two_ranks_stays_reciprocal_and_without_loss():
    sweep = {"start": 0.1, "stop": 10, "points": 34}
    description = opened(frequencies=sweep, components=[body(l=1e-9, r=0)])
    result = solve(description, "--sweep", "adaptive", "--solver", "fft", ranks=2)
    z = (2j * np.pi * result.frequency * 1e-9 / 50)[:, None, None]
    assert distance(result.s, (z * np.eye(2) + 2 * (1 - np.eye(2))) / (2 + z)) < 3e-3
    assert result.reciprocity.max() < 1e-6 and distance(result.passivity, 1) < 1e-6


@pytest.mark.parametrize("coplanar", [False, True])
def test_the_standard_has_the_board_s_drawn_grounds(coplanar):
    layers = ((2, 1), (0.5, 3.66), (3, 1))
    description = opened(frequencies=[6], layers=layers, components=[body(level=2)])
    sides = [[0, 0, LENGTH, MIDDLE - 0.8], [0, MIDDLE + 0.8, LENGTH, WIDTH]]
    grounds = [(2, rect) for rect in sides] if coplanar else [(1, [0, 0, LENGTH, WIDTH])]
    description["traces"] += [{"level": level, "rect": rect} for level, rect in grounds]
    assert distance(solve(description).s, SERIES) < 2e-3


def test_a_slim_via_under_a_line_is_an_ideal_junction():
    via = {"from": 0, "to": 1, "circle": [10, MIDDLE, 0.25]}
    part = {"level": 0, "at": [10, MIDDLE], "direction": "z", "r": 50}
    description = line([(0, LENGTH)], (10, 10), [1e-6, 2, 6], vias=[via], components=[part])
    assert distance(solve(description).s, SHUNT) < 8e-3
    part["deembed"] = False
    assert distance(solve(description).s, SHUNT) > 0.02


def test_a_port_at_a_pad_leaves_the_pad_s_end_in_shunt():
    description = line([(0, 10.55)], (10, 0), [0.01, 2, 6], reference_planes={"x_min": 10})
    del description["ports"][1]
    stub = 50 * admittance(solve(description).s)
    description["ports"].append({"level": 1, "at": [10, MIDDLE], "ground": "below"})
    expected = (2 * (1 - np.eye(2)) - stub * np.eye(2)) / (2 + stub)
    assert distance(solve(description).s, expected) < 0.01


def test_a_part_on_the_side_of_a_line_does_not_depend_on_the_grid():
    """The line's edge lies a twentieth and half a cell short of a line of the grid."""
    edge = MIDDLE + LINE / 2
    part = {"level": 1, "rect": [9.5, edge, 10.5, edge + 0.7], "direction": "y", "c": 1.5e-12}
    via = {"from": 0, "to": 1, "circle": [10, edge + 1.6, 0.6]}
    description = line([(0, LENGTH)], (0, LENGTH), [2], components=[part], vias=[via])
    description["traces"].append({"level": 1, "rect": [9.5, edge + 0.7, 10.5, edge + 2.1]})
    first, second = (solve(description, "--cells", cells).s for cells in ("100x70", "100x71"))
    assert distance(first, second) < 2e-3


def test_a_via_next_to_a_gap_does_not_short_it():
    """The via ends a quarter of a cell before the gap, and grounds the first port alone."""
    via = {"from": 0, "to": 1, "circle": [9.75, MIDDLE, 0.4]}
    part = {"level": 1, "at": [10, MIDDLE], "direction": "x", "r": 50}
    result = solve(line([(0, LENGTH)], (0, LENGTH), [1e-3], vias=[via], components=[part]))
    assert distance(result.s, [[-1, 0], [0, 0]]) < 2e-3


def test_what_cannot_be_deembedded_is_warned_of():
    part = {"level": 1, "at": [10, MIDDLE], "direction": "x", "span": [4.8, 5.2], "r": 50}
    messages = solve(line([(0, LENGTH)], (0, LENGTH), [1], components=[part])).messages
    assert "keeps its own capacitance and inductance, because it cuts only a part" in messages


def test_one_wall_port_cannot_stay_raw():
    description = opened()
    description["ports"][0]["deembed"] = False
    assert "all or none" in refusal("check", write(description, "board.yaml"))


def test_a_sonnet_component_in_both_forms():
    folder = ROOT / "tests" / "projects"
    for form in ("ideal", "touchstone"):
        run("run", folder / f"component-{form}.son", "--freq", "2,10", "-o", f"{form}.nc")
    assert distance(read_result("ideal.nc")[1], read_result("touchstone.nc")[1]) < 2e-3


def test_standards_are_saved_work():
    """Each attempt saves one piece. Were standards not recalled, it would always be the first."""
    description = opened(frequencies=[2, 6], components=[body()])
    job = ["run", write(description, "board.yaml"), "--resume", "--time-limit", "1e-6s"]
    # The first attempt is cut off after its plan.
    assert run(*job[:2], check=False, preexec_fn=file_limit(104)).returncode == 1
    attempts = 1
    while run(*job, check=False).returncode == 75:
        attempts += 1
        assert attempts < 8
    assert attempts >= 3
    assert distance(read_result("board.nc")[1], solve(description).s) < 1e-9


def test_a_part_between_thick_lines_along_y():
    def turned(rect):
        return [rect[1], rect[0], rect[3], rect[2]]

    pieces = [(0, OPENING[0]), (OPENING[1], LENGTH)]
    description = board(
        (WIDTH, LENGTH),
        (50, 100),
        [(1, 4.4), (0.5, 3.66), (3, 1)],
        [1e-3, 2, 6],
        format=2,
        metals={"cu": {"sigma": 5.8e7, "thickness": 0.035}},
        traces=[
            {"level": 1, "rect": [0, 0, WIDTH, LENGTH], "metal": "cu"},
            *({"level": 2, "rect": turned(strip(*piece)), "metal": "cu"} for piece in pieces),
        ],
        ports=[{"level": 2, "at": [MIDDLE, y]} for y in (0, LENGTH)],
        components=[{**body(level=2), "rect": turned(strip(*OPENING)), "direction": "-y"}],
        reference_planes={"y_min": OPENING[0], "y_max": LENGTH - OPENING[1]},
    )
    assert distance(solve(description).s, SERIES) < 5e-3


@pytest.mark.parametrize("ground", [["y", "-y"], "x"])
def test_a_port_in_bridges_at_the_end_of_a_coplanar_line(ground):
    """Bridges at the sides leave a short stub. One at the end takes the line's end with it."""
    end, slot = 10.2, 0.3
    plane = end if ground == "x" else 10
    description = line([(0, end)], (plane, 0), [1e-3, 3], reference_planes={"x_min": plane})
    clearance = [-1, MIDDLE - LINE / 2 - slot, end + slot, MIDDLE + LINE / 2 + slot]
    description["traces"] = [
        {"level": 1, "rect": [0, 0, LENGTH, WIDTH]},
        {"level": 1, "rect": clearance, "cut": True},
        *description["traces"],
    ]
    del description["ports"][1]
    stub = 0 if ground == "x" else 50 * admittance(solve(description).s)
    description["ports"].append({"level": 1, "at": [10, MIDDLE], "ground": ground})
    expected = (2 * (1 - np.eye(2)) - stub * np.eye(2)) / (2 + stub)
    assert distance(solve(description).s, expected) < 0.01

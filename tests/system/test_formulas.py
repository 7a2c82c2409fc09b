"""Lines and cavities against published formulas. Run with -s, it prints docs/validation.md's table.

Each line is solved on two grids and extrapolated, since the grid's error is of first order.
"""

import re

import numpy as np
import pytest
from scipy.special import ellipk

from harness import run
from solving import LIGHT_SPEED, MU0, admittance, board, solve, write

ETA = MU0 * LIGHT_SPEED


def check(name, found, expected, bound):
    print(f"\n| {name} | {expected:.5g} | {found:.5g} | {100 * (found / expected - 1):+.2f} % |")
    assert found == pytest.approx(expected, rel=bound)


def line(width, cells, layers, rows, frequencies, signs=(1,), metal=None, length=2):
    """Impedance and effective permittivity of the first rows, with y counted from the middle."""

    def on_grid(refine):
        traces = [
            {"level": 1, "rect": [0, width / 2 + low, length, width / 2 + high], "metal": "m"}
            for low, high in rows
        ]
        gaps = [{"level": 1, "at": [0, width / 2 + np.mean(row)]} for row in rows]
        sides = {"plus": [], "minus": []}
        for gap, sign in zip(gaps, signs, strict=False):
            sides["plus" if sign > 0 else "minus"].append(gap)
        description = board(
            (length, width),
            (16, cells * refine),
            layers,
            frequencies,
            traces=traces,
            ports=[{side: gaps for side, gaps in sides.items() if gaps}],
            metals={"m": metal(refine) if metal else {"rs": 0}},
            standards={"x_min": 20},
        )
        result = solve(description)
        return np.array([result.line_impedance[:, 0], result.effective_permittivity[:, 0]])

    return 2 * on_grid(2) - on_grid(1)


def ratio(k):
    return ellipk(1 - k * k) / ellipk(k * k)


def test_microstrip():
    """Hammerstad and Jensen (1980); Kirschning and Jansen (1982). w = h = 0.635 mm, eps_r = 9.8."""
    eps, u, h = 9.8, 1.0, 0.635
    a = (
        1
        + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
        + np.log(1 + (u / 18.1) ** 3) / 18.7
    )
    b = 0.564 * ((eps - 0.9) / (eps + 3)) ** 0.053
    static = (eps + 1) / 2 + (eps - 1) / 2 * (1 + 10 / u) ** (-a * b)
    f = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    impedance = ETA / (2 * np.pi) * np.log(f / u + np.sqrt(1 + 4 / u**2)) / np.sqrt(static)
    found = line(25 * h, 200, [(h, eps), (20 * h, 1)], [(-h / 2, h / 2)], [0.1, 8]).real
    check("microstrip, impedance", found[0, 0], impedance, 0.01)
    check("microstrip, static permittivity", found[1, 0], static, 0.01)

    fh = 8 * h
    p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fh) ** 20) * u - 0.065683 * np.exp(-8.7513 * u)
    p2 = 0.33622 * (1 - np.exp(-0.03442 * eps))
    p3 = 0.0363 * np.exp(-4.6 * u) * (1 - np.exp(-((fh / 38.7) ** 4.97)))
    p4 = 1 + 2.751 * (1 - np.exp(-((eps / 15.916) ** 8)))
    p = p1 * p2 * ((0.1844 + p3 * p4) * fh) ** 1.5763
    check("microstrip, permittivity at 8 GHz", found[1, 1], eps - (eps - static) / (1 + p), 0.01)


@pytest.mark.parametrize(("mode", "sign"), [("even", 1), ("odd", -1)])
def test_coupled_striplines(mode, sign):
    """Cohn (1955), exact. w = 0.5, s = 0.25, b = 1 mm, eps_r = 2.2."""
    k = np.tanh(np.pi / 4) * np.tanh(np.pi * 0.375) ** sign
    rows = [(-0.625, -0.125), (0.125, 0.625)]
    found = line(8, 128, [(0.5, 2.2), (0.5, 2.2)], rows, [1], (1, sign))[0, 0].real
    check(
        f"coupled striplines, {mode} impedance",
        found * 2**sign,
        ETA / 4 / np.sqrt(2.2) * ratio(k),
        0.01,
    )


def test_coplanar_line():
    """Ghione and Naldi (1987), with both covers. w = 0.2, s = 0.1, h = 1 mm, eps_r = 9.8."""
    half_spaces = 2 / ratio(np.tanh(np.pi * 0.05) / np.tanh(np.pi * 0.1))
    expected = ETA / 2 / half_spaces / np.sqrt((9.8 + 1) / 2)
    rows = [(-0.1, 0.1), (-2, -0.2), (0.2, 2)]
    found = line(4, 160, [(1, 9.8), (1, 1)], rows, [1], length=0.8)[0, 0].real
    check("coplanar line, impedance", found, expected, 0.01)


def wide_thick_stripline(w, t, b):
    """Cohn (1954): exact while the two edges' fields do not meet."""
    x = 1 / (1 - t / b)
    fringe = (2 * x * np.log(x + 1) - (x - 1) * np.log(x * x - 1)) / np.pi
    return ETA / 4 / (w / b * x + fringe)


def test_thick_stripline_and_its_loss():
    """w = 1, t = 0.1, b = 1 mm in air; loss by Wheeler's incremental inductance (1942)."""

    def copper(refine):
        return {"sigma": 5.8e7, "thickness": 0.1, "sheets": 2 * refine + 1}

    found = line(6, 120, [(0.45, 1), (0.55, 1)], [(-0.5, 0.5)], [10], metal=copper, length=0.8)[
        :, 0
    ]
    impedance = wide_thick_stripline(1, 0.1, 1)
    check("thick stripline, impedance", found[0].real, impedance, 0.01)
    slope = (wide_thick_stripline(1 - 2e-6, 0.1 - 2e-6, 1) - impedance) / 1e-9
    expected = np.sqrt(np.pi * 1e10 * MU0 / 5.8e7) * slope / (2 * ETA * impedance)
    loss = -2 * np.pi * 1e10 / LIGHT_SPEED * np.sqrt(found[1]).imag
    check("thick stripline, conductor loss in Np/m", loss, expected, 0.1)


def test_an_empty_box_s_resonances():
    """`check` lists them all, and a thin probe stops drawing current at the lowest."""
    size, index = np.array([20, 15, 8]), 1.5
    orders = np.array(np.meshgrid(*[range(5)] * 3)).reshape(3, -1).T
    exact = LIGHT_SPEED / (2e6 * index) * np.linalg.norm(orders / size, axis=1)
    exact = np.sort(np.repeat(exact, np.maximum(0, (orders > 0).sum(axis=1) - 1)))
    probe = {"from": 0, "to": 2, "rect": [7, 7, 8, 8]}
    ports = [{"level": 0, "at": [7.5, 7.5], "direction": "z"}]
    description = board(
        size[:2], (20, 15), [(3, 2.25), (5, 2.25)], [1, 17], vias=[probe], ports=ports
    )
    listed = re.findall(
        r"resonance +(\S+) GHz", run("check", write(description, "box.yaml")).stdout
    )
    assert np.array(listed, float) == pytest.approx(exact[exact < 17], rel=1e-8)

    description["layers"], probe["to"] = [{"thickness": 0.5, "eps_r": 2.25}], 1
    description["sweep"] = {"list": exact[0] * np.array([1 - 1e-4, 1, 1 + 1e-4])}
    below, at, above = admittance(solve(description).s)[:, 0, 0].imag
    assert abs(at) < 1e-5 / 1e-4 * above
    found = exact[0] * (1 + 1e-4 * (below + above) / (below - above))
    check("empty box, lowest resonance in GHz", found, exact[0], 1e-6)

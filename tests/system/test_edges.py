"""Exact edges against exact theory and the limits of fine grids. See also tests/bench/edges.py."""

import re

import numpy as np
import pytest

from exact_boards import (
    distance_from_limit,
    exact,
    film_strip,
    pair_errors,
    random_outlines,
    resonance,
    resonator,
    series_impedance,
    slanted_film,
    standard_error,
    stripline_impedance,
    stripline_standard,
    striplines,
)
from harness import read_result, run
from solving import distance, solve, write


@pytest.mark.parametrize(("across", "offset"), [(3, 0.5), (3, 0), (4.4, 0.25), (7, 0.4)])
def test_stripline_standard(across, offset):
    assert standard_error(solve(stripline_standard(across, offset)).s[0]) < 1e-3


@pytest.mark.parametrize(("low", "width"), [(16.4, 0.02), (16.9, 0.3), (16, 0.7), (16.3, 1.2)])
def test_lines_narrower_than_a_cell(low, width):
    found = solve(striplines([(low, low + width)])).line_impedance[0, 0].real
    assert found == pytest.approx(stripline_impedance(width, 4), rel=3e-3)


@pytest.mark.parametrize(("gap", "offset"), [(0.02, 0.3), (0.2, 0.9), (0.7, 0)])
def test_gaps_narrower_than_a_cell(gap, offset):
    odd, even, messages = pair_errors(3, gap, offset)
    assert abs(odd) < 0.012 and abs(even) < 0.04
    assert "warning" not in messages


def test_crowded_cells_are_warned_of():
    assert "the gap beside it are only 0.6 cells wide together" in pair_errors(0.3, 0.3, 0.1)[2]


def test_a_hairline_gap_is_warned_of():
    description = striplines([(14, 16)])
    description["traces"].append({"level": 1, "rect": [8.2, 0, 8.20001, 32], "cut": True})
    assert "a gap only about 1e-05 mm wide" in solve(description).messages


def test_impedance_does_not_depend_on_the_grid():
    """Snapped, this line reads 52 to 71 ohm. Hammerstad and Jensen give 55.37, within 0.2 %."""
    for rows in (56, 64, 70, 80, 112):
        line = exact(
            [10, 5.6],
            [100, rows],
            [(0.12, 4.2), (3, 1)],
            [3],
            traces=[{"level": 1, "rect": [0, 4.1, 10, 4.3]}],
            ports=[{"level": 1, "at": [x, 4.2]} for x in (0, 10)],
        )
        assert solve(line).line_impedance[0, 0].real == pytest.approx(55.37, rel=4e-3)


def test_resonator_at_any_angle():
    places = [(0, 0), (0, 0.35), (14, 0.2), (27, 0.5), (35, 0.35), (45, 0), (45, 0.2), (45, 0.5)]
    found = [resonance(resonator(angle, np.array([1, -0.6]) * shift)) for angle, shift in places]
    assert np.ptp(found) < 2e-3 * np.mean(found)


@pytest.mark.parametrize(
    ("name", "cells", "bound"),
    [("filter", "131x107", 0.012), ("radial-stub", "139x101", 0.02), ("via-short", "53x37", 0.02)],
)
def test_limits_of_fine_grids(name, cells, bound):
    assert distance_from_limit(name, cells) < bound


@pytest.mark.parametrize(("width", "slope"), [(0.05, 0), (2.7, 0), (0.05, 0.7), (0.4, 0.2)])
def test_resistance_and_kinetic_inductance_of_the_drawn_width(width, slope):
    """The film's inductance is a million times that of the field. Slanted ends add a little."""
    film = {"rs": 1, "ls": 1e-3}
    squares = series_impedance(slanted_film(width, slope, film, 1e-7)) / (1 + 2e-1j * np.pi)
    assert squares == pytest.approx(24 * np.hypot(1, slope) / width, rel=0.01 if slope else 1e-4)


def test_resistance_of_a_bend():
    """A corner counts as 0.559 squares, by conformal mapping."""
    for a, w in [(10, 4.5), (10.75, 4.5)]:
        outline = [[0, a], [a + w, a], [a + w, 24], [a, 24], [a, a + w], [0, a + w]]
        bend = film_strip(outline, [[0, a + w / 2], [a + w / 2, 24]], {"rs": 1}, 1e-3)
        assert series_impedance(bend).real == pytest.approx((24 - w) / w + 0.559, abs=0.06)


PATCH = {"rect": [3, 5, 13, 9]}
SHAPES = {
    "stub": ([{"rect": [7.2, 5, 9.5, "9 + p"]}], 2),
    "thin stub": ([{"rect": [7.2, 5, "7.25 + p", 9.4]}], 3),
    "corner": ([{"rect": [7.2, 5, 9.5, "10 + p"]}, {"rect": [7.2, "8 + p", 13, "10 + p"]}], 2),
    "moving gap": ([{"rect": ["7 + p", 0, "7.2 + p", 7], "cut": True}], 2),
    "slit": ([PATCH, {"rect": [7.35, "5.5 + p", 7.6, 10], "cut": True}], 3),
    "notch": ([PATCH, {"polygon": [[7.4, "5.5 + p"], [8.5, 10], [6.5, 10]], "cut": True}], 3),
    "hole": ([PATCH, {"circle": [7.3, 5.4, "1 + p"], "cut": True}], 3),
}


@pytest.mark.parametrize("name", SHAPES)
def test_s_is_continuous(name):
    """Over one cell in 40 steps. A jump would be about 40 times the mean step."""
    shapes, steepest = SHAPES[name]
    description = exact(
        [16, 16],
        [16, 16],
        [(1, 2.2), (3, 1)],
        [5],
        parameters={"p": 0},
        traces=[{"level": 1, **shape} for shape in [{"rect": [0, 2.3, 16, 5.6]}, *shapes]],
        ports=[{"level": 1, "at": [x, 3]} for x in (0, 16)],
    )
    run("study", write(description, "board.yaml"), "--vary", "p=0:1:41", "-o", "study.nc")
    steps = np.abs(np.diff(read_result("study.nc")[1].reshape(41, 4), axis=0)).max(axis=1)
    assert 0 < steps.max() < steepest * steps.mean()


@pytest.mark.parametrize("seed", range(6))
def test_random_outlines(seed):
    lossy = seed % 2
    description = random_outlines(seed, lossy)
    dense = solve(description, "--solver", "dense").s
    fft = solve(description, "--solver", "fft", "--sweep", "direct", "--timing")
    assert distance(fft.s, dense) < 1e-9
    assert int(re.search(r"(\d+) Krylov steps", fft.messages)[1]) < 3 * 30
    assert distance(dense, dense.transpose(0, 2, 1)) < 1e-9
    gains = np.linalg.svd(dense, compute_uv=False)
    assert gains.max() < 1 + 1e-9 and (lossy or gains.min() > 1 - 1e-9)


@pytest.mark.parametrize("seed", [2, 5])
def test_adaptive_sweep_of_random_outlines_from_low_frequency(seed):
    sweep = {"start": 1e-5, "stop": 9, "points": 40, "scale": "log"}
    description = random_outlines(seed, seed % 2, sweep)
    adaptive = solve(description, "--solver", "fft", "--sweep", "adaptive").s
    assert distance(adaptive, solve(description, "--solver", "dense", "--sweep", "direct").s) < 1e-4


@pytest.mark.parametrize("solver", ["dense", "fft"])
def test_three_ranks(solver):
    description = random_outlines(1, lossy=True)
    options = ("--solver", solver, "--sweep", "direct", "--currents", "4")
    shared, alone = (
        solve(description, *options, "--groups", 1, ranks=3),
        solve(description, *options),
    )
    assert distance(shared.s, alone.s) < 1e-9
    assert distance(shared.current, alone.current) < 1e-4 * np.abs(alone.current).max()


def test_currents_add_up_to_the_ports():
    """A wave of 1 sqrt(W) on a matched line in air is 1 / sqrt(50) A, however the cells are cut."""
    description = stripline_standard(3.6, 0.3)
    result = solve(description, "--currents", "15")
    step = 1e-3 * description["box"]["size"][1] / description["box"]["cells"][1]
    along = result.current[0, 0, :, 0].reshape(-1, 32).sum(axis=0) * step
    assert np.abs(along) == pytest.approx(50**-0.5, rel=0.03)

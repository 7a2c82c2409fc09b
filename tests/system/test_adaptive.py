"""The reduced model and its error estimate, against direct sweeps."""

import numpy as np
import pytest

from random_boards import random_board
from solving import board, distance, solve


def compare(description, *options, tolerance=1e-4, ranks=1):
    direct = solve(description, "--sweep", "direct", "--solver", "fft", "--no-deembed")
    options = ("--sweep", "adaptive", "--no-deembed", "--tolerance", tolerance, *options)
    modelled = solve(description, *options, ranks=ranks)
    errors = np.abs(modelled.s - direct.s).max(axis=(1, 2))
    assert errors.max() <= tolerance
    assert modelled.error_estimate.max() <= tolerance
    assert modelled.solved.sum() < len(errors) / 2
    return modelled


@pytest.mark.parametrize("seed", range(6))
def test_random_boards_with_box_resonances_in_band(seed):
    description = random_board(seed, seed >= 2, {"start": 1, "stop": 32, "points": 61})
    result = compare(description, "--solver", ["fft", "dense"][seed % 2])
    assert "resonates" in result.messages or description["box"].get("top") == "open"


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_other_tolerances(tolerance):
    compare(random_board(7, True, {"start": 1, "stop": 12, "points": 61}), tolerance=tolerance)


@pytest.mark.parametrize("lossy", [False, True])
def test_seven_decades(lossy):
    sweep = {"start": 1e-6, "stop": 10, "points": 71, "scale": "log"}
    compare(random_board(3, lossy, sweep), "--groups", 2, ranks=2)


def weakly_coupled_resonator(frequencies):
    return board(
        (16, 12),
        (32, 24),
        [(0.5, 9), (2, 1)],
        frequencies,
        traces=[{"level": 1, "rect": [0, 2, 16, 2.5]}, {"level": 1, "rect": [2, 6.5, 14, 7]}],
        ports=[{"level": 1, "at": [0, 2.25]}, {"level": 1, "at": [16, 2.25]}],
    )


def test_a_narrow_resonance_is_found():
    wide = solve(weakly_coupled_resonator({"start": 4, "stop": 6, "points": 40001}), "--no-deembed")
    notch = np.abs(wide.s[:, 1, 0]) < 0.7
    assert 0 < notch.sum() < 20, "a quality factor of 5000 or more"
    points = np.flatnonzero(notch)[0] + np.arange(-10, 20)
    near = weakly_coupled_resonator(wide.frequency[points] / 1e9)
    assert distance(solve(near, "--no-deembed", "--sweep", "direct").s, wide.s[points]) < 1e-4


@pytest.mark.parametrize(("solver", "point"), [("dense", 50), ("fft", 30)])
def test_one_point_of_a_wide_sweep_lies_on_a_resonance_with_a_q_of_millions(solver, point):
    resonance, silicon = 6.11642968, {"thickness": 0.1, "eps_r": 11.45, "tan_delta": 1e-7}
    description = board(
        (0.6, 4),
        (30, 100),
        [silicon, silicon],
        resonance + 0.04 * (np.arange(101) - point),
        traces=[
            {"level": 1, "rect": [0, 0.08, 0.6, 0.12]},
            {"level": 1, "rect": [0.28, 0.4, 0.32, 4]},
        ],
        ports=[{"level": 1, "at": [0, 0.1]}, {"level": 1, "at": [0.6, 0.1]}],
    )
    direct = solve(description, "--freq", resonance, "--solver", "dense").s[0]
    assert abs(direct[0, 0]) > 0.1, "the point lies on the resonance"
    modelled = solve(description, "--sweep", "adaptive", "--solver", solver)
    assert distance(modelled.s[point], direct) < 1e-4
    assert modelled.error_estimate.max() <= 1e-4 and modelled.solved.sum() < 8


def test_more_points_need_no_more_solves():
    counts = [
        solve(random_board(4, True, {"start": 1, "stop": 12, "points": points})).solved.sum()
        for points in (101, 5001)
    ]
    assert counts[1] <= counts[0] + 1


@pytest.mark.parametrize("stop", [9, 18])
def test_deembedding_is_interpolated_within_the_tolerance(stop):
    """The longer standard resonates below 9 GHz, and the shorter one below 18 GHz."""
    description = random_board(2, True, {"start": 0.1, "stop": stop, "points": 61})
    description["reference_planes"] = {"x_min": 2, "y_min": 1}
    direct, modelled = (solve(description, "--sweep", way) for way in ("direct", "adaptive"))
    assert distance(direct.s, modelled.s) < 1e-4

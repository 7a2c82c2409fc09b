"""Sheets that are solved by their holes, against the dense solver, which solves their metal."""

import re

import numpy as np
import pytest

from harness import run
from plane_boards import coplanar_line, plane_board
from solving import LIGHT_SPEED, distance, solve, write

CASES = [(0, False), (1, True), (2, True), (3, False)]
RAW = ("--modes", "32", "--no-deembed")


def by_metal(description, *options):
    return solve(description, "--solver", "dense", "--sweep", "direct", *RAW, *options)


def by_holes(description, *options, **launch):
    result = solve(description, "--solver", "fft", *RAW, *options, **launch)
    assert "dense" not in result.messages
    return result


def test_check_counts_the_holes(tmp_path):
    path = write(plane_board(1, True), tmp_path / "board.yaml")
    assert "3 sheets by their holes" in run("check", path, "--solver", "fft").stdout
    assert "holes" not in run("check", path, "--solver", "dense").stdout


@pytest.mark.parametrize(("seed", "lossy"), CASES)
def test_holes_equal_metal(seed, lossy):
    description = plane_board(seed, lossy)
    assert distance(by_holes(description).s, by_metal(description).s) < 1e-8


@pytest.mark.parametrize(("seed", "lossy"), CASES[:2])
def test_adaptive_sweep_over_the_cavities_resonances(seed, lossy):
    description = plane_board(seed, lossy, {"start": 0.5, "stop": 12.5, "points": 121})
    swept = by_holes(description, "--sweep", "adaptive", "--tolerance", "1e-5")
    assert swept.solved.sum() < 30
    description["sweep"] = {"list": swept.frequency[3::38] / 1e9}
    assert distance(swept.s[3::38], by_metal(description).s) < 1e-5


@pytest.mark.parametrize(("seed", "lossy"), CASES[:2])
def test_low_frequencies(seed, lossy):
    description = plane_board(seed, lossy, [1e-8, 1e-3])
    assert distance(by_holes(description).s, by_metal(description).s) < 1e-7


# The lowest resonance between the whole sheet and the floor, where the pivoted tables have a pole.
CAVITY = LIGHT_SPEED / 4 * np.hypot(100, 100) / 1e9


@pytest.mark.parametrize(
    "keys",
    [
        {"frequencies": [1e-9, CAVITY, 2 * CAVITY * (1 + 1e-9), 70]},
        {"frequencies": [3], "step": (2, 0.1)},
        {"frequencies": [1e-6, 3], "height": 0.002},
        {"frequencies": [1e-7, 3], "metal": {"rs": 400}},
        {"frequencies": [1e-7, 3], "metal": {"ls": 1e-9}},
    ],
    ids=["cavity", "long cells", "thin layer", "resistive", "kinetic"],
)
def test_extremes(keys):
    description = coplanar_line(**keys)
    assert distance(by_holes(description, "--sweep", "direct").s, by_metal(description).s) < 1e-7


def test_currents():
    description = plane_board(2, True, [3.0])
    holes, metal = (way(description, "--currents", "3") for way in (by_holes, by_metal))
    assert distance(holes.current, metal.current) < 1e-4 * np.abs(metal.current).max()


def test_exact_edges(tmp_path):
    description = plane_board(2, True, [4.0])
    description["box"]["cells"] = [23, 22]
    holes, metal = (way(description, "--edges", "exact") for way in (by_holes, by_metal))
    assert distance(holes.s, metal.s) < 1e-8
    path = write(description, tmp_path / "board.yaml")
    assert "holes" in run("check", path, "--solver", "fft", "--edges", "exact").stdout


@pytest.mark.parametrize("sweep", ["direct", "adaptive"])
def test_three_ranks_in_one_group(sweep):
    description = plane_board(1, True, [1e-6, 2.0, 2.5, 3.0])
    options = ("--sweep", sweep, "--tolerance", "1e-7")
    spread = by_holes(description, *options, "--groups", "1", ranks=3)
    assert distance(spread.s, by_holes(description, *options).s) < 1e-7


def test_short_memory_changes_the_plan_and_not_the_answer(tmp_path):
    description = plane_board(2, True, {"start": 1, "stop": 3, "points": 41})
    description["box"]["cells"] = 6 * np.array(description["box"]["cells"])
    path = write(description, tmp_path / "board.yaml")
    options = ("--solver", "fft", "--sweep", "adaptive", *RAW)

    def planned(*more):
        done = run("check", path, *options, *more, check=False)
        return int(re.search(r"(\d+) MiB per rank", done.stdout + done.stderr)[1])

    least = planned("--memory", "51M")
    assert least < 0.7 * planned()
    short = solve(description, *options, "--memory", f"{least + 1}M")
    assert distance(short.s, solve(description, *options).s) < 1e-4

"""Automatic grids against the limits of snapped ones, and what they say of their error."""

import re

import numpy as np
import pytest

from curved_boards import KINDS, curved_board, stored_limit
from harness import BOARDS, REFERENCE, read_result, read_touchstone, refusal, run
from solving import solve
from stub_line import STUB, read_attribute, read_variable, write_board

FREE_STUB = STUB.replace("format: 1", "format: 2").replace(', cells: ["24 * n", "16 * n"]', "")


@pytest.mark.parametrize(
    ("board", "limit", "within", "most_cells"),
    [
        ("bandpass", "filter", 0.012, 40000),
        ("radial-stub", "radial-stub", 0.015, 40000),
        ("via-short", "via-short", 0.015, 10000),
    ],
)
def test_the_default_accuracy_is_reached_on_a_modest_grid(board, limit, within, most_cells):
    frequencies, expected = read_touchstone(REFERENCE / f"{limit}-limit.s2p")
    band = ",".join(map(str, frequencies / 1e9))
    done = run("run", BOARDS / f"{board}.yaml", "--cells=auto", "--freq", band, "-o", "out.nc")
    assert np.abs(read_result("out.nc")[1] - expected).max() < within
    stated = read_variable("out.nc", "grid_error").max()
    assert stated <= read_attribute("out.nc", "accuracy") == 0.01
    assert f"grid error: about {stated:.2g} at most" in done.stderr
    assert read_variable("out.nc", "box_cells").prod() < most_cells


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_stated_error_covers_the_true_one(seed):
    result, (limit, doubt) = solve(curved_board(seed), "--accuracy=0.02"), stored_limit(seed)
    true = np.abs(result.s - limit).max()
    assert true - doubt.max() / 3 < result.grid_error.max() <= 0.02


def test_a_given_grid_says_that_its_error_is_unknown():
    done = run("run", write_board(FREE_STUB), "--cells=25x17", "--freq=3")
    assert "grid error: unknown" in done.stderr
    assert np.isnan(read_variable("stub.nc", "grid_error")).all()
    assert list(read_variable("stub.nc", "box_cells")) == [25, 17]


@pytest.mark.parametrize(
    ("limit", "cause"), [("--budget=0.3s", "--budget is"), ("--memory=64M", "of memory")]
)
def test_where_time_or_memory_forbids_it_says_what_it_reached(limit, cause):
    done = run("run", write_board(FREE_STUB), "--accuracy=1e-6", "--freq=6", limit)
    stated = read_variable("stub.nc", "grid_error")[0]
    warning = read_attribute("stub.nc", "warnings").splitlines()[-1]
    assert f"1e-06 is not assured: the grid's error is about {stated:.2g}" in warning
    assert cause in warning and warning in done.stderr
    assert not read_attribute("stub.nc", "converged")


def test_the_variants_of_a_study_share_the_grid_that_the_worst_needs():
    options = [write_board(FREE_STUB), "--freq=3,7"]
    run("study", *options, "--vary=length=1.1,4.3", "--accuracy=0.02", "-o", "both.nc", ranks=2)
    assert read_variable("both.nc", "grid_error").max() <= 0.02
    cells = "{}x{}".format(*read_variable("both.nc", "box_cells"))
    run("run", *options, "--set=length=4.3", "--cells", cells)
    assert np.abs(read_result("both.nc")[1][1] - read_result("stub.nc")[1]).max() < 1e-4


@pytest.mark.parametrize("limit", ["--accuracy=0.1", "--budget=0.001s"])
def test_currents_and_derivatives_are_those_of_the_last_grid(limit):
    options = [write_board(FREE_STUB), "--freq=3", "--currents=4", "--derivatives=length"]
    run("run", *options, limit, "-o", "auto.nc")
    run("run", *options, "--cells", "{}x{}".format(*read_variable("auto.nc", "box_cells")))
    for name in ("current", "s_derivative"):
        expected = read_variable("stub.nc", name)
        assert np.abs(read_variable("auto.nc", name) - expected).max() < 1e-3 * expected.max()


def test_check_names_the_grids_that_a_run_begins_with():
    listed = re.findall(r"\d+ x \d+", run("check", write_board(FREE_STUB)).stdout.split("auto,")[1])
    solved = re.findall(r"on (\d+ x \d+) cells:", run("run", "stub.yaml", "--accuracy=0.5").stderr)
    assert listed == solved and len(solved) == 3


def test_converge_refines_the_drawn_edges():
    # On these cells the standard's strip would snap to another width, and miss 50 ohm by far.
    run("converge", BOARDS / "stripline.yaml", "--edges=exact", "--cells=12x23")
    error = np.abs(read_result("stripline.nc")[1][0] - [[0, -1j], [-1j, 0]]).max()
    assert error <= read_variable("stripline.nc", "grid_error")[0] <= 2e-3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--cells 40", "as in 150x120"),
        ("--cells 1x40", "not a whole number from 2"),
        ("--cells 40x40 --accuracy 0.1", "--accuracy chooses the grid"),
        ("--cells 40x40 --budget 1m", "no use on a given grid"),
        ("--edges snapped", "snapped edges need a grid"),
        ("--cells auto --edges snapped", "needs exact edges"),
    ],
)
def test_contradictory_grids_are_refused(options, cause):
    assert cause in refusal("run", write_board(FREE_STUB), *options.split())

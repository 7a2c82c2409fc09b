"""The example boards against an independent program's results: see docs/validation.md."""

import subprocess

import numpy as np
import pytest

from harness import BOARDS, PROGRAM, REFERENCE, environment, read_result, read_touchstone, run

SMALL = ["stripline", "lossy-stub", "via-short", "via-transition", "open-patch", "branchline"]


def distance_to_reference(name, *options, **launch):
    frequencies, expected = read_touchstone(next(REFERENCE.glob(name + ".s?p")))
    board = BOARDS / (name.removesuffix("-deembedded") + ".yaml")
    run("run", board, "-o", "out.nc", *options, **launch)
    solved, s = read_result("out.nc")
    points = [np.flatnonzero(np.isclose(solved, frequency))[0] for frequency in frequencies]
    return np.abs(s[points] - expected).max()


@pytest.mark.parametrize("solver", ["dense", "fft"])
@pytest.mark.parametrize("name", SMALL)
def test_raw(name, solver):
    assert distance_to_reference(name, "--no-deembed", "--solver", solver) < 1e-4


@pytest.mark.parametrize("name", ["stripline-deembedded", "via-short-deembedded"])
def test_deembedded(name):
    assert distance_to_reference(name) < 1e-4


@pytest.mark.parametrize(
    ("name", "solver", "ranks"),
    [("filter-coarse", "dense", 1), ("filter", "fft", 2), ("filter-vias", "fft", 1)],
)
def test_adaptive(name, solver, ranks):
    options = ("--no-deembed", "--sweep", "adaptive", "--solver", solver)
    assert distance_to_reference(name, *options, ranks=ranks) < 2e-4


@pytest.mark.parametrize(
    ("program", "ranks"),
    [
        ("matrix", 3),
        ("solver", 3),
        ("factors", 5),
        ("preconditioner", 2),
        ("preconditioner", 7),
        ("distribution", 2),
        ("distribution", 7),
    ],
)
def test_the_solvers_unit_tests_on_several_ranks(program, ranks):
    command = ["mpirun", "-n", str(ranks), PROGRAM.parent / "tests" / f"test_{program}"]
    subprocess.run(command, env=environment(), check=True, timeout=300)

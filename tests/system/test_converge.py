"""Convergence tests against the exact stripline, and against finer grids."""

import numpy as np

from harness import BOARDS, read_result, read_touchstone, run
from stub_line import STUB, read_attribute, read_variable, write_board


def test_the_stripline_standard_within_its_error_bar():
    done = run("converge", BOARDS / "stripline.yaml", "--touchstone", "limit.s2p")
    _, s = read_result("stripline.nc")
    # Exactly 50 ohm and a quarter wave, with Rautio's measure of error in per cent.
    assert 100 * abs(s[0, 0, 0]) + abs(90 + np.angle(s[0, 1, 0], deg=True)) / 0.9 < 0.03
    error = np.abs(s[0] - np.array([[0, -1j], [-1j, 0]])).max()
    assert error <= read_variable("stripline.nc", "error_bar")[0] <= 2e-3
    assert 0.8 < read_variable("stripline.nc", "observed_order")[0] < 1.3
    assert read_attribute("stripline.nc", "converged") == 1
    assert "64 x 256" in done.stdout and "\nconverged" in done.stdout
    assert np.array_equal(read_touchstone("limit.s2p")[1], s)


def test_levels_keep_the_snapped_geometry():
    # The stub's end snaps from 3.2 to 3 mm on the first grid, and would move on the finer ones.
    options = ["--freq", 6, "--modes", 8]
    run("converge", write_board(), *options, "--set", "length=3.2", "--levels", 3)
    run("run", "stub.yaml", *options, "--set", "n=4", "-o", "fine.nc")
    third = read_variable("stub.nc", "level_s")[2] @ [1, 1j]
    assert list(read_variable("stub.nc", "level_refinement")) == [1, 2, 4]
    assert np.abs(third - read_result("fine.nc")[1]).max() < 1e-4


def test_the_bar_covers_finer_levels_across_a_resonance():
    job = ["converge", write_board(), "--freq", "6:12:25", "--set", "length=4.5", "--modes", 8]
    run(*job, "--levels", 3)
    run(*job, "--levels", 4, "-o", "finer.nc")
    s, bar = read_result("stub.nc")[1], read_variable("stub.nc", "error_bar")
    assert np.abs(s[:, 1, 0]).min() < 0.05
    fourth = read_variable("finer.nc", "level_s")[3] @ [1, 1j]
    for finer in (fourth, read_result("finer.nc")[1]):
        assert (np.abs(s - finer).max(axis=(1, 2)) <= bar).all()
    assert bar.max() < 0.1


def test_a_sharp_resonance_that_still_moves_is_not_trusted():
    cuts = "".join(f"  - {{level: 1, rect: [{x}, 2, {x + 0.5}, 3], cut: true}}\n" for x in (2, 9.5))
    board = STUB.replace('  - {level: 1, rect: [4, 3, 5, "3 + length"]}\n', cuts)
    job = ["converge", write_board(board), "--freq", "10.5:12.5:401", "--modes", 8, "--no-deembed"]
    done = run(*job, "--levels", 3)
    run(*job, "--levels", 4, "-o", "finer.nc")
    s, bar = read_result("stub.nc")[1], read_variable("stub.nc", "error_bar")
    fourth = read_variable("finer.nc", "level_s")[3] @ [1, 1j]
    peak = np.abs(fourth[:, 1, 0]).argmax()
    assert abs(fourth[peak, 1, 0]) > 0.8 and abs(s[peak, 1, 0]) < 0.6
    assert (np.abs(s - fourth).max(axis=(1, 2)) <= bar).all()
    assert not read_variable("stub.nc", "asymptotic")[peak] and "not yet in the" in done.stderr
    assert read_variable("stub.nc", "passivity").max() < 1.051


def test_too_few_levels_are_said_to_be_too_few():
    done = run("converge", write_board(), "--levels", 2)
    assert "not converged" in done.stdout and "not yet in the asymptotic range" in done.stderr
    assert read_attribute("stub.nc", "converged") == 0
    assert not read_variable("stub.nc", "asymptotic").any()


def test_the_budget_ends_the_test():
    done = run("converge", write_board(), "--budget", "1e-6s")
    assert "level 2 was not solved" in done.stderr and "--budget" in done.stderr
    assert np.allclose(read_variable("stub.nc", "error_bar"), 2, atol=1e-3)

"""The result does not depend on how the work is shared, and no failure leaves a rank waiting."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import PROGRAM, environment, read_result, run
from plane_boards import plane_board
from solving import solve
from stub_line import (
    QUICK,
    STUB,
    distance,
    files_here,
    read_attribute,
    read_variable,
    without_sanitizer,
    write_board,
)

# Loss, two levels and a via, so that every kind of table takes part.
LAYERED = (
    STUB.replace("eps_r: eps}", "eps_r: eps, tan_delta: 0.02}\n  - {thickness: 0.4, eps_r: 3}")
    .replace("ports:", "  - {level: 2, rect: [4, 4, 9, 5]}\nvias:\nports:")
    .replace("points: 7", "points: 5")
    .replace("vias:", "vias:\n  - {from: 1, to: 2, rect: [4, 4, 4.5, 5]}")
)
# Two cells each way: fewer rows than ranks.
TINY = """\
format: 1
units: {length: mm, frequency: GHz}
box: {size: [2, 2], cells: [2, 2]}
layers: [{thickness: 0.5, eps_r: 2}, {thickness: 1, eps_r: 1}]
traces: [{level: 1, rect: [0, 0, 2, 1]}]
ports: [{level: 1, at: [0, 0.5]}, {level: 1, at: [2, 0.5]}]
sweep: {list: [5, 9]}
options: {deembed: false}
"""
EVERY_GROUPING = [(ranks, groups) for ranks in (2, 3, 4) for groups in range(1, ranks + 1)]


def compare(board, options, groupings, tolerance, env=None):
    options = [*QUICK, *options]
    run("run", write_board(board), *options, "-o", "one.nc")
    for ranks, groups in groupings:
        run("run", "stub.yaml", *options, "--groups", groups, ranks=ranks, env=env)
        assert read_attribute("stub.nc", "groups") == groups
        assert distance("stub.nc", "one.nc") < tolerance, (ranks, groups)
    assert files_here() == ["one.nc", "stub.nc", "stub.yaml"]


def test_dense_in_every_grouping():
    compare(LAYERED, ["--solver", "dense", "--sweep", "direct"], EVERY_GROUPING, 1e-9)


def test_fft_in_uneven_groups():
    compare(LAYERED, ["--solver", "fft", "--freq", "3,5,7"], [(3, 1), (3, 2)], 1e-9)


@pytest.mark.parametrize("solver", ["dense", "fft"])
def test_more_ranks_than_rows_and_more_groups_than_points(solver):
    compare(TINY, ["--solver", solver, "--sweep", "direct"], [(4, 1), (4, 4)], 1e-9)


def test_adaptive_sweep_and_currents_in_uneven_groups():
    options = ["--sweep", "adaptive", "--freq", "2:8:61", "--currents", "3,4,5"]
    compare(STUB, options, [(3, 2)], 1e-4)
    alone, shared = (read_variable(name, "current") for name in ("one.nc", "stub.nc"))
    assert np.abs(shared - alone).max() < 1e-3 * np.abs(alone).max()


@pytest.mark.parametrize(("seed", "lossy", "groups"), [(2, True, 1), (3, False, 2)])
def test_planes_and_exact_edges_from_low_frequency_up(seed, lossy, groups):
    """Off the grid, where five ranks have a few rows each, and vias reach over their borders."""
    description = plane_board(seed, lossy, [1e-6, 2, 3, 4])
    options = ["--edges", "exact", "--cells", "31x29", "--solver", "fft", "--currents", "1e-6,3"]
    options += ["--sweep", "adaptive", "--tolerance", "1e-7", "--no-deembed"]
    alone = solve(description, *options)
    shared = solve(description, *options, "--groups", groups, ranks=5)
    assert np.abs(shared.s - alone.s).max() < 1e-7
    assert np.abs(shared.current - alone.current).max() < 1e-3 * np.abs(alone.current).max()


def test_a_network_without_one_sided_operations():
    tcp = {"btl": "self,tcp", "btl_tcp_if_include": "lo", "osc": "^sm,rdma,pt2pt,ucx"}
    env = {f"OMPI_MCA_{name}": value for name, value in tcp.items()}
    compare(STUB, ["--sweep", "direct"], [(3, 2)], 1e-9, env)


def run_with_odd_rank(odd, *args):
    """Three ranks, the last of them started with the words `odd` in front."""
    job = [str(PROGRAM), *map(str, args)]
    words = ["mpirun", "--timeout", "100", "-n", "2", *job, ":", "-n", "1", *odd, *job]
    return subprocess.run(words, env=environment(), capture_output=True, text=True, check=False)


def test_only_rank_0_needs_the_input():
    Path("elsewhere").mkdir()
    run("run", write_board(), "-o", "one.nc", "--sweep", "direct")
    options = ["--sweep", "direct", "--groups", 3, "-o", Path("three.nc").absolute()]
    done = run_with_odd_rank(["-wdir", "elsewhere"], "run", "stub.yaml", *options)
    assert done.returncode == 0, done.stderr
    assert distance("one.nc", "three.nc") < 1e-9


def test_a_rank_that_cannot_save_ends_all_ranks():
    Path("elsewhere").mkdir()
    job = ["run", write_board(), "--sweep", "direct", "--freq", "2,3,4"]
    done = run_with_odd_rank(["-wdir", "elsewhere"], *job, "--groups", 3)
    assert done.returncode == 1
    assert done.stderr.count("rank 2 cannot save its work") == 1
    assert not Path("stub.nc").exists()
    assert "resuming with 2 of 3 points" in run(*job, "--resume").stderr
    assert np.isfinite(read_result("stub.nc")[1]).all()


@without_sanitizer
def test_a_rank_without_memory_ends_all_ranks():
    # 9,000 unknowns need 200 MB on each rank.
    job = ["run", write_board(), "--set", "n=9", "--solver", "dense", "--freq", 3, "--groups", 1]
    limit = ["env", "OPENBLAS_NUM_THREADS=1", "prlimit", f"--data={200 << 20}"]
    refused = run_with_odd_rank(limit, *job)
    assert refused.returncode == 2 and files_here() == ["stub.yaml"]
    done = run_with_odd_rank(limit, *job, "--memory", "8G")
    assert done.returncode == 1
    assert done.stderr.count("out of memory") == 1
    assert not Path("stub.nc").exists()

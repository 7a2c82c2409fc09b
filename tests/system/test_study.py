"""Studies against separate runs of each variant."""

import resource
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from harness import read_result, read_touchstone, run
from stub_line import (
    QUICK,
    STUB,
    files_here,
    read_attribute,
    read_variable,
    without_sanitizer,
    write_board,
)


def separate(*options, **values):
    sets = [f"--set={name}={value}" for name, value in values.items()]
    run("run", "stub.yaml", "-o", "separate.nc", "--sweep", "direct", *sets, *options)
    return read_result("separate.nc")[1]


@pytest.mark.parametrize(
    ("options", "points", "ranks", "tolerance"),
    [
        ("--sweep direct --solver dense --groups 2", "3,5,7", 3, 1e-9),
        ("--sweep adaptive --solver fft --groups 2", "2:8:21", 2, 1e-4),
    ],
)
def test_every_combination_equals_a_separate_run(options, points, ranks, tolerance):
    band = [*QUICK, "--freq", points]
    varied = ["--vary", "length=4,1,2.5", "--vary", "eps=2:4:2", "--touchstone", "v.s2p"]
    run("study", write_board(), *band, *varied, *options.split(), ranks=ranks)
    with netCDF4.Dataset("stub.nc") as result:
        assert result["s"].dimensions[:3] == ("length", "eps", "frequency")
        assert list(result["length"][:]) == [4, 1, 2.5] and list(result["eps"][:]) == [2, 4]
        assert not result["failed"][:].any()
    _, s = read_result("stub.nc")
    for i, length in enumerate([4, 1, 2.5]):
        for j, eps in enumerate([2, 4]):
            expected = separate(*band, "--solver", "dense", length=length, eps=eps)
            assert np.abs(s[i, j] - expected).max() < tolerance
            path = Path(f"v-{2 * i + j + 1}.s2p")
            assert np.array_equal(read_touchstone(path)[1], s[i, j])
            assert f"length={length}, eps={eps}" in path.read_text()


def test_rows_of_a_table_with_their_own_grids_and_impedances():
    Path("rows.csv").write_bytes("length;z;n\r\n1,5;75;1\r\n\r\n4;50;2\r\n".encode("utf-8-sig"))
    run("study", write_board(), "--table", "rows.csv", "--set", "eps=3", "--sweep", "direct")
    _, s = read_result("stub.nc")
    assert list(read_variable("stub.nc", "length")) == [1.5, 4]
    assert read_variable("stub.nc", "port_impedance").tolist() == [[75, 50], [50, 50]]
    assert np.abs(s[0] - separate(length=1.5, z=75, eps=3)).max() < 1e-4
    assert np.abs(s[1] - separate(length=4, n=2, eps=3)).max() < 1e-4


def test_fewer_variants_than_groups():
    options = ["--vary", "eps=2,3", "--sweep", "adaptive", "--groups", 3, *QUICK]
    run("study", write_board(), *options, ranks=3)
    assert np.abs(read_result("stub.nc")[1][1] - separate(*QUICK, eps=3)).max() < 1e-4


def test_a_parameter_may_have_the_name_of_a_result():
    run(
        "study", write_board(STUB.replace("eps: 4", "s: 4").replace(": eps", ": s")), "--vary=s=2,3"
    )
    assert read_attribute("stub.nc", "varied") == "parameter_s"
    assert list(read_variable("stub.nc", "parameter_s")) == [2, 3]


def test_all_variants_are_validated_before_the_first_solve():
    Path("rows.csv").write_text("eps\n2\n3\n4\n-1\n-2\n")
    done = run("study", write_board(), "--table", "rows.csv", ranks=2, check=False)
    assert done.returncode == 2
    assert done.stderr.startswith("stub.yaml:6: ")
    assert "(with eps=-1, from rows.csv:5)" in done.stderr and "eps=-2" not in done.stderr
    assert files_here() == ["rows.csv", "stub.yaml"]


def test_variants_must_share_their_frequencies():
    board = write_board(STUB.replace("start: 2", "start: length"))
    done = run("study", board, "--vary", "length=1,2", check=False)
    assert done.returncode == 2 and "stub.yaml:14: the sweep depends" in done.stderr


def test_values_that_snap_to_the_same_cells_are_warned_of():
    log = run("check", write_board(), "--vary", "length=2,3,3.1,4", ranks=2).stderr
    assert log.count("snap to the same cells") == 1 and "length=3 and length=3.1" in log
    assert "snap" not in run("check", "stub.yaml", "--vary", "z=50,60", "--vary", "eps=2,3").stderr


@without_sanitizer
def test_a_variant_that_fails_is_marked_and_the_others_are_kept():
    # The middle variant's matrix takes 1.9 GB.
    job = ["study", write_board(), "--vary", "n=1,12,2", "--freq", 3, "--touchstone", "v.s2p"]
    done = run(
        *job,
        *["--solver", "dense", "--memory", "20G"],
        check=False,
        env={"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (700 << 20,) * 2),
    )
    assert done.returncode == 1 and "variant 2 (n=12) failed: out of memory" in done.stderr
    assert list(read_variable("stub.nc", "failed")) == [0, 1, 0]
    _, s = read_result("stub.nc")
    assert np.isnan(s[1]).all()
    assert np.abs(s[2] - separate("--freq", 3, n=2)).max() < 1e-4
    assert [name for name in files_here() if name.endswith("s2p")] == ["v-1.s2p", "v-3.s2p"]


def test_a_time_limit_stops_the_validation_of_many_variants():
    options = ["--vary", "length=2:4:50000", "--freq", 1, "--time-limit", "1e-6s"]
    done = run("check", write_board(), *options, check=False)
    assert done.returncode == 75 and "stopped early" in done.stderr and not done.stdout

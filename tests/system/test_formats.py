"""Files that releases wrote. Never regenerate them: add samples of a new format beside them."""

import re
import shutil
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from harness import ROOT, read_result, run
from stub_line import distance, read_variable

FORMATS = ROOT / "tests" / "formats"
BOARD = FORMATS / "saved-1.yaml"
RESULTS = {
    "run": "run --currents 3",
    "check": "check",
    "study": "study --vary length=1,3 --vary eps=2,4",
    "table": "study --table saved-1.csv",
    "converge": "converge --levels 3",
    "optimize": "optimize --free length=1:3 --goal S21>-1dB --freq 2,3 --accuracy 0.1 "
    "--derivatives eps",
}
SAVED = {
    "direct": "study --vary length=1,3 --set eps=3 --freq 2:8:4 --sweep direct --modes 8",
    "adaptive": "run --freq 2:8:41 --sweep adaptive --no-deembed",
    "auto": "run --accuracy 0.5 --freq 1e-6,1e-5,1e-4 --sweep adaptive --no-deembed",
    "optimize": "optimize --free eps=2:5 --goal S21>-0.01dB --freq 3 --starts 1 --sweep direct "
    "--no-deembed --timing",
}


@pytest.mark.parametrize("kind", RESULTS)
def test_results_still_hold_all_that_readers_of_format_1_expect(kind):
    run(*RESULTS[kind].split(), BOARD, "-o", Path("new.nc").absolute(), cwd=FORMATS)
    with netCDF4.Dataset(FORMATS / f"result-1-{kind}.nc") as old, netCDF4.Dataset("new.nc") as new:
        assert old.boxmom_format == new.boxmom_format == 1 and new.data_model == old.data_model
        for name in old.ncattrs():
            assert type(new.getncattr(name)) is type(old.getncattr(name)), name
        for name, variable in old.variables.items():
            assert (new[name].dimensions, new[name].dtype) == (variable.dimensions, variable.dtype)
            assert variable.__dict__.items() <= new[name].__dict__.items()


def test_a_board_of_format_2_keeps_its_meaning():
    """Near DC the via shorts port 1, port 2 sees the 50 ohm part, and port 3 is open."""
    done = run("run", FORMATS / "board-2.yaml", "--cells", "47x37", "--freq", "1e-4", "-o", "2.nc")
    assert "snap" not in done.stderr
    assert read_result("2.nc")[1][0] == pytest.approx(np.diag([-1, 0, 1]), abs=1e-3)


def records(path):
    """Kind, case, point and values, read as docs/result-format.md describes."""
    data = path.read_bytes()
    while len(data) >= 72:
        kind, case, point, count = struct.unpack_from("<4q", data, 32)
        if len(data) < 72 + 8 * count:
            return
        yield kind, case, point, np.frombuffer(data, "<f8", count, 72)
        data = data[72 + 8 * count :]


def resume(kind, version=1):
    shutil.copytree(FORMATS / f"saved-{version}-{kind}", "out.nc.work", dirs_exist_ok=True)
    return run(*SAVED[kind].split(), BOARD, "-o", "out.nc", "--resume")


def test_saved_points_of_format_1_are_taken_as_they_are():
    assert "resuming with 5 of 8 points" in resume("direct").stderr
    _, s = read_result("out.nc")
    (journal,) = (FORMATS / "saved-1-direct").iterdir()
    points = [record for record in records(journal) if record[0] == 2]
    assert len(points) == 5
    for _, case, point, values in points:
        assert np.array_equal(s[case, point].ravel(), values[4:12].view(complex))
        assert read_variable("out.nc", "time")[case, point] == values[1]


def test_saved_full_solves_of_format_1_are_used():
    assert "resuming with the saved full solves" in resume("adaptive").stderr
    for sample in (FORMATS / "saved-1-adaptive").glob("sample-*"):
        ((_, _, point, _),) = records(sample)
        assert read_variable("out.nc", "solved")[point]
    run(*SAVED["adaptive"].split(), BOARD, "--sweep", "direct")
    assert distance("out.nc", "saved-1.nc") < 1e-4


def test_saved_grids_and_low_frequencies_of_format_2_are_used():
    log = resume("auto", 2).stderr
    assert log.startswith("saved-1 on 36 x 24 cells") and "with 2 of 3 low frequencies" in log


def test_saved_designs_of_format_2_are_used():
    done = resume("optimize", 2)
    designs = int(re.search(r"best of (\d+)", done.stdout)[1])
    # One design is saved, and the best is solved once more.
    assert designs > 1 and f" {designs} full solves" in done.stderr


def test_saved_work_of_a_later_format_is_refused_and_kept():
    head, fnv = b"boxmom\n\0" + struct.pack("<q", 3), 0xCBF29CE484222325
    for byte in head:
        fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
    Path("saved-1.nc.work").mkdir()
    Path("saved-1.nc.work/journal-0").write_bytes(head + struct.pack("<Q", fnv) + bytes(100))
    done = run("run", BOARD, "--resume", check=False)
    assert done.returncode == 2 and "later version" in done.stderr
    assert Path("saved-1.nc.work/journal-0").exists()

"""Damaged files and wrong options give one line, and leave nothing behind."""

import os
import pickle
import random
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from boards import STUB

from boxmom_post import InputError, open_result


def test_the_installed_command_prints_no_traceback():
    Path("notes.nc").write_text("not a result")
    command = [Path(sys.executable).with_name("boxmom-post"), "plot", "notes.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("boxmom-post: notes.nc: not a boxmom result")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("command", ["plot", "report", "export"])
def test_foreign_and_short_files(refused, result, command):
    assert "No such file" in refused(command, "absent.nc")
    xr.Dataset({"rain": ("day", [1.0, 2.0])}).to_netcdf("weather.nc")
    assert "not a boxmom result" in refused(command, "weather.nc")
    whole = result("run").read_bytes()
    for size in (10, 900, len(whole) // 2, len(whole) - 8):
        Path("short.nc").write_bytes(whole[:size])
        assert "cut short" in refused(command, "short.nc")
    assert sorted(os.listdir()) == ["short.nc", "weather.nc"]


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda data: data.assign_attrs(boxmom_format=2), "update boxmom-post"),
        (lambda data: data.drop_vars("s"), "variable s is missing"),
        (lambda data: data.isel(port_in=[0]), "port_in has the wrong size"),
        (lambda data: data.assign(run_x=data["run_x"] + 20), "run_x is out of range"),
    ],
)
def test_a_file_that_breaks_the_format(refused, result, change, cause):
    change(xr.load_dataset(result("run"))).to_netcdf("changed.nc")
    assert cause in refused("report", "changed.nc")


def test_random_damage_raises_only_input_errors(result):
    whole, chance, refusals = result("run").read_bytes(), random.Random(1), 0
    for _ in range(150):
        data = bytearray(whole)
        for _ in range(3):
            data[chance.randrange(5000)] = chance.randrange(256)
        Path("damaged.nc").write_bytes(data)
        try:
            open_result("damaged.nc")
        except InputError:
            refusals += 1
    assert refusals > 50


@pytest.mark.parametrize(
    "kind, arguments, cause",
    [
        ("run", "plot --s S31", "no S31"),
        ("run", "plot -o picture.jpg", "must end in .png"),
        ("run", "plot -o absent/picture.png", "cannot write"),
        ("run", "plot --kind map", "not a study"),
        ("run", "plot --kind convergence", "boxmom converge"),
        ("run", "plot --kind currents --port 3", "from 1 to 2"),
        ("run", "plot --kind currents --freq 9", "only at 3 GHz to 5 GHz"),
        ("run", "plot --kind layout --s S11", "does not apply"),
        ("run", "plot --pairs 1:1", "different ports"),
        ("run", "export -o wrong.s3p", ".s2p"),
        ("check", "export", "boxmom run"),
        ("study", "plot --kind currents", "--currents"),
        ("study", "plot --kind smith", "select one variant"),
        ("study", "export --select stub=2.5", "it takes 2, 3, 4"),
        ("study", "export --select stub=2,5", "not a number"),
        ("study", "export --select width=1", "choose from stub, eps"),
    ],
)
def test_wrong_options(refused, result, kind, arguments, cause):
    assert cause in refused(*arguments.split(), result(kind))
    assert not os.listdir()


def test_the_output_never_replaces_the_input(refused, result):
    assert "replace the input" in refused("report", result("run"), "-o", result("run"))


def test_a_bad_board_gives_the_solvers_message(refused):
    Path("board.yaml").write_text(STUB.replace("thickness: 3", "thicknes: 3"))
    assert "board.yaml:8:" in refused("plot", "board.yaml")


def test_bad_overlays(refused, result):
    class Marker:
        def __reduce__(self):
            return os.mkdir, ("unpickled",)

    Path("pickle.s2p").write_bytes(pickle.dumps(Marker(), protocol=0))
    Path("one.s1p").write_text("# GHz S RI R 50\n1 0.5 0\n")
    assert "Touchstone" in refused("plot", result("run"), "--overlay", "pickle.s2p")
    assert not Path("unpickled").exists()
    assert "2 ports" in refused("plot", result("run"), "--overlay", "one.s1p")

"""boxmom_post.solve, in this checkout and installed elsewhere."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import yaml
from boards import STUB
from numpy.testing import assert_allclose

import harness
from boxmom_post import InputError, SolverError, open_result, solve


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_path_gives_what_the_command_does(result, ranks):
    Path("board.yaml").write_text(STUB)
    solved = solve(Path("board.yaml"), ranks=ranks, currents=[3, 5])
    assert_allclose(solved["s"], open_result(result("run"))["s"], atol=1e-9)
    assert (solved.attrs["ranks"], solved.sizes["current_frequency"]) == (ranks, 2)
    assert os.listdir() == ["board.yaml"]


def test_a_dict_with_numpy_values_makes_a_study(result, capsys):
    board = yaml.safe_load(STUB)
    board["box"] = {"size": (np.float64(12), 8), "cells": np.array([24, 16])}
    vary = {"stub": range(2, 5), "eps": np.array([2.2, 4.4])}
    solved = solve(board, vary=vary, output="kept.nc", timing=False, progress=False)
    assert_allclose(solved["s"], open_result(result("study"))["s"], atol=1e-9)
    assert os.listdir() == ["kept.nc"]
    assert capsys.readouterr() == ("", "")


def test_options_warnings_and_a_file_beside_a_dict():
    Path("load.s1p").write_text("# GHz S RI R 50\n0.001 0.5 0\n9 0.5 0\n")
    board = yaml.safe_load(STUB) | {"vias": [], "ports": [{"level": 1, "at": [0, 2.5]}]}
    board["components"] = [{"file": "load.s1p", "pins": [{"level": 1, "at": [12, 2.5]}]}]
    with pytest.warns(UserWarning, match="snapping"):
        solved = solve(board, freq=0.001, set={"stub": 2.8}, deembed=False)
    assert_allclose(solved["s"], 0.5, atol=0.003)
    assert solved.attrs["deembed"] == 0


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"set": {"width": 1}}, "width"),
        ({"set": {"eps": -1}, "ranks": 2}, r"^board.yaml:\d+: .*eps_r"),
        ({"colour": "red"}, "--colour"),
        ({"ranks": 0}, "ranks is 0"),
        ({"resume": True}, "needs output"),
    ],
)
def test_the_solvers_message_is_the_exception(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(yaml.safe_load(STUB), **options)


def test_a_solver_that_dies(monkeypatch):
    Path("boxmom").write_text("#!/bin/sh\nkill -KILL $$\n")
    Path("boxmom").chmod(0o755)
    monkeypatch.setenv("BOXMOM", "./boxmom")
    with pytest.raises(SolverError, match="signal 9"):
        solve("board.yaml")


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_leaves_no_process_and_no_file(ranks, tmp_path, monkeypatch):
    class Interrupting:
        def write(self, _):
            signal.raise_signal(signal.SIGINT)

    (board := tmp_path / "board.yaml").write_text(STUB.replace("[24, 16]", "[96, 64]"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sys, "stderr", Interrupting())
        solve(board, ranks=ranks, freq="1:7:50000", sweep="direct")
    assert os.listdir() == ["board.yaml"]
    for command in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            assert bytes(board) not in command.read_bytes()
        except (FileNotFoundError, ProcessLookupError):
            continue


def test_installed_by_pip_outside_the_checkout(tmp_path):
    source = Path(__file__).parents[1]
    shutil.copytree(source / "boxmom_post", "source/boxmom_post")
    shutil.copy(source / "pyproject.toml", "source")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-index"]
    pip += ["--no-deps", "--no-build-isolation", "--target", "site", "./source"]
    subprocess.run(pip, check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "own/env"], check=True)
    Path("board.yaml").write_text(STUB)
    script = f"""
import os, boxmom_post, boxmom_post.report
assert boxmom_post.__file__.startswith({str(tmp_path / "site")!r})
try:
    boxmom_post.solve("board.yaml")
except boxmom_post.SolverError as error:
    print(error)
os.makedirs(".local/bin")
os.symlink({str(harness.PROGRAM)!r}, ".local/bin/boxmom")
result = boxmom_post.solve("board.yaml", command="check")
print(boxmom_post.report.report(result, {{}})[:15])
"""
    # Open MPI looks for its own programs on the PATH.
    Path("bin").mkdir()
    for name in filter(shutil.which, ("orted", "ssh")):
        Path("bin", name).symlink_to(shutil.which(name))
    environment = {name: value for name, value in os.environ.items() if name != "BOXMOM"}
    environment |= {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)}
    environment["PYTHONPATH"] = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
    printed = subprocess.check_output(["own/env/bin/python", "-c", script], env=environment)
    assert b"jobs/setup.sh" in printed and b"<!DOCTYPE html>" in printed


def test_a_design_is_tuned_and_reported(post):
    """A series resistor of 50 ohm between two such ports passes 2/3, which is -3.52 dB."""
    board = yaml.safe_load(STUB.replace(", impedance: 75", "")) | {"vias": []}
    board["parameters"]["r"] = 10
    board["components"] = [{"level": 1, "at": [8, 2.5], "direction": "x", "r": "r"}]
    goals = ["S21 < -3.5 dB at 0.01", "S21 > -3.55 dB at 0.01"]
    best = solve(board, free={"r": (5, 200)}, goal=goals, freq=0.01, output="best.nc")
    values = dict(line.split("=") for line in best.attrs["parameters"].split())
    assert float(values["r"]) == pytest.approx(50, abs=0.5)
    post("report", "best.nc")
    assert "All goals are met" in Path("best.html").read_text()

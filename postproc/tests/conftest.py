import functools
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from boards import RUNS

import harness
from boxmom_post.cli import main


class Output(NamedTuple):
    out: str
    err: str


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in (harness.MPI_SETTINGS | {"BOXMOM": harness.PROGRAM}).items():
        monkeypatch.setenv(name, os.fspath(value))


@pytest.fixture
def post(capfd):
    """Runs boxmom-post in this process, which saves loading its libraries again."""

    def run(*arguments, status=0):
        capfd.readouterr()
        returned = main(list(map(str, arguments)))
        output = Output(*capfd.readouterr())
        assert returned == status, output.err
        return output

    return run


@pytest.fixture
def refused(post):
    """Expects one line that says why, and returns it."""

    def run(*arguments):
        lines = post(*arguments, status=2).err.splitlines()
        assert len(lines) == 1, lines
        return lines[0]

    return run


@pytest.fixture(scope="session")
def result(tmp_path_factory):
    """The solver's file for one of RUNS."""

    @functools.cache
    def solve(name):
        folder = tmp_path_factory.mktemp(name)
        board, command, *options = RUNS[name]
        Path(folder, "board.yaml").write_text(board)
        Path(folder, "table.csv").write_text("stub,eps\n2,2.2\n3,4.4\n4,3\n")
        harness.run(command, "board.yaml", "-o", f"{name}.nc", *options, cwd=folder)
        return folder / f"{name}.nc"

    return solve

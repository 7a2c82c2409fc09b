"""Asks the boxmom program how it snaps a board."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import xarray as xr

from .errors import InputError
from .result import open_result


class CheckError(InputError):
    """The solver refuses the board."""


def find_program() -> str | None:
    """By BOXMOM, on the PATH, in the checkout that holds this Python, or where it is installed."""
    if given := os.environ.get("BOXMOM"):
        if not shutil.which(given):
            raise InputError(f"BOXMOM is '{given}', which is not a program")
        return given
    # A notebook's PATH often lacks the folders that a login shell adds.
    folders = Path(sys.prefix).parent / "build", Path(sys.prefix, "bin"), "~/.local/bin"
    others = os.pathsep.join(os.path.expanduser(str(folder)) for folder in folders)
    return shutil.which("boxmom") or shutil.which("boxmom", path=others)


def check(program: str, board: Path) -> tuple[xr.Dataset, list[str]]:
    """The snapped model and the warnings of `boxmom check`."""
    name = f"./{board}" if str(board).startswith("-") else str(board)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nc")
        command = [program, "check", name, "-o", str(path)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        lines = [line for line in done.stderr.splitlines() if line.strip()]
        if done.returncode:
            reason = lines[-1] if lines else f"exit status {done.returncode}"
            raise CheckError(f"boxmom check fails: {reason}")
        model = open_result(path)
    model.encoding["source"] = str(board)
    return model, [line for line in lines if "warning" in line]

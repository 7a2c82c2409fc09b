"""Asks the boxmom program how it snaps a board."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .errors import InputError


def find_program() -> str | None:
    """By BOXMOM, on the PATH, or in the checkout that holds this Python environment."""
    if given := os.environ.get("BOXMOM"):
        if not shutil.which(given):
            raise InputError(f"BOXMOM is '{given}', which is not a program")
        return given
    return shutil.which("boxmom") or shutil.which(Path(sys.prefix).parent / "build" / "boxmom")


def check(program: str, board: Path, model: Path | None = None) -> list[str]:
    """Runs `boxmom check` and returns its warnings. It writes the snapped board to `model`."""
    name = f"./{board}" if str(board).startswith("-") else str(board)
    command = [program, "check", name, *(["-o", str(model)] if model else [])]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    lines = [line for line in done.stderr.splitlines() if line.strip()]
    if done.returncode:
        reason = lines[-1] if lines else f"exit status {done.returncode}"
        raise InputError(f"boxmom check fails: {reason}")
    return lines

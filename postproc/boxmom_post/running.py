"""Solves a board from Python, by running the boxmom program."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml

from .errors import InputError, SolverError
from .result import open_result
from .solver import find_program

_REPEATED = ("set", "vary", "free", "goal")
_BAD_INPUT, _STOPPED = 2, 75
_GRACE = 5  # seconds for a stopped solver to save its work
_NOT_FOUND = (
    "the boxmom program was not found. This package only drives it: in boxmom's source, run "
    "jobs/setup.sh, and put build/boxmom on the PATH or name it by the variable BOXMOM"
)


def _plain(value: Any, key: Any = None) -> Any:
    """As YAML can hold it. Files stay relative to the working folder."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item, name) for name, item in value.items()}
    if isinstance(value, os.PathLike) or (key == "file" and isinstance(value, str)):
        return os.path.abspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    raise InputError(f"a board or an option cannot hold a {type(value).__name__}")


def _joined(value: Any, joint: str) -> str:
    return joint.join(map(str, value)) if isinstance(value, list) else str(value)


def _arguments(options: Mapping[str, Any]) -> Iterator[str]:
    for name, given in options.items():
        flag, value = f"--{name.replace('_', '-')}", _plain(given)
        if name == "deembed" and value is False:
            yield "--no-deembed"
        elif value is True:
            yield flag
        elif isinstance(value, dict):
            for key, item in value.items():
                yield from (flag, f"{key}={_joined(item, ':' if name == 'free' else ',')}")
        elif isinstance(value, list) and name in _REPEATED:
            yield from (word for item in value for word in (flag, str(item)))
        elif value is not None and value is not False:
            yield from (flag, _joined(value, "x" if name == "cells" else ","))


def _launcher(ranks: int) -> list[str]:
    if not isinstance(ranks, int | np.integer) or ranks < 1:
        raise InputError(f"ranks is {ranks!r}; give a count such as 4")
    if ranks == 1:
        return []
    if not (mpirun := shutil.which("mpirun")):
        raise SolverError("ranks needs mpirun, which is not on the PATH")
    return [mpirun, "-n", str(ranks)]


def _stop(process: subprocess.Popen[str]) -> None:
    """mpirun passes TERM on to its ranks."""
    process.terminate()
    try:
        process.communicate(timeout=_GRACE)
    except subprocess.TimeoutExpired:
        pass
    finally:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _run(command: list[str], progress: bool) -> tuple[int, list[str], str]:
    """The exit status, the lines of standard error, and the report."""
    lines = []
    # In a session of its own, the solver gets one signal for a Ctrl-C, and not two.
    with (
        tempfile.TemporaryFile("w+", errors="replace") as report,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=report,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
        ) as process,
    ):
        try:
            for line in process.stderr or ():
                lines.append(line.rstrip())
                if progress and "warning: " not in line:
                    print(lines[-1], file=sys.stderr, flush=True)
            process.wait()
        except BaseException:
            _stop(process)
            raise
        report.seek(0)
        return process.returncode, lines, report.read()


def _failure(status: int, lines: list[str]) -> Exception:
    # mpirun puts its own remarks under a rule.
    own, _, remarks = "\n".join(lines).partition("-" * 20)
    said = [line for line in own.splitlines() if line and "warning: " not in line]
    if status == _BAD_INPUT and said:
        return InputError(said[-1])
    if status in (1, _STOPPED) and said:
        return SolverError(said[-1])
    remarks = " ".join(re.sub("-{3,}", "", remarks).split())[:600]
    ending = f"signal {-status}" if status < 0 else f"exit status {status}"
    return SolverError(f"boxmom ended with {ending}. {remarks or ' '.join(said[-1:])}".strip())


def solve(
    board: str | os.PathLike[str] | Mapping[str, Any],
    *,
    command: str | None = None,
    ranks: int = 1,
    progress: bool = True,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Solves a board file, or a dict with its keys, and returns what `open_result` does.

    Options are the command line's: freq="1:5:41" or [1, 2.4], set={"w": 1.5}, deembed=False.
    `command` is by default run; with vary or table, study; and with free, optimize.
    `output` keeps the result file, and the saved work from which resume=True continues.

    Raises InputError for what the solver refuses, and SolverError if it fails or stops early.
    The solver's warnings become Python's.
    """
    if not (program := find_program()):
        raise SolverError(_NOT_FOUND)
    if options.get("resume") and output is None:
        raise InputError("resume needs output, beside which the work is saved")
    implied = {"vary": "study", "table": "study", "free": "optimize"}
    command = command or next((implied[k] for k in implied if options.get(k) is not None), "run")
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(board, Mapping):
            path = Path(folder, "board.yaml")
            path.write_text(yaml.safe_dump(_plain(board), sort_keys=False, default_flow_style=None))
        else:
            path = Path(board)
        name = f"./{path}" if str(path).startswith("-") else str(path)
        target = os.path.abspath(output or Path(folder, "result.nc"))
        arguments = [command, name, "--output", target, *_arguments(options)]
        status, lines, report = _run([*_launcher(ranks), program, *arguments], progress)
        lines = [line.replace(folder + os.sep, "") for line in lines]
        for line in lines:
            if "warning: " in line:
                warnings.warn(line.replace("warning: ", "", 1), stacklevel=2)
        if status:
            raise _failure(status, lines)
        if progress:
            print(report.replace(folder + os.sep, ""), end="", file=sys.stderr)
        result = open_result(target)
    if output is None:
        del result.encoding["source"]
    return result

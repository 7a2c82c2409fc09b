"""Boards with planes, chips and many ports, beside release 1. Needs ../shared and Debian's time.

Usage: .venv/bin/python tests/bench/planes.py [--alone] [CASE...]
Without cases, runs all of them. --alone leaves out release 1. Exits with 1 if a target is missed.
"""

import contextlib
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml
from compare import RELEASE_1, build
from measure import PROGRAM, read_result, solve, timed
from run import missed, show, show_run

from harness import SHARED

UNITS = {"s": 1, "min": 60, "h": 3600, "MiB": 2**20, "GiB": 2**30}
AT_5_GHZ = ("--freq", "5")


@dataclass
class Case:
    path: str
    options: tuple[str, ...] = ()
    gain: float | None = None  # the least, in CPU time, over release 1; None leaves that out
    their_options: tuple[str, ...] | None = None
    most_steps: int | None = None
    most_seconds: float | None = None
    most_gibibytes: float | None = None


def sonnet(name: str, **targets: float) -> Case:
    return Case(f"sonnet/user-{name}/project.son", AT_5_GHZ, **targets)


CASES = {
    "filter": Case("boards/filter.yaml", gain=1),
    "bus": Case("boards/bus.yaml", ("--memory", "1G"), their_options=(), gain=6, most_gibibytes=1),
    "interdigital": Case(
        "layouts/interdigital/board.yaml", gain=1, their_options=("--freq", "0.69,1.87,3.05,3.64")
    ),
    "sma-launch": sonnet("sma-launch", gain=5),
    "smpm-launch": sonnet("smpm-launch", gain=5),
    "filter-13ghz": sonnet("filter-13ghz", gain=5),
    "thick-microstrip": sonnet("thick-microstrip", gain=5),
    # Release 1 cannot de-embed these ports, so the two are compared without.
    "cocal-raw": Case("sonnet/user-cocal-ports/project.son", (*AT_5_GHZ, "--no-deembed"), gain=5),
    "cocal-ports": sonnet("cocal-ports"),
    "chip-resistor": sonnet("chip-resistor"),
    "beatty-line": sonnet("beatty-line", most_seconds=300, most_gibibytes=6),
    "capacitor": Case("faults/speed/mim-krylov-stall.son", gain=1, most_steps=80),
    "spiral": Case("faults/speed/spiral-time.yaml", ("--freq", "1"), gain=1, most_steps=80),
    "inductor": Case("layouts/inductor/board.yaml", ("--freq", "1"), gain=1, most_steps=80),
    "inductor-swept": Case("layouts/inductor/board.yaml"),
    "planes-slow": Case("faults/speed/planes-slow.yaml"),
    "thousand-ports": Case("faults/speed/thousand-ports.yaml"),
}


def estimate(path: Path, options: tuple[str, ...]) -> tuple[float, float]:
    """The seconds and bytes that `check` expects."""
    text = timed([PROGRAM, "check", path, *options]).text
    found = [re.search(rf"^{key} +(\S+) (\w+)", text, re.M) for key in ("time +roughly", "memory")]
    seconds, size = (float(match[1]) * UNITS[match[2]] for match in found)
    return seconds, size


def compare(case: Case, ours: SimpleNamespace, other: Path) -> None:
    options = case.options if case.their_options is None else case.their_options
    theirs = timed([other, "run", SHARED / case.path, "-o", "other.nc", *options])
    frequencies, s = read_result("other.nc")
    rows, columns = np.nonzero(np.isclose(ours.frequencies[:, None], frequencies))
    print(f"    release 1: {theirs.cpu:.2f} CPU s, {theirs.bytes / 1e6:.0f} MB")
    show("release 1's CPU time over ours", theirs.cpu / ours.cpu, "times", least=case.gain)
    distances = np.abs(ours.s[rows] - s[columns]).max(axis=(1, 2))
    show("largest |dS|", distances.max(), most=2e-4)
    if distances.max() > 2e-4:
        show("the lowest frequency beyond that", frequencies[columns][distances > 2e-4][0], "Hz")


def measure(name: str, other: Path | None) -> None:
    case = CASES[name]
    seconds, size = estimate(SHARED / case.path, case.options)
    ours = solve(SHARED / case.path, *case.options)
    show_run(name, ours)
    show("largest gain", np.linalg.svd(ours.s, compute_uv=False).max(), most=1.001)
    show("CPU time", ours.cpu, "s", most=case.most_seconds)
    show("memory", ours.bytes / 2**30, "GiB", most=case.most_gibibytes)
    show("Krylov steps for each full solve", ours.steps / max(1, ours.solves), most=case.most_steps)
    show("estimated time over that", seconds / ours.cpu, most=2.5, least=0.4)
    show("estimated memory over that", size / ours.bytes, least=0.9)
    if other and case.gain:
        compare(case, ours, other)


def growth() -> None:
    """The bus at one frequency, on two grids."""
    board = yaml.safe_load((SHARED / "boards/bus.yaml").read_text())
    runs = []
    for cells in ([320, 240], [1024, 750]):
        board["box"]["cells"] = cells
        Path("bus.yaml").write_text(yaml.safe_dump(board))
        runs.append(solve(Path("bus.yaml"), *AT_5_GHZ))
        show_run(f"bus on {cells[0]} x {cells[1]} cells", runs[-1])
    show("time for ten times the cells", runs[1].cpu / runs[0].cpu, "times", most=15)


def main() -> int:
    names = [word for word in sys.argv[1:] if word != "--alone"] or [*CASES, "growth"]
    if not set(names) <= {*CASES, "growth"}:
        sys.exit(f"{__doc__}\nThe cases are: {' '.join(CASES)} growth")
    other = None if "--alone" in sys.argv else build(RELEASE_1)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in names:
            growth() if name == "growth" else measure(name, other)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())

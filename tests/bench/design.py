"""What derivatives and an optimisation cost, in units of one run's CPU time.

Usage: .venv/bin/python tests/bench/design.py
Exits with 1 if a target is missed.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from harness import BOARDS, read_touchstone, run

MOST_FOR_DERIVATIVES, MOST_FOR_MATCH, MATCH_WITHIN = 2, 40, 5e-3
TUTORIAL = [
    *(f"--free={bounds}" for bounds in ("outer=18:23", "inner=18:23", "gap=0.5:2.5")),
    *(f"--free={bounds}" for bounds in ("middle_gap=1:4", "width=1:2", "feed=8:16")),
    *("--goal=S11 < -20 dB at 2.4:2.6", "--goal=S21 < -30 dB at 2.9:3.2", "--accuracy=0.03"),
]
STUBS = """\
format: 2
units: {length: mm, frequency: GHz}
parameters: {outer: 7, inner: 8, spacing: 6}
box: {size: [24, 14]}
layers:
  - {thickness: 0.635, eps_r: 10.2}
  - {thickness: 3, eps_r: 1}
traces:
  - {level: 1, rect: [0, 2, 24, 2.6]}
  - {level: 1, rect: [11.5 - spacing, 2, 12.5 - spacing, 2.6 + outer]}
  - {level: 1, rect: [11.5, 2, 12.5, 2.6 + inner]}
  - {level: 1, rect: [11.5 + spacing, 2, 12.5 + spacing, 2.6 + outer]}
ports:
  - {level: 1, at: [0, 2.3]}
  - {level: 1, at: [24, 2.3]}
sweep: {start: 1, stop: 6, points: 201}
"""


def cpu_time(folder: Path, *words: object, repeats: int = 1, ranks: int = 1) -> float:
    times = []
    for _ in range(repeats):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        print(run(*words, cwd=folder, ranks=ranks, timeout=600).stdout, end="")
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def ten_derivatives(folder: Path) -> bool:
    """The band-pass filter, with each resonator's length and place, and each feed's length."""
    board = yaml.safe_load((BOARDS / "bandpass.yaml").read_text())
    board["parameters"] = {"f0": 12.5, "f1": 12.5}
    board["traces"][0]["rect"][3], board["traces"][1]["rect"][1] = "f0", "25 - f1"
    for k, x in enumerate((9, 12, 16.5, 19.5)):
        board["parameters"] |= {f"x{k}": x, f"l{k}": 20}
        board["traces"][2 + k]["rect"] = [f"x{k}", 2.5, f"x{k} + 1.5", f"2.5 + l{k}"]
    (folder / "ten.yaml").write_text(yaml.safe_dump(board))
    met = True
    for cells in ("auto", "180x150"):
        job = ["run", "ten.yaml", "--cells", cells]
        alone = cpu_time(folder, *job, repeats=3)
        more = cpu_time(folder, *job, "--derivatives", ",".join(board["parameters"]), repeats=3)
        print(f"--cells {cells}: {alone:.2f} s alone, {more:.2f} s with ten derivatives")
        met &= more <= MOST_FOR_DERIVATIVES * alone
    return met


def recovery(folder: Path) -> bool:
    (folder / "stubs.yaml").write_text(STUBS)
    truth = {"outer": 6.43, "inner": 8.71, "spacing": 6.58}
    accuracy = f"--accuracy={MATCH_WITHIN}"
    settings = [accuracy, *(f"--set={name}={value}" for name, value in truth.items())]
    alone = cpu_time(folder, "run", "stubs.yaml", *settings, "--touchstone=true.s2p", repeats=3)
    free = ["--free=outer=5:10", "--free=inner=5:10", "--free=spacing=4:9", "--match=true.s2p"]
    whole = cpu_time(folder, "optimize", "stubs.yaml", accuracy, *free, "--touchstone=best.s2p")
    found = yaml.safe_load((folder / "stubs-best.yaml").read_text())["parameters"]
    miss = np.abs(np.subtract(*(read_touchstone(folder / f"{n}.s2p")[1] for n in ("true", "best"))))
    off = max(abs(found[name] - value) for name, value in truth.items())
    print(f"{whole / alone:.1f} runs of {alone:.2f} s; |dS| {miss.max():.1e}, and {off:.1e} mm off")
    return whole <= MOST_FOR_MATCH * alone and max(miss.max(), off) <= MATCH_WITHIN


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        met = [ten_derivatives(folder), recovery(folder)]
        seconds = cpu_time(folder, "optimize", BOARDS / "bandpass.yaml", *TUTORIAL)
        print(f"the tutorial: {seconds:.1f} s of CPU time")
    return 0 if all(met) and seconds < 120 else 1


if __name__ == "__main__":
    sys.exit(main())

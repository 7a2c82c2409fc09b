"""Times a study of 50 gaps of the filter against 50 separate runs, and compares their results.

Usage: .venv/bin/python tests/bench/study.py [--ranks N] [--variants N]
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from harness import BOARDS, read_result, run

BOARD = BOARDS / "filter-gap.yaml"
MOST_COST, TOLERANCE = 0.8, 1e-4


def clocks() -> np.ndarray:
    """Seconds of wall time, and of CPU time of all finished child processes."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.monotonic(), used.ru_utime + used.ru_stime])


def solve(ranks: int, *words: str) -> tuple[np.ndarray, np.ndarray]:
    """S, and the wall and CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        start = clocks()
        run(words[0], BOARD, *words[1:], "-o", "out.nc", ranks=ranks, cwd=folder, timeout=3600)
        cost = clocks() - start
        return read_result(Path(folder, "out.nc"))[1], cost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--variants", type=int, default=50)
    options = parser.parse_args()
    # One cell apart, so that no two variants are alike.
    gaps = [f"{1 + k / 10:.1f}" for k in range(options.variants)]
    study, study_cost = solve(options.ranks, "study", "--vary", "gap=" + ",".join(gaps))
    runs = [solve(options.ranks, "run", "--set", f"gap={gap}") for gap in gaps]
    runs_cost = np.sum([cost for _, cost in runs], axis=0)
    difference = np.abs(study - np.array([s for s, _ in runs])).max()
    print(f"{len(gaps)} variants on {options.ranks} rank(s)    wall, s   CPU, s")
    for name, (wall, cpu) in {
        "study": study_cost,
        "separate runs": runs_cost,
        "ratio": study_cost / runs_cost,
    }.items():
        print(f"{name:24} {wall:10.2f} {cpu:8.2f}")
    print(f"largest |dS| between them: {difference:.1e}")
    return int((study_cost / runs_cost).max() > MOST_COST or difference > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())

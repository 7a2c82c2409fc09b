"""Times the refusal of oversized input, and the growth of reading and rasterising.

Usage: .venv/bin/python tests/bench/reading.py
"""

import math
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from harness import refusal, run
from oversized import CAPPED, CASES
from small_board import write


def octagons(count):
    """Turned octagons off the grid, with 16 cells each, so that the board grows as a whole."""
    across = math.ceil(math.sqrt(count))
    side = across + 2
    lines = [
        "format: 1",
        "units: {length: mm, frequency: GHz}",
        f"box: {{size: [{side}, {side}], cells: [{4 * side}, {4 * side}]}}",
        "layers: [{thickness: 0.5, eps_r: 4}, {thickness: 2, eps_r: 1}]",
        "ports: [{level: 1, at: [0, 0.5]}]",
        "sweep: {list: [0.1]}",
        "traces:",
        "  - {level: 1, rect: [0, 0.25, 1, 0.75]}",
    ]
    for k in range(count):
        x, y = k % across + 1.5, k // across + 1.5
        corners = ", ".join(
            f"[{x + 0.37 * math.cos(angle):.4f}, {y + 0.37 * math.sin(angle):.4f}]"
            for angle in (k + corner * math.pi / 4 for corner in range(8))
        )
        lines.append(f"  - {{level: 1, polygon: [{corners}]}}")
    return "\n".join(lines)


def timed(action, *arguments, **options):
    """Wall and CPU seconds, each the best of three."""
    wall, cpu = [], []
    for _ in range(3):
        start, before = time.perf_counter(), os.times()
        action(*arguments, **options)
        wall.append(time.perf_counter() - start)
        after = os.times()
        cpu.append(sum(after[2:4]) - sum(before[2:4]))
    return f"{min(wall):6.2f} s, {min(cpu):5.2f} CPU s"


def main():
    print("Refusals, with the program's start, under a cap of 1 GiB")
    for case in CASES:
        print(f"  {case.__name__:24}", timed(refusal, *case()[0], **CAPPED))
    print("boxmom check")
    for count in (1_000, 10_000, 100_000):
        board = write(octagons(count))
        taken = timed(run, "check", board, "--no-deembed", "--memory", "1000G")
        print(f"  {count:6} polygons, {Path(board).stat().st_size / 1e6:4.1f} MB", taken)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()

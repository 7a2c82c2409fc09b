"""Compares the grid error that --cells auto states with the true one, on seeded random boards.

Usage: .venv/bin/python tests/bench/grid_error.py [--accuracy NUMBER] [--limits]
--limits first computes the true answers anew from snapped grids, and stores them.
Exits with 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from curved_boards import KINDS, LIMITS, curved_board, snapped_limit, stored_limit
from solving import solve

SEEDS = range(36)
LEAST_COVERED, LEAST_RATIO = 0.9, 1 / 3


def store_limits() -> None:
    lines = [line for line in LIMITS.read_text().splitlines() if line.startswith("#")]
    for seed in SEEDS:
        for limit, doubt in zip(*snapped_limit(seed), strict=True):
            parts = " ".join(f"{part:.6f}" for part in limit.ravel().view(float))
            lines.append(f"{seed} {doubt:.1e} {parts}")
    LIMITS.write_text("\n".join(lines) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", type=float, default=0.01)
    parser.add_argument("--limits", action="store_true")
    arguments = parser.parse_args()
    if arguments.limits:
        store_limits()
    stated, true = [], []
    print("seed  kind                  cells   stated     true  doubt of the truth")
    for seed in SEEDS:
        result = solve(curved_board(seed), "--accuracy", arguments.accuracy)
        limit, doubt = stored_limit(seed)
        stated.append(result.grid_error)
        true.append(np.abs(result.s - limit).max(axis=(1, 2)))
        cells = "{} x {}".format(*result.box_cells)
        print(
            f"{seed:4}  {KINDS[seed % len(KINDS)]:18} {cells:>9} {stated[-1].max():8.4f} "
            f"{true[-1].max():8.4f} {doubt.max():8.4f}"
        )
    met = True
    for name, ratios in (
        ("boards", np.max(stated, axis=1) / np.max(true, axis=1)),
        ("points", np.ravel(stated) / np.ravel(true)),
    ):
        print(
            f"{(ratios >= 1).sum()} of {ratios.size} {name} covered; stated over true is at least "
            f"{ratios.min():.2f}, with the median {np.median(ratios):.1f}"
        )
        met &= (ratios >= 1).mean() >= LEAST_COVERED and ratios.min() >= LEAST_RATIO
    print(f"largest true error {np.max(true):.4f}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

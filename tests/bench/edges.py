"""The errors of exact edges, by grid, offset and angle. Exits with 1 if a target is missed.

Usage: .venv/bin/python tests/bench/edges.py
"""

import sys

import numpy as np
from run import missed, show

from exact_boards import (
    distance_from_limit,
    pair_errors,
    resonance,
    resonator,
    standard_error,
    stripline_impedance,
    stripline_standard,
    striplines,
)
from solving import solve

OFFSETS = (0, 0.25, 0.5, 0.75)
GRIDS = {
    "filter": {"45x38": None, "67x53": None, "90x75": None, "131x107": 0.012, "181x149": 0.012},
    "radial-stub": {"47x37": 0.02, "53x37": 0.02, "59x41": 0.02, "137x103": 0.02, "139x101": 0.02},
    "via-short": {"53x37": 0.02, "59x41": 0.02, "137x103": 0.02, "139x101": 0.02},
}


def lines():
    print("striplines, the worst of four offsets; widths and gaps in cells")
    for across in (3, 3.6, 4.5, 5, 6, 7):
        errors = [standard_error(solve(stripline_standard(across, k)).s[0]) for k in OFFSETS]
        show(f"the standard, {across} across", 100 * max(errors), "%", most=0.1)
    for width in (0.02, 0.1, 0.3, 0.7, 1.2):
        found = [solve(striplines([(16 + k, 16 + k + width)])).line_impedance for k in OFFSETS]
        errors = np.real(found) / stripline_impedance(width, 4) - 1
        show(f"impedance, width {width}", 100 * np.abs(errors).max(), "%")
    for width, gap in ((6, 3), (4, 1), (3, 0.2), (3, 0.02), (1, 1), (0.3, 0.3)):
        errors = np.abs([pair_errors(width, gap, k)[:2] for k in OFFSETS]).max(axis=0)
        for mode, error in zip(("odd", "even"), errors, strict=True):
            show(f"{mode} impedance, width {width}, gap {gap}", 100 * error, "%")


def resonators():
    print("a half-wave resonator 4 cells wide, against cells 4 times as fine; the worst offset")
    limit = resonance(resonator(0, np.array([0, 0.1]), refine=4))
    for angle in (0, 4, 8, 14, 20, 27, 31, 35, 40, 45):
        shifts = np.outer((0, 0.1, 0.2, 0.35, 0.5, 0.8), (1, -0.6))
        errors = [resonance(resonator(angle, shift)) / limit - 1 for shift in shifts]
        show(f"at {angle} degrees", 100 * np.abs(errors).max(), "%", most=0.2)


def boards():
    print("the largest |dS| from the limit of fine grids")
    for name, grids in GRIDS.items():
        for cells, most in grids.items():
            show(f"{name} on {cells}", distance_from_limit(name, cells), most=most)


if __name__ == "__main__":
    lines()
    resonators()
    boards()
    sys.exit(bool(missed))

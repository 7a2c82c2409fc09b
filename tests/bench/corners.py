"""What the corner terms of src/edges/bends.c leave: the errors of small patches and rings, in %.

Usage: .venv/bin/python tests/bench/corners.py
The program cuts the cells. Their static capacitance or inductance is solved here, in an endless
microstrip stack, and compared with cells 3 and 6 times as fine, extrapolated.
"""

import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measure import PROGRAM
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from exact_boards import bar, exact, turned
from solving import write

TILE, EPS_R, LID = 14, 4, 8  # the lengths are in cells of 1 mm
HEIGHTS = (0.2, 1, 4)
ANGLES = (0, 0, 0, 0, 0, 45, 45, 12, 30)
CORNER_ORDER = 1.6


def regular(sides, radius):
    angles = 2 * np.pi * (np.arange(sides) + 0.5) / sides
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def rect(length, width):
    return bar(length, width, 0, 0)


# A shape with a hole is taken for its inductance.
SHAPES = {
    "square, 4.4": (rect(4.4, 4.4), None),
    "bar, 7 x 2.2": (rect(7, 2.2), None),
    "bar, 6 x 0.9": (rect(6, 0.9), None),
    "octagon, 5": (regular(8, 2.6), None),
    "disc, 5": (regular(48, 2.5), None),
    "disc, 2.2": (regular(48, 1.1), None),
    "triangle, 5.7": (regular(3, 3.3), None),
    "square ring, hole 3.2": (rect(7.6, 7.6), rect(3.2, 3.2)),
    "square ring, 1.1 wide": (rect(6.6, 6.6), rect(4.4, 4.4)),
    "ring, triangular hole": (regular(48, 4.6), regular(3, 3)),
    "round ring, hole 3.6": (regular(48, 4), regular(48, 1.8)),
    "octagonal ring": (regular(8, 4.2), regular(8, 2.2)),
}


@functools.cache
def couplings(height, refine):
    """By distance: between cells' charges, and between rooftops along x and along y."""
    angles = 2 * np.pi * np.fft.fftfreq((64 if height > 1 else 32) * refine)
    angles[0] = 1e-7
    aliases = angles + 2 * np.pi * np.arange(-6, 7)[:, None]
    weights = np.sinc(aliases / (2 * np.pi)) ** 2
    # The last alias stands for all farther ones.
    waves = np.vstack([aliases, np.full(len(angles), 26 * np.pi)]) * refine
    weights = np.vstack([weights, 1 - weights.sum(axis=0)])
    spectra = np.zeros((3, len(angles), len(angles)))
    for wave, weight in zip(waves, weights, strict=True):
        k = np.hypot(wave[:, None, None], waves.T)
        below, above = k / np.tanh(k * height), k / np.tanh(k * LID)
        pulses = weight[:, None, None] * weights.T
        spectra[0] += (pulses / (EPS_R * below + above)).sum(axis=2) * refine**2
        spectra[1] += (pulses / (below + above)).sum(axis=2) * weight[:, None]
        spectra[2] += (pulses / (below + above) * weights.T).sum(axis=2)
    return np.fft.ifft2(spectra).real


def matrix(table, rows):
    x, y = rows[:, 1:3].astype(int).T
    mutual = np.diag(rows[:-1, 5], 1)
    return table[x[:, None] - x, y[:, None] - y] + np.diag(rows[:, 3]) + mutual + mutual.T


def capacitance(rows, tables):
    cells = rows[rows[:, 0] == 0]
    return np.linalg.solve(matrix(tables[0], cells), np.ones(len(cells))).sum()


def inductance(rows, tables):
    """The stream function lives on nodes, and is equal where no rooftop lies between them."""
    rows = rows[rows[:, 0] > 0]
    rows[:, 1:3] -= rows[:, 1:3].min(axis=0) - 1
    size = int(rows[:, 1:3].max()) + 3
    nodes, empty = np.arange(size**2).reshape(size, size), np.ones((2, size, size), bool)
    kind, x, y = rows[:, :3].astype(int).T
    empty[kind - 1, x, y] = False
    first = np.r_[nodes[:, :-1][empty[0, :, :-1]], nodes[:-1][empty[1, :-1]]]
    second = np.r_[nodes[:, 1:][empty[0, :, :-1]], nodes[1:][empty[1, :-1]]]
    joins = coo_matrix((np.ones(len(first)), (first, second)), (size**2, size**2))
    count, loop = connected_components(joins, directed=False)
    hole, energy = np.bincount(loop)[1:].argmax(), 0
    for axis in (0, 1):
        own = kind == axis + 1
        ends = loop[[nodes[x[own], y[own]], nodes[x[own] + axis, y[own] + 1 - axis]]]
        # Between two rooftops on one side lies a corner of the hole.
        for k in np.flatnonzero(np.diff(nodes[x[own], y[own]]) == 0):
            low, high = k + np.argsort(rows[own, 4][k : k + 2])
            ends[1, low] = ends[0, high] = hole + 1
        signs, columns = np.repeat([1.0, -1.0], own.sum()), np.tile(np.arange(own.sum()), 2)
        curl = coo_matrix((signs, (ends.ravel(), columns)), (count, own.sum())).tocsr()
        energy = energy + curl @ (curl @ matrix(tables[1 + axis], rows[own])).T
    return 1 / np.linalg.solve(energy[1:, 1:], np.eye(count - 1)[hole])[hole]


def logarithms(height, places, refine=1):
    """Of the value of each shape, at its angle and offset. All lie in a row on one board."""
    traces = [{"level": 1, "rect": [0, TILE + 3, 2, TILE + 4]}]
    for k, (name, angle, offset) in enumerate(places):
        outer, hole = SHAPES[name]
        centre = TILE * np.array([k + 0.5, 0.5]) + offset
        holes = {} if hole is None else {"holes": [{"polygon": turned(hole, angle, centre)}]}
        traces.append({"level": 1, "polygon": turned(outer, angle, centre), **holes})
    size = TILE * np.array([len(places), 2])
    ports = [{"level": 1, "at": [0, TILE + 3.5]}]
    board = exact(size, size * refine, [(height, EPS_R), (LID, 1)], [1], traces=traces, ports=ports)
    with tempfile.TemporaryDirectory() as folder:
        command = [PROGRAM.parent / "tests" / "cut_cells", write(board, Path(folder, "b.yaml"))]
        rows = np.array(subprocess.check_output(command).split(), float).reshape(-1, 6)
    rows = rows[rows[:, 2] < TILE * refine]
    rows[:, 3::2] *= np.where(rows[:, :1] == 0, 1e-3, 1e3)
    tiles, tables = rows[:, 1] // (TILE * refine), couplings(height, refine)
    solvers = [capacitance if SHAPES[place[0]][1] is None else inductance for place in places]
    return np.log([solver(rows[tiles == k], tables) for k, solver in enumerate(solvers)])


def main():
    random = np.random.default_rng(1)
    places = [(name, angle, random.random(2) - 0.5) for name in SHAPES for angle in ANGLES]
    straight, along = [(name, 0, [0.03, 0.07]) for name in SHAPES], np.array(ANGLES) == 0
    for height in HEIGHTS:
        coarse, fine = (logarithms(height, straight, refine) for refine in (3, 6))
        limit = fine + (fine - coarse) / (2**CORNER_ORDER - 1)
        errors = 100 * np.abs(logarithms(height, places).reshape(len(SHAPES), -1) - limit[:, None])
        print(f"{height} cells over ground: the largest error along the grid, and turned")
        for name, row in zip(SHAPES, errors, strict=True):
            print(f"  {name:24} {row[along].max():5.2f} {row[~along].max():5.2f}")


if __name__ == "__main__":
    main()

"""Seeded random boards with sheets that are mostly metal."""

import numpy as np

from solving import board


def without(size, hole):
    """Four rectangles, in cells, that fill the box but for a hole."""
    (nx, ny), (x0, y0, x1, y1) = size, hole
    rects = [(0, 0, x0, ny), (x1, 0, nx, ny), (x0, 0, x1, y0), (x0, y1, x1, ny)]
    return [rect for rect in rects if rect[0] < rect[2] and rect[1] < rect[3]]


def plane_board(seed, lossy, frequencies=None):
    """A line dives through a plane's clearance and leaves in the slot of a second plane.

    The planes are stitched together. With loss, a patch of the first is of another metal. Some
    boards have a port in a via, and some a whole plane that nothing cuts.
    """
    random = np.random.default_rng(seed)
    nx, ny = random.integers(17, 20, 2)
    step = random.uniform(0.3, 0.5, 2)
    x, y = random.integers(9, 12), random.integers(6, 10)

    def shape(cells, metal="copper", **keys):
        return {"rect": np.array(cells) * np.tile(step, 2), **keys} | (
            {"metal": metal} if lossy else {}
        )

    layers = [
        {"thickness": random.uniform(0.2, 0.6), "eps_r": random.uniform(2, 10)} for _ in range(3)
    ] + [{"thickness": random.uniform(1, 3), "eps_r": 1}] * 2
    if lossy:
        layers[seed % 3]["tan_delta"] = 0.02
    traces = [shape((0, y, x + 1, y + 1), level=3), shape((x, y, nx, y + 1), level=1)]
    traces += [shape(rect, level=2) for rect in without((nx, ny), (x - 1, y - 1, x + 2, y + 2))]
    traces += [shape(rect, level=1) for rect in without((nx, ny), (x - 1, y - 1, nx, y + 2))]
    traces += [shape((3, y - 1, 5, y + 1), "film", level=2)] * lossy
    traces += [shape((0, 0, nx, ny), level=4)] * (seed % 2)
    vias = [shape((x, y, x + 1, y + 1), **{"from": 1, "to": 3})]
    vias += [
        shape((at, y + 3, at + 1, y + 4), **{"from": low, "to": 2})
        for at, low in ((x - 2, 0), (x + 3, 1))
    ]
    ports = [
        {"level": 3, "at": step * [0, y + 0.5]},
        {"level": 1, "at": step * [nx, y + 0.5]},
        {"level": 0, "at": step * [x - 1.5, y + 3.5], "direction": "z"},
    ]
    return board(
        step * [nx, ny],
        [nx, ny],
        layers,
        frequencies or np.sort(random.uniform(0.5, 9, 2)),
        box={"top": "open"} if lossy and seed % 2 == 0 else {},
        metals={"copper": {"sigma": 5.8e7, "thickness": 0.035}, "film": {"rs": 2}},
        traces=traces,
        vias=vias,
        ports=ports[: 2 + seed // 2 % 2],
    )


def coplanar_line(frequencies, step=(0.5, 0.5), height=0.5, metal=None):
    """One sheet of 20 x 20 cells: a line, its grounds, and an island in one of them."""
    step = np.array(step)
    rects = [(0, 9, 20, 10), (0, 0, 20, 8), (6, 14, 9, 17)]
    rects += [(x0, y0 + 11, x1, y1 + 11) for x0, y0, x1, y1 in without((20, 9), (5, 2, 10, 7))]
    return board(
        20 * step,
        [20, 20],
        [(height, 4), (2, 1)],
        frequencies,
        metals={"sheet": metal or {"rs": 0}},
        traces=[{"level": 1, "rect": rect * np.tile(step, 2), "metal": "sheet"} for rect in rects],
        ports=[{"level": 1, "at": step * [x, 9.5]} for x in (0, 20)],
    )

"""Seeded small boards with slants, curves, slots in planes and vias, and without a grid."""

import numpy as np

from harness import REFERENCE
from solving import board, solve

LIMITS = REFERENCE / "curved-limits.txt"
SIZE = np.array([6, 4])
# Edges along an axis lie on this grid, so that its multiples give a clean series when snapped.
CELLS = np.array([96, 64])
KINDS = ("slanted stub", "radial stub", "via", "slot", "bend and resonator", "via between levels")


def aligned(length):
    return np.round(np.multiply(length, 16)) / 16


def strip(start, angle, length, width):
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = [(0, -0.5), (1, -0.5), (1, 0.5), (0, 0.5)]
    return [start + a * length * along + b * width * across for a, b in corners]


def curved_board(seed):
    """A line from wall to wall, and the feature KINDS[seed % 6], at three frequencies."""
    random = np.random.default_rng(seed).uniform
    kind = KINDS[seed % len(KINDS)]
    low, width = aligned([random(0.5, 0.9), random(0.35, 0.8)])
    root = np.array([random(2.6, 3.4), low + width / 2])
    angle, reach = np.radians(random(55, 125)), random(1.6, 2.2)
    tip = root + reach * np.array([np.cos(angle), np.sin(angle)])
    substrate = (random(0.3, 0.6), random(3, 10))
    layers, vias, ends = [substrate, (1.5, 1)], [], [(1, root[1])] * 2
    traces = [{"level": 1, "rect": [0, low, 6, low + width]}]
    stub = {"level": 1, "polygon": strip(root, angle, reach, random(0.35, 0.7))}
    if kind == "slanted stub":
        traces.append(stub)
    elif kind == "radial stub":
        turns = angle + np.linspace(-1, 1, 17) * random(0.3, 0.55)
        arc = root + reach * np.c_[np.cos(turns), np.sin(turns)]
        neck = strip(root, angle, 1, 0.3)
        traces.append({"level": 1, "polygon": [neck[0], *arc, neck[3]]})
    elif kind == "via":
        traces += [stub, {"level": 1, "circle": [*tip, random(0.8, 1.1)]}]
        vias.append({"from": 0, "to": 1, "circle": [*tip, random(0.25, 0.55)]})
    elif kind == "slot":
        layers.insert(0, (0.6, 1))
        slot = strip(np.array([root[0], 0.4]), angle, random(2, 3), random(0.3, 0.6))
        traces = [
            {"level": 1, "rect": [0, 0, 6, 4], "holes": [{"polygon": slot}]},
            {"level": 2, "rect": [0, low + 0.75, 6, low + width + 0.75]},
        ]
        ends = [(2, root[1] + 0.75)] * 2
    elif kind == "bend and resonator":
        rise, run = aligned([random(0.6, 1.2), random(1, 2)])
        edge = np.array([[0, low], [2, low], [2 + run, low + rise], [6, low + rise]])
        island = strip(np.array([0.7, low + width + 0.6]), random(0.3, 0.38), 4.4, 0.4)
        traces = [
            {"level": 1, "polygon": [*edge, *(edge[::-1] + np.array([0, width]))]},
            {"level": 1, "polygon": island},
        ]
        ends[1] = (1, root[1] + rise)
    else:
        layers.insert(1, (random(0.2, 0.4), substrate[1]))
        centre, pad = root + np.array([0, 1]), width + random(0.2, 0.5)
        span = [low + 1, low + 1 + width]
        traces = [
            {"level": 1, "rect": [0, span[0], centre[0], span[1]]},
            {"level": 2, "rect": [centre[0], span[0], 6, span[1]]},
            *({"level": level, "circle": [*centre, pad]} for level in (1, 2)),
        ]
        vias.append({"from": 1, "to": 2, "circle": [*centre, random(0.25, 0.45)]})
        ends = [(1, centre[1]), (2, centre[1])]
    top = 36 / np.sqrt(substrate[1])
    description = board(
        SIZE,
        CELLS,
        layers,
        top * np.array([random(0.15, 0.4), random(0.45, 0.7), random(0.75, 1)]),
        traces=traces,
        vias=vias,
        ports=[{"level": level, "at": [x, y]} for x, (level, y) in zip((0, 6), ends, strict=True)],
    )
    del description["box"]["cells"]
    return {**description, "format": 2}


def snapped(description, refinement):
    cells = CELLS * refinement
    return {**description, "format": 1, "box": {**description["box"], "cells": cells}}


def snapped_limit(seed):
    """S as snapped cells shrink to nothing, and how far the coarser pair's limit is from it.

    Snapping leaves an error of first order. Neither cut cells nor solid vias have a part in this.
    """
    coarse, middle, fine = (solve(snapped(curved_board(seed), k), timeout=900).s for k in (2, 4, 8))
    limit = 2 * fine - middle
    return limit, np.abs(limit - (2 * middle - coarse)).max(axis=(1, 2))


def stored_limit(seed):
    """What snapped_limit gave, as tests/bench/grid_error.py --limits stored it."""
    rows = np.loadtxt(LIMITS)
    rows = rows[rows[:, 0] == seed]
    return (rows[:, 2::2] + 1j * rows[:, 3::2]).reshape(-1, 2, 2), rows[:, 1]

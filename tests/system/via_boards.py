"""Boards with solid vias whose answers are known."""

import numpy as np

from exact_boards import exact
from solving import MU0, admittance, solve

COPPER = {"sigma": 5.8e7}


def post(cells, shape, frequencies, side=2.0, height=2.0, **via):
    """From the floor to the lid, with a port in it."""
    at = shape["circle"][:2] if "circle" in shape else np.add(shape["rect"][:2], 0.01)
    return exact(
        [side, side],
        np.broadcast_to(cells, 2),
        [(height, 1)],
        frequencies,
        metals={"copper": COPPER},
        vias=[{"from": 0, "to": 1, **shape, **via}],
        ports=[{"level": 0, "at": at, "direction": "z", "impedance": 0.01}],
    )


def post_impedance(description, *options):
    return 1 / admittance(solve(description, *options).s, 0.01)[:, 0, 0]


def round_post_inductance(x, y, diameter, side, height):
    """In henry, for a perfect post between plates in a square box, by the charge simulation method
    on the box's images. Lengths are in mm."""
    turn = np.exp(2j * np.pi * np.arange(24) / 24)
    rim, sources = (x + 1j * y + share * diameter / 2 * turn for share in (1, 0.5))
    rim = rim[:, None]
    potential = 0
    for row in 2j * side * np.arange(-6, 7):
        for sign, image in (1, sources), (-1, -sources.conj()), (-1, sources.conj()), (1, -sources):
            potential -= sign * np.log(abs(np.sin(np.pi * (rim - image - row) / (2 * side))))
    return MU0 * height * 1e-3 / (2 * np.pi) / np.linalg.solve(potential, np.ones(24)).sum()


def stub(cells, frequencies, length=4.0, shape=None, **via):
    """A stripline with an open via on it, as a back-drill leaves: a quarter wave at 9.37 GHz."""
    return exact(
        [2, 2],
        [cells, cells],
        [(0.5, 4), (length, 4), (1, 4)],
        frequencies,
        traces=[{"level": 1, "rect": [0, 0.8, 2, 1.2]}],
        vias=[{"from": 1, "to": 2, **(shape or {"rect": [0.8, 0.8, 1.2, 1.2]}), **via}],
        ports=[{"level": 1, "at": [x, 1]} for x in (0, 2)],
    )


def through_plane(cells, frequencies, barrel=None):
    """From one microstrip to another, through a clearance in their common ground."""
    return exact(
        [4, 3.2],
        cells,
        [(1, 1), (0.4, 4), (0.4, 4), (1, 1)],
        frequencies,
        traces=[
            {"level": 1, "rect": [0, 1.2, 2.4, 2.0]},
            {"level": 2, "rect": [0, 0, 4, 3.2], "holes": [{"rect": [1.6, 1.2, 2.4, 2.0]}]},
            {"level": 3, "rect": [1.6, 1.2, 4, 2.0]},
        ],
        vias=[{"from": 1, "to": 3, **(barrel or {"rect": [1.8, 1.4, 2.2, 1.8]})}],
        ports=[{"level": 1, "at": [0, 1.6]}, {"level": 3, "at": [4, 1.6]}],
    )

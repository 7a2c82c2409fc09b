"""Lines of thick metal, and what is read from their results."""

import numpy as np

from exact_boards import exact
from solving import admittance, solve


def shielded_bar(width, thickness, shield, sigma, frequencies, across, offset=0.0, **metal):
    """A bar in the middle of a perfect shield of air. Lengths are in mm, the offset in cells."""
    step, room = width / across, (shield[1] - thickness) / 2
    low = (shield[0] - width) / 2 + offset * step
    return exact(
        [4 * step, shield[0]],
        [4, round(shield[0] / step)],
        [(room, 1), (room + thickness, 1)],
        frequencies,
        metals={"bar": {"sigma": sigma, "thickness": thickness, **metal}},
        traces=[{"level": 1, "rect": [0, low, 4 * step, low + width], "metal": "bar"}],
        ports=[{"level": 1, "at": [x, low + width / 2]} for x in (0, 4 * step)],
    )


def line_constants(description, *options):
    """Series impedance and shunt admittance per metre of a line from wall to wall along x."""
    result = solve(description, "--sweep", "direct", *options)
    y = admittance(result.s)
    length = description["box"]["size"][0] * 1e-3
    phase = 2 * np.arcsinh(np.sqrt(-(y[:, 0, 0] + y[:, 0, 1]) / (2 * y[:, 0, 1])))
    series = -phase / (y[:, 0, 1] * np.sinh(phase) * length)
    return series, (phase / length) ** 2 / series


def line_board(width, layers, strips, thickness, frequencies, across, metal, length=None):
    """Strips (level, y0, y1) from wall to wall, with `across` cells across the box. The first has
    the ports. Also returns the bars of its true cross-section."""
    length = length or 4 * width / across
    tops = np.cumsum([0] + [layer[0] for layer in layers])
    level, middle = strips[0][0], sum(strips[0][1:]) / 2
    description = exact(
        [length, width],
        [4 if length < 5 * width / across else 24, across],
        layers,
        frequencies,
        metals={"bar": {**metal, "thickness": thickness}},
        traces=[{"level": k, "rect": [0, a, length, b], "metal": "bar"} for k, a, b in strips],
        ports=[{"level": level, "at": [x, middle]} for x in (0, length)],
    )
    return description, [(a, tops[k], b, tops[k] + thickness) for k, a, b in strips]


def divided_cavity(metal, frequencies):
    """A solid plane between two cavities, each with a post as its port."""
    return exact(
        [10, 10],
        [10, 10],
        [(0.2, 1), (0.2 + metal["thickness"], 1)],
        frequencies,
        metals={"foil": metal},
        traces=[{"level": 1, "rect": [0, 0, 10, 10], "metal": "foil"}],
        vias=[{"from": k, "to": k + 1, "circle": [x, 5, 0.8]} for k, x in enumerate((3.5, 6.5))],
        ports=[{"level": k, "at": [x, 5], "direction": "z"} for k, x in enumerate((3.5, 6.5))],
        options={"deembed_inner": False},
    )

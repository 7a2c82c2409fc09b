"""Boards with exact edges whose answers are known, and what is read from their results."""

import numpy as np
from scipy.special import ellipk

from solving import LIGHT_SPEED, MU0, admittance, board, solve

FREE_SPACE = MU0 * LIGHT_SPEED


def exact(*args, **keys):
    return {**board(*args, **keys), "format": 2}


def turned(points, degrees, centre):
    angle = np.radians(degrees)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return np.asarray(points) @ rotation + centre


def bar(length, width, degrees, centre):
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [length / 2, width / 2]
    return turned(corners, degrees, centre)


def stripline_standard(across, offset, along=32):
    """Rautio's: 50 ohm, and a quarter wave at 15 GHz. The offset is in cells."""
    length, width = 4.99654097, 1.4423896
    step = width / across
    rows = round(8 * across)
    low = (rows // 2 + offset) * step - width / 2
    return exact(
        [length, rows * step],
        [along, rows],
        [(0.5, 1), (0.5, 1)],
        [15],
        traces=[{"level": 1, "rect": [0, low, length, low + width]}],
        ports=[{"level": 1, "at": [x, low + width / 2]} for x in (0, length)],
    )


def standard_error(s):
    """Rautio's total: the errors of the impedance and of the phase, as a fraction."""
    return abs(s[0, 0]) + abs(np.angle(s[1, 0]) / (-np.pi / 2) - 1)


def stripline_impedance(width, spacing):
    """Cohn's, for a strip of no thickness in air between grounds `spacing` apart."""
    m = np.tanh(np.pi * width / (2 * spacing)) ** 2
    return FREE_SPACE / 4 * ellipk(1 - m) / ellipk(m)


def odd_mode_impedance(width, gap, spacing):
    """Cohn's, for two such strips side by side."""
    angles = np.pi / (2 * spacing) * np.array([width, width + gap])
    m = (np.tanh(angles[0]) / np.tanh(angles[1])) ** 2
    return FREE_SPACE / 4 * ellipk(1 - m) / ellipk(m)


def striplines(bounds, spacing=4, metal=None, frequency=1.0):
    """Lines from wall to wall, 16 cells of 1 mm long, each between two values of y."""
    loss = {"metal": "film"} if metal else {}
    return exact(
        [16, 32],
        [16, 32],
        [(spacing / 2, 1)] * 2,
        [frequency],
        metals={"film": metal or {"rs": 1}},
        traces=[{"level": 1, "rect": [0, low, 16, high], **loss} for low, high in bounds],
        ports=[{"level": 1, "at": [x, sum(pair) / 2]} for x in (0, 16) for pair in bounds],
    )


def line_impedance(y11, y21):
    """Of a uniform line, from its admittances."""
    return abs(y11**2 - y21**2) ** -0.5


def resonator(degrees, offset, width=4, height=2, eps_r=4.0, refine=1):
    """A microstrip 24 cells of 1 mm long, driven across its middle."""
    centre = np.array([22.0, 22.0]) + offset
    index = np.sqrt((eps_r + 1) / 2)
    guess = LIGHT_SPEED / (2 * (24 + height) * 1e6 * index)
    return exact(
        [44, 44],
        [44 * refine] * 2,
        [(height, eps_r), (height, 1)],
        guess * np.array([0.96, 1, 1.04]),
        traces=[{"level": 1, "polygon": bar(24, width, degrees, centre)}],
        ports=[{"level": 1, "at": centre, "direction": "x" if degrees <= 45 else "y"}],
    )


def resonance(description, *options):
    """In GHz: the pole of Y = j f (a / (f0^2 - f^2) + b), which the gap's own b does not move."""
    result = solve(description, "--sweep", "direct", *options)
    f2 = (result.frequency / 1e9) ** 2
    y = admittance(result.s)[:, 0, 0].imag / np.sqrt(f2)
    return np.sqrt(np.linalg.solve(np.c_[y, np.ones(3), f2], y * f2)[0])

"""Boards with exact edges whose answers are known, and what is read from their results."""

import numpy as np
import yaml
from scipy.special import ellipk

from harness import BOARDS, REFERENCE, read_touchstone
from solving import LIGHT_SPEED, MU0, admittance, board, distance, solve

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


def even_mode_impedance(width, gap, spacing):
    angles = np.pi / (2 * spacing) * np.array([width, width + gap])
    m = (np.tanh(angles[0]) * np.tanh(angles[1])) ** 2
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


def pair_errors(width, gap, offset):
    """Of the odd and the even impedance, as fractions; and the program's messages."""
    edge = 15 + offset
    result = solve(striplines([(edge - width, edge), (edge + gap, edge + gap + width)]))
    y = admittance(result.s)[0, 0]
    odd = line_impedance(y[0] - y[1], y[2] - y[3]) / odd_mode_impedance(width, gap, 4)
    even = line_impedance(y[0] + y[1], y[2] + y[3]) / even_mode_impedance(width, gap, 4)
    return odd - 1, even - 1, result.messages


def resonator(degrees, offset, width=4, height=2, eps_r=4.0, refine=1):
    """A microstrip 24 cells of 1 mm long, driven across its middle. The box resonates far above."""
    centre = np.array([18.0, 18.0]) + offset
    index = np.sqrt((eps_r + 1) / 2)
    guess = LIGHT_SPEED / (2 * (24 + height) * 1e6 * index)
    return exact(
        [36, 36],
        [36 * refine] * 2,
        [(height, eps_r), (height, 1)],
        guess * np.array([0.96, 1, 1.04]),
        options={"deembed": False},
        traces=[{"level": 1, "polygon": bar(24, width, degrees, centre)}],
        ports=[{"level": 1, "at": centre, "direction": "x" if degrees <= 45 else "y"}],
    )


def resonance(description, *options):
    """In GHz: the pole of Y = j f (a / (f0^2 - f^2) + b), which the gap's own b does not move."""
    result = solve(description, "--sweep", "direct", *options)
    f2 = (result.frequency / 1e9) ** 2
    y = admittance(result.s)[:, 0, 0].imag / np.sqrt(f2)
    return np.sqrt(np.linalg.solve(np.c_[y, np.ones(3), f2], y * f2)[0])


def distance_from_limit(name, cells):
    """Of an example board on a grid such as "53x37", from far finer snapped grids, extrapolated."""
    frequencies, limit = read_touchstone(REFERENCE / f"{name}-limit.s2p")
    description = yaml.safe_load((BOARDS / f"{name}.yaml").read_text())
    description["sweep"] = {"list": frequencies / 1e9}
    return distance(solve(description, "--edges", "exact", "--cells", cells).s, limit)


def film_strip(polygon, ends, film, frequency):
    """A film between two walls, 24 mm apart; `ends` are the ports' points."""
    return exact(
        [24, 24],
        [24, 24],
        [(1, 1), (1, 1)],
        [frequency],
        metals={"film": film},
        traces=[{"level": 1, "polygon": polygon, "metal": "film"}],
        ports=[{"level": 1, "at": end} for end in ends],
    )


def slanted_film(width, slope, film, frequency):
    low, high, rise = 2.3, 2.3 + width * np.hypot(1, slope), 24 * slope
    outline = [[0, low], [24, low + rise], [24, high + rise], [0, high]]
    ends = [[0, (low + high) / 2], [24, (low + high) / 2 + rise]]
    return {**film_strip(outline, ends, film, frequency), "options": {"deembed": False}}


def series_impedance(description, *options):
    return -1 / admittance(solve(description, *options).s)[0, 1, 0]


def random_outlines(seed, lossy, frequencies=(0.5, 4, 9)):
    """A line with bars, discs and cuts of any size across it, down to a twentieth of a cell."""
    random = np.random.default_rng(seed).uniform
    metal = {"metal": "film"} if lossy else {}
    traces = [{"level": 1, "rect": [0, 6.3, 16, 8.9], **metal}]
    for k in range(14):
        centre, width = random([4.5, 4], [11.5, 12]), np.exp(random(-3, 1))
        shape = {"polygon": bar(random(2, 6), width, random(0, 180), centre)}
        if k % 5 == 0:
            shape = {"circle": [*centre, width]}
        traces.append({"level": 1, **shape, **({"cut": True} if k % 3 == 2 else metal)})
    return exact(
        [16, 16],
        [17, 19],
        [(np.exp(random(-1.5, 0.5)), 2.2), (2, 1)],
        frequencies,
        metals={"film": {"rs": 0.3}},
        traces=traces,
        ports=[{"level": 1, "at": [x, 7.6]} for x in (0, 16)],
    )

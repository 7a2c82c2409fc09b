"""The shapes of Gerber's standard apertures and macros, about the origin, in the file's unit."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..arithmetic import evaluate
from .shapes import Stroke, compose, disc, filled, obround, rectangle

_MOST_CORNERS = 1000  # of a regular polygon, and rings of a moire


def _regular(corners: float, diameter: float, degrees: float = 0) -> BaseGeometry:
    if not 3 <= corners <= _MOST_CORNERS:
        raise ValueError(f"a polygon cannot have {corners:g} corners")
    angles = math.radians(degrees) + np.linspace(0, math.tau, round(corners), endpoint=False)
    return filled(diameter / 2 * np.stack([np.cos(angles), np.sin(angles)], axis=1))


def standard_aperture(kind: str, values: Sequence[float]) -> BaseGeometry:
    """`kind` is C, R, O or P. The hole does not erase what lies below it."""
    if len(values) < (1 if kind == "C" else 2) or min(values[:2]) < 0:
        raise ValueError("the aperture lacks a size")
    if kind == "C":
        shape, hole = disc(0, 0, values[0]), values[1:]
    elif kind == "P":
        shape, hole = _regular(values[1], values[0], *values[2:3]), values[3:]
    else:
        shape, hole = (rectangle if kind == "R" else obround)(*values[:2]), values[2:]
    if not hole:
        return shape
    return shape - (disc(0, 0, hole[0]) if len(hole) == 1 else rectangle(*hole[:2]))


def _cross(length: float, width: float) -> BaseGeometry:
    return rectangle(length, width) | rectangle(width, length)


def _moire(outer: float, ring: float, gap: float, count: float) -> BaseGeometry:
    diameters = outer - 2 * (ring + gap) * np.arange(min(round(count), _MOST_CORNERS))
    return shapely.union_all([disc(0, 0, d) - disc(0, 0, d - 2 * ring) for d in diameters])


def _primitive(values: list[float]) -> Stroke:
    """A line of a macro: its code, then its parameters. It turns about the macro's origin."""
    shape: BaseGeometry
    x, y, dark = 0.0, 0.0, 1.0
    match values:
        case [1, dark, diameter, x, y, *turn]:
            shape = disc(0, 0, diameter)
        case [2 | 20, dark, width, x0, y0, x1, y1, *turn]:
            shape = shapely.LineString([(x0, y0), (x1, y1)]).buffer(width / 2, cap_style="flat")
        case [21, dark, width, height, x, y, *turn]:
            shape = rectangle(width, height)
        case [22, dark, width, height, x, y, *turn]:
            shape = shapely.box(0, 0, width, height)
        case [4, dark, corners, *rest] if len(rest) >= 2 * corners + 2 >= 0:
            count = 2 * round(corners) + 2
            shape, turn = filled(np.reshape(rest[:count], (-1, 2))), rest[count:]
        case [5, dark, corners, x, y, diameter, *turn]:
            shape = _regular(corners, diameter)
        case [6, x, y, outer, ring, gap, rings, width, length, *turn]:
            shape = _moire(outer, ring, gap, rings) | _cross(length, width)
        case [7, x, y, outer, inner, gap, *turn]:
            shape = disc(0, 0, outer) - disc(0, 0, inner) - _cross(2 * outer, gap)
        case _:
            raise ValueError(f"the macro's primitive {values[0]:g} is unknown or incomplete")
    placed = affinity.rotate(affinity.translate(shape, x, y), turn[0] if turn else 0, (0, 0))
    return Stroke(placed, bool(dark))


def macro_aperture(lines: Sequence[str], values: Sequence[float]) -> BaseGeometry:
    """Variables that were not given are 0."""
    variables = defaultdict(float, {f"v{k}": value for k, value in enumerate(values, start=1)})
    strokes = []
    for line in lines:
        if re.match(r"\s*(0(?![\d.])|$)", line):
            continue  # a comment
        text = re.sub(r"\s", "", line).lower().replace("x", "*").replace("$", "v")
        name, equals, formula = text.partition("=")
        if equals:
            variables[name] = evaluate(formula, variables)
        else:
            parts = text.rstrip(",").split(",")
            strokes.append(_primitive([evaluate(part, variables) for part in parts]))
    return compose(strokes)

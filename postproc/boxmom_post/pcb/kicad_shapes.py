"""The outlines of KiCad's graphics and pads. KiCad's y points down, and is turned up here."""

import cmath
import math

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..importing.shapes import Point, arc, disc, filled, moved, obround, rectangle, thickened
from .sexpression import Node

_BEZIER_STEPS = 32
_CORNERS = {
    "top_left": (-1, 1),
    "top_right": (1, 1),
    "bottom_left": (-1, -1),
    "bottom_right": (1, -1),
}


def point(node: Node, kind: str) -> Point:
    x, y, *_ = node.numbers(kind, 2)
    return x, -y


def turn(node: Node) -> float:
    """In degrees, anticlockwise as seen."""
    return [*node.numbers("at", 2), 0][2]


def placed(shape: BaseGeometry, at: Point, degrees: float) -> BaseGeometry:
    return moved(affinity.rotate(shape, degrees, (0, 0)) if degrees else shape, at)


def _arc(node: Node) -> list[Point]:
    if not node.child("mid"):
        # KiCad 5 gives the centre, the first point and a clockwise angle.
        centre, start = point(node, "start"), point(node, "end")
        angle = math.radians(node.numbers("angle", 1)[0])
        last = complex(*centre) + (complex(*start) - complex(*centre)) * cmath.exp(-1j * angle)
        end = start if abs(angle) >= math.tau else (last.real, last.imag)
        return arc(start, end, centre, angle > 0) if angle else [start, start]
    start, middle, end = (point(node, kind) for kind in ("start", "mid", "end"))
    b, c = (complex(*other) - complex(*start) for other in (middle, end))
    area = (b.conjugate() * c).imag
    if c and abs(area) <= 1e-9 * abs(c) ** 2:
        return [start, end]
    offset = (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * area) if c else b / 2
    return arc(start, end, (start[0] + offset.real, start[1] + offset.imag), area < 0)


def vertices(node: Node) -> list[Point]:
    found: list[Point] = []
    for item in node.child("pts").children():
        if item.kind == "arc":
            found += _arc(item)
        else:
            x, y, *_ = item.values(2)
            found.append((x, -y))
    return found


def _form(node: Node) -> str:
    return node.kind.removeprefix("gr_").removeprefix("fp_")


def is_graphic(node: Node) -> bool:
    return _form(node) in ("segment", "line", "arc", "circle", "rect", "poly", "curve")


def path(node: Node) -> shapely.LineString:
    """The centre line of a track or a graphic."""
    points: list[Point] | np.ndarray
    match _form(node):
        case "arc":
            points = _arc(node)
        case "circle":
            start = point(node, "end")
            points = arc(start, start, point(node, "center"), False)
        case "rect":
            (x0, y0), (x1, y1) = point(node, "start"), point(node, "end")
            points = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]
        case "poly":
            points = vertices(node)
            points += points[:1]
        case "curve":
            t = np.linspace(0, 1, _BEZIER_STEPS + 1)[:, None]
            bernstein = [math.comb(3, k) * t**k * (1 - t) ** (3 - k) for k in range(4)]
            points = np.hstack(bernstein) @ np.reshape(vertices(node), (4, 2))
        case _:
            points = [point(node, "start"), point(node, "end")]
    return shapely.LineString(points)


def drawn(node: Node) -> BaseGeometry:
    """A track or a graphic, with its width and fill."""
    line, form = path(node), _form(node)
    width = node.child("stroke").number("width", node.number("width", 0))
    # Before KiCad 6 had the key, polygons were filled, and so was what had no width.
    fill = node.word("fill", "yes" if form == "poly" or not width else "no")
    if form in ("poly", "rect", "circle") and fill not in ("no", "none"):
        if fill not in ("yes", "solid"):
            raise ValueError(f"copper with the fill '{fill}' is not supported; make it a zone")
        area = filled(shapely.get_coordinates(line))
        return thickened(area, width) | thickened(line, width) if width else area
    return thickened(line, width)


def _rounded(pad: Node, width: float, height: float) -> BaseGeometry:
    side = min(width, height)
    radius = min(pad.number("roundrect_rratio", 0), 0.5 - 1e-9) * side
    shape = thickened(rectangle(width - 2 * radius, height - 2 * radius), 2 * radius)
    cut = pad.number("chamfer_ratio", 0) * side
    for name in pad.child("chamfer").words if cut else []:
        sign = np.array(_CORNERS.get(name, (0, 0)))
        corner = sign * (width / 2, height / 2)
        shape |= shapely.MultiPoint([corner, corner - sign * radius]).envelope
        shape -= filled(corner - sign * [(-cut, 2 * cut), (2 * cut, -cut), (-cut, -cut)])
    return shape


def pad_shape(pad: Node, form: str) -> BaseGeometry:
    """About the pad's position, before it is turned. `pad` may be one layer of a pad stack."""
    width, height, *_ = pad.numbers("size", 1) * 2
    shape: BaseGeometry
    if form == "custom":
        is_square = pad.child("options").word("anchor") == "rect"
        anchor = rectangle(width, height) if is_square else disc(0, 0, width)
        graphics = filter(is_graphic, pad.child("primitives").children())
        shape = shapely.union_all([anchor, *map(drawn, graphics)])
    elif form == "circle":
        shape = disc(0, 0, width)
    elif form == "oval":
        shape = obround(width, height)
    elif form in ("rect", "roundrect"):
        shape = _rounded(pad, width, height) if form == "roundrect" else rectangle(width, height)
    elif form == "trapezoid":
        dx, dy, *_ = pad.numbers("rect_delta", 2) if pad.child("rect_delta") else (0, 0)
        signs = (-1, -1), (1, -1), (1, 1), (-1, 1)
        shape = filled([(x * (width - y * dy) / 2, y * (height - x * dx) / 2) for x, y in signs])
    else:
        raise ValueError(f"a pad of the shape '{form}' is not supported")
    holder = pad.child("drill") or pad
    return moved(shape, point(holder, "offset")) if holder.child("offset") else shape


def hole_shape(pad: Node) -> BaseGeometry:
    width, height, *_ = pad.numbers("drill", 1) * 2
    return obround(width, height)

"""A printed circuit board as its readers give it.

Lengths are in mm and y points up. Copper layers count from 0 at the top.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..importing.placing import spelled
from ..importing.shapes import Point, Stroke, polygons, spelled_bounds
from .stackup import Stack

# Outlines are drawn by eye, and KiCad too joins ends that are this far apart.
_OUTLINE_TOLERANCE = 0.02


class Pad(NamedTuple):
    part: str
    pin: str
    at: Point
    shape: BaseGeometry
    layers: tuple[int, ...]  # that of the part's side first
    net: str

    @property
    def name(self) -> str:
        return f"{self.part}.{self.pin}"


class Barrel(NamedTuple):
    """A plated hole or slot."""

    shape: BaseGeometry
    top: int
    bottom: int


class Mark(NamedTuple):
    """A name at a place on a copper layer."""

    name: str
    layer: int
    at: Point


@dataclass
class Design:
    source: str
    layers: list[str]
    copper: list[list[Stroke]]
    stack: Stack = field(init=False)
    barrels: list[Barrel] = field(default_factory=list)
    bare_holes: list[BaseGeometry] = field(default_factory=list)
    pads: list[Pad] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)  # by part
    nets: list[Mark] = field(default_factory=list)
    unread: list[Mark] = field(default_factory=list)  # copper that has no shape here: text
    outline: BaseGeometry | None = None
    # Of the top and the bottom; None for a side without solder mask.
    mask_openings: list[list[Stroke] | None] = field(default_factory=lambda: [None, None])
    y_sign: int = 1  # from the user's y to this one
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.source}: {reason}")

    def spelled(self, point: Point) -> str:
        """In the user's coordinates."""
        return spelled((round(point[0], 4), round(self.y_sign * point[1], 4)))

    def spelled_bounds(self, bounds: tuple[float, float, float, float]) -> str:
        x0, y0, x1, y1 = np.round(bounds, 4)
        low, high = sorted([self.y_sign * y0, self.y_sign * y1])
        return spelled_bounds([x0, low, x1, high])


def enclosed(paths: list[BaseGeometry]) -> BaseGeometry | None:
    """The board within these lines, without its cut-outs. None if they do not close."""
    ink = shapely.union_all(shapely.buffer(paths, _OUTLINE_TOLERANCE, join_style="mitre"))
    board: BaseGeometry = shapely.Polygon()
    for loop in polygons(ink):
        if loop.interiors:
            inside = shapely.Polygon(loop.exterior).buffer(-_OUTLINE_TOLERANCE, join_style="mitre")
            board = board.symmetric_difference(inside)
    return board or None

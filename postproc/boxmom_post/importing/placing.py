"""Moves what the description places by hand into the box, and finds labelled ports."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .description import Table, as_number
from .shapes import Label, Point, Stroke, Window, compose, number, polygons

# The axis of each number under a key; a circle's diameter has none.
_AXES = {"at": (0, 1), "rect": (0, 1, 0, 1), "circle": (0, 1, None)}
_NESTED = ("holes", "plus", "minus", "pins")


class Contact(NamedTuple):
    """A stretch along which metal meets a wall."""

    wall: str
    line: BaseGeometry

    @property
    def middle(self) -> Point:
        return self.line.centroid.x, self.line.centroid.y


def contacts(metal: BaseGeometry, window: Window) -> list[Contact]:
    found, outlines = [], shapely.get_exterior_ring(np.array(polygons(metal), dtype=object))
    for wall, line in window.walls().items():
        near = shapely.MultiLineString(list(outlines[line.dwithin(outlines, window.precision)]))
        touching = shapely.line_merge(near.intersection(line, grid_size=window.precision))
        found += [Contact(wall, part) for part in shapely.get_parts(touching) if part.length]
    return found


def spelled(point: Point) -> str:
    return f"({point[0] + 0.0:.6g}, {point[1] + 0.0:.6g})"


class Placer:
    def __init__(
        self, window: Window, levels: dict[int, list[Stroke]], labels: list[Label], folder: Path
    ) -> None:
        """`folder` is where the board file goes."""
        self._window, self._levels, self._labels, self._folder = window, levels, labels, folder
        self.notes: list[str] = []
        # The level and the point of every port and pin.
        self.gaps: list[tuple[float | None, Point]] = []

    def _find_label(self, entry: Table, name: str) -> Point:
        points = {point for text, point in self._labels if text == name}
        if len(points) > 1:
            near = self._window.area.buffer(self._window.precision)
            points = {point for point in points if near.intersects(shapely.Point(point))} or points
        if not points:
            known = sorted({text for text, _ in self._labels})
            listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
            raise entry.error(f"the layout has no label '{name}'; it has {listed or 'none'}")
        if len(points) > 1:
            raise entry.error(f"the label '{name}' stands in {len(points)} places; use at: [x, y]")
        return points.pop()

    def _follow_to_wall(self, entry: Table, name: str, point: Point) -> Point:
        window, label = self._window, shapely.Point(point)
        level = entry.level("level")
        strokes = self._levels.get(level, [])
        inside = window.area.distance(label) <= window.precision
        metal = window.crop(strokes) if inside else compose(strokes, window.precision)
        under = [Stroke(part) for part in polygons(metal) if part.dwithin(label, window.precision)]
        if not under:
            raise entry.error(f"'{name}' at {spelled(point)} is not on metal of level {level}")
        found = sorted(contacts(window.crop(under), window), key=lambda c: c.line.distance(label))
        if not found:
            raise entry.error(
                f"the metal under '{name}' at {spelled(point)} meets no wall; move box.crop onto "
                "it, or add direction: x, y or z for a gap at the label"
            )
        distances = [contact.line.distance(label) for contact in found[:2]]
        if len(found) > 1 and distances[1] - distances[0] <= window.precision:
            raise entry.error(f"'{name}' is as near to one wall as to another; use at: [x, y]")
        return found[0].middle

    def _locate(self, entry: Table) -> Point:
        name = entry.text("label", "P1")
        if "at" in entry:
            raise entry.error("give label or at, not both")
        point = self._find_label(entry, name)
        if "direction" not in entry:
            point = self._follow_to_wall(entry, name, point)
        self.notes.append(f"label {name}: gap at {spelled(point)}")
        return point

    def _shift(self, entry: Table, key: str, values: Any, axes: tuple[int | None, ...]) -> Any:
        if not isinstance(values, list) or [type(value) for value in values] != [str] * len(axes):
            raise entry.error(f"{key} needs {len(axes)} numbers, with no decimal comma")
        shifted = []
        for value, axis in zip(values, axes, strict=True):
            if axis is None or self._window[axis] == 0:
                shifted.append(value)
            elif (plain := as_number(value)) is not None:
                shifted.append(self._window.length(plain - self._window[axis]))
            else:
                shifted.append(f"({value}) - ({number(self._window[axis])})")
        return shifted

    def _across(self, entry: Table, point: Point | None) -> int:
        """The axis along which a gap's span runs."""
        if "direction" in entry:
            return int(entry.text("direction", "x").lower().endswith("x"))
        if point is None:
            raise entry.error("with span, give direction: x or y")
        walls = self._window.walls()
        nearest = min(walls, key=lambda wall: walls[wall].distance(shapely.Point(point)))
        return int(nearest.startswith("x"))

    def place(self, entry: Table) -> dict[str, Any]:
        """A trace, via, port or component with its coordinates in the box."""
        placed = entry.without("label")
        for key in _AXES.keys() & entry.keys():
            placed[key] = self._shift(entry, key, entry[key], _AXES[key])
        if isinstance(vertices := entry.get("polygon"), list):
            placed["polygon"] = [self._shift(entry, "a vertex", xy, (0, 1)) for xy in vertices]
        for key in _NESTED:
            if key in entry:
                placed[key] = [self.place(item) for item in entry.tables(key)]
        point = None
        if "label" in entry:
            point = self._locate(entry)
            placed["at"] = self._window.inside(*point)
        elif "at" in entry:
            x, y = map(as_number, entry["at"])
            point = None if x is None or y is None else (x, y)
        if point:
            self.gaps.append((as_number(entry.get("level")), point))
        if "span" in entry:
            across = self._across(entry, point)
            placed["span"] = self._shift(entry, "span", entry["span"], (across, across))
        if "file" in entry:
            placed["file"] = os.path.relpath(entry.file("part.s2p"), self._folder)
        return placed

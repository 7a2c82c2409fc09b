"""Builds the board file from a description and its layout."""

import functools
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import shapely
import xarray as xr
from shapely.geometry.base import BaseGeometry

from ..schema import LENGTH_UNITS
from .description import Description, Table, as_number
from .faults import Via, find_faults
from .grid import (
    MOST_CELLS,
    across_inner_gaps,
    across_traces,
    narrowest,
    narrowest_gap,
    narrowest_trace,
    suggest_cells,
)
from .placing import Placer, contacts, spelled
from .shapes import Point, Stroke, Window, board_shape, moved, number, polygons, spelled_bounds
from .slivers import HAIRLINE, close_hairlines, drop_slivers, nearest_centre, reach_walls
from .sources import SOURCE_KEYS, Sources, is_imported
from .spelling import flow, section, some, with_shape

# The solver checks the keys of the entries that it gets. These are for one that gives no shapes.
_KEYS = {
    "traces": {"level", "metal", "cut"},
    "vias": {"from", "to", "metal", "wall", "fill", "resistance", "cells", "pads"},
}
# What the window leaves of a shape or a gap may make the grid this many times finer, and no more.
_SLIVER_RATIO = 6


def _window(box: Table, strokes: list[Stroke]) -> Window:
    bounds = shapely.total_bounds([stroke.shape for stroke in strokes] or [shapely.Polygon()])
    if math.isnan(bounds[0]):
        raise box.error("no shapes to import; give a trace a file (Gerber) or a layer (GDSII)")
    spans = f"the layout spans {spelled_bounds(bounds)}"
    if "crop" not in box or "size" in box:
        raise box.error(f"give crop: [x0, y0, x1, y1] in place of the box's size; {spans}")
    window = Window(*box.numbers("crop", 4, "[x0, y0, x1, y1]"))
    if not all(1e-9 * max(map(abs, window)) < side < 1e12 for side in window.size):
        raise box.error(f"crop is [x0, y0, x1, y1], with x1 above x0 and y1 above y0; {spans}")
    if not any(window.area.intersects(stroke.shape) for stroke in strokes):
        raise box.error(f"the crop window holds no metal; {spans}")
    return window


def _is_cut(entry: Table) -> bool:
    return str(entry.get("cut")).lower() in ("true", "yes", "on")


def _given_cells(box: Table) -> list[int] | None:
    """None also for expressions, and for what the solver will refuse."""
    given = box.get("cells")
    counts = [as_number(count) or 0 for count in given] if isinstance(given, list) else []
    is_plain = len(counts) == 2 and all(1 <= count <= 1e5 for count in counts)
    return list(map(int, counts)) if is_plain else None


class Importer:
    """`text` is the board file; `notes` and `warnings` tell the user what was done."""

    def __init__(self, path: Path, output: Path) -> None:
        description = Description(path)
        root = description.root
        self.notes: list[str] = []
        self.is_snapped = as_number(root.get("format")) != 2
        self._sources = Sources(root)
        self.warnings = self._sources.warnings
        self._strokes: dict[int, list[Stroke]] = {}  # by the identity of their entry
        self._levels: dict[int, list[Stroke]] = defaultdict(list)
        self._vias: dict[range, list[Stroke]] = defaultdict(list)  # by the levels that they meet
        self._read(root)
        self.drills_miss = self._sources.drills_miss
        box = root.table("box", "{crop: [0, 0, 16, 16]}")
        self._window = _window(box, [stroke for each in self._strokes.values() for stroke in each])
        hairline = 0 if "gdsii" in root else HAIRLINE * 1e-3 / LENGTH_UNITS[self._sources.unit]
        self._hairline = min(hairline, 1e-3 * max(self._window.size))
        # A level is mostly one file, and is then merged once.
        self._crop = functools.cache(self._cropped)
        self._tidy = functools.cache(self._without_slivers)
        self._barrels = {levels: self._crop(tuple(each)) for levels, each in self._vias.items()}
        self._cells = _given_cells(box)
        self._sliver = self._sliver_size()
        self._metal = {level: self._tidy(tuple(each)) for level, each in self._levels.items()}
        self._placer = Placer(self._window, self._levels, self._sources.labels, output.parent)
        sections = description.sections | {"box": f"box: {flow(self._box(box))}", "gdsii": ""}
        for key in ("traces", "vias", "ports", "components"):
            items = [item for entry in root.tables(key) for item in self._expand(entry, key)]
            sections[key] = section(key, items)
        self.notes += self._placer.notes
        self._note_grounded()
        self.warnings = list(dict.fromkeys(self.warnings))
        corner = f"({number(self._window.x0)}, {number(self._window.y0)})"
        heading = f"# Imported from {ascii(path.name)}. The box's origin is the layout's {corner}."
        self.text = "\n".join(filter(None, [heading, *sections.values()])) + "\n"

    def faults(self, model: xr.Dataset) -> list[str]:
        """What the grid opens or shorts, given the solver's model of `text`."""
        vias = [
            Via(one, levels)
            for levels, each in self._barrels.items()
            for one in self._on_cells(polygons(each), "vias")
        ]
        metal = {level: shape for level, shape in self._metal.items() if shape}
        return find_faults(model, self._window, metal, vias)

    def _read(self, root: Table) -> None:
        traces = list(filter(is_imported, root.tables("traces")))
        for entry in traces:
            self._strokes[id(entry)] = list(self._sources.traces(entry))
        for entry in filter(is_imported, root.tables("vias")):
            strokes = self._strokes[id(entry)] = self._sources.vias(entry)
            low, high = sorted([entry.level("from"), entry.level("to")])
            self._vias[range(low, high + 1)] += strokes
        holes = [Stroke(hole, dark=False) for hole in self._sources.bare_holes]
        for entry in traces:
            strokes, level = self._strokes[id(entry)], self._levels[entry.level("level")]
            if _is_cut(entry):
                level += [Stroke(stroke.shape, dark=False) for stroke in strokes if stroke.dark]
            else:
                strokes += holes
                level += strokes
        if holes:
            self.notes.append(f"holes without plating: {len(holes)}, cut from the metal")
        if unmapped := self._sources.unmapped_layers():
            self.warnings.append(f"these GDSII layers are not imported: {', '.join(unmapped)}")

    def _warn_at(self, what: str, places: list[Point]) -> None:
        if places:
            self.warnings.append(f"{what} at {some([*dict.fromkeys(map(spelled, places))])}")

    def _cropped(self, strokes: tuple[Stroke, ...]) -> BaseGeometry:
        shape = self._window.crop(strokes)
        if self._hairline:
            shape, gaps = close_hairlines(shape, self._window, self._hairline)
            what = f"gaps of under {self._hairline:.3g} {self._sources.unit} cannot be etched"
            self._warn_at(f"{what}, and are closed", [gap.at for gap in gaps])
        return shape

    def _sliver_size(self) -> float:
        window = self._window
        shapes = [*(self._crop(tuple(each)) for each in self._levels.values())]
        found = [
            narrowest(across, shape, window)
            for shape in filter(None, [*shapes, *self._barrels.values()])
            for across in (across_traces, across_inner_gaps)
        ]
        widths = [feature.width for feature in found if feature] + [min(window.size) / 10]
        halves = [side / n / 2 for side, n in zip(window.size, self._cells or [], strict=False)]
        return min(min(widths) / _SLIVER_RATIO, *halves, math.inf)

    def _without_slivers(self, strokes: tuple[Stroke, ...]) -> BaseGeometry:
        shape, places = drop_slivers(self._crop(strokes), self._window, self._sliver)
        self._warn_at("the crop window cuts off a sliver, which is left out,", places)
        shape, places = reach_walls(shape, self._window, self._sliver)
        self._warn_at("metal all but touches the crop window, and is grounded,", places)
        return shape

    def _on_cells(self, shapes: list[shapely.Polygon], key: str) -> list[shapely.Polygon]:
        """The solver refuses a shape that covers no cell's centre."""
        if not self.is_snapped or not self._cells:
            return shapes
        kept, slivers, small = [], [], []
        for shape in shapes:
            centre = nearest_centre(shape, self._window, self._cells)
            x, y = shape.centroid.x, shape.centroid.y
            if centre and shape.dwithin(self._window.area.exterior, self._window.precision):
                slivers.append((x, y))
            elif centre and key == "vias":
                small.append((x, y))
                kept += polygons(moved(shape, (centre[0] - x, centre[1] - y)))
            else:
                kept.append(shape)
        self._warn_at("the crop window cuts off a sliver, which is left out,", slivers)
        self._warn_at("a via covers no cell's centre, and takes the nearest cell,", small)
        return kept

    def _expand(self, entry: Table, key: str) -> list[str]:
        if id(entry) not in self._strokes:
            return [flow(self._placer.place(entry))]
        if drawn := entry.keys() & {"rect", "polygon", "circle", "holes"}:
            raise entry.error(f"give a file or layer, or {min(drawn)}, not both")
        crop = self._crop if key == "vias" or _is_cut(entry) else self._tidy
        shapes = self._on_cells(polygons(crop(tuple(self._strokes[id(entry)]))), key)
        source = entry["file"] if "file" in entry else f"layer {entry['layer']}"
        keys = entry.without(*SOURCE_KEYS)
        if shapes:
            self.notes.append(f"{source}: {len(shapes)} {key[:-1] if len(shapes) == 1 else key}")
        elif unknown := keys.keys() - _KEYS[key]:
            known = ", ".join(sorted([*_KEYS[key], *SOURCE_KEYS]))
            raise entry.error(f"unknown key '{min(unknown)}'; the keys are {known}")
        else:
            self.warnings.append(f"{source} gives no {key} in the crop window")
        text = flow(keys)
        return [with_shape(text, board_shape(one, self._window)) for one in shapes]

    def _note_grounded(self) -> None:
        def has_port(level: int, line: BaseGeometry) -> bool:
            points: list[Point] = [point for own, point in self._placer.gaps if own == level]
            return bool(line.dwithin(shapely.MultiPoint(points), 1e-3 * max(self._window.size)))

        for level, shape in self._metal.items():
            bare = [c for c in contacts(shape, self._window) if not has_port(level, c.line)]
            if places := [f"{contact.wall} at {spelled(contact.middle)}" for contact in bare]:
                self.notes.append(f"level {level}: grounded by {some(places)}")

    def _box(self, box: Table) -> dict[str, Any]:
        window, unit = self._window, self._sources.unit
        size = [window.length(side) for side in window.size]
        if not self.is_snapped:
            return {"size": size} | box.without("crop")
        shapes = {f"level {level}": shape for level, shape in self._metal.items()}
        shapes |= {f"vias {met[0]} to {met[-1]}": shape for met, shape in self._barrels.items()}
        least = math.inf
        for what, measure in (("metal", narrowest_trace), ("gap", narrowest_gap)):
            found = [(measure(shape, window), name) for name, shape in shapes.items() if shape]
            if found_any := [(feature, name) for feature, name in found if feature]:
                (width, at), name = min(found_any)
                self.notes.append(f"narrowest {what}: {width:.3g} {unit} at {spelled(at)}, {name}")
                least = min(least, width)
        nx, ny = suggest_cells(list(shapes.values()), window, least)
        cell = f"{window.size[0] / nx:.3g} x {window.size[1] / ny:.3g} {unit}"
        used = "box.cells is used instead" if "cells" in box else "set box.cells to change it"
        self.notes.append(f"suggested grid: {nx} x {ny} cells of {cell}; {used}")
        if "cells" not in box:
            self._cells = [nx, ny]
            if least < max(window.size) / MOST_CELLS:
                self.warnings.append(
                    f"no grid that fits in memory resolves {least:.3g} {unit}; "
                    "use format: 2, whose edges need not lie on the grid"
                )
        return {"size": size, "cells": [str(nx), str(ny)]} | box.without("crop")

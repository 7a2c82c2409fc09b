"""Builds the board file from a description and its layout."""

import functools
import json
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import shapely
import xarray as xr
import yaml
from shapely.geometry.base import BaseGeometry

from .description import Description, Table
from .faults import Via, find_faults
from .grid import narrowest_gap, narrowest_trace, suggest_cells
from .placing import Placer, contacts, spelled
from .shapes import Point, Stroke, Window, board_shape, number, polygons
from .sources import Sources, is_imported


class _Dumper(yaml.SafeDumper):
    """Writes text without quotes where it can, as the solver does not tell text from numbers."""

    yaml_implicit_resolvers = {}


def _flow(value: Any) -> str:
    text = yaml.dump(
        value,
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=96,
    )
    return text.strip().replace("\n", "\n    ")


_Dumper.add_representer(Table, yaml.SafeDumper.represent_dict)


def _with_shape(keys: str, shape: dict[str, Any]) -> str:
    """Adds to a mapping's text. PyYAML would take minutes for the vertices of a large layout."""
    text = keys.removesuffix("}") + ", " + json.dumps(shape).replace('"', "")[1:]
    return re.sub(r"(.{70,}?[]}],) ", r"\1\n    ", text)


def _window(box: Table, strokes: list[Stroke]) -> Window:
    bounds = shapely.total_bounds([stroke.shape for stroke in strokes] or [shapely.Polygon()])
    if math.isnan(bounds[0]):
        raise box.error("no shapes to import; give a trace a file (Gerber) or a layer (GDSII)")
    spans = f"the layout spans [{', '.join(f'{value + 0.0:.6g}' for value in bounds)}]"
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


class Importer:
    """`text` is the board file; `notes` and `warnings` tell the user what was done."""

    def __init__(self, path: Path, output: Path) -> None:
        description = Description(path)
        root = description.root
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sources = Sources(root)
        self._strokes: dict[int, list[Stroke]] = {}  # by the identity of their entry
        self._levels: dict[int, list[Stroke]] = defaultdict(list)
        self._vias: dict[range, list[Stroke]] = defaultdict(list)  # by the levels that they meet
        self._read(root)
        box = root.table("box", "{crop: [0, 0, 16, 16]}")
        self._window = _window(box, [stroke for each in self._strokes.values() for stroke in each])
        # A level is mostly one file, and is then merged once.
        self._crop = functools.cache(self._window.crop)
        self._metal = {level: self._crop(tuple(each)) for level, each in self._levels.items()}
        self._barrels = {levels: self._crop(tuple(each)) for levels, each in self._vias.items()}
        self._placer = Placer(self._window, self._levels, self._sources.labels, output.parent)
        lists = {
            key: [item for entry in root.tables(key) for item in self._expand(entry, key)]
            for key in ("traces", "vias", "ports", "components")
        }
        self.notes += self._placer.notes
        self._note_grounded()
        sections = description.sections | {"box": f"box: {_flow(self._box(box))}"}
        for key, items in lists.items():
            sections[key] = "\n  - ".join([f"{key}:", *items]) if items else ""
        sections["gdsii"] = ""
        corner = f"({number(self._window.x0)}, {number(self._window.y0)})"
        heading = f"# Imported from {ascii(path.name)}. The box's origin is the layout's {corner}."
        self.text = "\n".join(filter(None, [heading, *sections.values()])) + "\n"

    def faults(self, model: xr.Dataset) -> list[str]:
        """What the grid opens or shorts, given the solver's model of `text`."""
        vias = [
            Via(one, levels) for levels, each in self._barrels.items() for one in polygons(each)
        ]
        metal = {level: shape for level, shape in self._metal.items() if shape}
        return find_faults(model, self._window, metal, vias)

    def _read(self, root: Table) -> None:
        for entry in filter(is_imported, root.tables("vias")):
            strokes = self._strokes[id(entry)] = self._sources.vias(entry)
            low, high = sorted([entry.level("from"), entry.level("to")])
            self._vias[range(low, high + 1)] += strokes
        holes = [Stroke(hole, dark=False) for hole in self._sources.bare_holes]
        for entry in filter(is_imported, root.tables("traces")):
            strokes = self._sources.traces(entry)
            level = self._levels[entry.level("level")]
            if _is_cut(entry):
                level += [Stroke(stroke.shape, dark=False) for stroke in strokes if stroke.dark]
            else:
                strokes += holes
                level += strokes
            self._strokes[id(entry)] = strokes
        if holes:
            self.notes.append(f"holes without plating: {len(holes)}, cut from the metal")
        if unmapped := self._sources.unmapped_layers():
            self.warnings.append(f"these GDSII layers are not imported: {', '.join(unmapped)}")

    def _expand(self, entry: Table, key: str) -> list[str]:
        if id(entry) not in self._strokes:
            return [_flow(self._placer.place(entry))]
        if drawn := entry.keys() & {"rect", "polygon", "circle", "holes"}:
            raise entry.error(f"give a file or layer, or {min(drawn)}, not both")
        shapes = polygons(self._crop(tuple(self._strokes[id(entry)])))
        source = entry["file"] if "file" in entry else f"layer {entry['layer']}"
        if shapes:
            self.notes.append(f"{source}: {len(shapes)} {key[:-1] if len(shapes) == 1 else key}")
        else:
            self.warnings.append(f"{source} gives no {key} in the crop window")
        keys = _flow(entry.without("file", "layer"))
        return [_with_shape(keys, board_shape(one, self._window)) for one in shapes]

    def _note_grounded(self) -> None:
        def has_port(level: int, line: BaseGeometry) -> bool:
            points: list[Point] = [point for own, point in self._placer.gaps if own == level]
            return bool(line.dwithin(shapely.MultiPoint(points), 1e-3 * max(self._window.size)))

        for level, shape in self._metal.items():
            bare = [c for c in contacts(shape, self._window) if not has_port(level, c.line)]
            places = [f"{contact.wall} at {spelled(contact.middle)}" for contact in bare]
            if places:
                more = f" and {len(places) - 4} more" if len(places) > 4 else ""
                self.notes.append(f"level {level}: grounded by {', '.join(places[:4])}{more}")

    def _box(self, box: Table) -> dict[str, Any]:
        window, unit = self._window, self._sources.unit
        shapes = {f"level {level}": shape for level, shape in self._metal.items()}
        shapes |= {f"vias {met[0]} to {met[-1]}": shape for met, shape in self._barrels.items()}
        narrowest = math.inf
        for what, measure in (("metal", narrowest_trace), ("gap", narrowest_gap)):
            found = [(measure(shape, window), name) for name, shape in shapes.items() if shape]
            if found_any := [(feature, name) for feature, name in found if feature]:
                (width, at), name = min(found_any)
                self.notes.append(f"narrowest {what}: {width:.3g} {unit} at {spelled(at)}, {name}")
                narrowest = min(narrowest, width)
        nx, ny = suggest_cells(list(shapes.values()), window, narrowest)
        cell = f"{window.size[0] / nx:.3g} x {window.size[1] / ny:.3g} {unit}"
        used = "box.cells is used instead" if "cells" in box else "set box.cells to change it"
        self.notes.append(f"suggested grid: {nx} x {ny} cells of {cell}; {used}")
        size = [window.length(side) for side in window.size]
        return {"size": size, "cells": [str(nx), str(ny)]} | box.without("crop")

"""Builds the board file from a description and its layout."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import shapely
import yaml
from shapely.geometry.base import BaseGeometry

from .description import Description, Table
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
        self._levels: dict[str, list[Stroke]] = defaultdict(list)
        self._vias: dict[str, list[Stroke]] = defaultdict(list)
        self._read(root)
        box = root.table("box", "{crop: [0, 0, 16, 16]}")
        self._window = _window(box, [stroke for each in self._strokes.values() for stroke in each])
        self._placer = Placer(self._window, self._levels, self._sources.labels, output.parent)
        lists = {
            key: [item for entry in root.tables(key) for item in self._expand(entry, key)]
            for key in ("traces", "vias", "ports", "components")
        }
        self.notes += self._placer.notes
        metal = {level: self._window.crop(strokes) for level, strokes in self._levels.items()}
        self._note_grounded(metal)
        sections = description.sections | {"box": f"box: {_flow(self._box(box, metal))}"}
        for key, items in lists.items():
            sections[key] = "\n  - ".join([f"{key}:", *map(_flow, items)]) if items else ""
        sections["gdsii"] = ""
        corner = f"({number(self._window.x0)}, {number(self._window.y0)})"
        heading = f"# Imported from {ascii(path.name)}. The box's origin is the layout's {corner}."
        self.text = "\n".join(filter(None, [heading, *sections.values()])) + "\n"

    def _read(self, root: Table) -> None:
        for entry in filter(is_imported, root.tables("vias")):
            strokes = self._strokes[id(entry)] = self._sources.vias(entry)
            self._vias[f"vias {entry.text('from', '0')} to {entry.text('to', '1')}"] += strokes
        holes = [Stroke(hole, dark=False) for hole in self._sources.bare_holes]
        for entry in filter(is_imported, root.tables("traces")):
            strokes = self._sources.traces(entry)
            level = self._levels[entry.text("level", "1")]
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

    def _expand(self, entry: Table, key: str) -> list[dict[str, Any]]:
        if id(entry) not in self._strokes:
            return [self._placer.place(entry)]
        if drawn := entry.keys() & {"rect", "polygon", "circle", "holes"}:
            raise entry.error(f"give a file or layer, or {min(drawn)}, not both")
        shapes = polygons(self._window.crop(self._strokes[id(entry)]))
        source = entry["file"] if "file" in entry else f"layer {entry['layer']}"
        if shapes:
            self.notes.append(f"{source}: {len(shapes)} {key[:-1] if len(shapes) == 1 else key}")
        else:
            self.warnings.append(f"{source} gives no {key} in the crop window")
        return [entry.without("file", "layer") | board_shape(one, self._window) for one in shapes]

    def _note_grounded(self, metal: dict[str, BaseGeometry]) -> None:
        def has_port(level: str, line: BaseGeometry) -> bool:
            points: list[Point] = [point for own, point in self._placer.gaps if own == level]
            return bool(line.dwithin(shapely.MultiPoint(points), 1e-3 * max(self._window.size)))

        for level, shape in metal.items():
            bare = [c for c in contacts(shape, self._window) if not has_port(level, c.line)]
            places = [f"{contact.wall} at {spelled(contact.middle)}" for contact in bare]
            if places:
                more = f" and {len(places) - 4} more" if len(places) > 4 else ""
                self.notes.append(f"level {level}: grounded by {', '.join(places[:4])}{more}")

    def _box(self, box: Table, metal: dict[str, BaseGeometry]) -> dict[str, Any]:
        window, unit = self._window, self._sources.unit
        shapes = {f"level {level}": shape for level, shape in metal.items()}
        shapes |= {name: window.crop(strokes) for name, strokes in self._vias.items()}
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

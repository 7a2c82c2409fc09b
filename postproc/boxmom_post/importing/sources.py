"""The layout files that a description names."""

import re

from shapely.geometry.base import BaseGeometry

from ..schema import LENGTH_UNITS
from .description import Table
from .gdsii import Gdsii, read_gdsii
from .gerber import read_drills, read_gerber
from .shapes import Label, Stroke, filled


def is_imported(entry: Table) -> bool:
    return "file" in entry or "layer" in entry


def _length_unit(root: Table) -> str:
    units = root.table("units", "{length: mm, frequency: GHz}")
    name = units.text("length", "mm").lower()
    if name not in LENGTH_UNITS:
        raise units.error(f"length must be one of {', '.join(LENGTH_UNITS)}")
    return name


class Sources:
    """Shapes and labels at the layout's own coordinates, in the board's unit."""

    def __init__(self, root: Table) -> None:
        self.unit = _length_unit(root)
        self.labels: list[Label] = []
        self.bare_holes: list[BaseGeometry] = []
        self._gdsii: Gdsii | None = None
        self._mapped: set[tuple[int, int]] = set()
        if "gdsii" in root:
            given = root.table("gdsii", "{file: chip.gds}")
            if unknown := given.without("file", "cell"):
                raise given.error(f"unknown key '{next(iter(unknown))}'; gdsii takes file and cell")
            cell = given.text("cell", "TOP") if "cell" in given else None
            self._gdsii = read_gdsii(given.file("chip.gds"), cell, LENGTH_UNITS[self.unit])
            self.labels += self._gdsii.labels

    def unmapped_layers(self) -> list[str]:
        layers = self._gdsii.outlines.keys() - self._mapped if self._gdsii else set()
        return [f"{layer}/{datatype}" for layer, datatype in sorted(layers)]

    def _layer(self, entry: Table) -> list[Stroke]:
        if self._gdsii is None or "file" in entry:
            raise entry.error("layer refers to the one GDSII file; name it by gdsii: {file: ...}")
        given = re.fullmatch(r"(\d+)(?: */ *(\d+))?", entry.text("layer", "1/0"))
        if not given:
            raise entry.error("expected a layer and its datatype, layer: 1/0")
        key = int(given[1]), int(given[2] or 0)
        if key not in self._gdsii.outlines:
            others = ", ".join(self.unmapped_layers()) or "no others"
            raise entry.error(f"the layout has nothing on {key[0]}/{key[1]}; it has {others}")
        self._mapped.add(key)
        return [Stroke(filled(points)) for points in self._gdsii.outlines[key]]

    def traces(self, entry: Table) -> list[Stroke]:
        if "layer" in entry:
            return self._layer(entry)
        strokes, pads = read_gerber(entry.file("board-F_Cu.gbr"), LENGTH_UNITS[self.unit])
        self.labels += pads
        return strokes

    def vias(self, entry: Table) -> list[Stroke]:
        if "layer" in entry:
            return self._layer(entry)
        holes = read_drills(entry.file("board-PTH.drl"), LENGTH_UNITS[self.unit])
        self.bare_holes += [hole.shape for hole in holes if not hole.dark]
        return [hole for hole in holes if hole.dark]

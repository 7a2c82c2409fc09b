"""The layout files that a description names."""

import re

import shapely
from shapely.geometry.base import BaseGeometry

from ..files import read_text
from ..schema import LENGTH_UNITS
from .description import Table
from .excellon import Excellon, Hole, NumberFormat, allegro_format, spelled_format
from .gdsii import Gdsii, read_gdsii
from .gerber import read_gerber
from .registration import Pads, plated_centres, share_on
from .shapes import Label, Point, Stroke, bounded, filled, moved, scaled, spelled_bounds

SOURCE_KEYS = ("file", "layer", "shift", "number_format")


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
        self.warnings: list[str] = []
        self.drills_miss = False
        self._root = root
        self._per_mm = 1e-3 / LENGTH_UNITS[self.unit]
        self._copper: list[BaseGeometry] = []
        self._pads: list[Point] = []  # in mm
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
        shift = _shift(entry)
        return [Stroke(filled(points + shift)) for points in self._gdsii.outlines[key]]

    def traces(self, entry: Table) -> list[Stroke]:
        if "layer" in entry:
            strokes = self._layer(entry)
        else:
            gerber = read_gerber(entry.file("board-F_Cu.gbr"), LENGTH_UNITS[self.unit])
            dx, dy = shift = _shift(entry)
            strokes = gerber.strokes
            if gerber.is_negative:
                box = self._root.table("box", "{crop: [0, 0, 16, 16]}")
                window = bounded(box.numbers("crop", 4, "[x0, y0, x1, y1]"))
                strokes = gerber.reversed(moved(window, (-dx, -dy)))
            if any(shift):
                strokes = [Stroke(moved(shape, shift), dark) for shape, dark in strokes]
            for (x, y), _, part, pin, _ in gerber.flashes:
                self._pads.append(((x + dx) / self._per_mm, (y + dy) / self._per_mm))
                self.labels += [(f"{part}.{pin}", (x + dx, y + dy))] if part or pin else []
        self._copper += [shape for shape, dark in strokes if dark]
        return strokes

    def vias(self, entry: Table) -> list[Stroke]:
        """After all traces, by which the holes are checked."""
        if "layer" in entry:
            return self._layer(entry)
        drills, shift = _excellon(entry), _shift(entry)

        def placed(numbers: NumberFormat) -> list[Hole]:
            holes = drills.holes(numbers)
            return [Hole(moved(scaled(shape, self._per_mm), shift), how) for shape, how in holes]

        options = {numbers: placed(numbers) for numbers in drills.formats()}
        shares = {
            key: share_on(self._copper, plated_centres(each)) for key, each in options.items()
        }
        numbers = max(shares, key=shares.__getitem__)
        holes = options[numbers]
        if len(options) > 1:
            self.warnings.append(
                f"{entry['file']} does not state its number format, and is read as {numbers}; "
                f"confirm or change it with number_format: {numbers}"
            )
        self._check_position(entry, holes, shares[numbers])
        self.bare_holes += [shape for shape, plated in holes if plated is False]
        return [Stroke(shape) for shape, plated in holes if plated is not False]

    def _check_position(self, entry: Table, holes: list[Hole], on_copper: float) -> None:
        if not len(centres := plated_centres(holes)) or not self._copper:
            return
        fit = Pads(self._pads).fit(centres / self._per_mm)
        # A plane is under the holes wherever they are.
        if on_copper >= 0.5 and not (any(fit.shift) and fit.is_unique and len(centres) >= 3):
            return
        self.drills_miss = True
        shift = [
            old + new * self._per_mm for old, new in zip(_shift(entry), fit.shift, strict=True)
        ]
        is_found = any(fit.shift) and fit.is_unique
        self.warnings.append(
            f"the holes of {entry['file']} miss the pads: they span "
            f"{spelled_bounds(shapely.total_bounds([hole.shape for hole in holes]))}, and the "
            f"copper {spelled_bounds(shapely.total_bounds(self._copper))}; to offset them, add "
            f"shift: {spelled_bounds(shift) if is_found else '[x, y]'} to the entry"
        )


def _shift(entry: Table) -> Point:
    if "offset" in entry:
        raise entry.error("unknown key 'offset'; to move a file's shapes, give shift: [x, y]")
    x, y = entry.numbers("shift", 2, "[x, y]") if "shift" in entry else (0, 0)
    return x, y


def _excellon(entry: Table) -> Excellon:
    path, given, beside = entry.file("board-PTH.drl"), NumberFormat(), NumberFormat()
    if "number_format" in entry:
        text = entry.text("number_format", "inch 2.4")
        try:
            given = spelled_format(text)
        except ValueError as error:
            raise entry.error(str(error)) from error
    if (parameters := path.parent / "nc_param.txt").is_file():
        beside = allegro_format(read_text(parameters))
    drills = Excellon(read_text(path), str(path), given, beside)
    if drills.stated.unit is None:
        raise entry.error(
            f"{entry['file']} states neither its units nor its number format; add them to this "
            "entry, such as number_format: inch 2.4, with the digits before and after the point"
        )
    return drills

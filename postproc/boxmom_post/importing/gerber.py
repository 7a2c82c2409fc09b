"""Gerber layers, by Ucamco's specification, with the commands that it has deprecated.

docs/import.md says why no library reads them.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..files import read_text
from .apertures import macro_aperture, standard_aperture
from .shapes import MOST_SHAPES, Point, Stroke, arc, filled, moved, scaled, sweep_angle, thickened

_COMMAND = re.compile(r"\s*(?:(G0?4(?!\d)[^*]*)\*|%([^%]*)%|([^*%]*)\*|(\S))")
_WORDS = re.compile(r"(?:[A-Z][-+]?[\d.]+)*")
_WORD = re.compile(r"([A-Z])([-+]?[\d.]+)")
_FORMAT = re.compile(r"FS([LTD]?)([AI]?)(?:[NG]\d)*X(\d)(\d)Y(\d)(\d)(?:[DM]\d)*")
_NUMBER = r"([-+]?[\d.]+)"
# Names, and settings of a plotter, which leave the image alone.
_IGNORED = ("IN", "LN", "PF", "IC", "AS", "IJ")


class Flash(NamedTuple):
    at: Point
    shape: BaseGeometry
    part: str  # such as J1, by the attribute .P
    pin: str
    net: str


class Gerber(NamedTuple):
    strokes: list[Stroke]
    flashes: list[Flash]
    paths: list[BaseGeometry]  # the centre lines of what is drawn, for an outline
    attributes: dict[str, list[str]]  # of the file, such as .FileFunction
    inverted: bool  # by the command IP

    def material(self, extent: BaseGeometry) -> list[Stroke]:
        """The copper. That of a negative fills `extent`."""
        return self.reversed(extent) if self.is_negative else self.strokes

    def reversed(self, extent: BaseGeometry) -> list[Stroke]:
        return [Stroke(extent), *(Stroke(shape, not dark) for shape, dark in self.strokes)]

    @property
    def is_negative(self) -> bool:
        return self.inverted != (self.attributes.get(".FilePolarity") == ["Negative"])


class _Aperture(NamedTuple):
    strokes: list[Stroke]  # Only a block has several.
    diameter: float | None = None  # of a circle
    is_profile: bool = False  # It draws the board's outline, and no copper.


@dataclass
class _Block:
    """The image, a block aperture (AB), or what is stepped and repeated (SR)."""

    kind: str = ""
    number: int = 0
    offsets: list[Point] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    flashes: list[Flash] = field(default_factory=list)
    paths: list[BaseGeometry] = field(default_factory=list)


def _commands(text: str) -> Iterator[tuple[int, str, bool]]:
    """Where each starts, its text, and whether it is extended. A macro keeps its asterisks."""
    for found in _COMMAND.finditer(text):
        start = found.start(found.lastindex or 0)
        comment, extended, plain, stray = found.groups()
        if comment:
            # Without X2, KiCad and Eagle write the attributes as comments.
            if attribute := re.match(r"G0?4 #@! %?(T[FAOD].*)", comment):
                yield start, attribute[1], True
        elif extended is None:
            yield start, "".join((stray or plain).split()), False
        else:
            rest = extended.replace("\n", "").strip()
            while rest and not rest.startswith("AM"):
                command, _, rest = (part.strip() for part in rest.partition("*"))
                yield start, command, True
            yield start, rest, True


def _pair(command: str, default: float) -> Point:
    """The values A and B of MI, OF and SF."""
    if not (found := re.fullmatch(f"..(?:A{_NUMBER})?(?:B{_NUMBER})?", command)):
        raise ValueError("expected values after A and B")
    return float(found[1] or default), float(found[2] or default)


def _centre(start: Point, end: Point, offset: Point, clockwise: bool, whole: bool | None) -> Point:
    """`whole` is G75. With G74 the offset has no sign, and an arc at most 90 degrees."""

    def mismatch(centre: Point) -> float:
        return abs(math.dist(start, centre) - math.dist(end, centre))

    centres = [] if whole is False else [(start[0] + offset[0], start[1] + offset[1])]
    if not whole:
        for x, y in product((1, -1), repeat=2):
            centre = start[0] + x * offset[0], start[1] + y * offset[1]
            if sweep_angle(start, end, centre, clockwise) < 0.55 * math.pi:
                centres.append(centre)
    if not centres or min(map(mismatch, centres)) > 0.1 * math.hypot(*offset) + 0.01:
        raise ValueError("the ends of the arc are not on one circle about its centre")
    return min(centres, key=mismatch)


class _Plotter:
    """The graphics state. Lengths are in mm."""

    def __init__(self) -> None:
        self.blocks = [_Block()]
        self.attributes: dict[str, dict[str, list[str]]] = {"F": {}, "A": {}, "O": {}}
        self.inverted = False
        self.image_turn = 0.0
        self._unit: float | None = None
        self._format: re.Match[str] | None = None
        self._incremental = False
        self._macros: dict[str, list[str]] = {}
        self._apertures: dict[int, _Aperture] = {}
        self._selected: int | None = None
        self._point: Point = (0.0, 0.0)
        self._operation = 2
        self._interpolation = 1
        self._whole_arcs: bool | None = None
        self._contour: list[Point] | None = None  # within a region
        self._dark = True
        self._mirror, self._turn, self._scale = "N", 0.0, 1.0
        # MI, SF and OF act on coordinates, and not on apertures.
        self._image = {"MI": (0.0, 0.0), "SF": (1.0, 1.0), "OF": (0.0, 0.0)}

    @property
    def unit(self) -> float:
        if self._unit is None:
            raise ValueError("the file does not state its unit; add %MOMM*% or %MOIN*%")
        return self._unit

    def extended(self, command: str) -> None:
        code, rest = command[:2], command[2:]
        if code in ("TF", "TA", "TO"):
            name, *values = rest.split(",")
            self.attributes[code[1]][name] = values
        elif code == "TD":
            for kind in "AO":
                kept = self.attributes[kind].items() if rest else ()
                self.attributes[kind] = {name: value for name, value in kept if name != rest}
        elif command in ("LPD", "LPC"):
            self._dark = rest == "D"
        elif code == "AD":
            self._define(rest)
        elif code == "AM":
            name, *lines = rest.split("*")
            self._macros[name.strip()] = lines
        elif found := _FORMAT.fullmatch(command):
            self._format, self._incremental = found, found[2] == "I"
        elif command in ("MOMM", "MOIN"):
            self._unit = 1 if rest == "MM" else 25.4
        elif command in ("LMN", "LMX", "LMY", "LMXY"):
            self._mirror = rest
        elif code == "LR":
            self._turn = float(rest)
        elif code == "LS":
            self._scale = float(rest)
        elif code == "AB":
            self._block_aperture(rest)
        elif code == "SR":
            self.step_and_repeat(rest)
        elif command in ("IPPOS", "IPNEG"):
            self.inverted = rest == "NEG"
        elif code == "IR":
            self.image_turn = float(rest)
        elif code in self._image:
            self._image[code] = _pair(command, code == "SF")
        elif code not in _IGNORED and not (code == "IO" and _pair(command, 0) == (0, 0)):
            raise ValueError("this statement is not supported")

    def _define(self, text: str) -> None:
        if not (found := re.fullmatch(r"D(\d+)([^,]+),?(.*)", text)):
            raise ValueError("expected an aperture such as ADD10C,0.5")
        kind = found[2].strip()
        values = [float(value) for value in found[3].upper().split("X") if value.strip(" ,")]
        if not all(map(math.isfinite, values)):
            raise ValueError("a size is not a number")
        if kind in self._macros:
            shape = macro_aperture(self._macros[kind], values)
        elif kind in ("C", "R", "O", "P"):
            shape = standard_aperture(kind, values)
        else:
            raise ValueError(f"no macro is named '{kind}'")
        diameter = values[0] * self.unit if kind == "C" and kind not in self._macros else None
        strokes = [Stroke(scaled(shape, self.unit))]
        self._apertures[int(found[1])] = _Aperture(strokes, diameter, self._in_profile)

    @property
    def _in_profile(self) -> bool:
        return self.attributes["A"].get(".AperFunction") == ["Profile"]

    def _block_aperture(self, text: str) -> None:
        if text:
            self.blocks.append(_Block("AB", int(text.removeprefix("D"))))
        elif self.blocks[-1].kind == "AB":
            block = self.blocks.pop()
            self._apertures[block.number] = _Aperture(block.strokes)
        else:
            raise ValueError("no block aperture is open")

    def step_and_repeat(self, text: str) -> None:
        """Ends the open repetition, and starts the one that `text` gives."""
        if self.blocks[-1].kind == "SR":
            block, outer = self.blocks.pop(), self.blocks[-1]
            self._make_room(len(block.offsets) * len(block.strokes))
            for by in block.offsets:
                outer.strokes += [Stroke(moved(shape, by), dark) for shape, dark in block.strokes]
                outer.paths += [moved(path, by) for path in block.paths]
                outer.flashes += [
                    Flash((x + by[0], y + by[1]), moved(shape, by), *names)
                    for (x, y), shape, *names in block.flashes
                ]
        if not (
            found := re.fullmatch(rf"(?:X(\d+))?(?:Y(\d+))?(?:I{_NUMBER})?(?:J{_NUMBER})?", text)
        ):
            raise ValueError("expected a repetition such as SRX3Y2I5.0J4.0")
        columns, rows = int(found[1] or 1), int(found[2] or 1)
        if columns * rows > 1:
            self._make_room(columns * rows)
            dx, dy = (float(step or 0) * self.unit for step in found.group(3, 4))
            offsets = [(i * dx, j * dy) for i in range(columns) for j in range(rows)]
            self.blocks.append(_Block("SR", offsets=offsets))

    def _make_room(self, count: int) -> None:
        blocks = sum(len(aperture.strokes) for aperture in self._apertures.values())
        if count + blocks + sum(len(block.strokes) for block in self.blocks) > MOST_SHAPES:
            raise ValueError(f"more than {MOST_SHAPES:,} shapes; plot one board, not a panel")

    def _length(self, text: str, axis: int) -> float:
        if "." in text:
            return float(text) * self.unit
        if not self._format:
            raise ValueError("a coordinate comes before the number format, %FS")
        integers, decimals = map(int, self._format.group(3 + 2 * axis, 4 + 2 * axis))
        if self._format[1] == "T":
            decimals = len(text.lstrip("+-")) - integers
        return int(text) / 10.0**decimals * self.unit

    def plain(self, command: str) -> bool:
        """Returns whether the file ends here."""
        if not _WORDS.fullmatch(command):
            raise ValueError("this statement is not supported")
        lengths: dict[str, float] = {}
        operates = ends = False
        for letter, text in _WORD.findall(command):
            if letter in "XYIJ":
                lengths[letter] = self._length(text, letter in "YJ")
            elif letter == "G":
                self._set_mode(int(text))
            elif letter == "D" and 1 <= int(text) <= 3:
                self._operation, operates = int(text), True
            elif letter == "D":
                self._selected = int(text)
            elif letter == "M" and int(text) in (0, 1, 2, 30):
                ends = int(text) != 1
            elif letter != "N":
                raise ValueError("this statement is not supported")
        if operates or lengths:
            self._operate(lengths)
        return ends

    def _set_mode(self, code: int) -> None:
        if code in (1, 2, 3):
            self._interpolation = code
        elif code in (36, 37):
            self._close_contour()
            self._contour = [] if code == 36 else None
        elif code in (70, 71):
            self._unit = 25.4 if code == 70 else 1
        elif code in (74, 75):
            self._whole_arcs = code == 75
        elif code in (90, 91):
            self._incremental = code == 91
        elif code not in (54, 55):
            raise ValueError("this statement is not supported")

    def _operate(self, lengths: dict[str, float]) -> None:
        start = x, y = self._point
        if self._incremental:
            end = x + lengths.get("X", 0), y + lengths.get("Y", 0)
        else:
            end = lengths.get("X", x), lengths.get("Y", y)
        self._point = end
        if self._operation == 2:
            self._close_contour()
        elif self._operation == 3:
            self._flash(end)
        else:
            path, offset = [start, end], (lengths.get("I", 0), lengths.get("J", 0))
            if self._interpolation > 1 and any(offset) and (start != end or self._whole_arcs != 0):
                clockwise = self._interpolation == 2
                centre = _centre(start, end, offset, clockwise, self._whole_arcs)
                path = arc(start, end, centre, clockwise)
            if self._contour is None:
                self._draw(self._in_image(path))
            else:
                self._contour += path[1:] if self._contour else path

    def _in_image(self, points: list[Point]) -> np.ndarray:
        mirror, factor, offset = map(np.array, self._image.values())
        return np.asarray(np.array(points) * (1 - 2 * mirror) * factor + offset * self.unit)

    def _close_contour(self) -> None:
        if self._contour:
            points, self._contour = self._in_image(self._contour), []
            self.blocks[-1].paths.append(shapely.LineString(points))
            if not self._in_profile:
                self.blocks[-1].strokes.append(Stroke(filled(points), self._dark))

    def _aperture(self) -> _Aperture:
        if self._selected is None:
            raise ValueError("something is drawn before an aperture is chosen")
        if self._selected not in self._apertures:
            raise ValueError(f"the aperture D{self._selected} is not defined")
        return self._apertures[self._selected]

    def _transformed(self, shape: BaseGeometry) -> BaseGeometry:
        if (self._mirror, self._turn, self._scale) == ("N", 0, 1):
            return shape
        x, y = (-self._scale if axis in self._mirror else self._scale for axis in "XY")
        return affinity.rotate(affinity.scale(shape, x, y, origin=(0, 0)), self._turn, (0, 0))

    def _flash(self, point: Point) -> None:
        if self._contour is not None:
            raise ValueError("a flash within a region")
        aperture, block = self._aperture(), self.blocks[-1]
        if aperture.is_profile:
            return
        if len(aperture.strokes) > 1:
            self._make_room(len(aperture.strokes))
        x, y = self._in_image([point])[0].tolist()
        for shape, dark in aperture.strokes:
            block.strokes.append(
                Stroke(moved(self._transformed(shape), (x, y)), dark == self._dark)
            )
        if self._dark and len(aperture.strokes) == 1:
            part, pin, *_ = self.attributes["O"].get(".P", []) + ["", ""]
            net = ",".join(self.attributes["O"].get(".N", []))
            block.flashes.append(Flash((x, y), block.strokes[-1].shape, part, pin, net))

    def _draw(self, points: np.ndarray) -> None:
        aperture, block, path = self._aperture(), self.blocks[-1], shapely.LineString(points)
        block.paths.append(path)
        if aperture.is_profile:
            return
        if aperture.diameter is not None:
            shape = thickened(path, aperture.diameter * self._scale)
        else:
            pen = shapely.GeometryCollection([stroke.shape for stroke in aperture.strokes])
            corners = shapely.get_coordinates(self._transformed(pen))
            steps = zip(points[:-1], points[1:], strict=True)
            swept = [shapely.MultiPoint([*(corners + a), *(corners + b)]) for a, b in steps]
            shape = shapely.union_all(shapely.convex_hull(swept))
        block.strokes.append(Stroke(shape, self._dark))

    def finish(self) -> None:
        self.step_and_repeat("")
        if len(self.blocks) > 1 or self._contour is not None:
            raise ValueError("the file ends within a block aperture or a region")


def is_gerber(text: str) -> bool:
    return bool(re.search(r"[%*]\s*FS[LTD]?[AI]?[NG\d]*X\d\dY\d\d", text))


def parse_gerber(text: str, name: str, unit: float = 1e-3) -> Gerber:
    """`unit` is the wanted one, in metres."""
    whole = InputError(f"{name}: not a whole Gerber file, which runs from %FS to M02")
    if not is_gerber(text) or not re.search(r"M(0?[02]|30)\s*\*", text):
        raise whole
    plotter = _Plotter()
    for start, command, is_extended in _commands(text):
        try:
            if is_extended and command:
                plotter.extended(command)
            elif plotter.plain(command):
                plotter.finish()
                break
        except (ValueError, ArithmeticError, shapely.errors.GEOSException) as error:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{name}:{line}: '{command[:40]}': {error}") from error
    else:
        raise whole
    # As complex numbers, points are turned and scaled by one product.
    factor = 1e-3 / unit * 1j ** (plotter.image_turn / 90)

    def placed(shape: BaseGeometry) -> BaseGeometry:
        if factor == 1:
            return shape
        a, b = factor.real, factor.imag
        return affinity.affine_transform(shape, [a, -b, b, a, 0, 0])

    image = plotter.blocks[0]
    centres = [complex(*flash.at) * factor for flash in image.flashes]
    return Gerber(
        [Stroke(placed(shape), dark) for shape, dark in image.strokes if not shape.is_empty],
        [
            flash._replace(at=(at.real, at.imag), shape=placed(flash.shape))
            for flash, at in zip(image.flashes, centres, strict=True)
        ],
        list(map(placed, image.paths)),
        plotter.attributes["F"],
        plotter.inverted,
    )


def read_gerber(path: Path, unit: float) -> Gerber:
    return parse_gerber(read_text(path), str(path), unit)

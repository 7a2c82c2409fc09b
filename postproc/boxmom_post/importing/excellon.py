"""Excellon drill files: holes and slots, in mm."""

import math
import re
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from .shapes import MOST_SHAPES, Point, arc, disc, thickened

_INCH = 25.4
_WORDS = re.compile(r"(?:[A-Z][-+]?[\d.]+)+")
_WORD = re.compile(r"([A-Z])([-+]?[\d.]+)")
# Settings of the machine, which move no hole.
_IGNORED = re.compile(
    r"%|M48$|M95$|METRIC|INCH|FMAT|VER|DETECT|ATC|TCST|BLKD|SBK|SG,|OSTOP|RSB|AFS|M47|R,[A-Z]"
)
# The usual digits before and after the point, the likeliest first.
_USUAL = {
    _INCH: [(2, 4), (2, 5), (2, 3), (3, 5), (2, 6), (1, 4)],
    1.0: [(3, 3), (4, 4), (3, 2), (4, 2), (4, 3), (3, 5), (4, 6), (2, 4)],
}


class NumberFormat(NamedTuple):
    """What is not known is None."""

    unit: float | None = None  # in mm
    digits: tuple[int, int] | None = None  # before and after the point
    leading_zeros: bool | None = None  # are written, so that trailing ones may be left out

    def __str__(self) -> str:
        digits = f" {self.digits[0]}.{self.digits[1]}" if self.digits else ""
        return ("mm" if self.unit == 1 else "inch") + digits

    def over(self, other: "NumberFormat") -> "NumberFormat":
        """With what this one lacks from the other."""
        return other._replace(**{k: v for k, v in self._asdict().items() if v is not None})


class Hole(NamedTuple):
    shape: BaseGeometry
    plated: bool | None  # None if the file does not say


def spelled_format(text: str) -> NumberFormat:
    """From a user's words, such as 'inch 2.4' or 'mm 3.3 lz'."""
    found = re.fullmatch(r"(mm|inch)(?:[ ,]+(\d)[.:](\d))?(?:[ ,]+([lt])z)?", text.strip().lower())
    if not found:
        raise ValueError(f"'{text}' is not a number format such as 'inch 2.4' or 'mm 3.3 lz'")
    digits = (int(found[2]), int(found[3])) if found[2] else None
    return NumberFormat(
        1.0 if found[1] == "mm" else _INCH, digits, {"l": True, "t": False}.get(found[4])
    )


def allegro_format(text: str) -> NumberFormat:
    """From nc_param.txt, which Allegro writes beside its drill files."""
    given = dict(re.findall(r"(?m)^\s*([A-Z-]+)[ \t]+(\S+)", text))
    places = f"{given.get('INTEGER-PLACES')}.{given.get('DECIMAL-PLACES')}"
    found = re.fullmatch(r"(\d)\.(\d)", given.get("FORMAT", places))
    return NumberFormat(
        {"METRIC": 1.0, "ENGLISH": _INCH}.get(given.get("OUTPUT-UNITS", "")),
        (int(found[1]), int(found[2])) if found else None,
        {"YES": False, "NO": True}.get(given.get("SUPPRESS-LEAD-ZEROES", "")),
    )


def _stated_format(text: str) -> NumberFormat:
    unit = re.search(r"(?m)^\s*(METRIC|INCH|M71|M72)", text)
    zeros = re.search(r"(?m)^\s*(?:METRIC|INCH).*,\s*([LT])Z", text)
    digits = None
    if found := re.search(r"(?m)^\s*(?:METRIC|INCH).*,\s*(0+)\.(0+)", text):
        digits = len(found[1]), len(found[2])
    elif found := re.search(r"(?i);.*FORMAT\s*[=:]\s*\{?(\d)[:.](\d)", text):
        digits = int(found[1]), int(found[2])
    millimetres = unit and (1.0 if unit[1] in ("METRIC", "M71") else _INCH)
    return NumberFormat(millimetres, digits, zeros and zeros[1] == "L")


def is_excellon(text: str) -> bool:
    has_header = re.search(r"(?m)^\s*(M48|T\d+[FS\d]*C[\d.]+\S*|;.*Holesize.*)\s*$", text)
    return bool(has_header and re.search(r"(?m)^\s*(M30|M00|M48)\s*$", text))


class _Machine:
    def __init__(self, numbers: NumberFormat) -> None:
        self.holes: list[Hole] = []
        self._numbers, self._unit = numbers, numbers.unit or 1.0
        self._tools: dict[int, tuple[float, bool | None]] = {}
        self._tool = 0
        self._plated: bool | None = None  # of the tools that follow
        self._incremental = self._is_down = self._numbered = False
        self._mode = 5  # G05 drills, G00 moves, and G01 to G03 rout.
        self._point: Point = (0.0, 0.0)
        self._zero: Point = (0.0, 0.0)
        self._route: list[Point] = []

    def comment(self, text: str) -> None:
        allegro = r"Holesize\s*(\d+)\.\s*=\s*([\d.]+).*?(NON_PLATED|PLATED|OPTIONAL)\s+(MILS|MM)"
        if found := re.search(allegro, text):
            size = float(found[2]) * (1 if found[4] == "MM" else _INCH / 1000)
            self._tools[int(found[1])] = size, found[3] != "NON_PLATED"
            self._tool = self._tool or int(found[1])
        elif found := re.search(r"(?i)(?:TYPE=|(?:File|Aper)Function,)(Non_?)?Plated", text):
            self._plated = not found[1]

    def _length(self, text: str) -> float:
        if "." in text or not int(text):
            return float(text) * self._unit
        integers, decimals = self._numbers.digits or (0, 0)
        if self._numbers.leading_zeros:
            decimals = len(text.lstrip("+-")) - integers
        return int(text) / 10.0**decimals * self._unit

    def command(self, text: str) -> bool:
        """Returns whether the program ends here."""
        if text.startswith("ICI"):
            self._incremental = not text.endswith("OFF")
        elif _IGNORED.match(text):
            pass
        elif not _WORDS.fullmatch(text):
            raise ValueError("this statement is not supported")
        elif "G85" in text:
            start, _, end = text.partition("G85")
            self._point = first = self._target(dict(_WORD.findall(start)))
            self._point = self._target(dict(_WORD.findall(end)))
            self._cut([first, self._point])
        else:
            return self._words(_WORD.findall(text))
        return False

    def _words(self, pairs: list[tuple[str, str]]) -> bool:
        words = dict(pairs)
        if "T" in words:
            self._lift()
            self._tool, self._numbered, self._mode = int(words["T"]), True, 5
            if "C" in words:
                self._tools[self._tool] = float(words["C"]) * self._unit, self._plated
            if not words.keys() & {"X", "Y"}:
                return False
        for code in (f"{letter}{int(text):02}" for letter, text in pairs if letter in "GM"):
            if code == "M30":
                self._lift()
                return True
            if code == "G93":
                self._zero = self._length(words.get("X", "0")), self._length(words.get("Y", "0"))
                return False
            self._set_mode(code)
        if unknown := words.keys() - set("TCGMXYIJARFSN"):
            raise ValueError(f"the word {min(unknown)} is not supported")
        if "R" in words:
            if len(self.holes) + int(words["R"]) > MOST_SHAPES:
                raise ValueError(f"more than {MOST_SHAPES:,} holes")
            dx, dy = (self._length(words.get(axis, "0")) for axis in "XY")
            for _ in range(int(words["R"])):
                self._go((self._point[0] + dx, self._point[1] + dy), words)
        elif words.keys() & {"X", "Y"}:
            self._go(self._target(words), words)
        return False

    def _set_mode(self, code: str) -> None:
        if code in ("G00", "G05", "G81"):
            self._lift()
            self._mode = 0 if code == "G00" else 5
        elif code in ("G01", "G02", "G03"):
            self._mode = int(code[1:])
        elif code == "M15":
            self._route, self._is_down = [self._point], True
        elif code in ("M16", "M17"):
            self._lift()
        elif code in ("G90", "G91"):
            self._incremental = code == "G91"
        elif code in ("M71", "M72"):
            self._unit = 1.0 if code == "M71" else _INCH
        elif code == "M00":
            # Without numbers of tools, Allegro stops for a change to the next.
            self._tool += not self._numbered
        elif code not in ("G40", "M06", "M09"):
            raise ValueError(f"{code} is not supported")

    def _target(self, words: dict[str, str]) -> Point:
        origin = self._point if self._incremental else self._zero
        x, y = (
            origin[k] + self._length(words[axis]) if axis in words else self._point[k]
            for k, axis in enumerate("XY")
        )
        return x, y

    def _go(self, end: Point, words: dict[str, str]) -> None:
        start, self._point = self._point, end
        if self._mode == 5:
            self._cut([end])
        elif self._mode == 1 or (self._mode == 0 and self._is_down):
            self._route += [end] if self._is_down else []
        elif self._is_down:
            self._route += arc(start, end, self._centre(start, end, words), self._mode == 2)[1:]

    def _centre(self, start: Point, end: Point, words: dict[str, str]) -> Point:
        """By its offset, or by the radius of an arc of at most half a turn."""
        if "A" not in words:
            i, j = (self._length(words.get(axis, "0")) for axis in "IJ")
            return start[0] + i, start[1] + j
        half = (complex(*end) - complex(*start)) / 2
        rise = math.sqrt(max(self._length(words["A"]) ** 2 - abs(half) ** 2, 0))
        centre = complex(*start) + half + (-1j if self._mode == 2 else 1j) * half / abs(half) * rise
        return centre.real, centre.imag

    def _lift(self) -> None:
        if self._is_down:
            self._cut(self._route)
        self._is_down = False

    def _cut(self, path: list[Point]) -> None:
        if self._tool not in self._tools:
            raise ValueError("a hole comes before a tool with a diameter is chosen")
        diameter, plated = self._tools[self._tool]
        if not diameter > 0:
            raise ValueError(f"the tool T{self._tool} has no diameter")
        is_round = len(path) == 1
        shape = (
            disc(*path[0], diameter) if is_round else thickened(shapely.LineString(path), diameter)
        )
        self.holes.append(Hole(shape, plated))


class Excellon:
    """A drill file, which may leave its number format open."""

    def __init__(self, text: str, name: str, given: NumberFormat, beside: NumberFormat) -> None:
        """The user's format, `given`, overrules the file's, and that overrules `beside`."""
        if not re.search(r"(?m)^\s*M(30|00)", text):
            raise InputError(f"{name}: not a whole Excellon drill file, which runs from M48 to M30")
        self._text, self.name = text, name
        self.stated = given.over(_stated_format(text)).over(beside)
        span = re.search(r"FileFunction,\w+,(\d+),(\d+)", text)
        self.span = (int(span[1]), int(span[2])) if span else None  # layers, from 1 at the top

    def formats(self) -> list[NumberFormat]:
        """All that the file allows, the likeliest first."""
        body = re.sub(r";.*", "", self._text)
        numbers = [text for text in re.findall(r"[XY][-+]?([\d.]+)", body) if text.strip("0")]
        bare = [text for text in numbers if "." not in text]
        zeros = self.stated.leading_zeros
        if zeros is None:
            zeros = any(text.startswith("0") for text in bare)
        found: dict[tuple[float, int], NumberFormat] = {}
        for unit in [self.stated.unit] if self.stated.unit else _USUAL:
            options = [self.stated.digits] if self.stated.digits else _USUAL[unit]
            longest = max(map(len, bare), default=0)
            for digits in sorted(options, key=lambda digits: sum(digits) < longest):
                deciding = digits[0 if zeros else 1] if bare else 0
                found.setdefault((unit, deciding), NumberFormat(unit, digits, zeros))
        return list(found.values())

    def holes(self, numbers: NumberFormat) -> list[Hole]:
        machine = _Machine(numbers)
        for number, line in enumerate(self._text.splitlines(), start=1):
            command, _, comment = line.partition(";")
            command = "".join(command.split()).upper()
            try:
                if comment:
                    machine.comment(comment)
                if command and machine.command(command):
                    break
            except (ValueError, ArithmeticError, shapely.errors.GEOSException) as error:
                raise InputError(f"{self.name}:{number}: '{command[:40]}': {error}") from error
        return machine.holes

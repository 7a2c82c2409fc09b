"""Resistors, capacitors and inductors: their values, and the bridges between their pads."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from ..importing.shapes import Point
from ..importing.spelling import some
from .design import Design, Pad
from .nets import Copper

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "r": 0, "k": 3, "meg": 6, "g": 9}
_SYMBOLS = {"r": "ohms?|ω|r|e", "c": "f", "l": "h"}
_UNIT = {"r": (1, "ohm"), "c": (1e-12, "pF"), "l": (1e-9, "nH")}  # in messages
_OPEN = re.compile(r"(?i)\b(open|dn[pfim]|n\.?[cfm]|no[ _]?(fit|pop|stuff))\b")
# Past a resistor or choke from these values on, a net carries too little to need a window.
_BLOCKING = {"r": 1e3, "l": 1e-7, "c": math.inf}
_CLEARANCE = 0.1  # mm between a bridge and copper that the real part passes over


class Part(NamedTuple):
    name: str
    pads: tuple[Pad, Pad]
    kind: str  # r, c, l, or port
    value: float = 0  # in ohm, farad or henry


class Bridge(NamedTuple):
    """Perfect metal in place of a part, with a gap at its middle."""

    layer: int
    shape: BaseGeometry
    middle: Point
    direction: str  # from the second pad to the first
    is_slanted: bool


def parse_value(kind: str, text: str) -> float | None:
    """From spellings such as 49.9, 4k7, 0R, 100nF/16V and 2N2. None if it is not clear."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", text.strip()).replace("µ", "u").replace("μ", "u")
    if kind == "r":
        text = re.sub(r"(?<=[\d ])M(?![eE][gG])", "meg", text)
    prefixes = "meg|[mrkg]" if kind == "r" else "[fpnum](?<!f)|f(?=f)|r"
    found = re.match(
        rf"(\d*\.?\d*(?:e-?\d+)?) ?(?:({prefixes})(\d*))? ?({_SYMBOLS[kind]})?($|[\s/_,;(@±-])",
        text.lower(),
    )
    if not found or not re.search(r"\d", found[1] + (found[3] or "")):
        return None
    number, prefix, decimals, unit, _ = found.groups()
    # A bare 100 may be pF, nF or a code; and 0402 is a size.
    is_bare = not (prefix or unit or "e" in number)
    if (is_bare and kind != "r") or (kind != "r" and prefix == "r") or re.match(r"0\d{3}", number):
        return None
    try:
        value = float(f"{number or 0}.{decimals}" if decimals else number)
    except ValueError:
        return None
    value = float(f"{value * 10.0 ** _PREFIXES[prefix or 'r']:.12g}")
    return value if math.isfinite(value) and (value > 0 or kind == "r") else None


def two_pads(design: Design, name: str) -> tuple[Pad, Pad] | None:
    pads = sorted((pad for pad in design.pads if pad.part == name and pad.pin), key=lambda p: p.pin)
    return (pads[0], pads[1]) if len(pads) == 2 else None


class Parts:
    """Follows the signal through the parts on it."""

    def __init__(self, copper: Copper, values: Mapping[str, str], with_ports: set[str]) -> None:
        """`values` are the user's. The parts in `with_ports` are replaced by their ports."""
        self._copper, self._design, self._values = copper, copper.design, values
        self._seen = set(with_ports)
        self.found: list[Part] = []
        self.unnamed: list[Pad] = []  # as Gerber files without attributes have them
        self.far_pads: list[BaseGeometry] = []  # which the window must hold too
        self._left: dict[str, list[str]] = defaultdict(list)  # by the reason

    def follow(self, signal: set[int]) -> set[int]:
        copper, found, pending = self._copper, set(signal), sorted(signal)
        while pending:
            for pad in copper.pads_of[pending.pop()]:
                if not pad.part and not copper.is_drilled(pad):
                    self.unnamed.append(pad)
                if not pad.part or pad.part in self._seen:
                    continue
                self._seen.add(pad.part)
                if not (part := self._part(pad.part)):
                    continue
                self.found.append(part)
                self.far_pads += [each.shape for each in part.pads]
                for each in part.pads if part.value < _BLOCKING[part.kind] else ():
                    pieces = copper.under(each)
                    if not any(map(copper.is_return, pieces)):
                        new = copper.linked(pieces) - found
                        found |= new
                        pending += new
        return found

    def _part(self, name: str) -> Part | None:
        text = self._values.get(name, self._design.values.get(name, ""))
        kind, pads = re.match(r"([RLC])\d", name.upper()), two_pads(self._design, name)
        if _OPEN.search(text):
            self._left["open"].append(name)
        elif not kind or not pads:
            self._left["other"].append(name)
        elif (value := parse_value(kind[1].lower(), text)) is None:
            self._left["value"].append(f"{name} ('{text}')" if text else name)
        else:
            return Part(name, pads, kind[1].lower(), value)
        return None

    def report(self) -> None:
        design = self._design
        if listed := [
            f"{p.name} = {p.value / _UNIT[p.kind][0]:g} {_UNIT[p.kind][1]}" for p in self.found
        ]:
            design.notes.append(f"components: {some(sorted(listed), 24)}")
        if names := self._left["open"]:
            design.notes.append(f"not fitted: {some(names, 24)}")
        if names := self._left["value"]:
            design.warnings.append(
                f"no value is known for {some(names, 24)}, so the pads are left open; give one "
                "with --part, such as --part C1=10pF"
            )
        if names := self._left["other"]:
            design.warnings.append(
                f"these parts are not modelled, and their pads are left open: {some(names, 24)}; "
                "name a pad in --ports to put a port there"
            )
        if unused := sorted(self._values.keys() - self._seen):
            design.warnings.append(f"--part has no effect on {some(unused)}, off the ports' nets")


def check_values(design: Design, values: Mapping[str, str]) -> None:
    for name, text in values.items():
        kind = re.match(r"([RLC])\d", name.upper())
        if not any(pad.part == name for pad in design.pads):
            raise design.error(f"--part: it has no part '{name}' with named pads")
        if not _OPEN.search(text) and not (kind and two_pads(design, name)):
            raise design.error(f"--part: {name} is no R, L or C with two pads; it can only be open")
        if not _OPEN.search(text) and kind and parse_value(kind[1].lower(), text) is None:
            raise design.error(f"--part: '{text}' is not a value such as 49.9, 4k7, 10pF or 2.2nH")


def _strip(line: BaseGeometry, width: float) -> BaseGeometry:
    return line.buffer(width / 2, cap_style="flat")


def bridge(copper: Copper, part: Part) -> Bridge:
    design, (first, second) = copper.design, part.pads
    layer = next((k for k in first.layers if k in second.layers), None)
    ends = [k for pad in part.pads for k in copper.under(pad) if copper.pieces[k].layer == layer]
    own = shapely.union_all([copper.pieces[k].shape for k in set(ends)])
    axis = shapely.LineString([second.at, first.at])
    free = max(shapely.get_parts(axis - own), key=lambda line: line.length, default=axis)
    if layer is None or len(ends) < 2 or not free.length:
        raise design.error(f"no opening lies between the pads of {part.name}; give it as open")
    along = (complex(*first.at) - complex(*second.at)) / axis.length
    is_slanted = min(abs(along.real), abs(along.imag)) > 1e-4

    def chord(centre: complex, half: complex) -> shapely.LineString:
        return shapely.LineString([(end.real, end.imag) for end in (centre - half, centre + half)])

    across, middle = 1j * along * axis.length, complex(free.centroid.x, free.centroid.y)
    width = min(chord(complex(*pad.at), across).intersection(pad.shape).length for pad in part.pads)
    # The gap must cut nothing but the bridge.
    if beside := chord(middle, across).intersection(own):
        width = min(width, 1.6 * beside.distance(free.centroid))
    width = max(min(width, 0.6 * free.length) if is_slanted else width, 0.05)
    shape = _strip(chord(middle, along * free.length / 2), width)
    touching = shape.boundary.intersection(own.buffer(1e-4)).length
    if is_slanted or touching < width:
        shape = _strip(chord(middle, along * (free.length + width / 2) / 2), width)
    sign, name = (along.real, "x") if abs(along.real) >= abs(along.imag) else (along.imag, "y")
    direction = name if sign > 0 else f"-{name}"
    return Bridge(layer, shape, (middle.real, middle.imag), direction, is_slanted)


def crossed(copper: Copper, part: Part, over: Bridge) -> tuple[list[int], BaseGeometry]:
    """The pieces that the real part passes over, and the room that its bridge needs in them."""
    own = {piece for pad in part.pads for piece in copper.under(pad)}
    pieces = [k for k in copper.near(over.shape, _CLEARANCE / 2, over.layer) if k not in own]
    return pieces, over.shape.buffer(_CLEARANCE, join_style="mitre")


def ground_sides(
    copper: Copper, own: int, start: Point, grounds: set[int], reach: float
) -> list[str]:
    """The directions in which the metal next to a piece is ground, and about the nearest."""
    layer, gaps = copper.pieces[own].layer, {}
    for side, (x, y) in {"x": (1, 0), "-x": (-1, 0), "y": (0, 1), "-y": (0, -1)}.items():
        ray = shapely.LineString([start, (start[0] + reach * x, start[1] + reach * y)])
        met = {
            k: (ray & copper.pieces[k].shape).distance(shapely.Point(start))
            for k in copper.near(ray, 0, layer)
            if k != own
        }
        if met and (first := min(met, key=met.__getitem__)) in grounds:
            gaps[side] = met[first]
    near = [
        side
        for side in sorted(gaps, key=gaps.__getitem__)
        if gaps[side] <= 1.5 * min(gaps.values())
    ]
    # The solver de-embeds one bridge, or two that face each other.
    pairs = ([side, f"-{side}"] for side in near if f"-{side}" in near)
    return next(pairs, near[:1])

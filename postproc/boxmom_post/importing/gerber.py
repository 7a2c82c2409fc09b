"""Gerber layers and Excellon drills. gerbonara parses them; what it would misread is refused."""

import dataclasses
import functools
import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely
from gerbonara import ExcellonFile, GerberFile, apertures
from gerbonara import graphic_objects as objects
from gerbonara import graphic_primitives as primitives
from gerbonara.aperture_macros import primitive as macro
from gerbonara.utils import MM
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..files import read_text
from .shapes import Label, Point, Stroke, arc, compose, disc, filled, thickened

_REFUSED = {
    r"%SR(?!X0*1Y0*1I|\*)": "step and repeat is not supported; plot one board, not a panel",
    r"%IPNEG|FilePolarity,Negative": "the layer is a negative; plot it as a positive",
    r"%AB|%L[MRS]": "block apertures and aperture transforms are not supported",
    r"%IR0*[1-9]|%MI[AB0]*1|%ASAY": "the image is turned or mirrored; plot it as it is drawn",
}
# gerbonara only warns of these, and goes on without a part of the layout.
_LOSSES = "Unknown statement|before first tool|after end of file|Deprecated SF|include statement"


def _parse(kind: Any, text: str, path: Path, what: str) -> list[Any]:
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            parsed = kind.from_string(text, filename=str(path))
    except SyntaxError as error:
        raise InputError(f"{str(error)[:300]}; is it {what}?") from error
    for warning in caught or []:
        if re.search(_LOSSES, str(warning.message)):
            place = str(warning.message).partition('": ')[0]
            raise InputError(f'{place}": this statement is not supported')
    return list(parsed.objects)


def _primitive(item: Any) -> Stroke:
    shape: BaseGeometry
    if isinstance(item, primitives.Circle):
        shape = disc(item.x, item.y, 2 * item.r)
    elif isinstance(item, primitives.Line):
        shape = thickened(shapely.LineString([(item.x1, item.y1), (item.x2, item.y2)]), item.width)
    elif isinstance(item, primitives.Rectangle):
        x, y, w, h = item.x, item.y, item.w / 2, item.h / 2
        corners = [(x - w, y - h), (x + w, y - h), (x + w, y + h), (x - w, y + h)]
        shape = affinity.rotate(filled(corners), item.rotation, (x, y), use_radians=True)
    else:
        shape = filled(item.outline)
    return Stroke(shape, item.polarity_dark)


def _macro_strokes(part: Any, aperture: Any) -> list[Stroke]:
    values = dict(enumerate(aperture.parameters, start=1))
    if isinstance(part, macro.Thermal | macro.Moire):
        raise ValueError("thermal and moire macros are not supported")
    if not isinstance(part, macro.Polygon):
        return list(map(_primitive, part.to_graphic_primitives((0, 0), 0, values, aperture.unit)))
    # gerbonara turns this primitive about its own centre, and not about the macro's origin.
    with part.Calculator(part, values, aperture.unit) as given:
        regular = primitives.ArcPoly.from_regular_polygon(
            given.x, given.y, given.diameter / 2, min(round(given.n_vertices), 1000)
        )
        shape = affinity.rotate(filled(regular.outline), given.rotation, (0, 0))
        return [Stroke(shape, bool(given.exposure))]


@functools.lru_cache(maxsize=1024)
def _stamp(aperture: Any) -> BaseGeometry:
    """In mm. A hole in an aperture does not erase what lies below it."""
    if isinstance(aperture, apertures.ApertureMacroInstance):
        parts = aperture.macro.primitives
        strokes = [stroke for part in parts for stroke in _macro_strokes(part, aperture)]
    else:
        if isinstance(aperture, apertures.PolygonAperture):
            # The file gives degrees, which gerbonara takes as radians.
            aperture = dataclasses.replace(aperture, rotation=math.radians(aperture.rotation))
        strokes = list(map(_primitive, aperture.flash(0, 0, aperture.unit)))
    return _scaled(compose(strokes), MM(1, aperture.unit))


def _scaled(shape: BaseGeometry, factor: float) -> BaseGeometry:
    return shapely.transform(shape, lambda points: points * factor)


def _region(region: Any) -> BaseGeometry:
    points: list[Point] = []
    for start, end, (clockwise, centre) in region.iter_segments():
        points += [start] if clockwise is None else arc(start, end, centre, clockwise)[:-1]
    return _scaled(filled(points), MM(1, region.unit))


def _shape(item: Any) -> BaseGeometry:
    if item.unit is None:
        raise ValueError("the file does not state its unit")
    if isinstance(item, objects.Region):
        return _region(item)
    if item.aperture is None:
        raise ValueError("something is drawn before an aperture is chosen")
    item = item.converted(MM)
    if isinstance(item, objects.Flash):
        return affinity.translate(_stamp(item.aperture), item.x, item.y)
    curved = isinstance(item, objects.Arc)
    if isinstance(item.aperture, apertures.CircleAperture | apertures.ExcellonTool):
        path = arc(item.p1, item.p2, item.center, item.clockwise) if curved else [item.p1, item.p2]
        return thickened(shapely.LineString(path), item.aperture.equivalent_width(MM))
    if curved:
        raise ValueError("an arc needs a round aperture")
    ends = [affinity.translate(_stamp(item.aperture), *end) for end in (item.p1, item.p2)]
    return shapely.GeometryCollection(ends).convex_hull


def _strokes(
    items: list[Any], path: Path, unit: float, is_dark: Callable[[Any], bool]
) -> list[Stroke]:
    try:
        return [Stroke(_scaled(_shape(item), 1e-3 / unit), is_dark(item)) for item in items]
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise InputError(f"{path}: {error}") from error


def read_gerber(path: Path, unit: float) -> tuple[list[Stroke], list[Label]]:
    """The copper, and the pads by names such as J1.1. `unit` is the wanted one, in metres."""
    text = read_text(path)
    if not re.search(r"M0?[02]\s*\*", text) or "%FS" not in text:
        raise InputError(f"{path}: not a whole Gerber file, which runs from %FS to M02")
    text = re.sub(r"%(LMN|LR0(\.0*)?|LS1(\.0*)?|MIA0B0)\*%", "", text)
    # Without X2, KiCad writes the attributes as comments.
    text = re.sub(r"G04 #@! (T[FAOD][^*%]*)\*", r"%\1*%", text)
    # gerbonara accepts G1 for G01, but then ignores it.
    text = re.sub(r"(?<![^*\s])G([123])(?=[XYIJD*])", r"G0\1", text)
    for pattern, reason in _REFUSED.items():
        if found := re.search(pattern, text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}:{line}: {reason}")
    items = _parse(GerberFile, text, path, "a Gerber file")
    strokes = _strokes(items, path, unit, lambda item: item.polarity_dark)
    pads = []
    for item in items:
        if isinstance(item, objects.Flash) and ".P" in item.attrs:
            x, y = (MM(value, item.unit) * 1e-3 / unit for value in (item.x, item.y))
            pads.append((".".join(item.attrs[".P"][:2]), (x, y)))
    return strokes, pads


def read_drills(path: Path, unit: float) -> list[Stroke]:
    """Holes and slots: dark if plated, or if the file does not say."""
    text = read_text(path)
    if not re.search(r"(?m)^\s*M(30|00)", text):
        raise InputError(f"{path}: not a whole Excellon drill file, which runs from M48 to M30")
    # KiCad's spellings of plating, of the number format and of slots, as gerbonara knows them.
    plating = r"(?m)^\s*; #@! T[FA]\.(?:File|Aper)Function,"
    text = re.sub(plating + "NonPlated.*", ";TYPE=NON_PLATED", text)
    text = re.sub(plating + "Plated.*", ";TYPE=PLATED", text)
    text = re.sub(r"; ?FORMAT=\{(\d:\d)/ absolute.*", r";FILE_FORMAT=\1", text)
    text = re.sub(r"(?m)^\s*(X\S+)G85(\S+)", r"G00\1\nM15\nG01\2\nM16\nG05", text)
    items = _parse(ExcellonFile, text, path, "an Excellon drill file")
    return _strokes(items, path, unit, lambda item: item.plated is not False)

"""Finds the ports that the user names, and the walls that can pass through them."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..importing.shapes import Point, bounded, polygons
from ..importing.spelling import some
from .design import Pad
from .nets import PRECISION, Copper, Piece
from .parts import Part, two_pads

# A side is an index into the bounds x0, y0, x1, y1.
SIDES = ("x_min", "y_min", "x_max", "y_max")
FAR = 1e4  # mm
_POINT = re.compile(r"([-+]?\d*\.?\d+):([-+]?\d*\.?\d+)(?::(.+))?")
_MOST_DEFAULT_PORTS = 4


@dataclass
class Site:
    name: str
    layer: int
    at: Point
    pad: Pad | None = None
    part: Part | None = None  # for a port in place of a part
    is_drilled: bool = False
    width: float = 0  # of the metal, across the signal's way
    side: int | None = None  # the way in which the signal's metal ends here
    on_wall: bool = False


def outward(side: int) -> int:
    return -1 if side < 2 else 1


def beyond(side: int, position: float) -> BaseGeometry:
    """The half plane outside a wall."""
    bounds = [-FAR, -FAR, FAR, FAR]
    bounds[side - 2] = position
    return bounded(bounds)


def chord(shape: BaseGeometry, at: Point, axis: int) -> BaseGeometry:
    """The unbroken run of metal through a point, at right angles to an axis."""
    ends = np.array([at, at])
    ends[:, 1 - axis] = -FAR, FAR
    runs = shapely.get_parts(shapely.line_merge(shape.intersection(shapely.LineString(ends))))
    return min(runs, key=shapely.Point(at).distance, default=shapely.Point(at))


def _signal_pads(copper: Copper) -> list[Pad]:
    def is_grounded(pad: Pad) -> bool:
        return any(
            copper.is_return(k) or (copper.is_ground[k] and copper.areas[k] < 4 * pad.shape.area)
            for k in copper.under(pad)
        )

    return [pad for pad in copper.design.pads if pad.pin and not is_grounded(pad)]


def _suggestion(copper: Copper) -> str:
    names = sorted({pad.name for pad in _signal_pads(copper)}, key=lambda n: (n[0] != "J", n))
    return f"its pads off the ground are {some(names, 16)}" if names else "give a point, X:Y"


def default_names(copper: Copper) -> list[str]:
    """The connectors' signal pins, where they are few."""
    names = sorted({pad.name for pad in _signal_pads(copper) if re.match(r"[JPX]\d", pad.part)})
    if not 0 < len(names) <= _MOST_DEFAULT_PORTS:
        raise copper.design.error(f"name the ports with --ports; {_suggestion(copper)}")
    return names


def _layers_named(copper: Copper, text: str | None) -> list[int]:
    names = copper.design.layers
    if text is None:
        return [0, len(names) - 1, *range(1, len(names) - 1)]
    if text in names:
        return [names.index(text)]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    raise copper.design.error(f"no layer is '{text}'; give 1 to {len(names)}, or {some(names, 8)}")


def _at_point(copper: Copper, name: str, given: re.Match[str]) -> Site:
    design, layers = copper.design, _layers_named(copper, given[3])
    at = float(given[1]), design.y_sign * float(given[2])
    point = shapely.Point(at)
    if not copper.board.dwithin(point, 1) and copper.board.intersects(shapely.Point(at[0], -at[1])):
        design.notes.append(f"port {name}: the sign of y is changed, which puts it on the board")
        at = at[0], -at[1]
        point = shapely.Point(at)
    met = [piece for layer in layers for piece in copper.near(point, 10 * PRECISION, layer)]
    met.sort(key=copper.is_return)
    if not met:
        raise design.error(f"the port {name} is not on copper{_nearest_trace(copper, point)}")
    drilled = [design.barrels[k].shape for k in copper.barrels_of[met[0]]]
    return Site(name, copper.pieces[met[0]].layer, at, is_drilled=any(point.intersects(drilled)))


def _nearest_trace(copper: Copper, point: BaseGeometry) -> str:
    traces = [k for k in range(len(copper.pieces)) if not copper.is_return(k)]
    if not traces:
        return ""
    x, y = shapely.shortest_line(point, copper.shape(traces)).coords[1]
    return f"; the nearest trace has its edge at {copper.design.spelled((x, y))}"


def locate(copper: Copper, name: str) -> Site:
    """`name` is a pad, a part with two pads, or X:Y with an optional :LAYER."""
    design = copper.design
    if given := _POINT.fullmatch(name):
        return _at_point(copper, name, given)
    pads = [pad for pad in design.pads if pad.name == name]
    if not pads and (both := two_pads(design, name)):
        return Site(name, both[0].layers[0], both[0].at, part=Part(name, both, "port"))
    if not pads:
        near = difflib.get_close_matches(name.upper(), {pad.name for pad in design.pads}, 1, 0.85)
        hint = f"is it {near[0]}?" if near else _suggestion(copper)
        raise design.error(f"the port '{name}' is neither a pad nor a point X:Y; {hint}")
    if len(polygons(shapely.union_all([pad.shape for pad in pads]))) > 1:
        raise design.error(f"{name} is {len(pads)} separate pads; {_suggestion(copper)}")
    pad = max(pads, key=lambda pad: (len(pad.layers), pad.shape.area))
    for layer in pad.layers:
        inside = pad.shape.representative_point()
        for at in (pad.at, (inside.x, inside.y)):
            if copper.at(layer, at) is not None:
                return Site(name, layer, at, pad, is_drilled=len(pad.layers) > 1)
    raise design.error(f"the pad {name} lies outside the board's outline")


def seeds(copper: Copper, site: Site) -> list[int]:
    """The pieces that a port drives."""
    if site.part:
        pieces = [piece for pad in site.part.pads for piece in copper.under(pad)]
        return [k for k in pieces if not copper.is_return(k)]
    return copper.near(shapely.Point(site.at), 10 * PRECISION, site.layer)[:1]


def _tail(shape: BaseGeometry, site: Site, side: int) -> BaseGeometry:
    """The metal that follows on from a port in one direction."""
    parts = polygons(shape.intersection(beyond(side, site.at[side % 2])))
    return shapely.MultiPolygon([p for p in parts if p.dwithin(shapely.Point(site.at), 1e-4)])


def _trace_end(shape: BaseGeometry, site: Site, others: Sequence[Site]) -> int:
    """The side of a point that leads away from the other ports."""
    axis = min((0, 1), key=lambda axis: chord(shape, site.at, axis).length)
    slit = chord(shape, site.at, axis).buffer(1e-4)
    halves = [half for half in polygons(shape - slit) if half.dwithin(slit, 1e-5)]
    points = shapely.MultiPoint([other.at for other in others])
    toward = np.subtract(points.centroid.coords[0], site.at) if others else np.zeros(2)

    def claim(side: int) -> tuple[bool, bool, float]:
        """To be the side that stays."""
        step = np.eye(2)[axis] * outward(side)
        probe = shapely.Point(site.at + 1e-3 * step)
        half = next((half for half in halves if half.intersects(probe)), shapely.Polygon())
        points_at_them = bool(half) and step @ toward > 0.3 * np.hypot(*toward)
        return half.dwithin(points, 1e-4), points_at_them, half.area

    return min((axis, axis + 2), key=claim)


def find_ends(copper: Copper, sites: Sequence[Site]) -> None:
    """Sets each port's width, and its side if the signal ends there."""
    for site in sites:
        if site.part:
            continue
        shape = copper.pieces[seeds(copper, site)[0]].shape
        site.width = min(chord(shape, site.at, axis).length for axis in (0, 1))
        if site.is_drilled:
            continue
        if not site.pad:
            site.side = _trace_end(shape, site, [other for other in sites if other is not site])
            continue
        room = site.pad.shape.buffer(0.25 * site.width)
        tails = {side: _tail(shape, site, side) for side in range(4)}
        ends = [side for side, tail in tails.items() if room.contains(tail)]
        if 0 < len(ends) < 4:
            away = np.subtract(site.at, shape.centroid.coords[0])
            site.side = max(ends, key=lambda side: outward(side) * away[side % 2])
            site.width = chord(shape, site.at, site.side % 2).length


def cut_traces(copper: Copper, sites: Sequence[Site]) -> list[BaseGeometry]:
    """The layers, with a notch that parts each trace from what lies behind its port."""
    layers = list(copper.layers)
    for site in sites:
        if site.side is not None and not site.pad:
            bounds = list(chord(layers[site.layer], site.at, site.side % 2).buffer(1e-3).bounds)
            bounds[site.side - 2] = site.at[site.side % 2]
            bounds[site.side] += outward(site.side) * site.width
            layers[site.layer] = layers[site.layer].difference(bounded(bounds))
    return layers


def cut_off(copper: Copper, site: Site) -> list[int]:
    """The piece behind a port's notch."""
    if site.side is None or site.pad:
        return []
    behind = np.array(site.at)
    behind[site.side % 2] += outward(site.side) * site.width
    return copper.near(shapely.Point(behind), site.width / 4, site.layer)


def shorted_lines(copper: Copper, sites: Sequence[Site]) -> list[Piece]:
    """The narrow metal at each port that merges with the ground, as a shorted stub does."""
    found: list[Piece] = []
    for site in sites:
        point = shapely.Point(site.at)
        for k in [] if site.part else seeds(copper, site):
            is_ground = k == copper.largest or copper.is_stitched(k)
            if not is_ground or any(each.shape.dwithin(point, 1e-4) for each in found):
                continue
            shape, radius = copper.pieces[k].shape, 1.5 * site.width
            wide = shape.buffer(-radius).buffer(radius + 1e-3, join_style="mitre")
            narrow = [one for one in polygons(shape - wide) if one.dwithin(point, 1e-4)]
            if not narrow or narrow[0].area > 0.4 * copper.board.area:
                raise copper.design.error(
                    f"the port {site.name} is on a plane; {_suggestion(copper)}"
                )
            if wide:
                found.append(Piece(site.layer, narrow[0]))
            elif copper.is_stitched(k):
                copper.design.warnings.append(f"the port {site.name} seems to be on ground")
    return found


def choose_walls(signal: BaseGeometry, sites: Sequence[Site], clearance: float) -> dict[int, float]:
    """A wall passes through the outermost ports of a side, if no other signal metal is near it."""
    walls, groups = {}, {}
    for side in range(4):
        axis, sign = side % 2, outward(side)
        facing = [site for site in sites if site.side == side]
        outermost = max((sign * site.at[axis] for site in facing), default=math.inf)
        group = [site for site in facing if outermost - sign * site.at[axis] < 0.25 * site.width]
        if not group:
            continue
        position = sign * min(sign * site.at[axis] for site in group)
        feeds = [shapely.Point(site.at).buffer(site.width + 2 * clearance) for site in group]
        feeds += [site.pad.shape.buffer(site.width) for site in group if site.pad]
        near = beyond(side, position - sign * clearance) - shapely.union_all(feeds)
        if not any(near.intersects(shapely.get_parts(signal))):
            walls[side], groups[side] = position, group
    for side in (0, 1):
        # Between walls this near, each port would lie in the other's fringing field.
        if walls.get(side + 2, math.inf) - walls.get(side, -math.inf) < 2 * clearance:
            del walls[side], walls[side + 2]
    for site in (site for side in walls for site in groups[side]):
        site.on_wall = True
    return walls

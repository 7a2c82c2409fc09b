"""The part of a board that is simulated: the window, and the planes that close it."""

from collections.abc import Mapping

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..importing.shapes import Window
from .nets import Copper
from .ports import outward

# A wall at s from a line of height h lowers its inductance by about (h / s)^2 / 3: 0.5 % at 8 h.
_MARGIN_IN_HEIGHTS = 8
_MARGIN_IN_VIAS = 2  # lengths of a signal via, whose return current spreads that far
_LEAST_MARGIN = 1.5  # mm
_FENCE_SHARE = 0.7  # of the signal's length
_LEAK = 0.02  # of the area that the field covers
_INSET = 0.1  # mm of ground that a wall at the board's edge cuts off, to be sure to touch it


def _is_more_than_a_pad(copper: Copper, piece: int, barrel: int) -> bool:
    return bool(copper.areas[piece] > 10 * copper.design.barrels[barrel].shape.area)


def margin_for(copper: Copper, signal: set[int], height: float) -> float:
    longest = 0.0
    for k in {k for piece in signal for k in copper.barrels_of[piece]}:
        pieces, (_, top, bottom) = copper.pieces_of[k], copper.design.barrels[k]
        if signal >= set(pieces) and sum(_is_more_than_a_pad(copper, p, k) for p in pieces) > 1:
            longest = max(longest, copper.design.stack.distance(top, bottom))
    return round(max(_MARGIN_IN_HEIGHTS * height, _MARGIN_IN_VIAS * longest, _LEAST_MARGIN), 1)


def _ground_vias(copper: Copper, signal: set[int], coplanar: bool) -> np.ndarray:
    """Their centres; with `coplanar`, of those that hold ground on a layer of the signal."""
    layers, shapes = {copper.pieces[piece].layer for piece in signal}, []
    for k, pieces in copper.pieces_of.items():
        beside = (p for p in pieces if copper.pieces[p].layer in layers)
        counts = not coplanar or any(_is_more_than_a_pad(copper, p, k) for p in beside)
        if counts and copper.is_ground[pieces[0]] and signal.isdisjoint(pieces):
            shapes.append(copper.design.barrels[k].shape)
    return shapely.get_coordinates(shapely.centroid(shapes))


def _fence(vias: np.ndarray, bounds: np.ndarray, side: int, pitch: float) -> float:
    """How far from the signal's bounds the ground vias line this side; infinite if they do not."""
    axis = side % 2
    low, high = bounds[1 - axis], bounds[3 - axis]
    slots = max(int((high - low) / pitch), 1)
    distances = outward(side) * (vias[:, axis] - bounds[side])
    middle = outward(side) * (vias[:, axis] - (bounds[axis] + bounds[axis + 2]) / 2)
    slot = np.floor((vias[:, 1 - axis] - low) / (high - low) * slots).astype(int)
    beside = (slot >= 0) & (slot < slots) & (middle > 0)
    nearest = np.full(slots, np.inf)
    np.minimum.at(nearest, slot[beside], distances[beside])
    distance = np.sort(nearest)[int(np.ceil(_FENCE_SHARE * slots)) - 1]
    return float(distance) if distance > 0 and slots >= 3 else np.inf


def choose_window(
    copper: Copper,
    signal: set[int],
    extent: BaseGeometry,
    walls: Mapping[int, float],
    margin: float,
    height: float | None,
) -> Window:
    """With a `height`, walls also come in to a fence of vias, or to the edge of the ground."""
    bounds, ground = np.array(extent.bounds), copper.pieces[copper.largest].shape.bounds
    vias = [_ground_vias(copper, signal, coplanar) for coplanar in (False, True)]
    sides = []
    for side in range(4):
        sign, reach = outward(side), margin
        if height and side not in walls:
            edge = sign * (ground[side] - bounds[side]) - _INSET
            fence, shielding = (_fence(each, bounds, side, max(3 * height, 2.5)) for each in vias)
            reach = min(margin, max(shielding + 2 * height, margin / 2))
            if edge > min(margin / 2, max(fence, 1.5 * height)):
                reach = min(reach, edge)
        sides.append(walls.get(side, round(bounds[side] + sign * reach, 2)))
    return Window(*map(float, sides))


def shield(
    copper: Copper, signal: set[int], core: BaseGeometry, field: BaseGeometry, step: int
) -> int | None:
    """The first plane above (-1) or below (1) the signal that closes off its field.

    It must cover all of `core`, and nearly all of the wider `field`.
    """
    layers = [copper.pieces[piece].layer for piece in signal]
    first = max(layers) + 1 if step > 0 else min(layers) - 1
    for layer in range(first, len(copper.layers) if step > 0 else -1, step):
        for plane in (copper.pieces[k].shape for k in copper.near(core, 0, layer)):
            if plane.covers(core) and (field - plane).area <= _LEAK * field.area:
                return layer
    return None

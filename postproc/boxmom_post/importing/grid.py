"""Measures a layout's narrowest trace and gap, and suggests a grid that keeps them."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.fft import next_fast_len
from shapely.geometry.base import BaseGeometry

from .shapes import Point, Window, polygons

_CELLS_ACROSS = 2  # One cell is too few for a trace or gap that runs diagonally.
_FEWEST_CELLS = 32
MOST_CELLS = 4096  # along the longer side, of a suggested grid
# Edges at a wider angle than this form a corner, and not a trace or a gap.
_PARALLEL = math.cos(math.radians(15))

Across = Callable[[BaseGeometry, Window, float], np.ndarray]


class Feature(NamedTuple):
    width: float
    at: Point


def _edges(shape: BaseGeometry) -> np.ndarray:
    """[edge, end, axis], with metal to the left."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons(shape)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1).compress(ring[:-1] == ring[1:], axis=0)


@functools.lru_cache(maxsize=1)
def _free_edges(shape: BaseGeometry, window: Window) -> np.ndarray:
    edges = _edges(shape)
    on_wall = np.abs(np.tile(edges, 2) - window) <= window.precision
    return edges.compress(~on_wall.all(axis=1).any(axis=1), axis=0)


def _crossings(edges: np.ndarray, side: int, reach: float) -> np.ndarray:
    """[way, end, axis]: from the middles of edges, to the left (1) or right (-1), to others."""
    along = edges[:, 1] - edges[:, 0]
    along /= np.hypot(*along.T)[:, None]
    normal, middle = side * along[:, ::-1] * (-1, 1), edges.mean(axis=1)
    tree = shapely.STRtree(np.asarray(shapely.linestrings(edges)))
    rays = shapely.linestrings(np.stack([middle, middle + reach * normal], axis=1))
    ray, edge = tree.query(rays)
    facing = np.sum(along[ray] * along[edge], axis=1) < -_PARALLEL
    ray, edge = ray[facing], edge[facing]
    met = shapely.intersects(np.asarray(rays)[ray], tree.geometries[edge])
    ray, edge = ray[met], edge[met]
    offset = np.sum((edges[edge, 0] - middle[ray]) * normal[edge], axis=1)
    widths = np.abs(offset / np.sum(normal[ray] * normal[edge], axis=1))
    return np.stack([middle[ray], middle[ray] + widths[:, None] * normal[ray]], axis=1)


def across_traces(shape: BaseGeometry, window: Window, reach: float) -> np.ndarray:
    """What the window cuts lengthwise is part of the wall, and no trace."""
    return _crossings(_free_edges(shape, window), 1, reach)


def across_gaps(shape: BaseGeometry, window: Window, reach: float) -> np.ndarray:
    """Between two conductors, within one, or to a wall."""
    walls = _edges(window.area)[:, ::-1]
    return _crossings(np.concatenate([_free_edges(shape, window), walls]), -1, reach)


def across_inner_gaps(shape: BaseGeometry, window: Window, reach: float) -> np.ndarray:
    return _crossings(_free_edges(shape, window), -1, reach)


def features(ways: np.ndarray) -> list[Feature]:
    widths, middles = np.hypot(*(ways[:, 1] - ways[:, 0]).T), ways.mean(axis=1)
    return [Feature(width, (x, y)) for width, (x, y) in zip(widths, middles, strict=True)]


def narrowest(across: Across, shape: BaseGeometry, window: Window) -> Feature | None:
    # Short rays meet few edges, so that the time stays near linear.
    for reach in max(window.size) * 4.0 ** np.arange(-4, 1):
        if found := features(across(shape, window, reach)):
            return min(found)
    return None


def narrowest_trace(shape: BaseGeometry, window: Window) -> Feature | None:
    return narrowest(across_traces, shape, window)


def narrowest_gap(shape: BaseGeometry, window: Window) -> Feature | None:
    found = [narrowest(across_gaps, shape, window)]
    # Corners can come close where no edges face each other.
    parts = np.array([*polygons(shape), window.area.exterior])
    tree = shapely.STRtree(parts)
    reach = found[0].width * (1 - 1e-3) if found[0] else max(window.size)
    one, other = tree.query(parts, predicate="dwithin", distance=reach)
    one, other = one[one < other], other[one < other]
    widths = shapely.distance(parts[one], parts[other])
    if (apart := np.flatnonzero(widths > window.precision)).size:
        k = apart[widths[apart].argmin()]
        middle = shapely.shortest_line(parts[one[k]], parts[other[k]]).centroid
        found.append(Feature(widths[k], (middle.x, middle.y)))
    return min(filter(None, found), default=None)


def _count_along(axis: int, edges: np.ndarray, window: Window, largest_cell: float) -> int:
    size = window.size[axis]
    fewest = max(math.ceil(size / largest_cell * (1 - 1e-4)), 2)
    across = edges[np.abs(edges[:, 0, axis] - edges[:, 1, axis]) <= window.precision]
    lengths = np.abs(across[:, 0, 1 - axis] - across[:, 1, 1 - axis])
    longest = np.argsort(-lengths)[:1000]
    positions, lengths = (across[longest, 0, axis] - window[axis]) / size, lengths[longest]

    def moved(count: int) -> float:
        """The mean distance from the edges to the nearest cell edges, in the largest cells."""
        distances = np.abs(positions - np.round(positions * count) / count) * size / largest_cell
        return float(distances @ lengths / lengths.sum()) if len(lengths) else 0

    for count in range(fewest, 2 * fewest + 1):
        if moved(count) < 1e-3:
            return count
    quick_for_fft = {
        next_fast_len(count, real=True) for count in range(fewest, fewest * 5 // 4 + 1)
    }
    return int(min(sorted(quick_for_fft), key=moved))


def suggest_cells(shapes: Sequence[BaseGeometry], window: Window, feature: float) -> list[int]:
    """The coarsest grid that keeps `feature`, or up to twice as fine if edges then stay put."""
    largest_cell = min(feature / _CELLS_ACROSS, max(window.size) / _FEWEST_CELLS)
    largest_cell = max(largest_cell, max(window.size) / MOST_CELLS)
    edges = np.concatenate([_free_edges(shape, window) for shape in shapes])
    return [_count_along(axis, edges, window, largest_cell) for axis in (0, 1)]

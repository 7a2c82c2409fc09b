"""Removes what would set the grid without being part of the design."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .grid import Feature, across_inner_gaps, features
from .shapes import Point, Window, bounded, polygons

# In mm. No etching leaves a gap this narrow: it comes from rounding in a layout tool.
HAIRLINE = 0.005


def _clipped(shape: BaseGeometry, window: Window) -> BaseGeometry:
    inside = shape.intersection(window.area, grid_size=window.precision)
    return shapely.MultiPolygon(polygons(inside.simplify(window.precision)))


def close_hairlines(
    shape: BaseGeometry, window: Window, width: float
) -> tuple[BaseGeometry, list[Feature]]:
    """Fills the gaps that are narrower than `width`, and returns them too."""
    if not shape or not (found := features(across_inner_gaps(shape, window, width))):
        return shape, []
    grown = shape.buffer(width / 2, join_style="mitre")
    return _clipped(grown.buffer(-width / 2, join_style="mitre"), window), sorted(found)


def _middles(parts: Sequence[BaseGeometry]) -> list[Point]:
    return [(part.centroid.x, part.centroid.y) for part in parts]


def drop_slivers(
    shape: BaseGeometry, window: Window, depth: float
) -> tuple[BaseGeometry, list[Point]]:
    """Leaves out the shapes that the window cuts to less than `depth`, and says where."""
    inner = window.area.buffer(-depth, join_style="mitre")
    parts = polygons(shape)
    slivers = [part for part in parts if not inner.intersects(part)]
    if not slivers:
        return shape, []
    return shapely.MultiPolygon([part for part in parts if inner.intersects(part)]), _middles(
        slivers
    )


def reach_walls(
    shape: BaseGeometry, window: Window, gap: float
) -> tuple[BaseGeometry, list[Point]]:
    """Extends to a wall the shapes that end less than `gap` from it, and says where."""
    bridges = []
    for side, wall in enumerate(window):
        strip = list(window)
        strip[side - 2] = wall + (gap if side < 2 else -gap)
        for near in polygons(shape.intersection(bounded(strip))):
            bounds = list(near.bounds)
            if abs(bounds[side] - wall) > window.precision:
                bounds[side] = wall
                bridges.append(bounded(bounds))
    if not bridges:
        return shape, []
    return _clipped(shapely.union_all([shape, *bridges]), window), _middles(bridges)


def nearest_centre(shape: BaseGeometry, window: Window, cells: Sequence[int]) -> Point | None:
    """The cell's centre that is nearest to a shape's own, if the shape covers none."""
    step, corner = np.divide(window.size, cells), np.array(window[:2])
    low, high = np.floor((np.reshape(shape.bounds, (2, 2)) - corner) / step).astype(int)
    x, y = (corner[k] + (np.arange(low[k], high[k] + 1) + 0.5) * step[k] for k in (0, 1))
    if shapely.contains_xy(shape, x[:, None], y).any():
        return None
    cell = np.floor((shapely.get_coordinates(shape.centroid)[0] - corner) / step)
    centre = corner + (cell.clip(0, np.subtract(cells, 1)) + 0.5) * step
    return centre[0], centre[1]

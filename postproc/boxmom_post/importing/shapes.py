"""Plane geometry shared by the readers, and its spelling in a board file."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely import LinearRing, Polygon
from shapely.geometry.base import BaseGeometry

Point = tuple[float, float]
Label = tuple[str, Point]
# A chord then lies within 0.12 % of the radius from its arc.
QUARTER_SEGMENTS = 16
MOST_SHAPES = 5_000_000  # of one file


class Stroke(NamedTuple):
    shape: BaseGeometry
    dark: bool = True  # Otherwise it erases what was drawn before.


def filled(points: Sequence[Point] | np.ndarray) -> BaseGeometry:
    """The area in an outline, which may reach its holes by cuts of no width."""
    if len(points) < 3:
        return Polygon()
    return shapely.make_valid(Polygon(points), method="structure", keep_collapsed=False)


def thickened(shape: BaseGeometry, diameter: float) -> BaseGeometry:
    return shape.buffer(diameter / 2, quad_segs=QUARTER_SEGMENTS)


def disc(x: float, y: float, diameter: float) -> BaseGeometry:
    return thickened(shapely.Point(x, y), diameter)


def bounded(bounds: Iterable[float]) -> Polygon:
    """From x0, y0, x1 and y1."""
    x0, y0, x1, y1 = bounds
    return shapely.box(x0, y0, x1, y1)


def rectangle(width: float, height: float) -> BaseGeometry:
    """About the origin."""
    if width <= 0 or height <= 0:
        return Polygon()
    return shapely.box(-width / 2, -height / 2, width / 2, height / 2)


def obround(width: float, height: float) -> BaseGeometry:
    """About the origin."""
    diameter = min(width, height)
    x, y = (width - diameter) / 2, (height - diameter) / 2
    return thickened(shapely.LineString([(-x, -y), (x, y)]), diameter)


def moved(shape: BaseGeometry, by: Point) -> BaseGeometry:
    return shapely.transform(shape, lambda points: points + by)


def scaled(shape: BaseGeometry, factor: float) -> BaseGeometry:
    return shapely.transform(shape, lambda points: points * factor)


def sweep_angle(start: Point, end: Point, centre: Point, clockwise: bool) -> float:
    """Positive, and a whole turn if the ends are equal."""
    first, last = (math.atan2(y - centre[1], x - centre[0]) for x, y in (start, end))
    return (first - last if clockwise else last - first) % math.tau or math.tau


def arc(start: Point, end: Point, centre: Point, clockwise: bool) -> list[Point]:
    """Points from start to end: a whole circle if the two are equal."""
    first = math.atan2(start[1] - centre[1], start[0] - centre[0])
    sense = -1 if clockwise else 1
    sweep = sweep_angle(start, end, centre, clockwise)
    steps = math.ceil(sweep / math.tau * 4 * QUARTER_SEGMENTS)
    radius = math.dist(start, centre)
    angles = first + sense * sweep * np.arange(1, steps) / steps
    inner = [(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles]
    return [start, *inner, end]


def polygons(shape: BaseGeometry) -> list[Polygon]:
    """Without the lines and points that clipping leaves, from left to right."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    areas = [part for part in parts if isinstance(part, Polygon) and not part.is_empty]
    return sorted(areas, key=lambda area: area.bounds)


def _merged(shapes: np.ndarray) -> BaseGeometry:
    """The union. Only shapes whose bounds meet are merged, as most of a layout's do not."""
    pairs = shapely.STRtree(shapes).query(shapes)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)
    _, cluster = connected_components(graph, directed=False)
    order = np.argsort(cluster)
    groups = np.split(shapes[order], 1 + np.flatnonzero(np.diff(cluster[order])))
    unions = [group[0] if len(group) == 1 else shapely.union_all(group) for group in groups]
    return shapely.MultiPolygon([part for union in unions for part in polygons(union)])


def compose(strokes: Iterable[Stroke], precision: float | None = None) -> BaseGeometry:
    """Rounding to `precision` closes the hairline gaps between shapes that abut."""
    runs = [
        Stroke(_merged(shapely.set_precision([each.shape for each in run], precision or 0)), dark)
        for dark, run in groupby(strokes, key=lambda stroke: stroke.dark)
    ]

    def image(low: int, high: int) -> BaseGeometry:
        """By halves, so that a file that often changes polarity takes no quadratic time."""
        if high - low < 2:
            return runs[low].shape if low < high and runs[low].dark else Polygon()
        middle = (low + high) // 2
        early, late = image(low, middle), image(middle, high)
        if early and (erasers := [run.shape for run in runs[middle:high] if not run.dark]):
            early = early.difference(_merged(np.array(erasers)), grid_size=precision)
            early = shapely.MultiPolygon(polygons(early))
        return early.union(late, grid_size=precision) if early and late else early or late

    return shapely.MultiPolygon(polygons(image(0, len(runs))))


def spelled_bounds(bounds: Iterable[float]) -> str:
    return f"[{', '.join(f'{value + 0.0:.6g}' for value in bounds)}]"


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"


class Window(NamedTuple):
    """The part of the layout that becomes the box, in the board's unit."""

    x0: float
    y0: float
    x1: float
    y1: float

    @property
    def size(self) -> Point:
        return self.x1 - self.x0, self.y1 - self.y0

    @property
    def area(self) -> Polygon:
        return shapely.box(self.x0, self.y0, self.x1, self.y1)

    @property
    def digits(self) -> int:
        """Decimals that are kept: 1 nm in a box of some centimetres."""
        return 7 - math.floor(math.log10(max(self.size)))

    @property
    def precision(self) -> float:
        return math.pow(10, -self.digits)

    def walls(self) -> dict[str, shapely.LineString]:
        x0, y0, x1, y1 = self
        return {
            "x_min": shapely.LineString([(x0, y0), (x0, y1)]),
            "x_max": shapely.LineString([(x1, y0), (x1, y1)]),
            "y_min": shapely.LineString([(x0, y0), (x1, y0)]),
            "y_max": shapely.LineString([(x0, y1), (x1, y1)]),
        }

    def length(self, value: float) -> str:
        return number(round(value, self.digits))

    def inside(self, *coordinates: float) -> list[str]:
        """x, y, x, y, ... of the layout as coordinates in the box."""
        return [self.length(value - self[k % 2]) for k, value in enumerate(coordinates)]

    def crop(self, strokes: Sequence[Stroke]) -> BaseGeometry:
        near = shapely.intersects(self.area, [stroke.shape for stroke in strokes])
        image = compose(compress(strokes, near), self.precision)
        inside = image.intersection(self.area, grid_size=self.precision)
        return shapely.MultiPolygon(polygons(inside.simplify(self.precision)))


def _outline(ring: LinearRing, window: Window) -> dict[str, Any]:
    area = Polygon(ring)
    points = shapely.get_coordinates(ring)[:-1]
    if len(points) <= 5 and math.isclose(area.area, area.envelope.area, rel_tol=1e-9):
        return {"rect": window.inside(*area.bounds)}
    centre = area.centroid.x, area.centroid.y
    radii = np.hypot(*(points - centre).T)
    radius = float(radii.mean())
    # The solver keeps a round via that is smaller than a cell, and knows its true barrel.
    if np.ptp(radii) < 0.01 * radius and area.area > 0.99 * math.pi * radius**2:
        return {"circle": [*window.inside(*centre), window.length(2 * radius)]}
    return {"polygon": [window.inside(*point) for point in points.tolist()]}


def board_shape(polygon: Polygon, window: Window) -> dict[str, Any]:
    """The keys of a trace or via in a board file."""
    shape = _outline(polygon.exterior, window)
    if holes := sorted(polygon.interiors, key=lambda ring: ring.bounds):
        shape["holes"] = [_outline(ring, window) for ring in holes]
    return shape

"""The board's copper as connected pieces, and which of them carry the signal."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from ..importing.shapes import Point, Stroke, Window, bounded, compose, polygons
from ..importing.slivers import HAIRLINE, close_hairlines
from .design import Design, Pad

PRECISION = 1e-6  # mm, KiCad's own
# Shares of the board's area from which a piece is a plane: in the ground net, and in any net.
_GROUND_PLANE, _ANY_PLANE = 0.1, 0.4
_VIA_CLEARANCE = 0.6  # mm round a hole, within which a plane may be absent
_LEAST_RESONATOR = 4  # mm


class Piece(NamedTuple):
    layer: int
    shape: shapely.Polygon


def etched(design: Design) -> list[BaseGeometry]:
    """Each layer's copper, after drilling and routing."""
    holes = [Stroke(hole, dark=False) for hole in design.bare_holes]
    layers = [compose([*strokes, *holes], PRECISION) for strokes in design.copper]
    if not any(layers):
        raise design.error("it has no copper")
    around = Window(*(shapely.total_bounds(layers) + (-1, -1, 1, 1)))
    for k, name in enumerate(design.layers):
        layers[k], gaps = close_hairlines(layers[k], around, HAIRLINE)
        if gaps:
            design.warnings.append(
                f"{name}: gaps of under {HAIRLINE} mm cannot be etched, and are closed, such as "
                f"that at {design.spelled(gaps[0].at)}"
            )
    if design.outline:
        inside = [layer.intersection(design.outline, grid_size=PRECISION) for layer in layers]
        if sum(shapely.area(inside)) >= 0.5 * sum(shapely.area(layers)):
            return [shapely.MultiPolygon(polygons(layer)) for layer in inside]
        design.outline = None
    design.notes.append("no closed outline holds the copper, so the board ends where that does")
    return layers


class Copper:
    """Nets follow from what touches, since Gerber files need not name them."""

    def __init__(
        self, design: Design, layers: Sequence[BaseGeometry], apart: Sequence[Piece] = ()
    ) -> None:
        """`apart` are pieces in their own right, though they merge with a plane."""
        self.design, self.layers, self.pieces = design, layers, list(apart)
        for k, layer in enumerate(layers):
            for piece in apart:
                layer = layer - piece.shape if piece.layer == k else layer
            self.pieces += [Piece(k, one) for one in polygons(layer)]
        self._layer = np.array([piece.layer for piece in self.pieces])
        self._shapes = np.array([piece.shape for piece in self.pieces], dtype=object)
        shapely.prepare(self._shapes)
        self._tree = shapely.STRtree(self._shapes)
        self.board = design.outline or bounded(shapely.total_bounds(self._shapes))
        self.barrels_of: dict[int, list[int]] = defaultdict(list)
        self.pieces_of: dict[int, list[int]] = defaultdict(list)
        self._barrels = barrels = shapely.STRtree([barrel.shape for barrel in design.barrels])
        for piece, barrel in barrels.query(self._shapes, "intersects").T.tolist():
            if design.barrels[barrel].top <= self._layer[piece] <= design.barrels[barrel].bottom:
                self.barrels_of[piece].append(barrel)
                self.pieces_of[barrel].append(piece)
        links = np.array([(each[0], k) for each in self.pieces_of.values() for k in each], int)
        graph = coo_array((np.ones(len(links)), links.reshape(-1, 2).T), (len(self.pieces),) * 2)
        self.net: np.ndarray = connected_components(graph, directed=False)[1]
        self.areas = shapely.area(self._shapes)
        self.largest = int(self.areas.argmax())
        self.is_ground = self.net == self.net[self.largest]
        least = np.where(self.is_ground, _GROUND_PLANE, _ANY_PLANE) * self.board.area
        self.is_plane = self.areas >= np.minimum(least, self.areas.max())
        self.pads_of: dict[int, list[Pad]] = defaultdict(list)
        for pad in design.pads:
            for k in self.under(pad):
                self.pads_of[k].append(pad)

    def near(self, shape: BaseGeometry, distance: float, layer: int | None = None) -> list[int]:
        """The pieces within this distance, as seen from above."""
        x0, y0, x1, y1 = shape.bounds
        reach = shapely.box(x0 - distance, y0 - distance, x1 + distance, y1 + distance)
        found = self._tree.query(reach)
        found = found if layer is None else found[self._layer[found] == layer]
        if distance:
            return sorted(found[shapely.dwithin(self._shapes[found], shape, distance)].tolist())
        return sorted(found[shapely.intersects(self._shapes[found], shape)].tolist())

    def at(self, layer: int, point: Point) -> int | None:
        return next(iter(self.near(shapely.Point(point), 0, layer)), None)

    def under(self, pad: Pad) -> list[int]:
        inside = pad.shape.representative_point()
        return [piece for layer in pad.layers for piece in self.near(inside, 0, layer)]

    def shape(self, pieces: Iterable[int]) -> BaseGeometry:
        """Pieces of several layers overlap in it."""
        return shapely.GeometryCollection(list(self._shapes[sorted(pieces)]))

    def is_stitched(self, piece: int) -> bool:
        """Vias along most of it make it ground. A resonator has them at one end."""
        vias = [self.design.barrels[k].shape for k in self.barrels_of[piece]]
        if not vias or not self.is_ground[piece]:
            return False
        span, size = (
            np.hypot(x1 - x0, y1 - y0)
            for x0, y0, x1, y1 in (shapely.total_bounds(vias), self.pieces[piece].shape.bounds)
        )
        return bool(span > 0.5 * size or size < 3 * span)

    def is_return(self, piece: int) -> bool:
        return bool(self.is_plane[piece]) or self.is_stitched(piece)

    def linked(self, seeds: Iterable[int]) -> set[int]:
        """With the pieces that vias join to them, short of a via that goes to a plane."""
        found = set(seeds)
        pending = list(found)
        while pending:
            for barrel in self.barrels_of[pending.pop()]:
                new = [piece for piece in self.pieces_of[barrel] if piece not in found]
                if not any(self.is_plane[new]):
                    found.update(new)
                    pending += new
        return found

    def is_drilled(self, pad: Pad) -> bool:
        return bool(len(self._barrels.query(pad.shape.centroid, "intersects")))

    def _is_resonator(self, piece: int) -> bool:
        """It leads to no part. A footprint may draw it as a long pad."""
        pads = [pad for each in self.linked([piece]) for pad in self.pads_of[each]]
        lands = polygons(shapely.union_all([p.shape for p in pads if not self.is_drilled(p)]))
        if not lands:
            return not any(pad.part for pad in pads)
        is_long = lands[0].length > 2 * _LEAST_RESONATOR
        return len(lands) == 1 and is_long and bool(lands[0].area > 0.8 * self.areas[piece])

    def with_resonators(self, signal: set[int], reach: float) -> set[int]:
        """Adds the pieces beside the signal that belong to no part, such as those of a filter."""
        found, pending = set(signal), sorted(signal)
        while pending:
            layer, shape = self.pieces[pending.pop()]
            for piece in set(self.near(shape, reach, layer)) - found:
                if self.is_return(piece):
                    continue
                if self._is_resonator(piece):
                    new = self.linked([piece]) - found
                    found |= new
                    pending += new
        return found

    def height(self, signal: set[int]) -> float:
        """From the signal to the metal under or over most of it: the scale of its field."""
        stack, count = self.design.stack, len(self.layers)
        drilled = [self.design.barrels[k].shape for p in signal for k in self.barrels_of[p]]
        clearances = shapely.GeometryCollection(drilled).buffer(_VIA_CLEARANCE)
        layers = {
            layer: shapely.union_all([self._shapes[k] for k in signal if self._layer[k] == layer])
            - clearances
            for layer in {self.pieces[piece].layer for piece in signal}
        }
        heights = []
        for layer, own in layers.items():
            if not own or own.area < 0.1 * max(each.area for each in layers.values()):
                continue
            cover = np.zeros(count)
            for k in set(self.near(own, 0)) - signal:
                cover[self._layer[k]] += self._shapes[k].intersection(own).area
            covering = np.flatnonzero(cover > 0.6 * own.area).tolist()
            distances = [stack.distance(layer, other) for other in covering]
            heights.append(min(distances, default=stack.distance(0, count - 1)))
        return max(heights, default=stack.distance(0, count - 1) / (count - 1))

    def names(self, pieces: Iterable[int]) -> list[str]:
        """Of their nets: as the layout has them, or else by position."""
        marks = self.design.nets
        tree = shapely.STRtree([shapely.Point(mark.at) for mark in marks])
        by_net: dict[int, list[int]] = defaultdict(list)
        for piece in sorted(pieces):
            by_net[self.net[piece]].append(piece)
        names = []
        for own in by_net.values():
            piece, mark = tree.query(self._shapes[own], "intersects")
            pairs = zip(piece, mark, strict=True)
            stated = (marks[m].name for p, m in pairs if marks[m].layer == self._layer[own[p]])
            inside = self._shapes[own[0]].representative_point()
            names.append(next(stated, f"copper at {self.design.spelled((inside.x, inside.y))}"))
        return list(dict.fromkeys(names))

"""Finds the number format and the shift that put a drill file's holes on the pads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from .excellon import Hole
from .shapes import Point

_REACH = 0.04  # mm between the centres of a hole and its pad: 2.3 inch digits round by 0.018
_ANCHORS, _SAMPLES, _FINALISTS = 4, 16, 64


class Fit(NamedTuple):
    share: float  # of the plated holes that are then on pads
    shift: Point = (0.0, 0.0)
    is_unique: bool = True


def _spread(points: np.ndarray, count: int) -> np.ndarray:
    """The outermost points tell shifts apart best where the pads are periodic."""
    extremes = [*points.argmin(axis=0), *points.argmax(axis=0)]
    others = np.linspace(0, len(points) - 1, count).astype(int)
    return np.asarray(points[list(dict.fromkeys([*extremes, *others]))[:count]])


def plated_centres(holes: Sequence[Hole]) -> np.ndarray:
    shapes = [hole.shape for hole in holes if hole.plated is not False]
    return shapely.get_coordinates(shapely.centroid(shapes))


class Pads:
    """The centres of all that is flashed on the copper layers, in mm."""

    def __init__(self, centres: Sequence[Point]) -> None:
        self._centres = np.unique(np.reshape(centres, (-1, 2)).round(4), axis=0)
        self._tree = KDTree(self._centres)

    def _shares(self, holes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        distances = self._tree.query(holes + shifts[:, None], distance_upper_bound=_REACH)[0]
        return np.asarray(np.isfinite(distances).mean(axis=1))

    def share(self, holes: np.ndarray, shift: Point = (0, 0)) -> float:
        return float(self._shares(holes, np.array([shift]))[0]) if len(holes) else 0

    def fit(self, holes: np.ndarray) -> Fit:
        """No shift, unless one puts clearly more holes on pads. The time is linear in the pads."""
        unmoved = Fit(self.share(holes))
        if unmoved.share > 0.9 or not len(holes) or not len(self._centres):
            return unmoved
        shifts = (self._centres - _spread(holes, _ANCHORS)[:, None]).reshape(-1, 2)
        shifts = shifts[np.argsort(-self._shares(_spread(holes, _SAMPLES), shifts))[:_FINALISTS]]
        shares = self._shares(holes, shifts)
        best = shifts[shares == shares.max()]
        if shares.max() < max(0.6, 1.5 * unmoved.share):
            return unmoved
        distances, nearest = self._tree.query(holes + best[0], distance_upper_bound=_REACH)
        met = np.isfinite(distances)
        x, y = np.median(self._centres[nearest[met]] - holes[met], axis=0).round(4).tolist()
        return Fit(float(shares.max()), (x, y), bool(np.ptp(best, axis=0).max() < 2 * _REACH))


def share_on(copper: Sequence[BaseGeometry], holes: np.ndarray) -> float:
    """Of the centres that lie on any of the shapes."""
    met = shapely.STRtree(np.asarray(shapely.points(holes))).query(
        np.array(copper, dtype=object), "intersects"
    )
    return len(np.unique(met[1])) / max(len(holes), 1)

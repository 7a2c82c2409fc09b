"""Compares the drawn layout with the cells that the solver made of it.

The solver itself warns where two conductors of one level join or part. This finds what leaves
their number alone: a closed slot, a lost trace, metal that reaches a wall, a via that misses.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr
from shapely.geometry.base import BaseGeometry

from .grid import Across, Feature, across_gaps, across_traces, features
from .placing import spelled
from .shapes import Window, polygons

_MOST_SHOWN = 5
_PROBE_SPACING = 2  # cells along an edge


class Via(NamedTuple):
    shape: BaseGeometry
    levels: range


class _Sheet:
    """The cells of one level, at the layout's coordinates."""

    def __init__(self, model: xr.Dataset, level: int, window: Window) -> None:
        self._window, self._counts = window, model["box_cells"].values.astype(int)
        self._step = np.divide(window.size, self._counts)
        self._metal = np.zeros(self._counts, dtype=bool)
        planes = np.flatnonzero((model["plane_level"].values == level).all(axis=1))
        own = np.isin(model["run_plane"].values, planes)
        runs = (model[f"run_{name}"].values[own].astype(int) for name in ("x", "y", "length"))
        for x, y, length in zip(*runs, strict=True):
            self._metal[x : x + length, y] = True

    def _cell(self, points: np.ndarray) -> np.ndarray:
        cells = np.floor((points - self._window[:2]) / self._step).astype(int)
        return np.asarray(cells.clip(0, self._counts - 1))

    def lost(self, across: Across, shape: BaseGeometry, is_metal: bool) -> list[Feature]:
        """The traces, or the gaps, that have no cell of their kind."""
        probed = shape.segmentize(_PROBE_SPACING * self._step.max())
        ways = across(probed, self._window, float(np.hypot(*self._step)))
        along = np.linspace(0.001, 0.999, 9)[:, None, None]
        cells = self._cell(ways[:, 0] + along * (ways[:, 1] - ways[:, 0]))
        return features(ways[(self._metal[cells[..., 0], cells[..., 1]] != is_metal).all(axis=0)])

    def has_metal_in(self, shape: BaseGeometry) -> bool:
        low, high = self._cell(np.reshape(shape.bounds, (2, 2)))
        cells = low + np.argwhere(self._metal[low[0] : high[0] + 1, low[1] : high[1] + 1])
        centres = shapely.points(self._window[:2] + (cells + 0.5) * self._step)
        return bool(shapely.dwithin(shape, centres, self._window.precision).any())

    def places(self, found: list[Feature]) -> Iterator[Feature]:
        """The narrowest of each run of neighbouring probes."""
        points = shapely.points(np.reshape([feature.at for feature in found], (-1, 2)))
        patches = shapely.buffer(points, _PROBE_SPACING * self._step.max(), quad_segs=2)
        tree = shapely.STRtree(np.asarray(points))
        for patch in polygons(shapely.union_all(patches)):
            yield min(found[k] for k in tree.query(patch, predicate="contains"))


def find_faults(
    model: xr.Dataset,
    window: Window,
    metal: Mapping[int, BaseGeometry],
    vias: Sequence[Via],
) -> list[str]:
    """One line for each place. `model` is what boxmom check wrote."""
    unit, lines = model.attrs["length_unit"], []
    for level, shape in sorted(metal.items()):
        sheet = _Sheet(model, level, window)
        faults = {
            verb: [
                f"{what} of {width:.3g} {unit} at {spelled(at)}"
                for width, at in sheet.places(sheet.lost(across, shape, verb == "opens"))
            ]
            for verb, what, across in (
                ("shorts", "a gap", across_gaps),
                ("opens", "a trace", across_traces),
            )
        }
        shapely.prepare(shape)
        faults["disconnects"] = [
            f"the via at {spelled((via.centroid.x, via.centroid.y))}"
            for via, levels in vias
            if level in levels and shape.intersects(via) and not sheet.has_metal_in(via)
        ]
        for verb, places in faults.items():
            if len(places) > _MOST_SHOWN:
                places[_MOST_SHOWN:] = [f"{len(places) - _MOST_SHOWN} more places"]
            lines += [f"level {level}: the grid {verb} {place}" for place in places]
    return lines

"""The model, by its cells and its exact outlines, as shapes that can be drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..result import length_unit

PORT_COLOUR, PIN_COLOUR = "#d7191c", "#7b3294"


@dataclass(frozen=True)
class Plane:
    index: int
    low: float  # heights in the board's unit
    high: float
    level: int  # of the low end; -1 inside a layer

    @property
    def is_sheet(self) -> bool:
        return self.low == self.high


def outline(rings: list[np.ndarray]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


class Cells:
    def __init__(self, result: xr.Dataset) -> None:
        self.result = result
        self.unit, metres = length_unit(result)
        self.size = result["box_size"].values / metres
        self.counts = result["box_cells"].values.astype(int)
        self.step = self.size / self.counts
        self.thicknesses = result["layer_thickness"].values / metres
        self.plane, self.x, self.y, self.length, self.metal = (
            result[f"run_{name}"].values.astype(int)
            for name in ("plane", "x", "y", "length", "metal")
        )
        # Several of the solver's conductors can be made of one metal.
        self.metal_names, alike = np.unique(
            str(result["run_metal"].attrs["names"]).splitlines(), return_inverse=True
        )
        self.metal = alike[self.metal]
        self._rings: list[tuple[int, int, np.ndarray]] = []  # plane, metal and vertices
        if "ring_start" in result:
            points = np.stack([result["outline_x"], result["outline_y"]], axis=1) / metres
            rings = np.split(points, result["ring_start"].values[1:].astype(int))
            metals = alike[result["ring_metal"].values.astype(int)]
            self._rings = list(zip(result["ring_plane"].values, metals, rings, strict=True))
        heights, levels = result["plane_z"].values / metres, result["plane_level"].values
        planes = [
            Plane(k, heights[k, 0], heights[k, 1], int(levels[k, 0])) for k in np.unique(self.plane)
        ]
        self.sheets = [plane for plane in planes if plane.is_sheet]
        self.vias = [plane for plane in planes if not plane.is_sheet]

    def runs_of(self, planes: list[Plane]) -> np.ndarray:
        return np.isin(self.plane, [plane.index for plane in planes])

    def unpacked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The plane, x and y of every metal cell, in the order of the currents."""
        run = np.repeat(np.arange(len(self.length)), self.length)
        offset = np.arange(len(run)) - (np.cumsum(self.length) - self.length)[run]
        return self.plane[run], self.x[run] + offset, self.y[run]

    def fill(self, axes: Axes, runs: np.ndarray, **style: Any) -> None:
        """Paints runs as one path, since separate rectangles would show seams."""
        if not runs.any():
            return
        x0, y0 = self.x[runs], self.y[runs]
        x1, y1 = x0 + self.length[runs], y0 + 1
        corners = np.stack([x0, y0, x1, y0, x1, y1, x0, y1], axis=1).reshape(-1, 4, 2)
        path = Path.make_compound_path_from_polys(corners * self.step)
        axes.add_artist(PathPatch(path, snap=False, **{"lw": 0} | style))

    def metals(self) -> list[int]:
        """Those of the sheets. A cell has one, though several may meet in it."""
        sheets = {sheet.index for sheet in self.sheets}
        outlined = {metal for plane, metal, _ in self._rings if plane in sheets}
        return sorted(map(int, outlined | set(self.metal[self.runs_of(self.sheets)])))

    def rings(self, planes: list[Plane], metal: int | None = None) -> list[np.ndarray]:
        """The closed outlines of exact edges, with the metal on their left."""
        wanted = {plane.index for plane in planes}
        return [
            np.vstack([ring, ring[:1]])
            for plane, own, ring in self._rings
            if plane in wanted and metal in (None, own) and len(ring)
        ]

    def snapped(self, planes: list[Plane]) -> list[Plane]:
        """Those that have no outlines."""
        return [plane for plane in planes if not self.rings([plane])]

    def paint(self, axes: Axes, planes: list[Plane], metal: int | None, **style: Any) -> None:
        """Each plane by its outlines, or else by its cells."""
        if rings := self.rings(planes, metal):
            axes.add_artist(PathPatch(outline(rings), snap=False, **{"lw": 0} | style))
        runs = self.runs_of(self.snapped(planes))
        self.fill(axes, runs if metal is None else runs & (self.metal == metal), **style)

    def title(self, sheet: Plane) -> str:
        name = f"Level {sheet.level}" if sheet.level >= 0 else "Thick metal"
        return f"{name}, z = {sheet.low:g} {self.unit}"

    @property
    def _aspect(self) -> float:
        return float(self.size[1] / self.size[0])

    def panel_size(self) -> tuple[float, float]:
        return 4.2, 3.5 * float(np.clip(self._aspect, 0.55, 1.4)) + 0.75

    def frame(self, axes: Axes, title: str) -> None:
        """Sets up a view from above. A slender box is stretched, and says so."""
        to_scale = 0.2 <= self._aspect <= 5
        axes.set_title(title if to_scale else f"{title} (not to scale)", fontsize=10, pad=13)
        axes.set(xlim=(0, self.size[0]), ylim=(0, self.size[1]))
        axes.set(xlabel=f"x ({self.unit})", ylabel=f"y ({self.unit})")
        axes.set_aspect("equal" if to_scale else "auto")
        axes.tick_params(labelsize=9)

    def mark_gaps(self, axes: Axes, planes: list[Plane], pins: bool = True) -> None:
        """Ports with their numbers, and the pins of components."""
        terminal, plane, axis, x, y = (
            self.result[f"feed_{name}"].values for name in ("terminal", "plane", "axis", "x", "y")
        )
        shown = np.isin(plane, [each.index for each in planes])
        for number in np.unique(terminal[shown]):
            is_port = number <= self.result.sizes["port"]
            own = np.flatnonzero(shown & (terminal == number))
            own = own[np.lexsort((np.where(axis == 0, y, x)[own], np.where(axis == 0, x, y)[own]))]
            starts = np.stack([x[own], y[own]], axis=1)
            ends = starts + np.stack([axis[own] != 0, axis[own] != 1], axis=1)
            # A port may have several gaps, and each gets the number.
            breaks = 1 + np.flatnonzero(np.abs(np.diff(starts, axis=0)).sum(axis=1) > 1)
            lines = np.stack([starts, ends, np.full(ends.shape, np.nan)], axis=1) * self.step
            colour = PORT_COLOUR if is_port else PIN_COLOUR
            if is_port or pins:
                axes.plot(*lines.reshape(-1, 2).T, c=colour, lw=2.5, clip_on=False, zorder=5)
            if is_port:
                gaps = [own] if (axis[own] == 2).any() else np.split(own, breaks)
                for gap in gaps:
                    middle = (starts + ends)[np.isin(own, gap)].mean(axis=0) / 2
                    self._number(axes, int(number), middle)

    def _number(self, axes: Axes, number: int, at: np.ndarray) -> None:
        inward = 1.0 * (at == 0) - (at == self.counts)
        axes.annotate(
            str(number),
            tuple(at * self.step),
            xytext=(11 * inward[0], 11 * inward[1]) if inward.any() else (10, 10),
            textcoords="offset points",
            ha="center",
            va="center",
            color=PORT_COLOUR,
            fontsize=8,
            fontweight="bold",
            bbox={"boxstyle": "circle,pad=0.15", "fc": "white", "ec": PORT_COLOUR, "alpha": 0.9},
            annotation_clip=False,
            zorder=6,
        )

"""What is plotted against frequency, and of which entries by default."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..entries import Entry, all_entries
from .canvas import COLOURS, Request, decibels


def _delay(frequencies: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Unknown beside a jump of the phase, as at a null, whose spike would set the scale."""
    if len(frequencies) < 2:
        return np.full(len(s), np.nan)
    phase = np.unwrap(np.angle(s))
    beside_jump = np.convolve(np.abs(np.diff(phase)) > np.pi / 2, [1, 1]) > 0
    return np.where(beside_jump, np.nan, -1e9 * np.gradient(phase, 2 * np.pi * frequencies))


class Quantity(NamedTuple):
    name: str
    unit: str
    of: Callable[[np.ndarray, np.ndarray], np.ndarray]  # from Hz and S
    least_span: float  # An axis that zooms in further shows only rounding.

    def line(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points of a curve, which is broken where a phase wraps."""
        wraps = 1 + np.flatnonzero((np.abs(np.diff(y)) > 180) & (self is PHASE))
        return np.insert(x, wraps, np.nan), np.insert(y, wraps, np.nan)

    def label(self, axes: Axes, subject: str = "") -> None:
        """Finishes the y axis, after the curves are drawn."""
        axes.set_ylabel(f"{subject or self.name.capitalize()} ({self.unit})")
        if self is DELAY and any(np.isnan(line.get_ydata()).any() for line in axes.lines):
            note = "Left out where the phase turns by over 90° between two points"
            axes.set_title(note, fontsize=9, color="0.35")
        low, high = axes.get_ylim()
        if self is PHASE and high - low > 270:
            axes.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
        elif high - low < self.least_span:
            axes.set_ylim((low + high - self.least_span) / 2, (low + high + self.least_span) / 2)
        axes.ticklabel_format(axis="y", useOffset=False)


MAGNITUDE = Quantity("magnitude", "dB", lambda _, s: decibels(s), 1e-3)
PHASE = Quantity("phase", "degrees", lambda _, s: np.angle(s, deg=True), 1e-2)
DELAY = Quantity("group delay", "ns", _delay, 1e-6)


def first_column(result: xr.Dataset, request: Request, most: int = len(COLOURS)) -> list[Entry]:
    """The chosen entries, or else the waves that port 1 causes."""
    return list(request.entries) or all_entries(result)[: min(result.sizes["port"], most)]


def transmissions(result: xr.Dataset, request: Request, most: int = len(COLOURS)) -> list[Entry]:
    """The chosen entries, or else the first column without S11, if it has more."""
    column = first_column(result, Request(), most + 1)
    return list(request.entries) or column[1:] or column

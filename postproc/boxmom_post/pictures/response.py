"""S-parameters of one variant: against frequency, and on a Smith chart."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from ..entries import all_entries
from ..result import (
    frequency_unit,
    refuse,
    require_one_variant,
    require_solved,
    spelled_frequency,
    study_dimensions,
)
from .canvas import COLOURS, Request, frequency_axis, literal, new_figure
from .quantities import DELAY, Quantity, first_column, transmissions
from .study import family

_MOST_MARKS = 60
_DOT: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "markerfacecolor": "white",
    "linestyle": "none",
}


def _marked(result: xr.Dataset) -> np.ndarray:
    """The solved points, unless they are all solved and would hide the curve."""
    solved = result["solved"].values == 1
    return np.asarray(solved & (not solved.all() or len(solved) <= _MOST_MARKS))


def _add_legend(axes: Axes, result: xr.Dataset, request: Request) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if _marked(result).any():
        handles.append(Line2D([], [], color="0.3", **_DOT))
        labels.append("solved point")
    if request.overlay is not None:
        handles.append(Line2D([], [], color="0.3", linestyle="--", marker="x", markersize=5))
        labels.append(literal(request.overlay.name))
    columns = min(len(labels), 6 if axes.axison else 4)
    axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def _draw_overlay(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    """Crosses keep it visible where it lies on the result."""
    few = len(x) <= _MOST_MARKS
    every = 1 if few else len(x) // 25
    axes.plot(x, y, "x" if len(x) < 12 else "x--", color=colour, lw=1, ms=6, markevery=every)


def curves(quantity: Quantity, result: xr.Dataset, request: Request) -> Figure:
    """A study is drawn as a family."""
    require_solved(result)
    frequencies = result["frequency"].values
    if quantity is DELAY and len(frequencies) < 2:
        raise refuse(result, "group delay needs at least two frequencies")
    if study_dimensions(result):
        return family(quantity, result, request)
    require_one_variant(result)
    figure = new_figure(result, quantity.name, (7.5, 4.4))
    axes = figure.add_subplot()
    x, marked = frequency_axis(axes, result), _marked(result)
    entries = (transmissions if quantity is DELAY else first_column)(result, request)
    for entry, colour in zip(entries, cycle(COLOURS)):
        y = quantity.of(frequencies, entry.of(result["s"]).values)
        axes.plot(*quantity.line(x, y), color=colour, label=entry.name)
        axes.plot(x[marked], y[marked], color=colour, zorder=3, **_DOT)
        if (other := request.overlay) is not None:
            y = quantity.of(other.f, other.s[:, entry.out, entry.into])
            _draw_overlay(axes, *quantity.line(other.f / frequency_unit(result)[1], y), colour)
    quantity.label(axes)
    _add_legend(axes, result, request)
    return figure


def _draw_chart(axes: Axes) -> None:
    """scikit-rf's own chart is too dark behind curves, and loads pyplot."""
    rim = Circle((0, 0), 1, fill=False, color="0.3")
    axes.add_patch(rim)
    axes.plot([-1, 1], [0, 0], color="0.82", lw=0.8, zorder=0)
    words = {"fontsize": 8, "color": "0.4", "ha": "center", "va": "center"}
    for value in (0.2, 0.5, 1, 2, 5):
        circles = [(value / (1 + value), 0.0, 1 / (1 + value))]
        axes.text((value - 1) / (value + 1), -0.035, f"{value:g}", fontdict=words)
        for reactance in (value, -value):
            circles.append((1.0, 1 / reactance, 1 / value))
            at = 1.09 * (1j * reactance - 1) / (1j * reactance + 1)
            axes.text(at.real, at.imag, f"{reactance:+g}j", fontdict=words)
        for x, y, radius in circles:
            circle = Circle((x, y), radius, fill=False, color="0.82", lw=0.8, zorder=0)
            axes.add_patch(circle).set_clip_path(rim)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.15, 1.15), aspect="equal")
    axes.set_axis_off()


def smith(result: xr.Dataset, request: Request) -> Figure:
    require_one_variant(result)
    reflections = [entry for entry in all_entries(result) if entry.out == entry.into]
    entries = request.entries or reflections[:2]
    impedances = dict.fromkeys(f"{result['port_impedance'].values[e.out]:g}" for e in entries)
    figure = new_figure(result, f"Smith chart, {' and '.join(impedances)} Ω", (5.6, 5.8))
    axes = figure.add_subplot()
    _draw_chart(axes)
    marked = _marked(result)
    for k, (entry, colour) in enumerate(zip(entries, cycle(COLOURS))):
        s = entry.of(result["s"]).values
        # The reflections of a symmetric board lie on each other.
        axes.plot(s.real, s.imag, color=colour, label=entry.name, dashes=(3, 2) if k else ())
        axes.plot(s.real[marked], s.imag[marked], color=colour, **_DOT)
        if request.overlay is not None:
            other = request.overlay.s[:, entry.out, entry.into]
            _draw_overlay(axes, other.real, other.imag, colour)
    s = entries[0].of(result["s"]).values
    ends = sorted({0, len(s) - 1}, key=lambda end: s[end].imag)
    for end, spread in zip(ends, (-12, 12), strict=False):
        # Towards the centre, since curves near the rim follow it.
        rise = spread - 40 * s[end].imag
        axes.annotate(
            spelled_frequency(result, result["frequency"].values[end]),
            (s[end].real, s[end].imag),
            xytext=(-38 if s[end].real > 0 else 38, rise),
            textcoords="offset points",
            ha="center",
            fontsize=9,
            arrowprops={"arrowstyle": "->", "color": "0.2"},
            bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
        )
    _add_legend(axes, result, request)
    return figure

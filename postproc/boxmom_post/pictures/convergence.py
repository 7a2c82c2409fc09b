"""The levels of a convergence test, the extrapolated result and its error bars."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..entries import Entry
from ..result import refuse
from .canvas import COLOURS, Request, decibels, frequency_axis, new_panels
from .quantities import MAGNITUDE, first_column

_MOST_BARS = 40


def _draw_levels(axes: Axes, result: xr.Dataset, x: np.ndarray, values: np.ndarray) -> None:
    shades = colormaps["Blues"](np.linspace(0.4, 1, len(values)))
    refinements, modes = result["level_refinement"].values, result["level_modes"].values
    for k, y in enumerate(values):
        label = f"grid × {refinements[k]:g}" + (f", modes {modes[k]:g}" if np.ptp(modes) else "")
        axes.plot(x, y, color=shades[k], lw=1, marker="." if len(x) < 12 else "", label=label)


def _draw_entry(axes: Axes, result: xr.Dataset, entry: Entry) -> None:
    x = frequency_axis(axes, result)
    _draw_levels(axes, result, x, decibels(entry.of(result["level_s"]).values))
    size, bar = np.abs(entry.of(result["s"]).values), np.abs(result["error_bar"].values)
    y, high = decibels(size), decibels(size + bar)
    axes.plot(x, y, color=COLOURS[1], marker="." if len(x) < 12 else "", label="extrapolated")
    # A bar that reaches zero is endless in decibels, and must not set the scale.
    floor = axes.get_ylim()[0] - 6
    low = np.clip(decibels(np.maximum(size - bar, 0)), floor, None)
    if len(x) <= _MOST_BARS:
        spread = np.abs([y - low, high - y])
        axes.errorbar(x, y, spread, fmt="none", ecolor=COLOURS[1], capsize=3, label="error bar")
    else:
        axes.fill_between(x, low, high, color=COLOURS[1], alpha=0.25, lw=0, label="error bar")
    if (low == floor).any():
        axes.set_ylim(bottom=floor)
    MAGNITUDE.label(axes, entry.name)


def _draw_errors(axes: Axes, result: xr.Dataset) -> None:
    x = frequency_axis(axes, result)
    distances = abs(result["level_s"] - result["s"]).max(["port_out", "port_in"])
    _draw_levels(axes, result, x, np.where(distances > 0, distances, np.nan))
    bar, early = result["error_bar"].values, result["asymptotic"].values == 0
    axes.plot(x, bar, "--", color=COLOURS[1], marker="_" if len(x) < 12 else "", ms=10)
    if early.any():
        axes.plot(x[early], bar[early], "x", color="black", ms=4, label="not asymptotic")
    axes.set(yscale="log", ylabel="Largest |ΔS|")
    axes.set_title("Each level's distance from the result, and the error bar (dashed)", fontsize=10)


def convergence(result: xr.Dataset, request: Request) -> Figure:
    if "level_s" not in result:
        raise refuse(result, "it holds no convergence test; make one with boxmom converge")
    entries = first_column(result, request, 2)
    verdict = "tolerance met" if result.attrs.get("converged") == 1 else "tolerance not met"
    figure, panels = new_panels(result, f"convergence, {verdict}", len(entries) + 1, (7.8, 2.5), 1)
    for axes, entry in zip(panels, entries, strict=False):
        _draw_entry(axes, result, entry)
    _draw_errors(panels[-1], result)
    legend = {
        label: handle
        for axes in (panels[0], panels[-1])
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, loc="outside right center", frameon=False)
    return figure

"""Families of curves, and maps, of a study."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..result import board_name, chosen_values, refuse, spelled_frequency, study_dimensions, varied
from .canvas import (
    COLOURS,
    Request,
    decibels,
    frequency_axis,
    literal,
    nearest_frequency,
    new_panels,
)
from .quantities import DELAY, Quantity, first_column, transmissions

_MAP_RANGE = 60  # dB; a null would otherwise take most of the colours.


def _failures(result: xr.Dataset) -> str:
    failed = int(result["failed"].sum())
    if failed == result["failed"].size:
        raise refuse(result, "none of these variants could be solved")
    return f"; {failed} failed" if failed else ""


def family(quantity: Quantity, result: xr.Dataset, request: Request) -> Figure:
    """A few variants get a legend; many are coloured by the first parameter."""
    dimensions, count = study_dimensions(result), result["failed"].size
    entries = (transmissions if quantity is DELAY else first_column)(result, request, 2)
    subject = f"{quantity.name} of {count} variants{_failures(result)}"
    figure, panels = new_panels(result, subject, len(entries), (7.4, 3), 1)
    free = [name for name in varied(result) if result[name].ndim]
    # Parameters and their values, with a variant in each row.
    values = {name: result[name].variable.set_dims(result["failed"].sizes).values for name in free}
    first = values[free[0]].ravel() if free else np.arange(count)
    scale = ScalarMappable(Normalize(first.min(), first.max()), "viridis")
    few = count <= len(COLOURS)
    frequencies = result["frequency"].values
    for axes, entry in zip(panels, entries, strict=True):
        x = frequency_axis(axes, result)
        s = entry.of(result["s"]).transpose(*dimensions, "frequency").values.reshape(count, -1)
        for k in np.flatnonzero(result["failed"].values.ravel() == 0):
            axes.plot(
                *quantity.line(x, quantity.of(frequencies, s[k])),
                color=COLOURS[k] if few else scale.to_rgba(first[k]),
                lw=1.4 if few else 0.9,
                marker="." if len(x) < 12 else "",
                label=", ".join(f"{column.ravel()[k]:g}" for column in values.values()),
            )
        quantity.label(axes, entry.name)
    handles, labels = panels[0].get_legend_handles_labels()
    names = [board_name(result, name) for name in free]
    if few:
        title = literal(", ".join(names))
        figure.legend(handles, labels, title=title, loc="outside right center", frameon=False)
    else:
        others = f" (at every {', '.join(names[1:])})" if names[1:] else ""
        figure.colorbar(scale, ax=panels, label=literal("".join(names[:1]) + others), aspect=40)
    return figure


def _edges(centres: np.ndarray) -> np.ndarray:
    """Of the cells around rising values, which do not reach across zero."""
    if len(centres) == 1:
        return np.asarray(centres * [0.9, 1.1])
    middles = (centres[1:] + centres[:-1]) / 2
    low = 2 * centres[0] - middles[0]
    low = max(low, centres[0] / 2) if centres[0] > 0 else low
    return np.concatenate([[low], middles, [2 * centres[-1] - middles[-1]]])


def study_map(result: xr.Dataset, request: Request) -> Figure:
    """One parameter against frequency, or two against each other at one frequency."""
    dimensions = study_dimensions(result)
    if not 1 <= len(dimensions) <= 2:
        found = f"select values until two of {', '.join(dimensions)} are left"
        fixed = "select fewer values" if chosen_values(result) else "this is not a study"
        raise refuse(result, f"a map needs one or two parameters; {found if dimensions else fixed}")
    subject = "magnitude"
    if len(dimensions) == 2:
        wanted = request.frequency
        wanted = float(result["frequency"].median()) if wanted is None else wanted
        index = nearest_frequency(result, "frequency", wanted)
        subject += f" at {spelled_frequency(result, result['frequency'].values[index])}"
    elif request.frequency is not None:
        raise refuse(result, "a map of one parameter shows every frequency; drop --freq")
    result = result.sortby(dimensions)
    names = [literal(board_name(result, name)) for name in dimensions]
    entries = first_column(result, request, 2)
    figure, panels = new_panels(result, subject + _failures(result), len(entries), (4.6, 3.6), 2)
    for axes, entry in zip(panels, entries, strict=True):
        s, y = entry.of(result["s"]), result[dimensions[0]].values
        if len(dimensions) == 2:
            s, x = s.isel(frequency=index), result[dimensions[1]].values
            axes.set(xlabel=names[1], xticks=x if len(x) <= 8 else axes.get_xticks())
        else:
            x = frequency_axis(axes, result)
        levels = decibels(s.values)
        mesh = axes.pcolormesh(
            _edges(x),
            _edges(y),
            levels,
            cmap=colormaps["viridis"].with_extremes(bad="0.8"),
            vmin=max(np.nanmin(levels), np.nanmax(levels) - _MAP_RANGE),
            rasterized=True,
        )
        axes.grid(False)
        axes.set(ylabel=names[0], xlim=_edges(x)[[0, -1]])
        if len(y) <= 12:
            axes.set_yticks(y)
        elif dimensions == ["variant"]:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_title(f"{entry.name} (dB)", fontsize=10)
        figure.colorbar(mesh)
    return figure

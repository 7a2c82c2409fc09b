"""The band in which |S| lies when parameters stray, to first order in their tolerances."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..result import refuse, require_one_variant
from .canvas import COLOURS, Request, decibels, frequency_axis, new_figure
from .quantities import MAGNITUDE, first_column

_LINEAR = 0.3  # |dS| up to which the first order serves


def changes(result: xr.Dataset, tolerances: Mapping[str, str]) -> dict[str, np.ndarray]:
    """dS for each parameter's tolerance, a number or a percentage; the largest first."""
    require_one_variant(result)
    names = str(result.attrs.get("derivatives", "")).split() if "s_derivative" in result else []
    values = dict(text.partition("=")[::2] for text in str(result.attrs.get("parameters")).split())
    if not tolerances:
        raise refuse(result, "give each parameter's tolerance, such as --tolerance w=0.02")
    found = {}
    for name, text in tolerances.items():
        if name not in names:
            wanted = ",".join(tolerances)
            raise refuse(
                result, f"it has no derivative by '{name}'; run with --derivatives {wanted}"
            )
        size = float(text.removesuffix("%"))
        if text.endswith("%"):
            own = name if name in result.coords and name != "s" else f"parameter_{name}"
            size *= float(result[own] if own in result.coords else values.get(name, "nan")) / 100
        found[name] = size * result["s_derivative"].isel(derivative=names.index(name)).values
    return dict(sorted(found.items(), key=lambda item: -np.abs(item[1]).max()))


def of_magnitude(result: xr.Dataset, change: np.ndarray) -> np.ndarray:
    """The size of the part of dS that lies along S."""
    return np.asarray(np.abs((change * np.exp(-1j * np.angle(result["s"].values))).real))


def tolerance(result: xr.Dataset, request: Request) -> Figure:
    each = changes(result, request.tolerances)
    spread = np.sum([of_magnitude(result, change) for change in each.values()], axis=0)
    figure = new_figure(result, "magnitude, with all tolerances at their worst", (7.5, 4.4))
    axes = figure.add_subplot()
    x, entries = frequency_axis(axes, result), first_column(result, request, 4)
    sizes = np.abs(result["s"].values)
    for entry, colour in zip(entries, cycle(COLOURS)):
        axes.plot(x, decibels(sizes[:, entry.out, entry.into]), color=colour, label=entry.name)
    # A band that reaches zero is endless in decibels, and must not set the scale.
    floor = axes.get_ylim()[0] - 6
    for entry, colour in zip(entries, cycle(COLOURS)):
        size, half = sizes[:, entry.out, entry.into], spread[:, entry.out, entry.into]
        low = decibels(np.maximum(size - half, 0)).clip(floor)
        axes.fill_between(x, low, decibels(size + half), color=colour, alpha=0.25, lw=0)
    MAGNITUDE.label(axes)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    name, change = next(iter(each.items()))
    request.findings.append(f"{name} matters most: it moves S by up to {np.abs(change).max():.2g}")
    if np.sum(np.abs([*each.values()]), axis=0).max() > _LINEAR:
        request.findings.append("S moves too far for a first-order band; confirm it by a study")
    return figure

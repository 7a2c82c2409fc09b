"""What all pictures share: the request, titles, axes and file formats."""

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import skrf
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from ..entries import Entry
from ..result import chosen_values, frequency_unit, refuse, spelled_frequency

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which the colour-blind can tell apart, and two more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#000000", "#8c8c8c", "#6a3d9a", "#8c510a"),
)


@dataclass(frozen=True)
class Request:
    """What the user chose. Each picture has defaults for the rest."""

    entries: Sequence[Entry] = ()
    overlay: skrf.Network | None = None
    frequency: float | None = None  # Hz
    port: int = 1
    rise: float | None = None  # s
    tolerances: Mapping[str, str] = field(default_factory=dict)
    # A picture adds the figures that it finds, for the command to print.
    findings: list[str] = field(default_factory=list)


def literal(text: str) -> str:
    """A user's text, short and in one line, that matplotlib will not read as a formula."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return (line if len(line) <= 60 else line[:57] + "...").replace("$", r"\$")


def new_figure(result: xr.Dataset, subject: str, size: tuple[float, float]) -> Figure:
    """`size` is in inches."""
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    chosen = chosen_values(result)
    title = f"{literal(result.attrs['name'])}{f' ({chosen})' if chosen else ''}: {subject}"
    figure.suptitle(textwrap.fill(title, int(10 * size[0])))
    return figure


def new_panels(
    result: xr.Dataset, subject: str, count: int, size: tuple[float, float], most_columns: int
) -> tuple[Figure, list[Axes]]:
    """Panels of one size, in rows that are as full as possible."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(result, subject, (size[0] * columns + 0.8, size[1] * rows + 0.6))
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def frequency_axis(axes: Axes, result: xr.Dataset) -> np.ndarray:
    """Sets up the x axis, and returns the result's frequencies in its unit."""
    name, hertz = frequency_unit(result)
    values: np.ndarray = result["frequency"].values / hertz
    axes.set_xlabel(f"Frequency ({name})")
    if values[-1] > 30 * values[0] > 0 and np.median(values) < 0.2 * values[-1]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    if len(values) > 1:
        axes.update_datalim([(values[0], 0), (values[-1], 0)], updatey=False)
        axes.margins(x=0.01)
    else:
        axes.set_xlim(values[0] + np.array([-0.1, 0.1]) * (values[0] or 1))
    axes.grid(color="0.88")
    return values


def nearest_frequency(result: xr.Dataset, variable: str, wanted: float) -> int:
    values = result[variable].values
    if not 0.99 * values.min() <= wanted <= 1.01 * values.max():
        ends = dict.fromkeys(spelled_frequency(result, end) for end in (values.min(), values.max()))
        asked = spelled_frequency(result, wanted)
        raise refuse(result, f"it has no data at {asked}, only at {' to '.join(ends)}")
    return int(np.abs(values - wanted).argmin())


def decibels(values: np.ndarray) -> np.ndarray:
    """At least -160, below which only rounding is left."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), 1e-8)))


def render(figure: Figure, file_format: str) -> bytes:
    """Frees the figure's parts. `file_format` is one of FORMATS."""
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=file_format, dpi=130)
    figure.clear()
    return data.getvalue()

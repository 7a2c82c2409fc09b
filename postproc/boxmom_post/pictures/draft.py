"""A board that fails its check, drawn as it is written, with the faulty entry marked."""

import math
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from ..arithmetic import evaluate
from ..errors import InputError
from ..importing.description import Description, Table
from ..importing.placing import spelled
from ..importing.shapes import Stroke, bounded, compose, disc, filled, polygons
from ..schema import LENGTH_UNITS
from .canvas import literal

_LISTS = ("traces", "vias", "ports", "components")
_METAL, _VIA, _GAP, _FAULT = "#d9a05b", "#1a1a1a", "#0072b2", "#d7191c"
_MOST_PANELS = 12


class _Item(NamedTuple):
    key: str  # of its list
    line: int
    level: int
    shape: BaseGeometry
    label: str
    is_cut: bool


class _Draft:
    """What cannot be evaluated is left out: the solver has said what is wrong."""

    def __init__(self, path: Path) -> None:
        self.description = Description(path, "parameters")
        root = self.description.root
        self.unit = root.table("units", "{length: mm}").text("length", "mm").lower()
        self._names: dict[str, float] = {}
        for name, value in (root.get("parameters") or {}).items():
            with suppress(ValueError):
                self._names[name] = self._number(value)
        self.box = bounded([0, 0, *self._numbers(root.table("box", "{}").get("size"), 2)])
        self.items = [
            item
            for key in _LISTS
            for count, entry in enumerate(root.tables(key), start=1)
            for item in self._items(key, entry, str(count) if key == "ports" else "")
        ]

    def _number(self, value: Any) -> float:
        if found := re.fullmatch(rf"([-+.\de]+) ?({'|'.join(LENGTH_UNITS)})", str(value)):
            return float(found[1]) * LENGTH_UNITS[found[2]] / LENGTH_UNITS.get(self.unit, 1)
        return evaluate(str(value), self._names)

    def _numbers(self, values: Any, count: int) -> list[float]:
        if not isinstance(values, list) or len(values) != count:
            raise ValueError
        return list(map(self._number, values))

    def _shape(self, entry: Table) -> BaseGeometry:
        shape: BaseGeometry
        if "rect" in entry:
            shape = bounded(self._numbers(entry["rect"], 4))
        elif "circle" in entry:
            shape = disc(*self._numbers(entry["circle"], 3))
        elif "polygon" in entry:
            shape = filled([(x, y) for x, y in (self._numbers(xy, 2) for xy in entry["polygon"])])
        else:
            return shapely.Point(self._numbers(entry.get("at"), 2))
        holes = [Stroke(self._shape(hole), dark=False) for hole in entry.tables("holes")]
        return compose([Stroke(shape), *holes]) if holes else shape

    def _items(self, key: str, entry: Table, label: str) -> Iterator[_Item]:
        with suppress(ValueError):
            for gap in (gap for name in ("plus", "minus", "pins") for gap in entry.tables(name)):
                yield from self._items(key, gap, label)
            names = ("from", "to") if key == "vias" else ("level", "level")
            low, high = sorted(round(self._number(entry.get(name))) for name in names)
            is_cut = str(entry.get("cut")).lower() in ("true", "yes", "on")
            for level in range(low, min(high, low + 100) + 1):
                yield _Item(key, entry.line, level, self._shape(entry), label, is_cut)

    def metal(self, level: int) -> BaseGeometry:
        own = [item for item in self.items if item.key == "traces" and item.level == level]
        return compose(Stroke(item.shape, not item.is_cut) for item in own)

    def blamed(self, line: int) -> list[_Item] | None:
        """The entries at a line of the file; None if the line is in no list of shapes or gaps."""
        starts = [(start, key) for key, start in self.description.lines.items() if start <= line]
        if (key := max(starts, default=(0, ""))[1]) not in _LISTS:
            return None
        entries = self.description.root.tables(key)
        first = max((entry.line for entry in entries if entry.line <= line), default=line)
        found = [item for item in self.items if item.key == key and first <= item.line <= line]
        # One line may hold several gaps.
        stray = [item for item in found if not self.metal(item.level).intersects(item.shape)]
        return stray if stray and key in ("ports", "components") else found


def _fill(axes: Axes, shape: BaseGeometry, **style: Any) -> None:
    for part in polygons(shape):
        axes.add_patch(patch_from_polygon(shapely.orient_polygons(part), **style))


def _draw_level(axes: Axes, draft: _Draft, level: int, blamed: list[_Item]) -> list[str]:
    metal, findings = draft.metal(level), []
    _fill(axes, draft.box, fc="none", ec="0.3")
    _fill(axes, metal, fc=_METAL, lw=0)
    for item in (item for item in draft.items if item.level == level and item.shape):
        x, y = item.shape.centroid.x, item.shape.centroid.y
        if item.key == "vias":
            _fill(axes, item.shape, fc=_VIA, lw=0)
        elif item.key != "traces":
            axes.plot(x, y, "o" if item.label else "s", color=_GAP, ms=6)
            axes.annotate(item.label, (x, y), xytext=(7, 7), textcoords="offset points", c=_GAP)
        if item in blamed:
            _fill(axes, item.shape, fc="none", ec=_FAULT, lw=2)
            axes.plot(x, y, "o", mfc="none", mec=_FAULT, mew=2, ms=22, gid="fault")
            if item.key in ("ports", "components") and metal and not metal.intersects(item.shape):
                end = shapely.shortest_line(item.shape, metal).coords[1]
                nearest = end[0], end[1]
                axes.annotate("", nearest, (x, y), arrowprops={"arrowstyle": "->", "color": _FAULT})
                findings.append(
                    f"from {spelled((x, y))}, the nearest metal of level {level} is at "
                    f"{spelled(nearest)}"
                )
    unit = literal(draft.unit)
    axes.set(title=f"Level {level}", xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect="equal")
    axes.autoscale_view()
    return findings


def draft(path: Path, reason: str, findings: list[str]) -> Figure | None:
    """`reason` is the solver's message. None if the fault is nothing that a picture can show."""
    try:
        board = _Draft(path)
    except (InputError, ValueError, AttributeError):
        return None
    line = re.search(rf"{re.escape(path.name)}:(\d+):", reason)
    blamed = board.blamed(int(line[1])) if line else []
    levels = {item.level for item in board.items if item.key != "vias"}
    faulty = {item.level for item in blamed or []}
    levels |= set() if levels & faulty else faulty
    if blamed is None or not levels:
        return None
    shown = sorted(sorted(levels, key=lambda level: level not in faulty)[:_MOST_PANELS])
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(4.5 * columns, 7), 3.6 * rows + 1), layout="constrained")
    FigureCanvasAgg(figure)
    title = textwrap.fill(reason[reason.find(path.name) if line else 0 :][:300], 75)
    figure.suptitle(title.replace("$", r"\$"), color=_FAULT, fontsize=10)
    for k, level in enumerate(shown, start=1):
        findings += _draw_level(figure.add_subplot(rows, columns, k), board, level, blamed)
    return figure

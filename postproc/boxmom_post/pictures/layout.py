"""The stack from the side, and each level from above, as the solver takes it."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from .canvas import Request, literal, new_panels
from .cells import PIN_COLOUR, PORT_COLOUR, Cells, Plane, outline

_METALS = ("#d9a05b", "#c9a0c4", "#d6cf6e", "#b08968", "#8fb996", "#9db4c9")
_OTHER_LEVELS = "#ebebeb"
_VIAS = {"via up": "#0072b2", "via down": "#00875f", "via up and down": "#1a1a1a"}
_MOST_GRID_LINES = 100

Legend = dict[str, Artist]


def _metal_colours(cells: Cells) -> dict[int, str]:
    return {metal: _METALS[k % len(_METALS)] for k, metal in enumerate(cells.metals())}


def _spans(cells: Cells, runs: np.ndarray) -> list[tuple[float, float]]:
    """The start and length of each stretch of x that the runs cover."""
    covered = np.zeros(cells.counts[0] + 1, dtype=int)
    np.add.at(covered, cells.x[runs], 1)
    np.add.at(covered, cells.x[runs] + cells.length[runs], -1)
    steps = np.flatnonzero(np.diff(np.cumsum(covered) > 0, prepend=False)) * cells.step[0]
    return list(zip(steps[::2], steps[1::2] - steps[::2], strict=True))


def _draw_stack(axes: Axes, cells: Cells) -> None:
    result, count = cells.result, len(cells.thicknesses)
    tops = np.concatenate([[0], np.cumsum(cells.thicknesses)])

    def height(z: float) -> float:
        """Every layer gets the same room, so that thin ones can be labelled."""
        return float(np.interp(z, tops, np.arange(count + 1)))

    layers = zip(
        cells.thicknesses,
        result["layer_eps_r"].values,
        result["layer_tan_delta"].values,
        strict=True,
    )
    for k, (thickness, eps_r, tan_delta) in enumerate(layers):
        axes.axhspan(k, k + 1, fc=("#4f9d8f", 0.4 * (1 - eps_r**-0.5)), ec="0.7", lw=0.5)
        text = f"{thickness:g} {cells.unit}, εr {eps_r:g}"
        axes.text(
            0.025 * cells.size[0],
            k + 0.5,
            text + (f", tan δ {tan_delta:g}" if tan_delta else ""),
            va="center",
            fontsize=min(9, 130 / count),
            bbox={"fc": "white", "ec": "none", "alpha": 0.75, "pad": 1},
        )
    for via in cells.vias:
        band = height(via.low), height(via.high) - height(via.low)
        exact = {(ring[:, 0].min(), np.ptp(ring[:, 0])) for ring in cells.rings([via])}
        spans = sorted(exact) or _spans(cells, cells.plane == via.index)
        axes.broken_barh(spans, band, fc="0.35", lw=0)
    for sheet in cells.sheets:
        for metal, colour in _metal_colours(cells).items():
            spans = _spans(cells, (cells.plane == sheet.index) & (cells.metal == metal))
            band = height(sheet.low) - 0.012 * count, 0.024 * count
            axes.broken_barh(spans, band, fc=colour, ec="0.25", lw=0.4, clip_on=False, zorder=2)
    labels = [str(level) for level in range(count + 1)]
    for level, side in ((0, "bottom"), (count, "top")):
        lid = str(result["box_size"].attrs.get(side, ""))
        labels[level] = f"{literal(lid[:16])}  {level}"
        axes.spines[side].set(linewidth=1 if lid == "open" else 3, ls=":" if lid == "open" else "-")
    axes.set_yticks(range(count + 1), labels)
    axes.set(xlim=(0, cells.size[0]), ylim=(0, count), xlabel=f"x ({cells.unit})", ylabel="Level")
    axes.tick_params(labelsize=min(9, 160 / count))
    axes.set_title("Stack (heights not to scale)", fontsize=10, pad=13)


def _draw_grid(axes: Axes, cells: Cells) -> None:
    if cells.counts.max() <= _MOST_GRID_LINES:
        x, y = (np.arange(1, n) * step for n, step in zip(cells.counts, cells.step, strict=True))
        axes.vlines(x, 0, cells.size[1], color="black", alpha=0.1, lw=0.4, zorder=3)
        axes.hlines(y, 0, cells.size[0], color="black", alpha=0.1, lw=0.4, zorder=3)


def _draw_vias(axes: Axes, cells: Cells, z: float, legend: Legend) -> list[Plane]:
    """Returns the planes of the vias that meet this height."""
    up = [via for via in cells.vias if via.low <= z < via.high]
    down = [via for via in cells.vias if via.low < z <= via.high]
    above, below = ({ring.tobytes(): ring for ring in cells.rings(each)} for each in (up, down))
    groups = above.keys() - below, below.keys() - above, above.keys() & below
    for name, keys in zip(_VIAS, groups, strict=True):
        if rings := [ring for key, ring in (above | below).items() if key in keys]:
            axes.add_artist(PathPatch(outline(rings), color=_VIAS[name], lw=0.3, zorder=2))
            legend[name] = Patch(fc=_VIAS[name])
    rising, falling = (cells.runs_of(cells.snapped(each)) for each in (up, down))
    place = np.ravel_multi_index((cells.y, cells.x), cells.counts[::-1]) * 1.0 + 1j * cells.length
    both = rising & np.isin(place, place[falling])
    alone = ~np.isin(place, place[both])
    for name, runs in zip(_VIAS, (rising & alone, falling & alone, both), strict=True):
        if runs.any():
            # Vias that cover very little of the box need an outline to be seen.
            rim = 1.2 if cells.length[runs].sum() < 5e-4 * cells.counts.prod() else 0
            cells.fill(axes, runs, color=_VIAS[name], lw=rim, zorder=2)
            legend[name] = Patch(fc=_VIAS[name])
    return up + down


def _draw_sheet(axes: Axes, cells: Cells, sheet: Plane, legend: Legend) -> None:
    # A plane on another level would only hide where this one has no metal.
    others = [
        other
        for other in cells.sheets
        if other != sheet
        and cells.length[cells.plane == other.index].sum() < cells.counts.prod() / 2
    ]
    if others:
        cells.paint(axes, others, None, fc=_OTHER_LEVELS)
        legend["traces of other levels"] = Patch(fc=_OTHER_LEVELS)
    for metal, colour in _metal_colours(cells).items():
        cells.paint(axes, [sheet], metal, fc=colour)
        legend[f"metal: {literal(cells.metal_names[metal])}"] = Patch(fc=colour)
    cells.mark_gaps(axes, [sheet, *_draw_vias(axes, cells, sheet.low, legend)])
    cells.frame(axes, cells.title(sheet))


def _unseen_vias(cells: Cells) -> list[Plane]:
    """Those that no level's panel shows, such as posts from floor to lid, and their ports."""
    seen = [via for via in cells.vias if any(via.low <= s.low <= via.high for s in cells.sheets)]
    place = cells.y * cells.counts[0] + cells.x
    new = ~np.isin(place, place[cells.runs_of(seen)])
    fed = cells.result["feed_plane"].values
    unseen = [via for via in cells.vias if via not in seen]
    return [via for via in unseen if new[cells.plane == via.index].any() or via.index in fed]


def layout(result: xr.Dataset, _: Request) -> Figure:
    cells = Cells(result)
    unseen = _unseen_vias(cells)
    (nx, ny), (dx, dy) = cells.counts, cells.step
    subject = f"{nx} × {ny} cells of {dx:.4g} × {dy:.4g} {cells.unit}"
    subject += ", exact edges" * (result.attrs.get("edges") == "exact")
    count = 1 + len(cells.sheets) + bool(unseen)
    figure, panels = new_panels(result, subject, count, cells.panel_size(), 3)
    legend: Legend = {}
    _draw_stack(panels[0], cells)
    for axes, sheet in zip(panels[1:], cells.sheets, strict=False):
        _draw_sheet(axes, cells, sheet, legend)
    if unseen:
        cells.paint(panels[-1], unseen, None, fc=_VIAS["via up and down"])
        cells.mark_gaps(panels[-1], unseen)
        cells.frame(panels[-1], "Vias away from the levels")
    for axes in panels[1:]:
        _draw_grid(axes, cells)
    legend = dict(sorted(legend.items()))
    legend["port"] = Line2D([], [], c=PORT_COLOUR, lw=2.5)
    if (result["feed_terminal"] > result.sizes["port"]).any():
        legend["component"] = Line2D([], [], c=PIN_COLOUR, lw=2.5)
    columns = int(figure.get_figwidth() / 1.8)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False)
    return figure

"""The size of the current on each level and in the vias."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..result import refuse, spelled_frequency
from .canvas import Request, nearest_frequency, new_panels
from .cells import Cells, Plane, outline

_RANGE = 300  # The peaks at a strip's edges would leave a linear scale dark.
_COLUMNS = 3


def _paint(
    panels: list[Axes], cells: Cells, groups: list[list[Plane]], sizes: np.ndarray
) -> AxesImage:
    """Each group of planes in its panel, all on one scale."""
    plane, x, y = cells.unpacked()
    members = [np.isin(plane, [each.index for each in group]) for group in groups]
    sizes = np.nan_to_num(sizes, posinf=0)
    peak = float(np.clip(sizes[np.any(members, axis=0)].max(), 1e-30, 1e30))
    scale = LogNorm(peak / _RANGE, peak)
    for axes, member, group in zip(panels, members, groups, strict=True):
        image = np.full(cells.counts[::-1], np.nan, dtype=np.float32)
        np.fmax.at(image, (y[member], x[member]), sizes[member].clip(peak / _RANGE, peak))
        painted = axes.imshow(
            image,
            cmap="inferno",
            norm=scale,
            origin="lower",
            extent=(0, cells.size[0], 0, cells.size[1]),
            interpolation_stage="rgba",
        )
        if group[0].is_sheet and (rings := cells.rings(group)):
            painted.set_clip_path(outline(rings), axes.transData)
        axes.set_facecolor("#e9edf1")
        cells.mark_gaps(axes, group, pins=False)
    return painted


def currents(result: xr.Dataset, request: Request) -> Figure:
    if "current" not in result:
        raise refuse(result, "it holds no currents; solve with boxmom run --currents FREQUENCY")
    if not 1 <= request.port <= result.sizes["port"]:
        raise refuse(result, f"its ports run from 1 to {result.sizes['port']}")
    wanted = request.frequency
    index = 0 if wanted is None else nearest_frequency(result, "current_frequency", wanted)
    frequency = spelled_frequency(result, result["current_frequency"].values[index])
    parts = np.abs(result["current"].values[index, request.port - 1])
    cells = Cells(result)
    subject = f"current at {frequency}, 1 W into port {request.port}"
    count = len(cells.sheets) + bool(cells.vias)
    width, height = cells.panel_size()
    width += 0.6 * bool(cells.vias)
    figure, panels = new_panels(result, subject, count, (width, height), _COLUMNS)
    if cells.sheets:
        own = panels[: len(cells.sheets)]
        image = _paint(own, cells, [[sheet] for sheet in cells.sheets], np.hypot(*parts.T))
        # A bar that spans several rows would lie on that of the vias.
        for beside in own if cells.vias and count > _COLUMNS else [own]:
            figure.colorbar(image, ax=beside, label="Sheet current (A/m)", extend="min", shrink=0.8)
        for axes, sheet in zip(own, cells.sheets, strict=True):
            cells.frame(axes, cells.title(sheet))
    if cells.vias:
        cells.fill(panels[-1], cells.runs_of(cells.sheets), fc="#d3d9df", zorder=-1)
        image = _paint(panels[-1:], cells, [cells.vias], parts.max(axis=1))
        figure.colorbar(image, label="Via current (A per cell)", extend="min", shrink=0.8)
        cells.frame(panels[-1], "Vias, largest along their length")
    return figure

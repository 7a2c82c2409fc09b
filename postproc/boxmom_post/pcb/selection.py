"""Chooses what of a board is simulated, and says why."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import shapely

from ..importing.shapes import Window, compose
from ..importing.spelling import some
from . import framing, ports
from .design import Design
from .levels import Ends
from .nets import Copper, etched
from .parts import Parts, check_values

# In heights of the signal over its ground.
_COUPLING_REACH, _WALL_CLEARANCE = 3, 2


@dataclass(frozen=True)
class Choices:
    """What the user sets. The import chooses the rest."""

    ports: list[str] | None = None
    impedance: float = 50
    freq: tuple[float, float, int] | None = None  # in GHz, and the points
    window: tuple[float, float, float, float] | None = None
    margin: float | None = None
    air: float | None = None
    lid: str = "open"
    mask: str = "auto"
    all_layers: bool = False
    other_nets: str = "terminate"
    values: Mapping[str, str] = field(default_factory=dict)


class Selection:
    def __init__(self, design: Design, choices: Choices) -> None:
        self.design, self.choices = design, choices
        check_values(design, choices.values)
        self.copper = self._place_ports(Copper(design, etched(design)))
        self.signal = self._follow_signal()
        copper, signal = self.copper, self.signal
        self.margin = choices.margin or framing.margin_for(copper, signal, self.height)
        self.extent = shapely.union_all(
            [*shapely.get_parts(copper.shape(signal)), *self.parts.far_pads]
        )
        self.window = self._given_window(*choices.window) if choices.window else self._frame()
        # Where the signal's field is strong enough for what lies there to matter.
        self.field = self.extent.buffer(self.margin / 2, quad_segs=4) & self.window.area
        self.ends = self._close()

    def _place_ports(self, copper: Copper) -> Copper:
        names = self.choices.ports or ports.default_names(copper)
        self.sites = [ports.locate(copper, name) for name in names]
        for k, site in enumerate(self.sites):
            for other in self.sites[:k]:
                if (other.layer, other.at) == (site.layer, site.at):
                    raise self.design.error(f"the ports {other.name} and {site.name} are one place")
        ports.find_ends(copper, self.sites)
        layers = ports.cut_traces(copper, self.sites)
        if any(new is not old for new, old in zip(layers, copper.layers, strict=True)):
            copper = Copper(self.design, layers)
        apart = ports.shorted_lines(copper, self.sites)
        return Copper(self.design, layers, apart) if apart else copper

    def _follow_signal(self) -> set[int]:
        copper = self.copper
        replaced = {site.pad.part for site in self.sites if site.pad}
        if lumped := sorted(name for name in replaced if re.match(r"[RLC]\d", name)):
            self.design.notes.append(f"left out, for a port at a pad: {', '.join(lumped)}")
        replaced |= {site.part.name for site in self.sites if site.part}
        self.parts = Parts(copper, self.choices.values, replaced)
        self.parts.far_pads += [pad.shape for s in self.sites if s.part for pad in s.part.pads]
        if not (seeds := [piece for site in self.sites for piece in ports.seeds(copper, site)]):
            raise self.design.error("both pads of each port are on the ground")
        signal = self.parts.follow(copper.linked(seeds))
        self.height = copper.height(signal)
        signal = copper.with_resonators(signal, _COUPLING_REACH * self.height)
        self.parts.report()
        at_ports = shapely.MultiPoint([site.at for site in self.sites])
        if bare := [pad.at for pad in self.parts.unnamed if not pad.shape.intersects(at_ports)]:
            places = some(list(map(self.design.spelled, bare)))
            self.design.warnings.append(
                f"the layout names no part for the pads at {places}, which are left open; add "
                "components or ports there, if they hold any"
            )
        return signal

    def _frame(self) -> Window:
        walls = ports.choose_walls(self.extent, self.sites, _WALL_CLEARANCE * self.height)
        height = None if self.choices.margin else self.height
        window = framing.choose_window(
            self.copper, self.signal, self.extent, walls, self.margin, height
        )
        self.design.notes.append(
            f"window: {self.design.spelled_bounds(window)}, up to {self.margin:g} mm round a "
            f"signal that is {self.height:.3g} mm from its ground (--window, --margin)"
        )
        return window

    def _given_window(self, x0: float, y0: float, x1: float, y1: float) -> Window:
        low, high = sorted([self.design.y_sign * y0, self.design.y_sign * y1])
        window = Window(min(x0, x1), low, max(x0, x1), high)
        for site in self.sites:
            if not window.area.dwithin(shapely.Point(site.at), 1e-3):
                raise self.design.error(
                    f"the port {site.name}, at {self.design.spelled(site.at)}, is off the window"
                )
            on = [side for side in range(4) if abs(window[side] - site.at[side % 2]) <= 1e-3]
            if on and not site.part:
                site.side, site.on_wall = on[0], True
        self.design.notes.append(f"window: {self.design.spelled_bounds(window)}")
        return window

    def _close(self) -> Ends:
        design, choices = self.design, self.choices
        core = self.extent.buffer(self.margin / 4, quad_segs=4) & self.window.area
        top, bottom = (
            None
            if choices.all_layers
            else framing.shield(self.copper, self.signal, core, self.field, step)
            for step in (-1, 1)
        )
        air = choices.air or self.margin
        masked = []
        for side, (name, lid) in enumerate((("above", top), ("below", bottom))):
            # A layer fills the box, so the mask is there if it covers most of the signal.
            share = self._masked_share(side) if choices.mask == "auto" else choices.mask == "yes"
            masked.append(lid is None and share > 0.5)
            if lid is None:
                text = "solder mask" if masked[side] else "no solder mask"
                text += (
                    f" (it covers {100 * share:.0f} % of the signal)" if 0.01 < share < 0.99 else ""
                )
                text += f", {air:g} mm of air and the lid {choices.lid} (--mask, --air, --lid)"
            else:
                text = f"{design.layers[lid]} has no opening near the signal, and ends the box"
                text += " (--all-layers)"
            design.notes.append(f"{name}: {text}")
        edge = self.copper.board.boundary & self.window.area
        if edge and self.extent.dwithin(edge, _WALL_CLEARANCE * self.height):
            x, y = shapely.shortest_line(edge, self.extent).coords[0]
            design.warnings.append(
                f"the signal is near the board's edge at {design.spelled((x, y))}, but the "
                "dielectric goes on to the walls"
            )
        return Ends((top, bottom), (masked[0], masked[1]), air, choices.lid)

    def _masked_share(self, side: int) -> float:
        """Of the length of the signal's edges, where its field is strongest."""
        layer, pieces = side * (len(self.design.layers) - 1), self.copper.pieces
        edges = [pieces[k].shape.boundary for k in self.signal if pieces[k].layer == layer]
        openings = self.design.mask_openings[side]
        if openings is None or not (inside := shapely.union_all(edges) & self.window.area):
            return 0
        near = [stroke for stroke in openings if self.window.area.intersects(stroke.shape)]
        return float(1 - (inside & compose(near).buffer(1e-3)).length / inside.length)

"""Writes the board file for what was selected."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..importing.placing import contacts
from ..importing.shapes import Point, Stroke, board_shape, number, polygons
from ..importing.slivers import drop_slivers
from ..importing.spelling import flow, section, some, with_shape
from . import band
from .levels import Levels
from .parts import Part, bridge, crossed, ground_sides
from .ports import SIDES, Site, cut_off, outward
from .selection import Selection

_PLATING = 0.025  # mm on the wall of a hole
_SLIVER = 0.05  # mm
_WIDEST_TRACE = 4  # mm, at a wall; wider metal is a pour


class Model:
    """`text` is the board file. The design's notes and warnings say what was done."""

    def __init__(self, chosen: Selection) -> None:
        self._chosen, self._copper = chosen, chosen.copper
        self._design, self._window = design, window = chosen.design, chosen.window
        signal_layers = {self._copper.pieces[piece].layer for piece in chosen.signal}
        self._levels = levels = Levels(design.stack, chosen.ends, signal_layers)
        self._lists: dict[str, list[str]] = defaultdict(list)
        self._shapes = self._kept_pieces()
        components = [self._component(part) for part in chosen.parts.found]
        bridges = [self._across(site.part) if site.part else {} for site in chosen.sites]
        self._metal = {layer: self._cropped(layer) for layer in levels.metal}
        self._lists["traces"][:0] = [
            self._entry({"level": levels.level[layer], "metal": levels.metal[layer]}, one)
            for layer, shape in self._metal.items()
            for one in polygons(shape)
        ]
        self._add_vias()
        self._note_stack()
        for k, (site, gap) in enumerate(zip(chosen.sites, bridges, strict=True), start=1):
            self._add_port(k, site, gap)
        self._lists["components"] += filter(None, components)
        self._treat_cut_nets()
        self._warn_of_text()
        source = Path(design.source).resolve()
        box = {"size": [window.length(side) for side in window.size]}
        corner = design.spelled((window.x0, window.y0))
        lines = [
            f"# Imported from {ascii(source.name)}. The box's origin is the layout's {corner}.",
            "format: 2",
            f"name: {flow([source.stem])[1:-1]}",
            "units: {length: mm, frequency: GHz}",
            f"box: {flow(box | {'bottom': levels.lids[1], 'top': levels.lids[0]})}",
            section("layers", [flow(_spelled(ply._asdict())) for ply in levels.layers]),
            "metals:",
            *(f"  {name}: {flow(keys)}" for name, keys in levels.metals.items()),
            f"sweep: {flow(self._sweep())}",
            *(section(key, self._lists[key]) for key in ("ports", "components", "traces", "vias")),
        ]
        self.text = "\n".join(filter(None, lines)) + "\n"

    def _entry(self, keys: dict[str, Any], shape: BaseGeometry) -> str:
        return with_shape(flow(_spelled(keys)), board_shape(polygons(shape)[0], self._window))

    def _gap(self, layer: int, at: Point) -> dict[str, Any]:
        return {"level": str(self._levels.level[layer]), "at": self._window.inside(*at)}

    def _kept_pieces(self) -> dict[int, BaseGeometry]:
        """The signal, the ground and the planes, and the nets in the signal's field."""
        copper, chosen, layers = self._copper, self._chosen, self._levels.metal
        inside = copper.near(self._window.area.buffer(-1e-4), 0)
        inside = [k for k in inside if copper.pieces[k].layer in layers]
        parts = [*chosen.parts.found, *filter(None, (site.part for site in chosen.sites))]
        needed = [k for part in parts for pad in part.pads for k in copper.under(pad)]
        nets = set(copper.net[[*needed, *chosen.signal]]) | set(copper.net[copper.is_plane])
        if chosen.choices.other_nets != "omit":
            behind = [k for site in chosen.sites for k in cut_off(copper, site)]
            near = [k for k in copper.near(chosen.field, 0) if copper.pieces[k].layer in layers]
            nets |= set(copper.net[near]) - set(copper.net[behind])
        if omitted := [k for k in inside if copper.net[k] not in nets]:
            self._design.notes.append(
                f"left out, off the signal's way: {some(copper.names(omitted), 12)}"
            )
        return {k: copper.pieces[k].shape for k in inside if copper.net[k] in nets}

    def _cropped(self, layer: int) -> BaseGeometry:
        own = [Stroke(s) for k, s in self._shapes.items() if self._copper.pieces[k].layer == layer]
        if not own:
            return shapely.Polygon()
        return drop_slivers(self._window.crop(own), self._window, _SLIVER)[0]

    def _add_vias(self) -> None:
        copper, levels = self._copper, self._levels
        inner = self._window.area.buffer(-_SLIVER, join_style="mitre")
        shapely.prepare(inner)
        spans: dict[tuple[int, int], list[Stroke]] = defaultdict(list)
        for k, barrel in enumerate(self._design.barrels):
            met = copper.pieces_of.get(k, [])
            # A wall grounds the pad of a via that it cuts.
            if not inner.contains(barrel.shape) or (met and self._shapes.keys().isdisjoint(met)):
                continue
            joined = {copper.pieces[piece].layer for piece in met if copper.is_return(piece)}
            ends = [
                level
                for layer, level in levels.level.items()
                if barrel.top <= layer <= barrel.bottom
                and (layer in levels.metal or layer in joined)
            ]
            if len(ends) > 1:
                spans[min(ends), max(ends)].append(Stroke(barrel.shape))
        for (low, high), barrels in sorted(spans.items()):
            levels.metals["plating"] = {"sigma": next(iter(levels.metals.values()))["sigma"]}
            keys = flow(_spelled({"from": low, "to": high, "metal": "plating", "wall": _PLATING}))
            shapes = polygons(self._window.crop(barrels))
            self._lists["vias"] += [with_shape(keys, board_shape(s, self._window)) for s in shapes]

    def _across(self, part: Part) -> dict[str, Any]:
        """The keys of a gap between a part's pads."""
        over = bridge(self._copper, part)
        pieces, room = crossed(self._copper, part, over)
        if pieces := [piece for piece in pieces if piece in self._shapes]:
            self._shapes |= {piece: self._shapes[piece] - room for piece in pieces}
            names = some(self._copper.names(pieces))
            self._design.warnings.append(f"{part.name} passes over {names}, which is cut under it")
        if over.layer not in self._levels.metal or not self._window.area.contains(over.shape):
            raise self._design.error(f"{part.name} is not within the window; give it as open")
        level = self._levels.level[over.layer]
        if over.is_slanted or part.kind == "port" or not part.value:
            self._lists["traces"].append(self._entry({"level": level}, over.shape))
            return self._gap(over.layer, over.middle) | {"direction": over.direction}
        corners = self._window.inside(*over.shape.bounds)
        return {"level": str(level), "rect": corners, "direction": over.direction}

    def _component(self, part: Part) -> str:
        """No text for a resistor of 0 ohm, whose bridge is all."""
        keys = self._across(part) | {part.kind: number(part.value)}
        return f"{flow(keys)}  # {ascii(part.name)}" if part.value else ""

    def _add_port(self, count: int, site: Site, gap: dict[str, Any]) -> None:
        design = self._design
        if site.part:
            how = "between its pads"
        elif site.on_wall and site.side is not None:
            x, y = site.at
            wall = self._window[site.side]
            gap = self._gap(site.layer, (x, wall) if site.side % 2 else (wall, y))
            how = f"at the wall {SIDES[site.side]}, de-embedded"
            self._check_wall(site, site.side)
        else:
            gap, how = self._inner_port(site)
        if (impedance := self._chosen.choices.impedance) != 50:
            gap["impedance"] = number(impedance)
        self._lists["ports"].append(f"{flow(gap)}  # {ascii(site.name)}")
        place = f"{design.spelled(site.at)} on {design.layers[site.layer]}"
        design.notes.append(f"port {count}: {site.name}, {place}, {how}")

    def _check_wall(self, site: Site, side: int) -> None:
        wall, point = self._window.walls()[SIDES[side]], shapely.Point(site.at)
        near = wall & point.buffer(site.width + self._chosen.margin / 2)
        others = [s for k, s in self._shapes.items() if k not in self._chosen.signal]
        if self._chosen.ends.shields == (None, None) and not any(near.intersects(others)):
            self._design.warnings.append(
                f"no ground meets the wall near the port {site.name}, whose current then returns "
                "through the box; move the port to where the trace has its ground"
            )

    def _inner_port(self, site: Site) -> tuple[dict[str, Any], str]:
        """It is referred to the nearest metal that is not the signal's."""
        copper, design, at = self._copper, self._design, np.array(site.at)
        if site.side is not None and not site.pad:
            at[site.side % 2] -= outward(site.side) * site.width / 2
        options: list[tuple[float, str, int]] = []
        for step, name in () if site.is_drilled else ((1, "below"), (-1, "above")):
            layers = range(site.layer + step, len(design.layers) if step > 0 else -1, step)
            for layer in filter(self._levels.level.__contains__, layers):
                if (piece := copper.at(layer, (at[0], at[1]))) is not None:
                    if copper.is_return(piece) and piece not in self._chosen.signal:
                        options.append((design.stack.distance(site.layer, layer), name, layer))
                    break
        if not options:
            return self._coplanar_port(site, (at[0], at[1]))
        _, name, layer = min(options)
        gap = self._gap(site.layer, (at[0], at[1])) | {"ground": name}
        return gap, f"referred to {design.layers[layer]} {name} it"

    def _coplanar_port(self, site: Site, at: Point) -> tuple[dict[str, Any], str]:
        copper, chosen = self._copper, self._chosen
        grounds = set(filter(copper.is_return, self._shapes)) - chosen.signal
        for layer in site.pad.layers if site.pad else [site.layer]:
            own = copper.at(layer, at)
            if own is None or layer not in self._levels.metal:
                continue
            if sides := ground_sides(copper, own, at, grounds, site.width + chosen.margin):
                how = f"referred to the ground round it on {self._design.layers[layer]}"
                return self._gap(layer, at) | {"ground": sides}, how
        raise self._design.error(
            f"the port {site.name} has no ground under, over or round it; give a point X:Y on its "
            "trace, where that has one"
        )

    def _treat_cut_nets(self) -> None:
        """A trace that leaves the window goes on, so a matched load is nearest to the truth."""
        copper, chosen, design = self._copper, self._chosen, self._design
        cut: dict[str, list[int]] = defaultdict(list)
        for layer, shape in self._metal.items():
            fed = shapely.MultiPoint([s.at for s in chosen.sites if s.on_wall and s.layer == layer])
            for contact in contacts(shape, self._window):
                piece = next(iter(copper.near(contact.line.centroid, 1e-4, layer)), None)
                if piece is None or contact.line.dwithin(fed, 0.25 * contact.line.length):
                    continue
                is_signal = piece in chosen.signal
                if copper.is_ground[piece] and not is_signal:
                    continue
                is_trace = contact.line.length < _WIDEST_TRACE and not copper.is_plane[piece]
                if is_loaded := is_trace and chosen.choices.other_nets != "ground":
                    load = self._gap(layer, contact.middle) | {"r": "50"}
                    self._lists["components"].append(
                        f"{flow(load)}  # a net that leaves the window"
                    )
                cut["signal" if is_signal else "loaded" if is_loaded else "grounded"].append(piece)
        for key, how in (("loaded", "ended in 50 ohm"), ("grounded", "grounded")):
            if cut[key]:
                names = some(copper.names(cut[key]), 24)
                design.notes.append(f"cut by the window, and {how} there (--other-nets): {names}")
        if cut["signal"]:
            design.warnings.append(
                f"the window cuts the ports' own nets where they have no port: "
                f"{some(copper.names(cut['signal']))}; widen it"
            )
        touched = {copper.net[k] for each in cut.values() for k in each}
        touched |= {copper.net[k] for k in [copper.largest, *chosen.signal]}
        if floating := [k for k in self._shapes if copper.net[k] not in touched]:
            design.notes.append(f"kept, and left floating: {some(copper.names(floating), 12)}")

    def _warn_of_text(self) -> None:
        reach = self._window.area.buffer(self._chosen.margin)
        marks = [mark for mark in self._design.unread if mark.layer in self._levels.level]
        if places := [
            self._design.spelled(m.at) for m in marks if reach.intersects(shapely.Point(m.at))
        ]:
            self._design.warnings.append(
                f"text on copper is left out, at {some(places)}; Gerber files would hold it"
            )

    def _note_stack(self) -> None:
        design, levels = self._design, self._levels
        layers = sorted(levels.level)
        for layer in layers:
            shapes = len(polygons(self._metal[layer])) if layer in self._metal else None
            holds = "the lid" if shapes is None else f"{shapes} shape{'s' * (shapes != 1)}"
            plies = design.stack.gaps[layer] if layer != layers[-1] else []
            below = f"; under it {' and '.join(map(str, plies))}" if plies else ""
            design.notes.append(
                f"level {levels.level[layer]}: {design.layers[layer]}, "
                f"{design.stack.copper[layer]:g} mm, {holds}{below}"
            )
        design.notes.append(f"vias: {len(self._lists['vias'])}")

    def _sweep(self) -> dict[str, Any]:
        parts = [*self._chosen.parts.found, *filter(None, (s.part for s in self._chosen.sites))]
        pitches = [math.dist(*(pad.at for pad in part.pads)) for part in parts]
        stop = band.default_stop(self._window, self._levels.layers, pitches)
        start, stop, points = self._chosen.choices.freq or (stop / band.POINTS, stop, band.POINTS)
        self._design.notes.append(f"band: {start:g} to {stop:g} GHz, {points} points (--freq)")
        return _spelled({"start": start, "stop": stop, "points": points})


def _spelled(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value if isinstance(value, str) else number(value) for key, value in keys.items()}

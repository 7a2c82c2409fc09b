"""Reads the board files of KiCad 5 to 9."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..files import read_text
from ..importing.shapes import Point, Stroke, disc, filled, thickened
from . import kicad_shapes as shapes
from .design import Barrel, Design, Mark, Pad, enclosed
from .sexpression import Node, parse
from .stackup import BOARD_THICKNESS, Ply, default_stack, stack_of, stated_ply

_NEWEST_VERSION = 20241229  # KiCad 9
_ZONES_WITHOUT_STROKE = 20250210  # From this version on, a file need not say so.
_MASKS = ("F.Mask", "B.Mask")
_TEXTS = ("gr_text", "fp_text", "gr_text_box", "fp_text_box", "property", "dimension", "table")

Place = Callable[[BaseGeometry], BaseGeometry]


def _unmoved(shape: BaseGeometry) -> BaseGeometry:
    return shape


def _copper_layers(root: Node) -> list[str]:
    """From the top. KiCad 5 lets users rename them, and KiCad 9 gives the bottom the number 2."""
    entries = [
        entry
        for entry in root.child("layers").children()
        if entry.kind.isdigit() and entry[2:3] in (["signal"], ["power"], ["mixed"], ["jumper"])
    ]
    entries.sort(key=lambda entry: (entry[1] == "B.Cu", int(entry.kind)))
    return [str(entry[1]) for entry in entries]


def _plies(stackup: Node) -> Iterator[Ply]:
    for layer in stackup.children("layer"):
        parts = [Node()]
        for item in layer:
            if item == "addsublayer":
                parts.append(Node())
            parts[-1].append(item)
        for part in parts:
            values = (part.word(key) for key in ("thickness", "epsilon_r", "loss_tangent"))
            yield stated_ply(layer.word("type"), *values)


class _Reader:
    def __init__(self, path: Path, plies: list[Ply] | None) -> None:
        self._text = read_text(path)
        root = parse(self._text, str(path), "kicad_pcb")
        names = _copper_layers(root)
        self.design = design = Design(str(path), names, [[] for _ in names], y_sign=-1)
        if len(names) < 2:
            raise design.error("its table of layers has no top and bottom copper")
        self._index = {name: k for k, name in enumerate(names)}
        self._net_names = {net[1]: net.words[-1] for net in root.children("net") if net.words}
        self._openings: dict[str, list[Stroke]] = {name: [] for name in _MASKS}
        self._edges: list[BaseGeometry] = []
        self._by_net: dict[tuple[int, str], list[BaseGeometry]] = defaultdict(list)
        # Pads that exist only where their net connects to them.
        self._optional: dict[tuple[int, str], list[BaseGeometry]] = defaultdict(list)
        self._unfilled: list[Node] = []
        self._filled_zones = 0
        self._node = root  # for the line of an error
        try:
            self._read(root, plies)
        except InputError:
            raise
        except (ValueError, ArithmeticError, shapely.errors.GEOSException) as error:
            raise InputError(f"{self._place(self._node)}: {error}") from error

    def _place(self, node: Node) -> str:
        return f"{self.design.source}:{self._text.count(chr(10), 0, node.start) + 1}"

    def _read(self, root: Node, plies: list[Ply] | None) -> None:
        design, version = self.design, root.word("version")
        self._version = int(version) if version.isdecimal() else 0
        if self._version < 4:
            raise ValueError("the file is too old; open and save it in KiCad 5 or later")
        if self._version > _NEWEST_VERSION:
            design.warnings.append("the file is newer than KiCad 9; check the board's picture")
        source = "--stack" if plies else design.source
        if stackup := root.child("setup").child("stackup"):
            self._node = stackup
        if plies := plies or list(_plies(stackup)):
            design.stack = stack_of(plies, len(design.layers), source, design.warnings)
        else:
            thickness = root.child("general").number("thickness", BOARD_THICKNESS)
            design.stack = default_stack(len(design.layers), thickness, design.warnings)
        for node in root.children():
            self._item(node, _unmoved)
        self._check_zones()
        for (layer, net), pads in self._optional.items():
            met = shapely.STRtree(pads).query(
                np.array(self._by_net[layer, net], object), "intersects"
            )
            design.copper[layer] += [Stroke(pads[k]) for k in sorted(set(met[1]))]
        design.outline = enclosed(self._edges)
        design.mask_openings = list(self._openings.values())

    def _layers(self, node: Node) -> list[str]:
        names: list[str] = []
        copper = self.design.layers
        for name in node.child("layers").words or node.child("layer").words[:1]:
            if name in ("*.Mask", "F&B.Mask"):
                names += _MASKS
            else:
                groups = {"*.Cu": copper, "F&B.Cu": [copper[0], copper[-1]], "*In.Cu": copper[1:-1]}
                outer = {"F.Cu": copper[0], "B.Cu": copper[-1]}
                names += groups.get(name, [outer.get(name, name)])
        return names

    def _net(self, node: Node) -> str:
        words = node.child("net").words or [""]
        return words[1] if len(words) > 1 else self._net_names.get(words[0], words[0])

    def _add(self, layer: str, shape: BaseGeometry, net: str) -> None:
        if layer in _MASKS:
            self._openings[layer].append(Stroke(shape))
        elif layer in self._index and shape:
            k = self._index[layer]
            self.design.copper[k].append(Stroke(shape))
            if net:
                self._by_net[k, net].append(shape)
                inside = shape.representative_point()
                self.design.nets.append(Mark(net, k, (inside.x, inside.y)))

    def _is_read(self, layer: str) -> bool:
        return layer in self._index or layer in _MASKS

    def _item(self, node: Node, place: Place) -> None:
        self._node = node
        if node.kind in ("footprint", "module"):
            self._footprint(node)
        elif node.kind == "via":
            self._via(node)
        elif node.kind == "zone":
            self._zone(node)
        elif shapes.is_graphic(node):
            for layer in self._layers(node):
                if layer == "Edge.Cuts":
                    self._edges.append(place(shapes.path(node)))
                elif self._is_read(layer):
                    self._add(layer, place(shapes.drawn(node)), self._net(node))
                elif layer.endswith(".Cu") or node.kind in ("segment", "arc"):
                    raise ValueError(f"the board has no copper layer '{layer}'")
        elif node.kind in _TEXTS and node.word("layer") in self._index and not node.has("hide"):
            corner = next((key for key in ("at", "start") if node.child(key)), None)
            at = place(shapely.Point(shapes.point(node, corner) if corner else (0, 0))).centroid
            self.design.unread.append(Mark("text", self._index[node.word("layer")], (at.x, at.y)))

    def _footprint(self, node: Node) -> None:
        texts = [text.words for text in node.children("fp_text", "property")]
        named = {words[0].lower(): words[1] for words in texts if len(words) > 1}
        part = named.get("reference", "")
        is_fitted = "dnp" not in node.child("attr").words
        self.design.values[part] = named.get("value", "") if is_fitted else "DNP"
        place = partial(shapes.placed, at=shapes.point(node, "at"), degrees=shapes.turn(node))
        side = self._index.get(next(iter(self._layers(node)), ""), 0)
        for item in node.children():
            if item.kind == "pad":
                self._node = item
                self._pad(item, part, place, side)
            else:
                self._item(item, place)

    def _stacked(self, node: Node, layer: str) -> Node:
        """What KiCad 9's pad stack gives for a layer, or else the pad or via itself."""
        own = {
            each.words[0]: each for each in node.child("padstack").children("layer") if each.words
        }
        is_inner = layer in self.design.layers[1:-1]
        return own.get(layer) or (own.get("Inner") if is_inner else None) or node

    def _land(self, node: Node, layer: str, shape: BaseGeometry, ends: tuple[int, int]) -> None:
        """The copper of a pad or via on one layer."""
        k = self._index.get(layer)
        is_kept = k in ends and node.has("keep_end_layers")
        if k is not None and node.has("remove_unused_layers") and not is_kept:
            self._optional[k, self._net(node)].append(shape)
        else:
            self._add(layer, shape, self._net(node))

    def _pad(self, node: Node, part: str, place: Place, side: int) -> None:
        if len(node.words) < 3:
            raise ValueError("a pad needs a number, a type and a shape")
        design, (pin, kind, form) = self.design, node.words[:3]
        centre = place(shapely.Point(shapes.point(node, "at"))).centroid
        at: Point = centre.x, centre.y
        # A pad's angle includes that of its footprint.
        put = partial(shapes.placed, at=at, degrees=shapes.turn(node))
        last, is_bare = len(design.layers) - 1, kind == "np_thru_hole"
        hole = put(shapes.hole_shape(node)) if kind.endswith("thru_hole") else shapely.Polygon()
        if hole and is_bare:
            design.bare_holes.append(hole)
        elif hole:
            design.barrels.append(Barrel(hole, 0, last))
        layers = list(filter(self._is_read, self._layers(node)))
        own = put(shapes.pad_shape(node, form)) if layers else shapely.Polygon()
        for layer in layers:
            stacked = self._stacked(node, layer)
            shape = own
            if stacked is not node:
                shape = put(shapes.pad_shape(stacked, stacked.word("shape", form)))
            if not hole:
                self._add(layer, shape, self._net(node))
            elif not is_bare or layer in _MASKS or shape.area > 1.001 * hole.area:
                self._land(node, layer, shape, (0, last))
        copper = sorted(
            (self._index[name] for name in layers if name in self._index), reverse=side > 0
        )
        if copper and own and not is_bare:
            design.pads.append(Pad(part, pin, at, own, tuple(copper), self._net(node)))

    def _via(self, node: Node) -> None:
        design, at = self.design, shapes.point(node, "at")
        ends = [self._index.get(name, -1) for name in self._layers(node)]
        if len(ends) < 2 or min(ends) < 0:
            raise ValueError("the via's layers are not two of the board's copper layers")
        top, bottom = min(ends), max(ends)
        design.barrels.append(Barrel(disc(*at, node.numbers("drill", 1)[0]), top, bottom))
        for layer in design.layers[top : bottom + 1]:
            size = self._stacked(node, layer).numbers("size", 1)[0]
            self._land(node, layer, disc(*at, size), (top, bottom))

    def _zone(self, node: Node) -> None:
        layers = self._layers(node)
        if node.child("keepout") or not any(map(self._is_read, layers)):
            return
        fills = list(node.children("filled_polygon"))
        if any(layer in self._index for layer in layers):
            self._filled_zones += bool(fills)
            self._unfilled += [] if fills else [node]
        # KiCad 5 stores a fill without the line that it draws round it.
        usual = "yes" if self._version < _ZONES_WITHOUT_STROKE else "no"
        is_stroked = node.word("filled_areas_thickness", usual) == "yes"
        width = node.number("min_thickness", 0) if is_stroked else 0
        for fill in fills:
            shape = filled(shapes.vertices(fill))
            shape = thickened(shape, width) if width else shape
            self._add((self._layers(fill) or layers)[0], shape, self._net(node))

    def _check_zones(self) -> None:
        for zone in self._unfilled:
            what = f"the zone of net '{self._net(zone)}' on {', '.join(self._layers(zone))}"
            remedy = "in KiCad, choose Edit > Fill All Zones (key B), and save"
            # A zone that others leave no room is filled, and holds nothing.
            if not self._filled_zones or "yes" not in zone.child("fill").words:
                raise InputError(f"{self._place(zone)}: {what} is not filled; {remedy}")
            self.design.warnings.append(f"{what} holds no copper; if it should, {remedy}")


def read_kicad(path: Path, plies: list[Ply] | None = None) -> Design:
    """`plies` replace the file's stack-up."""
    return _Reader(path, plies).design

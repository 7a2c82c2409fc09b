"""Turns a board's stack-up into the solver's layers, levels and metals."""

from collections.abc import Collection
from typing import Any, NamedTuple

from ..importing.shapes import number
from .stackup import Dielectric, Stack

_CONDUCTIVITY = "5.8e7"  # S/m, of annealed copper


class Ends(NamedTuple):
    """Each pair is for the top, then the bottom."""

    shields: tuple[int | None, int | None]  # the copper layers that become lids
    masked: tuple[bool, bool]
    air: float
    lid: str


class Levels:
    """A level lies on one face of its copper, whose thickness the next dielectric takes in."""

    def __init__(self, stack: Stack, ends: Ends, signal: Collection[int]) -> None:
        """`signal` holds the copper layers that carry some."""
        self._stack, self._signal = stack, signal
        self.metals: dict[str, dict[str, Any]] = {}
        self.layers: list[Dielectric] = []  # from the bottom
        self.level: dict[int, int] = {}  # by copper layer, with the lids
        self.metal: dict[int, str] = {}  # by copper layer, without the lids
        top, bottom = ends.shields
        first, last = top or 0, len(stack.copper) - 1 if bottom is None else bottom
        air = Dielectric(ends.air, 1, 0)
        if bottom is None:
            self.layers += [air, stack.masks[1]] if ends.masked[1] else [air]
        for k in range(last, first - 1, -1):
            is_lid = k in ends.shields
            hangs = not is_lid and self._hangs(k)
            if hangs and k < last:
                self._thicken(-1, stack.copper[k])
            self.level[k] = len(self.layers)
            if k > first:
                self.layers += stack.gaps[k - 1][::-1]
                if not is_lid and not hangs:
                    self._thicken(self.level[k], stack.copper[k])
            if not is_lid:
                self.metal[k] = self.named(stack.copper[k], hangs)
        if top is None:
            self.layers += [stack.masks[0], air] if ends.masked[0] else [air]
        self.lids = [ends.lid if k is None else self.named(stack.copper[k]) for k in ends.shields]

    def _hangs(self, layer: int) -> bool:
        """Whether the copper lies under its level, which is the face with the stronger field."""
        last = len(self._stack.copper) - 1
        if layer in (0, last):
            return layer == last
        others = (layer + 1, layer - 1) if layer in self._signal else sorted(self._signal)
        return min(others, key=lambda other: self._stack.distance(layer, other)) < layer

    def _thicken(self, index: int, by: float) -> None:
        self.layers[index] = self.layers[index]._replace(
            thickness=self.layers[index].thickness + by
        )

    def named(self, thickness: float, hangs: bool = False) -> str:
        name = f"copper{round(1000 * thickness, 1):g}{'_down' if hangs else ''}".replace(".", "_")
        self.metals[name] = {"sigma": _CONDUCTIVITY, "thickness": number(thickness)}
        self.metals[name] |= {"grow": "down"} if hangs else {}
        return name

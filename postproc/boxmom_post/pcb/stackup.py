"""The copper, dielectrics and solder mask of a board, from the top down. Lengths are in mm."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError

# KiCad's defaults.
BOARD_THICKNESS, COPPER_THICKNESS = 1.6, 0.035


class Dielectric(NamedTuple):
    thickness: float
    eps_r: float
    tan_delta: float

    def __str__(self) -> str:
        return f"{self.thickness:.4g} mm of eps_r {self.eps_r:g}, tan_delta {self.tan_delta:g}"


_FR4 = Dielectric(BOARD_THICKNESS, 4.5, 0.02)
_MASK = Dielectric(0.01, 3.3, 0.02)


class Stack(NamedTuple):
    copper: list[float]  # thicknesses
    gaps: list[list[Dielectric]]  # below each copper layer but the last
    masks: tuple[Dielectric, Dielectric] = _MASK, _MASK

    def distance(self, one: int, other: int) -> float:
        """Between the facing sides of two copper layers."""
        top, bottom = sorted([one, other])
        between = sum(ply.thickness for gap in self.gaps[top:bottom] for ply in gap)
        return between + sum(self.copper[top + 1 : bottom])


class Ply(NamedTuple):
    """An entry of a file's stack-up. What it does not state is None."""

    kind: str  # the file's word for it
    thickness: float | None
    eps_r: float | None = None
    tan_delta: float | None = None


def stated_ply(kind: Any, *values: Any) -> Ply:
    """Raises ValueError for a value that is no number."""
    try:
        numbers = [None if value in (None, "") else float(value) for value in values]
    except (TypeError, ValueError):
        numbers = [math.nan]
    if not all(0 <= number < 1e6 for number in numbers if number is not None):
        raise ValueError(f"the stack-up's {kind} has a value that is not a number such as 0.2")
    return Ply(str(kind).lower(), *numbers)


def default_stack(count: int, thickness: float, warnings: list[str]) -> Stack:
    each = (thickness - count * COPPER_THICKNESS - 2 * _MASK.thickness) / max(count - 1, 1)
    core = _FR4._replace(thickness=round(max(each, 0.05), 4))
    warnings.append(
        f"the layout has no stack-up, so each dielectric is taken as {core}, and the copper as "
        f"{COPPER_THICKNESS} mm; give the real one with --stack"
    )
    return Stack([COPPER_THICKNESS] * count, [[core]] * (count - 1))


def stack_of(plies: Sequence[Ply], count: int, source: str, warnings: list[str]) -> Stack:
    """`count` is the number of copper layers that the layout has."""
    copper: list[float] = []
    gaps: list[list[Dielectric]] = []
    masks = [_MASK, _MASK]
    for ply in plies:
        if ply.kind == "copper":
            copper.append(ply.thickness or COPPER_THICKNESS)
            gaps.append([])
        elif "mask" in ply.kind:
            masks[bool(copper)] = _completed(ply, _MASK)
        elif re.search("core|prepreg|dielectric", ply.kind) and copper:
            if not ply.thickness or (ply.eps_r is not None and ply.eps_r < 1):
                raise InputError(f"{source}: a dielectric needs a thickness, and eps_r from 1")
            gaps[-1].append(_completed(ply, _FR4))
            if ply.eps_r is None or ply.tan_delta is None:
                warnings.append(f"{source} lacks a dielectric's values; it is {gaps[-1][-1]}")
    if len(copper) == count - 1 >= 3 and not gaps[-1]:
        copper, gaps = [*copper, copper[0]], [*gaps[:-1], gaps[0][::-1], []]
        warnings.append(
            f"{source} ends before the bottom copper, which is taken to mirror the top, on "
            f"{gaps[0][0]}"
        )
    if len(copper) != count:
        raise InputError(
            f"{source}: the stack-up has {len(copper)} copper layers, and the layout {count}; "
            "add what is missing, or give --stack"
        )
    if not all(gaps[:-1]):
        raise InputError(f"{source}: two copper layers have no dielectric between them")
    return Stack(copper, gaps[:-1], (masks[0], masks[1]))


def _completed(ply: Ply, default: Dielectric) -> Dielectric:
    loss = default.tan_delta if ply.tan_delta is None else ply.tan_delta
    return Dielectric(ply.thickness or default.thickness, ply.eps_r or default.eps_r, loss)


def parse_json(text: str, name: str) -> Mapping[str, Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: not valid JSON: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: not valid JSON") from error
    if not isinstance(document, dict):
        raise InputError(f"{name}: expected a JSON object")
    return document


def json_plies(document: Mapping[str, Any], name: str) -> list[Ply]:
    """From a Gerber job file, or from the stackup.json that gerber2ems also reads."""
    if "layers" in document:
        entries, keys = document["layers"], ("type", "thickness", "epsilon", "lossTangent")
    else:
        entries = document.get("MaterialStackup", [])
        keys = "Type", "Thickness", "DielectricConstant", "LossTangent"
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{name}: the stack-up must be a list of objects")
    try:
        return [stated_ply(*map(entry.get, keys)) for entry in entries]
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error


def spelled_plies(text: str) -> list[Ply]:
    """From THICKNESS:EPS_R:TAN_DELTA for each dielectric, joined by commas."""
    plies = [Ply("copper", None)]
    for part in text.split(","):
        if not re.fullmatch(r"\s*(\d*\.?\d+(e-?\d+)?:){2}\d*\.?\d+(e-?\d+)?\s*", part):
            raise InputError(
                f"--stack: '{text}' is neither a file, nor THICKNESS:EPS_R:TAN_DELTA for each "
                "dielectric from the top, such as 0.2:4.4:0.02,1.1:4.6:0.02,0.2:4.4:0.02"
            )
        plies += [Ply("dielectric", *map(float, part.split(":"))), plies[0]]
    return plies

"""GDSII layouts, flattened by gdstk."""

import functools
import os
import tempfile
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

import gdstk
import numpy as np

from ..errors import InputError
from ..files import decoded, read_bytes
from .shapes import MOST_SHAPES, Label

_HEADER = b"\x00\x06\x00\x02"
_TEXT_RECORDS = (b"\x06\x06", b"\x12\x06", b"\x19\x06")  # STRNAME, SNAME and STRING


class Gdsii(NamedTuple):
    outlines: dict[tuple[int, int], list[np.ndarray]]  # by layer and datatype
    labels: list[Label]


def _choose_cell(path: Path, library: Any, name: str | None) -> Any:
    # KLayout keeps its own notes in a cell named $$$CONTEXT_INFO$$$.
    cells = [cell for cell in library.cells if not cell.name.startswith("$$$")]
    used = {used.name for cell in cells for used in cell.dependencies(False)}
    tops = [cell for cell in cells if cell.name not in used]
    matches = tops if name is None else [cell for cell in cells if cell.name == name]
    if len(matches) != 1:
        names = ", ".join(sorted(cell.name for cell in tops)[:20]) or "none"
        problem = "name one cell under gdsii" if name is None else f"no cell is named '{name}'"
        raise InputError(f"{path}: {problem}; the top cells are: {names}")
    return matches[0]


def _with_unicode_text(data: bytes) -> bytes:
    """gdstk fails on a label or a cell's name in a legacy code page."""
    parts, start, copied = [], 0, 0
    while (size := int.from_bytes(data[start : start + 2])) >= 4:
        kind = data[start + 2 : start + 4]
        if kind in _TEXT_RECORDS and not (text := data[start + 4 : start + size]).isascii():
            text = decoded(text.replace(b"\0", b""), "a label").encode()[:60000]
            text += b"\0" * (len(text) % 2)
            parts += [data[copied:start], (4 + len(text)).to_bytes(2), kind, text]
            copied = start + size
        start += size
    return b"".join([*parts, data[copied:]])


def _flatten(path: Path, copy: Path, name: str | None, unit: float) -> Gdsii:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    with warnings.catch_warnings(action="ignore"):
        top = _choose_cell(path, gdstk.read_gds(copy, unit=unit), name)

    @functools.cache
    def count(cell: Any) -> int:
        total = len(cell.polygons) + len(cell.paths) + len(cell.labels)
        for reference in cell.references:
            if isinstance(reference.cell, str):
                raise InputError(f"{path}: the cell '{reference.cell}' is used but not in the file")
            total += max(reference.repetition.size, 1) * (1 + count(reference.cell))
        return total

    if count(top) > MOST_SHAPES:
        raise InputError(f"{path}: more than {MOST_SHAPES:,} shapes; name a smaller cell")
    outlines = defaultdict(list)
    for polygon in top.get_polygons():
        if not (np.abs(polygon.points) < 1e12).all():
            raise ValueError("coordinates are out of range")
        outlines[polygon.layer, polygon.datatype].append(polygon.points)
    return Gdsii(dict(outlines), [(label.text, label.origin) for label in top.get_labels()])


def read_gdsii(path: Path, cell: str | None, unit: float) -> Gdsii:
    """One cell with all that it holds. `unit` is the wanted one, in metres."""
    if read_bytes(path, 4) != _HEADER:
        raise InputError(f"{path}: not a GDSII file")
    # On a damaged file gdstk prints messages of its own, and can crash: it gets its own process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as process:
        copy = Path(folder, "layout.gds")
        copy.write_bytes(_with_unicode_text(read_bytes(path)))
        try:
            return process.submit(_flatten, path, copy, cell, unit).result()
        except InputError:
            raise
        except (BrokenProcessPool, OSError, RuntimeError, ValueError, TypeError) as error:
            raise InputError(f"{path}: the GDSII file is damaged or cut short") from error

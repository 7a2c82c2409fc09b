"""From the command line's options to a board file."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import read_text
from ..importing.excellon import NumberFormat, spelled_format
from .design import Design
from .fabrication import Overrides, read_fabrication
from .kicad import read_kicad
from .model import Model
from .selection import Choices, Selection
from .stackup import Ply, json_plies, parse_json, spelled_plies

_OF_GERBER = ("layers", "drill_format", "drill_shift")


def _plies(text: str) -> list[Ply]:
    if not text.lower().endswith((".json", ".gbrjob")):
        return spelled_plies(text)
    if not (plies := json_plies(parse_json(read_text(Path(text)), text), text)):
        raise InputError(f"{text}: it holds no stack-up")
    return plies


def _read(given: argparse.Namespace) -> Design:
    plies = _plies(given.stack) if given.stack else None
    if given.input.is_dir() or given.input.suffix.lower() == ".zip":
        try:
            numbers = spelled_format(given.drill_format) if given.drill_format else NumberFormat()
        except ValueError as error:
            raise InputError(f"--drill-format: {error}") from error
        return read_fabrication(
            given.input, Overrides(plies, given.layers, numbers, given.drill_shift)
        )
    for option in _OF_GERBER:
        if getattr(given, option):
            raise InputError(f"--{option.replace('_', '-')} applies to Gerber files only")
    return read_kicad(given.input, plies)


def import_pcb(given: argparse.Namespace) -> tuple[str, list[str], list[str]]:
    """The board file, the choices that were made, and the warnings."""
    design = _read(given)
    if given.copper:
        design.stack = design.stack._replace(copper=[given.copper] * len(design.layers))
    stated = {name: getattr(given, name) for name in Choices.__dataclass_fields__}
    stated["values"] = dict(given.values or [])
    choices = Choices(**{name: value for name, value in stated.items() if value is not None})
    text = Model(Selection(design, choices)).text
    return text, design.notes, list(dict.fromkeys(design.warnings))

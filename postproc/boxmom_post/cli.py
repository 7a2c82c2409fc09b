"""The boxmom-post command. Each subcommand loads its own libraries, which take a while."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NoReturn

import xarray as xr

from . import solver
from .entries import named_entries
from .errors import InputError
from .export import FORMS, export
from .files import write_whole
from .network import mixed_mode, read_overlay
from .result import frequency_unit, open_result, select

_BOARD_SUFFIXES = (".yaml", ".yml", ".son")
_KINDS = ("magnitude", "phase", "delay", "smith", "map", "convergence", "layout", "currents")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 2.4")


def _choice(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name.strip(), _number(value)


def _pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+:\d+(,\d+:\d+)*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of ports such as 1:2,3:4")
    return [(int(plus), int(minus)) for plus, minus in re.findall(r"(\d+):(\d+)", text)]


def _open(path: Path) -> xr.Dataset:
    """A result, or the snapped model of a board that has not been solved."""
    if path.suffix.lower() not in _BOARD_SUFFIXES:
        return open_result(path)
    if not (program := solver.find_program()):
        raise InputError(f"{path}: showing a board needs boxmom; set BOXMOM to the program")
    model, warnings = solver.check(program, path)
    for line in warnings:
        print(line, file=sys.stderr)
    return model


def _output(given: argparse.Namespace, ending: str) -> Path:
    path: Path = given.output or Path(given.input.stem + ending)
    if path.exists() and given.input.exists() and path.samefile(given.input):
        raise InputError(f"{path}: the output would replace the input; choose another with -o")
    return path


def _plot(given: argparse.Namespace) -> None:
    from .pictures.canvas import FORMATS, Request, render
    from .pictures.kinds import KINDS

    result = _open(given.input)
    kind = given.kind or ("magnitude" if "s" in result else "layout")
    for option in ("s", "select", "pairs", "overlay", "freq", "port"):
        if getattr(given, option) is not None and option not in KINDS[kind].options:
            raise InputError(f"--{option} does not apply to --kind {kind}")
    output = _output(given, f"-{kind}.png")
    if (file_format := output.suffix.lower()[1:]) not in FORMATS:
        raise InputError(f"{output}: the name must end in .png, .svg or .pdf")
    result = select(result, dict(given.select or []))
    overlay = read_overlay(given.overlay, result, given.pairs) if given.overlay else None
    result = mixed_mode(result, given.pairs)
    request = Request(
        named_entries(result, given.s.split(",")) if given.s else (),
        overlay,
        None if given.freq is None else given.freq * frequency_unit(result)[1],
        1 if given.port is None else given.port,
    )
    write_whole(output, render(KINDS[kind].draw(result, request), file_format))
    print(f"wrote {output}", file=sys.stderr)


def _report(given: argparse.Namespace) -> None:
    from .report import report

    output = _output(given, ".html")
    write_whole(output, report(_open(given.input)))
    print(f"wrote {output}", file=sys.stderr)


def _export(given: argparse.Namespace) -> None:
    output = _output(given, ".csv")
    result = select(open_result(given.input), dict(given.select or []))
    export(mixed_mode(result, given.pairs), output, given.form)
    print(f"wrote {output}", file=sys.stderr)


def _import(given: argparse.Namespace) -> None:
    from .importing.board import Importer

    output = _output(given, "-board.yaml")
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: a board file's name must end in .yaml")
    program = solver.find_program()
    board = Importer(given.input, output)
    write_whole(output, board.text)
    print(*board.notes, sep="\n", flush=True)
    for warning in board.warnings:
        print(f"{given.input}: warning: {warning}", file=sys.stderr)
    print(f"wrote {output}", file=sys.stderr)
    if not program:
        unchecked = "boxmom was not found; run boxmom check to see what the grid opens or shorts"
        print(f"{output}: warning: {unchecked}", file=sys.stderr)
        return
    model, warnings = solver.check(program, output)
    faults = board.faults(model)
    for line in warnings + [f"{given.input}: warning: {fault}" for fault in faults]:
        print(line, file=sys.stderr)
    if not faults and not re.search("snapping (joins|separates)|covers no cell", "".join(warnings)):
        print("the grid opens and shorts nothing")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="boxmom-post", description="Shows boxmom's boards and results, and imports layouts."
    )
    parser.add_argument("--version", action="version", version=metadata.version("boxmom-post"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        run: Callable[[argparse.Namespace], None], does: str, source: str, output: str
    ) -> argparse.ArgumentParser:
        # An abbreviation that works today would be broken by a later option.
        own = commands.add_parser(run.__name__[1:], help=does, description=does, allow_abbrev=False)
        own.set_defaults(run=run)
        own.add_argument("input", type=Path, metavar="INPUT", help=source)
        own.add_argument("-o", "--output", type=Path, metavar="FILE", help=output)
        return own

    either = "a result (.nc) or a board (.yaml, .son)"
    plot = command(_plot, "draw a picture", either, ".png, .svg or .pdf; default: INPUT-KIND.png")
    command(_report, "write a self-contained HTML report", either, "default: INPUT.html")
    table = command(
        _export, "write CSV or Touchstone", "a result", ".csv, .sNp or .ts; default: INPUT.csv"
    )
    command(
        _import,
        "make a board file from Gerber and Excellon, or from GDSII",
        "the stack description (.yaml)",
        "default: INPUT-board.yaml",
    )
    plot.add_argument("--kind", choices=_KINDS, help="default: magnitude; before a solve, layout")
    plot.add_argument("--s", metavar="S11,S21", help="the entries to draw")
    plot.add_argument("--overlay", type=Path, metavar="FILE", help="Touchstone data to compare")
    plot.add_argument("--freq", type=_number, help="of currents or a map, in the board's unit")
    plot.add_argument("--port", type=int, help="the port that drives the currents; default: 1")
    table.add_argument(
        "--form", choices=FORMS, default="ri", help="real and imaginary, or dB or size with degrees"
    )
    for own in (plot, table):
        own.add_argument(
            "--select",
            type=_choice,
            action="append",
            metavar="NAME=VALUE",
            help="keep the variants of a study with this value; can be repeated",
        )
        own.add_argument(
            "--pairs", type=_pairs, metavar="1:2,3:4", help="mixed-mode ports, as plus:minus"
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 2 for bad input or usage, as boxmom does."""
    try:
        given = _parser().parse_args(arguments)
        given.run(given)
    except InputError as error:
        print(f"boxmom-post: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("boxmom-post: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0

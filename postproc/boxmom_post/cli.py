"""The boxmom-post command. Each subcommand loads its own libraries, which take a while."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr

from . import options, solver
from .entries import named_entries
from .errors import InputError, one_line
from .export import FORMS, export
from .files import write_whole
from .network import mixed_mode, read_overlay
from .result import frequency_unit, open_result, select

_BOARD_SUFFIXES = (".yaml", ".yml", ".son")
_LAYOUT_SUFFIXES = (".gbr", ".gtl", ".gbl", ".gbrjob", ".drl")
_KINDS = (
    *("magnitude", "phase", "delay", "smith", "tdr", "inductor", "resonance"),
    *("tolerance", "map", "convergence", "layout", "currents"),
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # A point such as -5:3 is a value, and no option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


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
    path: Path = given.output or Path((given.input.stem or given.input.resolve().name) + ending)
    if path.exists() and given.input.exists() and path.samefile(given.input):
        raise InputError(f"{path}: the output would replace the input; choose another with -o")
    return path


def _picture_file(given: argparse.Namespace, kind: str) -> tuple[Path, str]:
    """Its name and format, once the options are known to suit the kind."""
    from .pictures.canvas import FORMATS
    from .pictures.kinds import KINDS

    for option in ("s", "select", "pairs", "overlay", "freq", "port", "rise", "tolerance"):
        if getattr(given, option) is not None and option not in KINDS[kind].options:
            raise InputError(f"--{option} does not apply to --kind {kind}")
    output = _output(given, f"-{kind}.png")
    if (file_format := output.suffix.lower()[1:]) not in FORMATS:
        raise InputError(f"{output}: the name must end in .png, .svg or .pdf")
    return output, file_format


def _plot_draft(given: argparse.Namespace, fault: solver.CheckError) -> None:
    from .pictures.canvas import render
    from .pictures.draft import draft

    findings: list[str] = []
    if given.kind not in (None, "layout") or not (
        figure := draft(given.input, str(fault), findings)
    ):
        raise fault
    output, file_format = _picture_file(given, "layout")
    write_whole(output, render(figure, file_format))
    print(f"{given.input}: warning: {'; '.join([str(fault), *findings])}", file=sys.stderr)
    print(f"wrote {output}", file=sys.stderr)


def _plot(given: argparse.Namespace) -> None:
    from .pictures.canvas import Request, render
    from .pictures.kinds import KINDS

    try:
        result = _open(given.input)
    except solver.CheckError as fault:
        return _plot_draft(given, fault)
    usual = "tolerance" if given.tolerance else "magnitude" if "s" in result else "layout"
    kind = given.kind or usual
    output, file_format = _picture_file(given, kind)
    result = select(result, dict(given.select or []))
    overlay = read_overlay(given.overlay, result, given.pairs) if given.overlay else None
    result = mixed_mode(result, given.pairs)
    request = Request(
        named_entries(result, given.s.split(",")) if given.s else (),
        overlay,
        None if given.freq is None else given.freq * frequency_unit(result)[1],
        1 if given.port is None else given.port,
        given.rise and given.rise * 1e-12,
        dict(given.tolerance or []),
    )
    write_whole(output, render(KINDS[kind].draw(result, request), file_format))
    _announce(given, request.findings, [])
    print(f"wrote {output}", file=sys.stderr)


def _report(given: argparse.Namespace) -> None:
    from .report import report

    output = _output(given, ".html")
    write_whole(output, report(_open(given.input), dict(given.tolerance or [])))
    print(f"wrote {output}", file=sys.stderr)


def _export(given: argparse.Namespace) -> None:
    from . import spice

    output = _output(given, ".csv")
    result = select(open_result(given.input), dict(given.select or []))
    result = mixed_mode(result, given.pairs)
    if output.suffix.lower() in spice.SUFFIXES:
        model = spice.subcircuit(result, output, given.error or 1e-3)
        write_whole(output, model.text)
        _announce(given, [model.summary], model.warnings)
    elif given.error:
        raise InputError("--error applies to a SPICE model, such as -o model.cir")
    else:
        export(result, output, given.form)
    print(f"wrote {output}", file=sys.stderr)


def _announce(given: argparse.Namespace, notes: list[str], warnings: list[str]) -> None:
    for note in notes:
        print(one_line(note), flush=True)
    for warning in warnings:
        print(one_line(f"{given.input}: warning: {warning}"), file=sys.stderr)


def _write_and_check(
    program: str | None, output: Path, text: str
) -> tuple[xr.Dataset | None, list[str]]:
    write_whole(output, text)
    print(f"wrote {output}", file=sys.stderr)
    if not program:
        unchecked = "boxmom was not found; run boxmom check to see what the grid opens or shorts"
        print(f"{output}: warning: {unchecked}", file=sys.stderr)
        return None, []
    model, warnings = solver.check(program, output)
    for line in warnings:
        print(line, file=sys.stderr)
    return model, warnings


def _import_description(given: argparse.Namespace, program: str | None, output: Path) -> None:
    from .importing.board import Importer

    if given.input.suffix.lower() in _LAYOUT_SUFFIXES:
        raise InputError(f"{given.input}: give the folder of Gerber files, or a stack description")
    for name, spelling in given.pcb_options.items():
        if getattr(given, name) is not None and given.input.exists():
            raise InputError(f"{spelling} does not apply to a stack description, which has keys")
    board = Importer(given.input, output)
    _announce(given, board.notes, board.warnings)
    model, warnings = _write_and_check(program, output, board.text)
    if model is not None and board.is_snapped:
        _announce(given, [], faults := board.faults(model))
        is_changed = re.search("snapping (joins|separates)|covers no cell", "".join(warnings))
        if not (faults or is_changed or board.drills_miss):
            print("the grid opens and shorts nothing")


def _import(given: argparse.Namespace) -> None:
    output = _output(given, "-board.yaml")
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: a board file's name must end in .yaml")
    program = solver.find_program()
    if given.input.is_dir() or given.input.suffix.lower() in options.PCB_SUFFIXES:
        from .pcb.command import import_pcb

        text, notes, warnings = import_pcb(given)
        _announce(given, notes, warnings)
        _write_and_check(program, output, text)
    else:
        _import_description(given, program, output)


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
    page = command(_report, "write a self-contained HTML report", either, "default: INPUT.html")
    table = command(
        _export,
        "write CSV, Touchstone or SPICE",
        "a result",
        ".csv, .sNp, .ts or .cir; default: INPUT.csv",
    )
    layout = command(
        _import,
        "make a board file from a layout",
        "a .kicad_pcb, a folder or .zip of Gerber files, or a stack description (.yaml)",
        "default: INPUT-board.yaml",
    )
    layout.set_defaults(pcb_options=options.add_pcb_options(layout))
    plot.add_argument("--kind", choices=_KINDS, help="default: magnitude; before a solve, layout")
    plot.add_argument("--s", metavar="S11,S21", help="the entries to draw")
    plot.add_argument("--overlay", type=Path, metavar="FILE", help="Touchstone data to compare")
    plot.add_argument(
        "--freq", type=options.number, help="of currents, a map or a resonance, in the board's unit"
    )
    plot.add_argument("--port", type=int, help="the port that drives the currents; default: 1")
    plot.add_argument("--rise", type=options.positive, metavar="PS", help="TDR's, 10 to 90 %%")
    table.add_argument(
        "--form", choices=FORMS, default="ri", help="real and imaginary, or dB or size with degrees"
    )
    table.add_argument(
        "--error", type=options.positive, metavar="DS", help="of a SPICE model; default: 0.001"
    )
    for own in (plot, page):
        own.add_argument(
            "--tolerance",
            type=options.tolerance,
            action="append",
            metavar="NAME=VALUE",
            help="how far a parameter may stray, such as w=0.02 or eps=5%%; can be repeated",
        )
    for own in (plot, table):
        own.add_argument(
            "--select",
            type=options.choice,
            action="append",
            metavar="NAME=VALUE",
            help="keep the variants of a study with this value; can be repeated",
        )
        own.add_argument(
            "--pairs", type=options.pairs, metavar="1:2,3:4", help="mixed-mode ports, as plus:minus"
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

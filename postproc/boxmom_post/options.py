"""The values that options take, and the options of a circuit board's import."""

import argparse
import math
import re

PCB_SUFFIXES = (".kicad_pcb", ".zip")


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 2.4")


def positive(text: str) -> float:
    if not 1e-6 <= (value := number(text)) <= 1e6:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number such as 2.4")
    return value


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name.strip(), value


def choice(text: str) -> tuple[str, float]:
    name, value = assignment(text)
    return name, number(value)


def tolerance(text: str) -> tuple[str, str]:
    name, value = assignment(text)
    number(value.removesuffix("%"))
    return name, value


def pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+:\d+(,\d+:\d+)*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of ports such as 1:2,3:4")
    return [(int(plus), int(minus)) for plus, minus in re.findall(r"(\d+):(\d+)", text)]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _point(text: str) -> tuple[float, float]:
    if len(parts := text.split(":")) != 2:
        raise argparse.ArgumentTypeError(f"'{text}' is not X:Y")
    return number(parts[0]), number(parts[1])


def _window(text: str) -> tuple[float, ...]:
    corners = tuple(map(number, re.split("[,:]", text.strip("[] "))))
    if len(corners) != 4 or not all(0.2 < abs(corners[k + 2] - corners[k]) < 1e4 for k in (0, 1)):
        raise argparse.ArgumentTypeError(f"'{text}' is not two opposite corners, X0,Y0,X1,Y1")
    return corners


def _band(text: str) -> tuple[float, float, int]:
    if found := re.fullmatch(r"([^:]+):([^:]+):(\d{1,7})", text):
        start, stop, points = number(found[1]), number(found[2]), int(found[3])
        if 0 <= start < stop and points > 1:
            return start, stop, points
    raise argparse.ArgumentTypeError(f"'{text}' is not START:STOP:POINTS, such as 0.1:6:591")


def add_pcb_options(parser: argparse.ArgumentParser) -> dict[str, str]:
    """Returns their spellings by their names. Each is None unless it is given."""
    add = parser.add_argument_group(
        "for KiCad boards, folders and zips; lengths in mm"
    ).add_argument
    actions = [
        add(
            "--ports",
            type=_names,
            metavar="J1.1,X:Y,R1",
            help="pads, points on traces, or parts with two pads; default: the connectors' pins",
        ),
        add("--impedance", type=positive, metavar="OHM", help="of all ports; default: 50"),
        add("--freq", type=_band, metavar="START:STOP:POINTS", help="the band, in GHz"),
        add("--window", type=_window, metavar="X0,Y0,X1,Y1", help="the part that is simulated"),
        add("--margin", type=positive, metavar="MM", help="from the ports' nets to the walls"),
        add("--air", type=positive, metavar="MM", help="above and below; default: the margin"),
        add("--lid", choices=("open", "pec"), help="beyond the air; default: open"),
        add("--mask", choices=("auto", "yes", "no"), help="whether there is solder mask"),
        add(
            "--all-layers",
            action="store_true",
            default=None,
            help="keep what lies behind a plane that has no opening",
        ),
        add(
            "--other-nets",
            choices=("terminate", "ground", "omit"),
            help="where the window cuts them; default: terminate, in 50 ohm",
        ),
        add(
            "--part",
            dest="values",
            type=assignment,
            action="append",
            metavar="C1=10pF",
            help="the value of an R, L or C, or 'open'; can be repeated",
        ),
        add(
            "--stack",
            metavar="STACK",
            help="a stackup.json or .gbrjob; or THICKNESS:EPS_R:TAN_DELTA,... from the top",
        ),
        add("--copper", type=positive, metavar="MM", help="the thickness of all copper layers"),
        add("--layers", type=_names, metavar="FILE,FILE", help="the copper files, from the top"),
        add("--drill-format", metavar="FORMAT", help="of drill files, such as inch,2.4"),
        add("--drill-shift", type=_point, metavar="X:Y", help="to add to the drills' positions"),
    ]
    return {action.dest: action.option_strings[0] for action in actions}

"""Checks that the source depends one way. Usage: layers.py BUILD_FOLDER, from the checkout's top.

A folder of src may use only those above it in the table of docs/architecture.md, and no files may
use each other in a circle. A file uses the headers that it includes, and the files that define the
symbols which its object needs, so the build must be up to date.
"""

import graphlib
import json
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path("src").resolve()
TABLE = Path("docs/architecture.md")

# For each file, named from src: the files that it uses, each with a reason.
Uses = dict[Path, dict[Path, str]]


def included_headers() -> Uses:
    uses: Uses = {}
    for file in sorted(SOURCE.glob("*/*.[ch]")):
        names = re.findall(r'^#include "(.+)"', file.read_text(), re.MULTILINE)
        found = [folder / name for name in names for folder in (file.parent, SOURCE)]
        uses[file.relative_to(SOURCE)] = {
            header.resolve().relative_to(SOURCE): "#include" for header in found if header.exists()
        }
    return uses


def objects(build: Path) -> Iterator[tuple[Path, Path]]:
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        if file.is_relative_to(SOURCE):
            yield file.relative_to(SOURCE), Path(entry["directory"], words[words.index("-o") + 1])


def add_symbols(uses: Uses, build: Path) -> None:
    owners, needs = {}, []
    for file, compiled in objects(build):
        listing = subprocess.check_output(["nm", "-g", "-P", compiled], text=True)
        for symbol, kind, *_ in map(str.split, listing.splitlines()):
            if kind == "U":
                needs.append((file, symbol))
            else:
                owners[symbol] = file
    for file, symbol in needs:
        if symbol in owners:
            uses[file][owners[symbol]] = symbol


def order_faults(uses: Uses) -> Iterator[str]:
    order = re.findall(r"^\| `(\w+)` \|", TABLE.read_text(), re.MULTILINE)
    for folder in sorted({file.parts[0] for file in uses} - set(order)):
        yield f"{TABLE}: the table has no row for src/{folder}"
    for file, used in uses.items():
        for other, reason in used.items():
            user, owner = file.parts[0], other.parts[0]
            if user in order and owner in order[order.index(user) + 1 :]:
                yield f"src/{file}: uses {other} ({reason}), but {TABLE} puts {owner} below {user}"


def circle_faults(uses: Uses) -> Iterator[str]:
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        steps = (f"{b} ({uses[a][b]})" for a, b in zip(circle, circle[1:], strict=False))
        yield f"src/{circle[0]}: is in a circle: it uses {', which uses '.join(steps)}"


def main() -> int:
    uses = included_headers()
    add_symbols(uses, Path(sys.argv[1]))
    faults = [*order_faults(uses), *circle_faults(uses)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

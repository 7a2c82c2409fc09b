"""Times the import of ever larger circuit boards, without the solver's check.

Usage: .venv/bin/python tests/bench/importing.py [CELLS_ACROSS...]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from boxmom_post.options import add_pcb_options
from boxmom_post.pcb.command import import_pcb


def layout(across):
    """A line along the edge of a field of 2 mm cells, each with a via, its track and clearance."""
    side = 2 * across + 4
    vias = [(2 * i + 3, 2 * j + 4) for i in range(across) for j in range(across)]
    tracks = [(0, 1, side, 1), *((x, y, x + 1, y) for x, y in vias)]
    # One outline, which reaches each clearance by a cut of no width, as KiCad's fills do.
    plane = [(0, 0), (side, 0), (side, side), (0, side)]
    for j in reversed(range(across)):
        row = vias[j::across]
        plane.append((0, row[0][1]))
        for way, cells in ((1, row), (-1, row[::-1])):
            for x, y in cells:
                plane += [(x - way / 2, y), (x, y + way / 2), (x + way / 2, y)]
        plane.append((0, row[0][1]))
    return side, vias, tracks, plane


def kicad(folder, across):
    _, vias, tracks, plane = layout(across)
    lines = ["(kicad_pcb (version 20211014) (layers (0 F.Cu signal) (31 B.Cu signal))"]
    lines += [f"(via (at {x} {y}) (size 0.5) (drill 0.3) (layers F.Cu B.Cu))" for x, y in vias]
    segment = "(segment (start {} {}) (end {} {}) (width 0.3) (layer F.Cu))"
    lines += [segment.format(*track) for track in tracks]
    lines += ["(zone (layer B.Cu) (fill yes) (filled_polygon (pts"]
    lines += [*(f"(xy {x} {y})" for x, y in plane), "))))"]
    (path := folder / "board.kicad_pcb").write_text("\n".join(lines))
    return path


def gerber(folder, across):
    _, vias, tracks, plane = layout(across)

    def at(x, y, operation):
        return f"X{round(1000 * x)}Y{round(1000 * y)}D0{operation}*"

    head = ["%FSLAX43Y43*%%MOMM*%%ADD10C,0.5*%%ADD11C,0.3*%D10*", *(at(*via, 3) for via in vias)]
    top = ["D11*", *(at(*track[:2], 2) + at(*track[2:], 1) for track in tracks)]
    bottom = ["G36*", at(0, 0, 2), *(at(*point, 1) for point in [*plane, (0, 0)]), "G37*"]
    for name, body in (("a.gtl", top), ("a.gbl", bottom)):
        (folder / name).write_text("\n".join([*head, *body, "M02*"]))
    holes = (f"X{x + 7}.0Y{y}.0" for x, y in vias)
    (folder / "a.drl").write_text("\n".join(["M48\nMETRIC\nT1C0.3\n%\nT1", *holes, "M30"]))
    return folder


def main():
    add_pcb_options(parser := argparse.ArgumentParser())
    for across in map(int, sys.argv[1:] or (16, 32, 64)):
        for write in (kicad, gerber):
            side = 2 * across + 4
            given = parser.parse_args(["--ports", f"1:1,{side - 1}:1", "--stack", "0.2:4:0"])
            given.window = 1, 0, side - 1, side
            with tempfile.TemporaryDirectory() as folder:
                given.input = write(Path(folder), across)
                start = time.process_time()
                import_pcb(given)
                seconds = time.process_time() - start
            print(f"{write.__name__}, {across**2} vias and tracks: {seconds:.2f} s", flush=True)


if __name__ == "__main__":
    main()

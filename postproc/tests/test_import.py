"""Layouts that outside tools wrote, against board files that were written directly."""

import re
import shutil
from pathlib import Path

import gerber_writer as gerber
import klayout.db as klayout
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import harness
from boxmom_post import open_result
from boxmom_post.importing.gdsii import read_gdsii

KICAD = Path(__file__).parent / "data" / "kicad"
CLEAN = "the grid opens and shorts nothing"

STACK = """\
format: 1
units: {length: mm, frequency: GHz}
layers: [{thickness: 1, eps_r: 1}, {thickness: 0.5, eps_r: 4.4}, {thickness: 0.5, eps_r: 3},
         {thickness: 2, eps_r: 1}]
sweep: {list: [2, 6]}
"""
# A line that passes through a plane by a round via, and leaves by another wall.
BY_HAND = """\
box: {size: [8, 6], cells: [32, 24]}
traces:
  - {level: 3, rect: [0, 1.5, 5, 2.5]}
  - {level: 3, circle: [5, 2, 1.4]}
  - {level: 2, rect: [0, 0, 8, 6], holes: [{circle: [5, 2, 2]}, {rect: [1, 3.5, 3, 4]}]}
  - {level: 1, rect: [4.5, 2, 5.5, 6]}
  - {level: 1, circle: [5, 2, 1.4]}
vias:
  - {from: 1, to: 3, circle: [5, 2, 0.8]}
  - {from: 0, to: 2, circle: [7, 1, 0.6]}
  - {from: 0, to: 2, circle: [7, 3, 0.6]}
ports: [{level: 3, at: [0, 2]}, {level: 1, at: [5, 6]}]
"""


def solve(board):
    harness.run("run", board, "-o", "solved.nc")
    return open_result("solved.nc")


def assert_same_solution(board, by_hand):
    imported, expected = solve(board), solve(by_hand)
    for name in ("run_plane", "run_x", "run_y", "run_length"):
        assert imported[name].values.tolist() == expected[name].values.tolist()
    assert abs(expected["s"][:, 1, 0]).min() > 0.5, "the signal passes the plane"
    assert_allclose(imported["s"], expected["s"], rtol=0, atol=1e-9)


def test_gerber_from_gerber_writer(post):
    def layer(name, *pads):
        drawn = gerber.DataLayer("Copper,L1,Top")
        for pad, x, y in pads:
            drawn.add_pad(pad, (20 + x, y - 10))
        Path(name).write_text(drawn.dumps_gerber())

    pad = gerber.Circle(1.4, "ViaPad"), 5, 2
    layer("top.gbr", pad, (gerber.Rectangle(7, 1, "Conductor"), 1.5, 2))
    layer("bottom.gbr", pad, (gerber.Rectangle(1, 6, "Conductor"), 5, 5))
    layer(
        "plane.gbr",
        (gerber.Rectangle(30, 30, "Conductor"), 4, 3),
        (gerber.Circle(2, "AntiPad", negative=True), 5, 2),
        (gerber.Rectangle(2, 0.5, "AntiPad", negative=True), 2, 3.75),
    )
    Path("signal.drl").write_text("M48\nMETRIC\nT1C0.8\n%\nT1\nX25.0Y-8.0\nM30\n")
    Path("ground.drl").write_text("M48\nMETRIC\nT1C0.6\n%\nT1\nX27.0Y-9.0\nX27.0Y-7.0\nM30\n")
    description = """\
box: {crop: [20, -10, 28, -4], cells: [32, 24]}
traces: [{level: 1, file: bottom.gbr}, {level: 2, file: plane.gbr}, {level: 3, file: top.gbr}]
vias: [{from: 1, to: 3, file: signal.drl}, {from: 0, to: 2, file: ground.drl}]
ports: [{level: 3, at: [20, -8]}, {level: 1, at: [25, -4]}]
"""
    Path("stack.yaml").write_text(STACK + description)
    Path("hand.yaml").write_text(STACK + BY_HAND)
    assert CLEAN in post("import", "stack.yaml").out
    assert_same_solution("stack-board.yaml", "hand.yaml")


def test_gerber_and_drills_from_kicad(post):
    notes = post("import", KICAD / "stack.yaml").out
    assert "label J1.1: gap at (100, -56)" in notes
    assert_same_solution("stack-board.yaml", KICAD / "by-hand.yaml")


@pytest.mark.parametrize("drills", ["inch.drl", "zeros.drl"])
def test_kicads_other_drill_formats(post, drills):
    shutil.copytree(KICAD, ".", dirs_exist_ok=True)
    shutil.copy(drills, "board.drl")
    post("import", "stack.yaml")
    *round_vias, slot = yaml.safe_load(Path("stack-board.yaml").read_text())["vias"]
    circles = sorted((via["circle"] for via in round_vias), key=lambda circle: circle[1])
    assert_allclose(circles, [[6, 1.5, 0.8], [6, 4, 0.8], [6, 6.5, 0.8]], atol=0.003)
    corners = np.min(slot["polygon"], axis=0), np.max(slot["polygon"], axis=0)
    assert_allclose(corners, [[8.6, 6.1], [10.4, 6.9]], atol=0.003)


@pytest.mark.parametrize("holes, count", [("", 2), ("T1\nX110.0Y-58.5\n", 3)])
def test_a_separate_file_of_holes_without_plating(post, holes, count):
    shutil.copytree(KICAD, ".", dirs_exist_ok=True)
    head = "M48\n; #@! TF.FileFunction,NonPlated,1,4,NPTH\nFMAT,2\nMETRIC\n"
    tools = "T1C1.000\n" if holes else ""
    Path("NPTH.drl").write_text(f"{head}{tools}%\nG90\nG05\n{holes}M30\n")
    text = Path("stack.yaml").read_text()
    entry = "  - {from: 1, to: 3, file: NPTH.drl}\n"
    Path("stack.yaml").write_text(text.replace("ports:", f"{entry}ports:"))
    post("import", "stack.yaml")
    board = yaml.safe_load(Path("stack-board.yaml").read_text())
    assert len(board["vias"]) == 4
    assert sum(len(trace.get("holes", [])) for trace in board["traces"]) == count


def write_gdsii():
    """In micrometres, with a path, a hole, and vias as an array of a cell."""
    layout = klayout.Layout()
    top, via = layout.create_cell("TOP"), layout.create_cell("VIA")

    def disc(x, y, diameter):
        return klayout.DPolygon.ellipse(klayout.DBox(diameter).moved(x, y), 64)

    def put(cell, layer, *shapes):
        for shape in shapes:
            cell.shapes(layout.layer(layer, 0)).insert(shape)

    plane = klayout.DPolygon(klayout.DBox(-500, -500, 9000, 7000))
    plane.insert_hole(list(disc(5000, 2000, 2000).each_point_hull()))
    plane.insert_hole(klayout.DBox(1000, 3500, 3000, 4000))
    feed = klayout.DPath([klayout.DPoint(-900, 2000), klayout.DPoint(5000, 2000)], 1000)
    put(top, 3, feed, disc(5000, 2000, 1400), klayout.DText("in", 300, 2000))
    put(top, 2, plane)
    put(top, 1, klayout.DBox(4500, 2000, 5500, 7000), disc(5000, 2000, 1400))
    put(top, 1, klayout.DText("out", 5000, 6500))
    put(top, 11, disc(5000, 2000, 800))
    put(top, 63, klayout.DBox(0, 0, 8000, 6000))
    put(via, 12, disc(1000, 0, 600))
    turned = klayout.DTrans(klayout.DTrans.R90, 7000, 0)
    steps = klayout.DVector(0, 2000), klayout.DVector(1, 0)
    top.insert(klayout.DCellInstArray(via.cell_index(), turned, *steps, 2, 1))
    layout.write("chip.gds")
    description = """\
gdsii: {file: chip.gds}
box: {crop: [0, 0, 8, 6], cells: [32, 24]}
traces: [{level: 1, layer: 1/0}, {level: 2, layer: 2/0}, {level: 3, layer: 3}]
vias: [{from: 1, to: 3, layer: 11/0}, {from: 0, to: 2, layer: 12/0}]
ports: [{level: 3, label: in}, {level: 1, label: out}]
"""
    Path("stack.yaml").write_text(STACK + description)


def test_gdsii_from_klayout(post):
    write_gdsii()
    Path("hand.yaml").write_text(STACK + BY_HAND)
    output = post("import", "stack.yaml")
    assert CLEAN in output.out
    assert "not imported: 63/0" in output.err
    assert_same_solution("stack-board.yaml", "hand.yaml")


def import_rectangles(post, rectangles, cells="", more=""):
    """Beside a feed line, in a box of 10 x 10 mm."""
    drawn = gerber.DataLayer("Copper,L1,Top")
    for x0, y0, x1, y1 in [(0, 1, 10, 2), *rectangles]:
        pad = gerber.Rectangle(x1 - x0, y1 - y0, "Conductor")
        drawn.add_pad(pad, ((x0 + x1) / 2, (y0 + y1) / 2))
    Path("top.gbr").write_text(drawn.dumps_gerber())
    description = f"""\
box: {{crop: [0, 0, 10, 10], {cells}}}
traces: [{{level: 1, file: top.gbr}}]
ports: [{{level: 1, at: [0, 1.5]}}]
"""
    Path("stack.yaml").write_text(STACK + description + more)
    return post("import", "stack.yaml")


FAULTS = {
    "two conductors": ([(2, 2.2, 8, 4)], "snapping joins"),
    "a slot in one": (
        [(2, 2, 4, 8), (4.2, 2, 6, 8)],
        r"shorts a gap of 0.2 mm at \(4.1, ",
    ),
    "a wall": ([(2, 5, 9.8, 6)], r"shorts a gap of 0.2 mm at \(9.9, 5"),
    "one side of a ring": (
        [(2, 2, 3, 8), (2, 7, 7, 8), (6, 2, 6.2, 7)],
        r"opens a trace of 0.2 mm at \(6.1, ",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_coarse_grid_is_reported_and_the_suggested_one_is_clean(post, fault):
    rectangles, warning = FAULTS[fault]
    coarse = import_rectangles(post, rectangles, "cells: [20, 20]")
    assert re.search(warning, coarse.err)
    assert CLEAN not in coarse.out
    suggested = import_rectangles(post, rectangles)
    assert re.search(r"narrowest (gap|metal): 0.2 mm", suggested.out)
    assert "suggested grid: 100 x 100" in suggested.out
    assert CLEAN in suggested.out


def test_a_via_that_misses_its_trace(post):
    Path("via.drl").write_text("M48\nMETRIC\nT1C0.8\n%\nT1\nX5.25Y2.3\nM30\n")
    vias = "vias: [{from: 0, to: 1, file: via.drl}]"
    output = import_rectangles(post, [], "cells: [20, 20]", vias)
    assert "disconnects the via at (5.25, 2.3)" in output.err


def test_shapes_and_parts_of_the_description_move_with_the_layout(post):
    shutil.copytree(KICAD, ".", dirs_exist_ok=True)
    text = Path("stack.yaml").read_text()
    text = text.replace("vias:", "  - {level: 3, rect: [102, -55, 103, -55 + stub]}\nvias:")
    parts = "components: [{level: 1, at: [110, -56], direction: x, r: 10}]\n"
    Path("stack.yaml").write_text(f"parameters: {{stub: 1}}\n{text}{parts}")
    post("import", "stack.yaml")
    harness.run("check", "stack-board.yaml", "--set", "stub=2.5", "-o", "model.nc")
    model = open_result("model.nc")
    assert model["run_y"][(model["run_plane"] == 2) & (model["run_x"] == 8)].max() == 29
    assert set(model["feed_x"][model["feed_terminal"] == 3].values) == {40}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(post, encoding):
    post("import", KICAD / "stack.yaml", "-o", "clean.yaml")
    for path in KICAD.glob("*.*"):
        Path(path.name).write_text(path.read_text(), encoding=encoding, newline="\r\n")
    post("import", "stack.yaml")
    assert Path("stack-board.yaml").read_text() == Path("clean.yaml").read_text()


@pytest.mark.parametrize(
    "name, old, new, cause",
    [
        ("stack.yaml", "J1.1", "J9.1", "stack.yaml:19: the layout has no label 'J9.1'"),
        ("stack.yaml", "crop: [100,", "crop: [100,5,", "decimal comma"),
        ("stack.yaml", "crop", "corp", "the layout spans"),
        ("stack.yaml", "-60, 112, -52", "52, 112, 60", "holds no metal"),
        ("stack.yaml", "length: mm", "length: furlong", "length must be one of"),
        ("stack.yaml", "  - {level: 1, f", "\t- {level: 1, f", "stack.yaml:13: .* tab"),
        ("stack.yaml", "board.drl", "board-F_Cu.gbr", "not a whole Excellon"),
        ("stack.yaml", "board-B_Cu.gbr", "board.drl", "not a whole Gerber"),
        ("board-F_Cu.gbr", "M02*", "", "not a whole Gerber"),
        ("board-F_Cu.gbr", "%LPD*%", "%IFother.gbr*%", "gbr:11: .* not supported"),
        ("board-F_Cu.gbr", "%LPD*%", "%SRX9999Y9999I9J9*%", "gbr:11: .* not a panel"),
        ("board-F_Cu.gbr", "D14*", "D99*", "board-F_Cu.gbr"),
        ("board.drl", "X106.0Y-56.0", "X106,0Y-56,0", "board.drl"),
    ],
)
def test_bad_input(refused, name, old, new, cause):
    shutil.copytree(KICAD, ".", dirs_exist_ok=True)
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert re.search(cause, refused("import", "stack.yaml"))
    assert not Path("stack-board.yaml").exists()


def test_damaged_gdsii(refused):
    write_gdsii()
    Path("chip.gds").write_bytes(Path("chip.gds").read_bytes()[:700])
    assert "cut short" in refused("import", "stack.yaml")
    Path("chip.gds").write_text("a letter")
    assert "not a GDSII file" in refused("import", "stack.yaml")


FAULTS_FOLDER = KICAD.parent / "faults"


def import_case(post, name, old="", new="", status=0):
    shutil.copytree(FAULTS_FOLDER / name, ".", dirs_exist_ok=True)
    Path("stack.yaml").write_text(Path("stack.yaml").read_text().replace(old, new))
    output = post("import", "stack.yaml", status=status)
    return output, None if status else yaml.safe_load(Path("stack-board.yaml").read_text())


@pytest.mark.parametrize(
    "name, key",
    [
        ("allegro-drill", ""),
        ("drill-origin", ", shift: [100, 50]"),
        ("headerless-drill", ", number_format: inch 2.3"),
    ],
)
def test_the_via_lands_on_its_pad(post, name, key):
    output, board = import_case(post, name, "holes.drl", f"holes.drl{key}")
    assert_allclose([via["circle"][:2] for via in board["vias"]], [[5, 5]], atol=0.01)
    assert "holes.drl" not in output.err


def test_drills_with_another_origin(post):
    output, _ = import_case(post, "drill-origin")
    for part in ("[4.9, 4.9, 5.1, 5.1]", "[98.8, 52.8, 111.2, 55.3]", "shift: [100, 50]"):
        assert part in output.err
    assert CLEAN not in output.out


@pytest.mark.parametrize(
    "name, old, new, cause",
    [
        ("headerless-drill", "", "", "neither its units nor its number format.*number_format: "),
        ("unknown-key", "", "", "stack.yaml:6: unknown key 'offset'"),
        ("unknown-key", "offset", "colour", "stack.yaml:6: unknown key 'colour'"),
    ],
)
def test_what_the_description_lacks(post, name, old, new, cause):
    assert re.search(cause, import_case(post, name, old, new, status=2)[0].err)


def test_a_number_format_that_is_guessed(post):
    """The hole is at (25.4, 25.4) with 2.5 digits, and at ten times that with the usual 2.4."""
    shutil.copy(FAULTS_FOLDER / "d_inch_25.drl", "inch.drl")
    new = "top.gbr, shift: [-79.6, -29.6]}]\nvias: [{from: 0, to: 1, file: inch.drl}]\n#"
    shutil.copy(FAULTS_FOLDER / "small-via" / "top.gbr", ".")
    Path("stack.yaml").write_text(
        f"{STACK}box: {{crop: [20, 20, 30, 26]}}\nports: [{{level: 1, at: [20, 23.4]}}]\n"
        f"traces: [{{level: 1, file: {new}"
    )
    assert "is read as inch 2.5" in post("import", "stack.yaml").err
    (via,) = yaml.safe_load(Path("stack-board.yaml").read_text())["vias"]
    assert_allclose(via["circle"], [5.4, 5.4, 1.016], atol=1e-3)


@pytest.mark.parametrize(
    "name, warning, traces",
    [
        ("crop-sliver", r"sliver, which is left out, at \(103, 55.99", 1),
        ("sliver-grid", r"cannot be etched, and are closed at \(105, 55\)", 2),
        ("wall-gap-grid", r"is grounded, at \(103, 55.9", 2),
    ],
)
def test_slivers_do_not_set_the_grid(post, name, warning, traces):
    output, board = import_case(post, name)
    assert re.search(warning, output.err)
    assert len(board["traces"]) == traces
    assert np.divide(board["box"]["size"], board["box"]["cells"]).min() > 0.15


def test_a_via_between_the_centres_of_cells(post):
    output, board = import_case(post, "small-via")
    assert "takes the nearest cell, at (105, 55)" in output.err
    assert CLEAN in output.out
    assert_allclose(np.abs(np.subtract(board["vias"][0]["circle"], [5, 5, 0])), [0.1, 0.1, 0.2])


def test_a_negative_fills_the_window(post):
    shutil.copy(FAULTS_FOLDER / "allegro_neg.gbr", "plane.gbr")
    more = "box: {crop: [-2, 0, 12, 10]}\nports: [{level: 1, at: [-2, 5]}]\n"
    Path("stack.yaml").write_text(f"{STACK}{more}traces: [{{level: 1, file: plane.gbr}}]")
    post("import", "stack.yaml")
    traces = yaml.safe_load(Path("stack-board.yaml").read_text())["traces"]
    assert [trace["rect"] for trace in traces] == [[0, 0, 2, 10], [12, 0, 14, 10]]


def test_a_gdsii_label_in_a_legacy_code_page():
    assert read_gdsii(FAULTS_FOLDER / "latin1-label.gds", None, 1e-6).labels == [("10 µm", (0, 0))]

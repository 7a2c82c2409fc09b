"""Circuit boards: KiCad's files against its own plots, fabrication folders, and the set-up."""

import re
import shutil
import zipfile
from math import pi
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from numpy.testing import assert_allclose

import harness
from boxmom_post.pcb.fabrication import Overrides, read_fabrication
from boxmom_post.pcb.kicad import read_kicad
from boxmom_post.pcb.nets import etched
from boxmom_post.pcb.package import MOST_BYTES
from boxmom_post.pcb.parts import parse_value
from boxmom_post.pcb.roles import BOTTOM, role_of

DATA = Path(__file__).parent / "data"
LOWPASS = harness.BOARDS / "lowpass.kicad_pcb"
LAYOUTS = harness.SHARED / "layouts"


def imported(post, source, *options):
    output = post("import", source, "-o", "board.yaml", *options)
    return output, yaml.safe_load(Path("board.yaml").read_text())


def changed(old, new, source=LOWPASS):
    text, count = re.subn(old, new, source.read_text(), flags=re.DOTALL)
    assert count
    Path("changed.kicad_pcb").write_text(text)
    return Path("changed.kicad_pcb")


def added(items, source=LOWPASS):
    return changed(r"\)\s*$", f"{items})", source)


def spans(design):
    holes = [(*b.shape.centroid.coords[0], b.shape.area, b.top, b.bottom) for b in design.barrels]
    return sorted(np.round(holes, 2).tolist())


def test_every_shape_is_as_kicad_plots_it():
    """The drill files have the board's auxiliary origin, and the copper has not."""
    drawn = read_kicad(DATA / "shapes.kicad_pcb")
    plotted = read_fabrication(DATA / "shapes", Overrides())
    curve = shapely.box(26.8, -29.5, 31.2, -27)  # KiCad plots this Bezier curve with few chords.
    for one, other in zip(etched(drawn), etched(plotted), strict=True):
        assert one.area > 1
        assert ((one ^ other) - curve).buffer(-0.004).is_empty
        assert (one ^ other).buffer(-0.015).is_empty
    assert spans(drawn) == spans(plotted)
    assert {(b.top, b.bottom) for b in drawn.barrels} == {(0, 3), (0, 1)}
    assert (drawn.outline ^ plotted.outline).area < 0.01
    assert drawn.stack == plotted.stack
    assert {pad.name for pad in drawn.pads} == {pad.name for pad in plotted.pads if pad.part}
    assert any("shifted by" in note for note in plotted.notes)


KICAD_5 = """(kicad_pcb (version 20171130) (host pcbnew 5.1.9) (general (thickness 1))
  (layers (0 Top signal) (31 Bottom signal)) (net 1 D[0])
  (module R (layer Bottom) (at 10 20 90) (fp_text reference R1 (at 0 0) (layer B.SilkS))
    (pad 01 smd rect (at 3 0 90) (size 2 1) (layers Bottom B.Mask) (net 1 D[0])))
  (gr_arc (start 0 0) (end 2 0) (angle 90) (layer Top) (width 0.2))
  (zone (net 1) (layer Top) (min_thickness 0.2) (fill yes)
    (filled_polygon (pts (xy 5 5) (xy 7 5) (xy 7 6) (xy 5 6)))))"""
KICAD_9 = """(kicad_pcb (version 20241229) (generator "pcbnew") (general (thickness 1))
  (layers (0 "F.Cu" signal) (2 "B.Cu" signal) (4 "In1.Cu" signal) (6 "In2.Cu" signal))
  (footprint "R" (layer "B.Cu") (at 10 20 90) (property "Reference" "R1" (layer "B.SilkS"))
    (pad "01" smd rect (at 3 0 90) (size 2 1) (layers "B.Cu" "B.Mask")))
  (gr_arc (start 2 0) (mid 1.414214 1.414214) (end 0 2) (stroke (width 0.2)) (layer "F.Cu"))
  (gr_rect (start 5 5) (end 7 6) (stroke (width 0.2)) (fill yes) (layers "F.Cu" "F.Mask"))
  (via buried (at 0 9) (size 1) (drill 0.3) (layers "In1.Cu" "In2.Cu")
    (padstack (mode custom) (layer "In2.Cu" (size 2)))))"""


@pytest.mark.parametrize("text, inner", [(KICAD_5, []), (KICAD_9, [pi / 4, pi])], ids=["5", "9"])
def test_old_and_new_spellings(text, inner):
    Path("board.kicad_pcb").write_text(text)
    design = read_kicad(Path("board.kicad_pcb"))
    top, *middle, bottom = etched(design)
    assert top.area == pytest.approx(0.2 * pi + 2.6 + 0.02 * pi, rel=1e-3)
    assert top.contains(shapely.Point(1.4, -1.4))
    assert_allclose(shapely.area(middle), inner, rtol=0.002)
    assert_allclose(bottom.bounds, [9.5, -18, 10.5, -16])
    assert [pad.name for pad in design.pads] == ["R1.01"]
    assert design.stack.distance(0, len(inner) + 1) == pytest.approx(0.91, abs=1e-3)
    assert "no stack-up" in design.warnings[0]


@pytest.mark.parametrize(
    "old, new, options, cause",
    [
        (r"\(filled_polygon.*", "))", "", r"pcb:\d+: the zone of net 'GND' .*Fill All Zones"),
        (r"\(filled_polygon.*", "", "", "cut short"),
        ("smd rect", "smd star", "", r"pcb:\d+: .*'star'"),
        (r"\(end 109.2 50\)", "(end 109,2 50)", "", r"pcb:\d+: .*valid number"),
        ("J1", "J1", "--ports J1.1,j2.1", r"is it J2\.1\?"),
        ("J1", "J1", "--ports J1.2", "2 separate pads"),
        ("J1", "J1", "--ports 104:51:F.Cu", r"not on copper.*\(104, 50.45\)"),
        ("J1", "J1", "--ports 104:52", "on a plane"),
        ("J1", "J1", "--ports J1.1,J1.1", "one place"),
        ("J1", "J1", "--part C1=10", "not a value"),
        ("J1", "J1", "--window 104,45,118,55", "off the window"),
        ("J1", "J1", "--stack 1:4:0,1:4:0", "3 copper layers"),
    ],
)
def test_refusals(refused, old, new, options, cause):
    assert re.search(cause, refused("import", changed(old, new), *options.split()))
    assert not list(Path().glob("*.yaml"))


@pytest.mark.parametrize(
    "kind, values",
    [
        ("r", {"49.9": 49.9, "4k7": 4700, "0R": 0, "1M": 1e6, "R05": 0.05, "10m": 0.01, "R": None}),
        ("c", {"100nF/16V": 1e-7, "1p5": 1.5e-12, "4,7µF": 4.7e-6, "104": None, "0402": None}),
        ("l", {"2N2": 2.2e-9, "10 uH": 1e-5, "600R@100MHz": None, "BLM15": None}),
    ],
)
def test_values_of_parts(kind, values):
    assert {text: parse_value(kind, text) for text in values} == values


def test_each_choice_can_be_overridden(post):
    options = "--window 101.5,46,118.5,54 --air 3 --lid pec --mask no --freq 1:2:3 --impedance 75"
    options += " --stack 0.8:3:0.001 --copper 0.018 --part C1=open --part L1=2nH"
    output, board = imported(post, LOWPASS, *options.split())
    assert board["box"] == {"size": [17, 8], "bottom": "copper18", "top": "pec"}
    assert [list(layer.values()) for layer in board["layers"]] == [[0.8, 3, 0.001], [3, 1, 0]]
    assert board["sweep"] == {"start": 1, "stop": 2, "points": 3}
    assert board["ports"][1] == {"level": 1, "at": [17, 4], "impedance": 75}
    assert "C2 = 1.5 pF, L1 = 2 nH\nnot fitted: C1" in output.out


@pytest.mark.parametrize("how, loads", [("terminate", 2), ("ground", 0), ("omit", 0)])
def test_a_net_that_the_window_cuts(post, how, loads):
    ends = "100.5 51", "106 54.5"
    track = '(segment (start 100.5 51) (end 106 51) (width 0.3) (layer "F.Cu") (net 4))'
    tracks = f'(net 4 "CLOCK") {track} {track.replace(*ends)}'
    pads = (f'(pad "1" smd rect (at {at}) (size 0.4 0.4) (layers "F.Cu"))' for at in ends)
    tracks += f'(footprint "U" (at 0 0) (property "Reference" "U1") {" ".join(pads)})'
    output, board = imported(post, added(tracks), "--margin", "1.5", "--other-nets", how)
    assert [part.get("r") for part in board["components"]].count(50) == loads
    wanted = {"terminate": "ended in 50 ohm", "ground": "grounded", "omit": "left out"}[how]
    assert re.search(f"{wanted}.*CLOCK", output.out)


def test_the_window_takes_in_a_chain_of_resonators(post):
    """The first is a footprint's pad, and the second a drawing."""
    pad = '(footprint "F" (at 115 50) (pad "" smd rect (at 0 1.3) (size 4 0.6) (layers "F.Cu")))'
    strip = '(gr_line (start 110 52.6) (end 114 52.6) (width 0.6) (layer "F.Cu"))'
    assert (
        "window: [101.5, 45.65, 118.5, 54.4]"
        in imported(post, added(pad + strip), "--margin", "1.5")[0].out
    )


def test_ports_too_near_for_two_walls(post):
    _, board = imported(post, LOWPASS, "--ports", "103:50,104.5:50")
    assert [port["ground"] for port in board["ports"]] == ["below", "below"]


def test_other_parts_are_named(post):
    output, board = imported(post, changed('"C2"', '"D2"'))
    assert "not modelled, and their pads are left open: D2" in output.err
    assert len(board["components"]) == 2


def solved_at_low_frequency():
    harness.run("run", "board.yaml", "--freq", "0.001", "--cells", "60x32")
    return harness.read_result("board.nc")[1][0]


def test_ports_at_inner_pads_and_in_place_of_a_part(post):
    """Port 3 lies between the pads of L1, in series with the two others."""
    _, board = imported(post, LOWPASS, "--ports", "J1.1,C2.1,L1", "--margin", "1.5")
    assert board["ports"][1]["ground"] == "below"
    expected = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3
    assert_allclose(solved_at_low_frequency(), expected, atol=0.002)


def test_a_turned_part_and_a_resistor_of_no_ohms(post):
    turned = changed(r"\(at 110 50\)", "(at 110 50 20)")
    turned = changed(r'"L1"(.*?)"5.6nH"', r'"R1"\1"100R"', turned)
    turned = changed(r'"C2"(.*?)"1p5"', r'"R2"\1"0"', turned)
    imported(post, turned, "--margin", "1.5")
    assert_allclose(solved_at_low_frequency(), [[1 / 3, 0], [0, -1]], atol=0.002)


def test_a_drilled_pad_and_a_change_of_layer(post):
    output, board = imported(post, DATA / "shapes.kicad_pcb", "--ports", "J1.1,U3.1")
    assert "referred to the ground round it" in output.out
    assert board["ports"][0]["level"] != board["ports"][1]["level"]
    assert_allclose(solved_at_low_frequency(), [[0, 1], [1, 0]], atol=0.002)


@pytest.mark.parametrize(
    "names",
    [
        "x.GTL x.G1 x.G2 x.GBL x.GTS x.GKO x.GTO",
        "top-F_Cu.gbr top-In1_Cu.gbr top-In2_Cu.gbr top-B_Cu.gbr top-F_Mask.gbr top-Edge_Cuts.gbr "
        "top-F_SilkS.gbr",
        "copper_top.gbr copper_l2.gbr copper_l3.gbr copper_bottom.gbr soldermask_top.gbr "
        "profile.gbr silkscreen_top.gbr",
        "TOP.art IN1.art IN2.art BOTTOM.art SMT.smt OUTLINE.art PASTE_TOP.art",
    ],
)
def test_usual_names(names):
    roles = [role_of(name, "", {}) for name in names.split()]
    assert [role.kind for role in roles] == [*["copper"] * 4, "mask", "outline", "other"]
    assert (roles[0].place, roles[3].place) == (0, BOTTOM)
    assert 0 > roles[1].place > roles[2].place


def zipped(members):
    with zipfile.ZipFile("board.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "board.zip"


PLOTS = {path.name: path.read_text() for path in sorted((DATA / "lowpass").iterdir())}
GERBER_OPTIONS = ["--ports", "101.5:-50,118.5:-50", "--window", "101.5,-54,118.5,-46"]


def test_a_zip_without_attributes_or_job_file(post):
    _, expected = imported(post, DATA / "lowpass", *GERBER_OPTIONS)
    suffixes = {"F_Cu": "GTL", "B_Cu": "GBL", "F_Mask": "GTS", "Edge_Cuts": "GKO"}
    members = {
        f"cam/a.{suffix}": re.sub(r"%T[FAOD].*", "", PLOTS[f"lowpass-{layer}.gbr"])
        for layer, suffix in suffixes.items()
    }
    members |= {"cam/a.TXT": PLOTS["lowpass-PTH.drl"], "__MACOSX/cam/._a.GTL": b"\0\5"}
    output, board = imported(post, zipped(members), *GERBER_OPTIONS, "--stack", "0.5:4.4:0.02")
    assert "by name" in output.out
    assert re.search(r"names no part for the pads at .*\(107.5, -50\)", output.err)
    assert board["layers"][0] == expected["layers"][0]
    assert (board["vias"], board["ports"]) == (expected["vias"], expected["ports"])


@pytest.mark.parametrize("name", ["../a.gbr", "/tmp/a.gbr", "cam\\..\\..\\a.gbr", "C:\\a.gbr"])
def test_a_zip_that_leaves_its_folder(refused, name):
    assert "outside" in refused("import", zipped(PLOTS | {name: ""}))


def test_zips_that_are_too_large_or_damaged(refused):
    whole = Path(zipped(PLOTS)).read_bytes()
    # The directory's entry gives the unpacked size 24 bytes after its mark.
    at = whole.rindex(b"PK\1\2") + 24
    Path("board.zip").write_bytes(whole[:at] + MOST_BYTES.to_bytes(4, "little") + whole[at + 4 :])
    assert "256 MiB" in refused("import", "board.zip")
    Path("board.zip").write_bytes(whole[:at] + (10).to_bytes(4, "little") + whole[at + 4 :])
    assert "damaged" in refused("import", "board.zip")
    Path("board.zip").write_bytes(whole[:-200])
    assert "cut short" in refused("import", "board.zip")


@pytest.mark.parametrize("name", ["lowpass-F_Cu.gbr", "lowpass-PTH.drl"])
def test_a_file_with_zeros_is_never_passed_over(refused, name):
    text = PLOTS[name]
    assert f"{name}: it is damaged" in refused("import", zipped(PLOTS | {name: f"{text}\0{text}"}))
    padded = zipped(PLOTS | {name: "\0" * 41 + text + "\0" * 40})
    design = read_fabrication(Path(padded), Overrides())
    assert design.copper[0] and len(design.barrels) == 6


def test_drills_that_fit_nowhere(refused):
    shutil.copytree(DATA / "lowpass", "cam")
    Path("cam/lowpass-PTH.drl").write_text("M48\nMETRIC\nT1C0.4\n%\nT1\nX1.0Y1.0\nX3.3Y7.7\nM30\n")
    assert "--drill-shift" in refused("import", "cam")


@pytest.mark.parametrize(
    "name, ports",
    [
        ("kicad/sma-test.kicad_pcb", "J1.1,J3.1"),
        ("kicad/smpm-test.kicad_pcb", "J1.1,J3.1"),
        ("kicad/solder-kf047-test.kicad_pcb", "45.5:30"),
        ("kicad/tdr-standard.kicad_pcb", "J2.1,J1.1"),
        ("interdigital", "97:-127.62,141.8:-127.62"),
    ],
)
def test_other_peoples_boards_pass_the_check(post, name, ports):
    if not (LAYOUTS / name).exists():
        pytest.skip(f"{LAYOUTS / name} is absent")
    output, board = imported(post, LAYOUTS / name, "--ports", ports)
    assert len(board["ports"]) == output.out.count("de-embedded") == len(ports.split(","))
    assert name != "interdigital" or "shifted by [93.75, -135.07] mm; 99 of 99" in output.out

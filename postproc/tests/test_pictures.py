"""What the pictures and the report show."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf
import xarray as xr
from boards import KINDS, NAME, STUB
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import harness
from boxmom_post import open_result
from boxmom_post.network import read_overlay
from boxmom_post.pictures import kinds
from boxmom_post.pictures.canvas import Request


def draw(kind, path, **request):
    return kinds.KINDS[kind].draw(open_result(path), Request(**request))


def curve(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return line.get_xydata()


@pytest.mark.parametrize(
    "ending, start", [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_name_chooses_the_format(post, result, ending, start):
    post("plot", result("run"), "-o", f"picture.{ending}")
    assert Path(f"picture.{ending}").read_bytes().startswith(start)


def test_a_board_is_drawn_before_any_solve(post):
    Path("board.yaml").write_text(STUB)
    post("plot", "board.yaml")
    assert sorted(path.name for path in Path().iterdir()) == ["board-layout.png", "board.yaml"]


def test_layout_paints_metal_and_vias_where_the_board_has_them(result):
    figure = draw("layout", result("check"))
    figure.canvas.draw()
    pixels, level = np.asarray(figure.canvas.buffer_rgba())[::-1], figure.axes[1]
    legend = figure.legends[0]
    colours = {
        text.get_text(): handle.get_facecolor()
        for text, handle in zip(legend.texts[:-1], legend.legend_handles, strict=False)
    }
    for point, colour in (
        ((8.25, 2.25), colours["metal: pec"]),
        ((4.25, 4.25), colours["metal: pec"]),
        ((4.75, 5.75), colours["via down"]),
        ((7.75, 4.25), "white"),
        ((4.75, 6.25), "white"),
    ):
        x, y = level.transData.transform(point).astype(int)
        assert_allclose(pixels[y, x, :3] / 255, to_rgb(colour), atol=0.02)
    ports = {text.get_text(): text.xy for text in level.texts}
    assert_allclose([ports["1"], ports["2"]], [(0, 2.5), (12, 2.5)])


def test_magnitude_marks_the_solved_points(result):
    frequencies, s = harness.read_result(result("adaptive"))
    axes = draw("magnitude", result("adaptive")).axes[0]
    points = np.column_stack([frequencies / 1e9, 20 * np.log10(abs(s[:, 1, 0]))])
    assert_allclose(curve(axes, "S21"), points)
    solved = xr.load_dataset(result("adaptive"))["solved"].values == 1
    assert 0 < solved.sum() < len(solved)
    assert_allclose(axes.lines[-1].get_xydata(), points[solved])


def test_an_air_line_delays_by_its_length_over_the_speed_of_light(result):
    nanoseconds = 30 / 299.792458
    delay = curve(draw("delay", result("line")).axes[0], "S21")
    assert_allclose(delay[:, 1], nanoseconds, rtol=0.01)
    gigahertz, degrees = curve(draw("phase", result("line")).axes[0], "S21")[:4].T
    assert_allclose(degrees, -360 * gigahertz * nanoseconds, rtol=0.01)


def test_one_watt_drives_the_current_of_ohms_law_along_a_matched_line(result):
    image = draw("currents", result("line")).axes[0].images[0].get_array()
    across = image[:, 30].compressed()
    assert len(across) == 8
    assert across[0] > 1.3 * across[3], "current crowds at the edges"
    assert across.sum() * 6e-3 / 32 == pytest.approx(np.sqrt(1 / 50), rel=0.03)


def test_smith_chart_with_an_overlay_on_other_references(post, result):
    frequencies, s = harness.read_result(result("run"))
    measured = skrf.Network(f=frequencies, f_unit="Hz", s=s, z0=[[50, 75]] * len(s))
    measured.renormalize(20)
    measured.write_touchstone("measured")
    overlay = read_overlay(Path("measured.s2p"), open_result(result("run")), ())
    axes = draw("smith", result("run"), overlay=overlay).axes[0]
    s22 = np.column_stack([s[:, 1, 1].real, s[:, 1, 1].imag])
    assert_allclose(curve(axes, "S22"), s22)
    assert_allclose(axes.lines[-1].get_xydata(), s22, atol=1e-7)
    post("plot", result("run"), "--kind", "delay", "--overlay", "measured.s2p")


def test_family_and_map_put_each_variant_under_its_values(result):
    _, s = harness.read_result(result("study"))
    s21 = 20 * np.log10(abs(s[..., 1, 0]))
    family = draw("magnitude", result("study")).axes[1]
    assert_allclose(curve(family, "4, 2.2")[:, 1], s21[2, 0])
    axes = draw("map", result("study"), frequency=5e9).axes[1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("eps", "stub")
    assert_allclose(axes.collections[0].get_array(), s21[..., 2])


def test_convergence_draws_the_error_bars(result):
    _, s = harness.read_result(result("converge"))
    bar = xr.load_dataset(result("converge"))["error_bar"].values
    bars = draw("convergence", result("converge")).axes[0].collections[0].get_segments()
    ends = 10 ** (np.array(bars)[..., 1] / 20)
    assert_allclose(ends, abs(s[:, 0, 0])[:, None] + bar[:, None] * [-1, 1])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], {}
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.tags and data.strip():
            self.text.setdefault(self.tags[-1][0], []).append(data.strip())


SHOWN = {
    "check": "layout",
    "run": "magnitude phase delay smith layout currents currents",
    "adaptive": "magnitude phase delay smith layout",
    "study": "magnitude phase delay map layout",
    "table": "magnitude phase delay map layout",
    "converge": "convergence magnitude phase delay smith layout",
}


@pytest.mark.parametrize("kind", KINDS)
def test_report_is_self_contained_and_keeps_text_as_text(post, result, kind):
    post("report", result(kind))
    page = Page(f"{kind}.html")
    assert page.text["title"] == page.text["h1"] == [NAME]
    assert page.text["pre"] == [STUB.strip()]
    assert not {"b", "script", "link", "a"} & {tag for tag, _ in page.tags}
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert [image["class"] for image in images] == SHOWN[kind].split()
    for image in images:
        data = base64.b64decode(image["src"].removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(data).tag.endswith("svg")


def test_failed_variants_are_listed_and_the_others_drawn(post, refused, result):
    study = xr.load_dataset(result("study"))
    study["failed"][1, 0], study["s"][1, 0] = 1, np.nan
    study.assign_attrs(name=r"$\frac{$").to_netcdf("part.nc")
    post("report", "part.nc")
    assert "1 of 6 variants could not be solved" in Page("part.html").text["caption"]
    assert len(draw("magnitude", "part.nc").axes[0].lines) == 5
    assert "could not be solved" in refused(
        "plot", "part.nc", "--select=stub=3", "--select=eps=2.2"
    )


def test_exact_edges_are_drawn_as_they_are_and_not_by_cells(post):
    pad = "  - {level: 1, circle: [9, 5.6, 3.7], holes: [{circle: [9, 5.6, 0.6]}]}\nvias:"
    pad += "\n  - {from: 0, to: 1, circle: [1.8, 5.7, 1.4]}"
    board = STUB.replace("format: 1", "format: 2").replace("vias:", pad)
    Path("board.yaml").write_text(board.replace("[24, 16]", "[12, 8]"))
    harness.run("check", "board.yaml", "-o", "model.nc")
    figure = draw("layout", "model.nc")
    figure.canvas.draw()
    pixels, level = np.asarray(figure.canvas.buffer_rgba())[::-1], figure.axes[1]
    for radius, is_metal in ((0.2, False), (0.4, True), (1.75, True), (1.95, False)):
        for at in 9 + 5.6j + radius * np.exp(1j * np.arange(0.5, 6, 0.7)):
            x, y = level.transData.transform((at.real, at.imag)).astype(int)
            assert (pixels[y, x, 2] < 150) == is_metal
    for radius, is_via in ((0.55, True), (0.85, False)):
        for at in 1.8 + 5.7j + radius * np.exp(1j * np.arange(0.5, 6, 0.7)):
            x, y = level.transData.transform((at.real, at.imag)).astype(int)
            assert (pixels[y, x, 0] < 100) == is_via


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_point_at_0_hz_is_drawn_and_exported(post, result):
    path = result("from-dc")
    assert curve(draw("magnitude", path).axes[0], "S11")[0, 0] == 0
    for kind in ("phase", "delay", "smith", "tdr", "currents"):
        assert draw(kind, path).axes
    assert "at 0 GHz" in draw("map", result("dc"), frequency=0).get_suptitle()
    post("export", path, "-o", "out.s2p")
    assert skrf.Network("out.s2p").f[0] == 0

"""TDR, L and Q, and resonances, on circuits whose answers are known; and a board with a fault."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from boards import AIR_LINE, STUB
from circuits import as_result, chain, line
from numpy.testing import assert_allclose

import harness
from boxmom_post import InputError, open_result
from boxmom_post.network import mixed_mode
from boxmom_post.pictures.canvas import Request
from boxmom_post.pictures.draft import draft
from boxmom_post.pictures.kinds import KINDS

BAD_BOARD = Path(__file__).parent / "data" / "faults" / "plot-bad-board" / "board.yaml"
BAND = np.linspace(0.05e9, 20e9, 400)


def measure(kind, result, **options):
    request = Request(**options)
    return KINDS[kind].draw(result, request), " ".join(request.findings)


def stated(findings, pattern):
    return float(re.search(pattern.replace("#", r"([\d.e+]+)"), findings)[1])


@pytest.mark.parametrize("f", [BAND, np.linspace(0, 20e9, 401), np.linspace(0.13e9, 20e9, 333)])
def test_tdr_of_a_stepped_line(f):
    s = chain(line(f, 50, 200e-12), line(f, 25, 300e-12), line(f, 50, 200e-12))
    figure, _ = measure("tdr", as_result(f, s), rise=80e-12)
    t, z = figure.axes[0].lines[0].get_xydata().T
    # The far step returns (1 - 1/9) / 3 on top of the near one's -1/3.
    assert_allclose(np.interp([0.2, 0.7, 1.3], t, z), [50, 25, 50 * 26 / 28], rtol=0.004)
    share = -3 * (z - 50) / (z + 50)
    edge = (t > 0.3) & (t < 0.5)
    assert_allclose(np.interp([0.1, 0.5, 0.9], share[edge], t[edge]), [0.36, 0.4, 0.44], atol=0.002)


def test_differential_tdr():
    even, odd = (chain(line(BAND, z, 400e-12)) for z in (70, 42))
    s = np.kron(even, [[1, 1], [1, 1]]) / 2 + np.kron(odd, [[1, -1], [-1, 1]]) / 2
    figure, _ = measure("tdr", mixed_mode(as_result(BAND, s), [(1, 2), (3, 4)]))
    t, z = figure.axes[0].lines[0].get_xydata().T
    assert np.interp(0.4, t, z) == pytest.approx(84, rel=0.003)


@pytest.mark.parametrize(
    "f, delay, rise, cause",
    [
        (BAND[100:], 1e-10, None, "from near DC"),
        (BAND, 1e-10, 10e-12, "needs a sweep to 80 GHz"),
        (BAND[7::8], 7e-10, None, "more points"),
    ],
)
def test_a_sweep_that_cannot_give_a_tdr(f, delay, rise, cause):
    with pytest.raises(InputError, match=cause):
        measure("tdr", as_result(f, chain(line(f, 40, delay))), rise=rise)


def test_tdr_of_a_solved_line(post):
    Path("line.yaml").write_text(AIR_LINE.replace("[60, 32]", "[60, 16]").replace("3.75]", "4.5]"))
    harness.run("run", "line.yaml", "--freq", "0.25:20:80")
    findings = post("plot", "line.nc", "--kind", "tdr", "--rise", "60").out
    impedance = xr.load_dataset("line.nc")["line_impedance"].values.ravel()[0]
    assert stated(findings, "lowest # ohm") == pytest.approx(impedance, rel=0.01)
    assert Path("line-tdr.png").exists()


def test_inductor():
    w, (r, henry, farad) = 2 * np.pi * BAND, (1.5, 2e-9, 100e-15)
    shunt = 1, 0, 1j * w * farad, 1
    s = chain(shunt, (1, r + 1j * w * henry, 0, 1), shunt)
    _, findings = measure("inductor", as_result(BAND, s))
    for text, c in zip(findings.split("1/Y11"), (farad / 2, farad), strict=True):
        resonance = 1 / np.sqrt(henry * c)
        assert stated(text, "L = # nH") == pytest.approx(2, rel=1e-3)
        assert stated(text, "resonance at #") == pytest.approx(resonance / 2e9 / np.pi, rel=1e-3)
        # Q = (w L / R) (1 - w^2 L C) is highest at w^2 L C = 1/3.
        assert stated(text, "Q = #") == pytest.approx(2 / 27**0.5 * resonance * henry / r, rel=3e-3)


@pytest.mark.parametrize("kind", ["peak", "notch", "reflection"])
def test_resonance(kind):
    """A series resonator with an unloaded Q of 500, between feed lines."""
    f, r = np.linspace(2.8e9, 3.2e9, 801), 40
    z = r * (1 + 500j * (f / 3e9 - 3e9 / f))
    feed = line(f, 50, 100e-12)
    s = chain(feed, (1, 0, 1 / z, 1) if kind == "notch" else (1, z, 0, 1), feed)
    if kind == "reflection":
        s = ((z - 50) / (z + 50) * np.exp(-4j * np.pi * f * 100e-12))[:, None, None]
    load = {"peak": 100, "notch": 25, "reflection": 50}[kind]
    _, findings = measure("resonance", as_result(f, s))
    assert stated(findings, "at # GHz") == pytest.approx(3, rel=3e-5)
    assert stated(findings, " loaded Q = #") == pytest.approx(500 * r / (r + load), rel=0.005)
    assert stated(findings, "unloaded Q = #") == pytest.approx(500, rel=0.02)
    with pytest.raises(InputError, match="too few points; run with --freq 2.[89]"):
        measure("resonance", as_result(f[::40], s[::40]))


def test_a_plain_line_has_no_resonance():
    with pytest.raises(InputError, match="no resonance"):
        measure("resonance", as_result(BAND, chain(line(BAND, 50, 1e-10))))


def test_a_board_that_fails_its_check_is_drawn(post):
    message = post("plot", BAD_BOARD).err
    assert "board.yaml:6: the port is not on metal" in message
    assert "nearest metal of level 1 is at (0.6, 3)" in message
    assert Path("board-layout.png").exists()


def test_the_faulty_entry_alone_is_marked():
    text = BAD_BOARD.read_text().replace("at: [0, 3]}", "at: [10, 3]}, {level: 1, at: [0, y + 1]}")
    Path("board.yaml").write_text(f"{text}parameters: {{y: 2 * 1.5}}\n")
    (axes,) = draft(Path("board.yaml"), "board.yaml:6: a fault", []).axes
    marks = [line.get_xydata().tolist() for line in axes.lines if line.get_gid() == "fault"]
    assert marks == [[[0, 4]]]


def test_tolerances_of_a_series_resistor_and_inductor(post, result):
    stored = xr.load_dataset(result("run"))
    f = stored["frequency"].values

    def exact(r, nh):
        return chain((1, r + 2e-9j * np.pi * f * nh, 0, 1))

    def parts(values):
        return np.stack([values.real, values.imag], axis=-1)

    # S11 and S21 both change by -+100 dZ / (Z + 100)^2.
    by_z = np.multiply.outer(100 / (130 + 4e-9j * np.pi * f) ** 2, [[1, -1], [-1, 1]])
    slopes = np.stack([by_z, by_z * 2e-9j * np.pi * f[:, None, None]], axis=1)
    stored["s"].values = parts(exact(30, 2))
    stored["s_derivative"] = ("frequency", "derivative", *stored["s"].dims[1:]), parts(slopes)
    stored.assign_attrs(derivatives="r\nnh\n", parameters="r=30\nnh=2\n").to_netcdf("rl.nc")
    figure, findings = measure(
        "tolerance", open_result("rl.nc"), tolerances={"r": "0.5", "nh": "1%"}
    )
    corners = [20 * np.log10(abs(exact(r, nh))) for r in (29.5, 30.5) for nh in (1.98, 2.02)]
    x, y = figure.axes[0].collections[1].get_paths()[0].vertices.T
    for pick in (np.min, np.max):
        edge = [pick(y[x == at / 1e9]) for at in f]
        assert_allclose(edge, pick(corners, axis=0)[:, 1, 0], atol=5e-4)
    assert findings.startswith("nh matters most")
    post("report", "rl.nc", "--tolerance", "r=3", "--tolerance", "nh=1%")
    assert "r matters most: it moves S by up to 0.018" in Path("rl.html").read_text()
    assert "--derivatives w" in post("plot", "rl.nc", "--tolerance", "w=1", status=2).err


def test_the_band_holds_a_board_at_its_tolerance():
    Path("board.yaml").write_text(STUB.replace("format: 1", "format: 2"))
    harness.run("run", "board.yaml", "--derivatives", "stub,eps")
    harness.run("study", "board.yaml", "--vary", "eps=4.356,4.444", "-o", "ends.nc")
    figure, _ = measure("tolerance", open_result("board.nc"), tolerances={"eps": "1%"})
    x, y = figure.axes[0].collections[0].get_paths()[0].vertices.T
    ends = 20 * np.log10(abs(harness.read_result("ends.nc")[1][:, :, 0, 0]))
    assert_allclose([np.ptp(y[x == f]) for f in (1, 3, 5, 7)], np.ptp(ends, axis=0), rtol=0.02)

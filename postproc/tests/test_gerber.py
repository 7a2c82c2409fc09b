"""Each way of drawing in Gerber, against the area and extent that geometry gives."""

import re
import shutil
import subprocess
from math import asin, pi, sqrt
from pathlib import Path

import gerber_writer as gerber
import numpy as np
import pytest
import shapely
from matplotlib.image import imread

import harness
from boxmom_post import InputError
from boxmom_post.importing.excellon import Excellon, NumberFormat, spelled_format
from boxmom_post.importing.gerber import parse_gerber, read_gerber
from boxmom_post.importing.shapes import compose

DATA = Path(__file__).parent / "data"


def assert_draws(text, area, bounds):
    Path("layer.gbr").write_text(text, encoding="utf-8")
    shape = compose(read_gerber(Path("layer.gbr"), 1e-3)[0])
    assert shape.area == pytest.approx(area, rel=0.003)
    assert shape.bounds == pytest.approx(bounds, abs=0.001 * sqrt(area))


FLASH = "D10*X0Y0D03*"
REACH = 3 / sqrt(2)
# Two squares side by side, the second with a hole.
BLOCK = "%ADD10R,1X1*%%ADD11C,0.5*%%ABD12*%D10*X0Y0D03*X2000D03*%LPC*%D11*D03*%LPD*%%AB*%"


def band(radius, half):
    """The area of a disc within `half` of a diameter."""
    return 2 * (half * sqrt(radius**2 - half**2) + radius**2 * asin(half / radius))


@pytest.mark.parametrize(
    "body, area, bounds",
    [
        ("G04 14 µm, 奥*%ADD10C,2X1*%" + FLASH, 0.75 * pi, (-1, -1, 1, 1)),
        ("%ADD10O,1X3*%" + FLASH, 2 + pi / 4, (-0.5, -1.5, 0.5, 1.5)),
        ("%ADD10P,2X3X90*%" + FLASH, 0.75 * sqrt(3), (-sqrt(0.75), -0.5, sqrt(0.75), 1)),
        ("%ADD10R,2X1*%D10*X0Y0D02*G01*X3000Y4000D01*", 13, (-1, -0.5, 4, 4.5)),
        ("%ADD10C,1*%D10*G75*X2000Y0D02*G3*X0Y2000I-2000J0D01*", 1.25 * pi, (-0.5, -0.5, 2.5, 2.5)),
        ("G75*G36*X1000Y0D02*G02*X1000Y0I-1000J0D01*G37*", pi, (-1, -1, 1, 1)),
        (
            "G75*G36*X0Y0D02*G01*X1000Y0D01*G02*X0Y1000I-1000J0D01*G01*X0Y0D01*G37*",
            0.75 * pi,
            (-1, -1, 1, 1),
        ),
        ("%AMPad*21,1,2,1,3,0,90*%%ADD10Pad*%" + FLASH, 2, (-0.5, 2, 0.5, 4)),
        ("%AMPad*1,1,2,3,0,90*%%ADD10Pad*%" + FLASH, pi, (-1, 2, 1, 4)),
        ("%AMPad*20,1,1,1,0,3,0,90*%%ADD10Pad*%" + FLASH, 2, (-0.5, 1, 0.5, 3)),
        ("%AMPad*4,1,3,0,0,2,0,0,1,0,0,90*%%ADD10Pad*%" + FLASH, 1, (-1, 0, 0, 2)),
        ("%AMPad*5,1,4,3,0,2,90*%%ADD10Pad*%" + FLASH, 2, (-1, 2, 1, 4)),
        ("%AMPad*1,1,$1x2,0,0*1,0,$1,0,0*%%ADD10Pad,1*%" + FLASH, 0.75 * pi, (-1, -1, 1, 1)),
        ("%AMP*0 a, b*$3=($1+$2)/2*22,1,$3,-$2x-1,0,0,0*%%ADD10P,3X1*%" + FLASH, 2, (0, 0, 2, 1)),
        (
            "%AMT*7,0,0,2,1,0.2,45*%%ADD10T*%" + FLASH,
            0.75 * pi - 2 * (band(1, 0.1) - band(0.5, 0.1)),
            (-1, -1, 1, 1),
        ),
        (
            "%AMM*6,1,0,5,0.5,0.5,2,0.1,1,0*%%ADD10M*%" + FLASH,
            3.5 * pi + 0.19,
            (-1.5, -2.5, 3.5, 2.5),
        ),
        ("%ADD10R,1X1*%%SRX3Y2I2J4*%" + FLASH + "%SR*%X-2000D03*", 7, (-2.5, -0.5, 4.5, 4.5)),
        (BLOCK + "D12*X0Y0D03*%LR90*%Y2000D03*", 4 - pi / 8, (-0.5, -0.5, 2.5, 4.5)),
        (BLOCK + "%LMX*%%LS2*%D12*X0Y0D03*", 8 - pi / 4, (-5, -1, 1, 1)),
        (BLOCK + "%LMX*%%LR90*%D12*X0Y0D03*", 2 - pi / 16, (-0.5, -2.5, 0.5, 0.5)),
        (BLOCK + "%ADD13R,6X2*%D13*X0Y0D03*%LPC*%D12*D03*", 10 + pi / 16, (-3, -1, 3, 1)),
        (
            BLOCK + "%ABD13*%D12*X0Y0D03*Y2000D03*%AB*%D13*X1000Y0D03*",
            4 - pi / 8,
            (0.5, -0.5, 3.5, 2.5),
        ),
        ("%MIA1*OFA1B0*IR90*%%ADD10R,2X1*%D10*X3000Y0D03*", 2, (-0.5, -3, 0.5, -1)),
        ("%SFA2B1*%%ADD10R,2X1*%D10*X3000Y0D03*", 2, (5, -0.5, 7, 0.5)),
        ("%FSTAX23Y23*%%ADD10R,2X1*%D10*X03Y-005D03*", 2, (2, -1, 4, 0)),
        ("%ADD10C,1*%D10*G74*X0Y2000D02*G02*X2000Y0I0J2000D01*", 1.25 * pi, (-0.5, -0.5, 2.5, 2.5)),
    ],
)
@pytest.mark.parametrize("unit, scale", [("MM", 1), ("IN", 25.4)])
def test_statements(body, area, bounds, unit, scale):
    text = f"%FSLAX33Y33*%\n%MO{unit}*%\n{body}\nM02*\n"
    assert_draws(text, area * scale**2, [value * scale for value in bounds])


@pytest.mark.parametrize(
    "pad, area, reach",
    [
        (gerber.Rectangle(4, 2, "SMDPad"), 8, REACH),
        (gerber.RoundedRectangle(4, 2, 0.5, "SMDPad"), 7 + pi / 4, sqrt(2) + 0.5),
        (gerber.ChamferedRectangle(4, 2, 0.5, "SMDPad"), 7.5, 2.5 / sqrt(2)),
    ],
)
def test_turned_pads_from_gerber_writer(pad, area, reach):
    layer = gerber.DataLayer("Copper,L1,Top")
    layer.add_pad(pad, (0, 0), 45)
    assert_draws(layer.dumps_gerber(), area, (-reach, -reach, reach, reach))


@pytest.mark.parametrize(
    "name, area, bounds",
    [
        ("ln_lpc", 64, (0, 0, 10, 10)),
        ("allegro_neg", 44, (-1, -1, 11, 11)),
        ("incr", 3, (1.5, 1.5, 6.5, 2.5)),
        ("mia0", 81, (1, 1, 10, 10)),
        ("g70_momm", 1, (-0.5, -0.5, 0.5, 0.5)),
        ("nonconductor", 0, None),
        ("g74default", 0.05 * pi + 0.0025 * pi, (-0.05, -0.05, 1.05, 1.05)),
        ("g01dsel", 1, (4.5, -0.5, 5.5, 0.5)),
        ("after_eof", 1, (0, 0, 1, 1)),
        ("m_1char", 2, (-1, -0.5, 1, 0.5)),
    ],
)
def test_old_and_odd_files(name, area, bounds):
    image = read_gerber(DATA / "faults" / f"{name}.gbr", 1e-3)
    shape = compose(image.material(shapely.box(-1, -1, 11, 11)))
    assert shape.area == pytest.approx(area, rel=0.003)
    assert not bounds or shape.bounds == pytest.approx(bounds, abs=1e-3)


@pytest.mark.parametrize(
    "body, cause",
    [
        ("D10*X0Y0D03*", "D10 is not defined"),
        ("%ADD10Q,1*%", "no macro is named 'Q'"),
        ("%AMQ*9,1,2*%%ADD10Q*%", "primitive 9"),
        ("%AMQ*1,1,1/0,0,0*%%ADD10Q*%", "not a number"),
        ("%ADD10C,1*%D10*G75*G03*X9000Y0I1000J0D01*", "not on one circle"),
        ("G36*X0Y0D02*X1000D01*", "ends within"),
        ("%KOC*%", "not supported"),
    ],
)
def test_refusals(body, cause):
    with pytest.raises(InputError, match=f"^top.gbr:[34]: .*{cause}"):
        parse_gerber(f"%FSLAX33Y33*%\n%MOMM*%\n{body}\nM02*\n", "top.gbr")


def test_many_changes_of_polarity():
    """Each square erases a strip of the one before, which the next but one does not restore."""
    squares = "".join(f"%LPD*%D10*X{2 * k}000Y0D03*%LPC*%D11*D03*" for k in range(301))
    text = f"%FSLAX43Y43*%%MOMM*%%ADD10R,3X3*%%ADD11R,2X1*%{squares}M02*"
    # The dark square k + 1 refills the last 0.5 mm of the slot k.
    assert compose(parse_gerber(text, "").strokes).area == pytest.approx(603 * 3 - 300 * 1.5 - 2)


PANEL = """%FSLAX33Y33*%
%MOMM*%
%AMTHERMAL*7,0,0,3,2,0.4,30*%
%AMMOIRE*6,0,0,4,0.3,0.4,2,0.1,4.4,0*%
%ADD10THERMAL*%
%ADD11MOIRE*%
%ADD12P,3X5X10X1*%
%ADD13R,16X2*%
%SRX2Y2I17.0J8.0*%
D13*X5000Y0D03*
D10*X0Y3000D03*
D11*X5000Y3500D03*
D12*X10000Y3000D03*
%SR*%
%LPC*%
D10*X3000Y0D03*
M02*
"""
RENDERED = [
    Path("panel.gbr"),
    *sorted(DATA.glob("shapes/*_Cu.gbr")),
    *(harness.SHARED / "layouts" / "interdigital" / f"{name}_Cu.gbr" for name in ("F", "In1")),
]


@pytest.mark.skipif(not shutil.which("gerbv"), reason="gerbv is not installed")
@pytest.mark.parametrize("path", RENDERED, ids=lambda path: path.stem)
def test_against_gerbv(path):
    Path("panel.gbr").write_text(PANEL)
    if not path.exists():
        pytest.skip(f"{path} is absent")
    # gerbv garbles a macro's outline of over 49 corners. KiCad's own file checks that pad.
    text = re.sub(r"(%ADD\d+)FreePoly1,[^*]*", r"\1C,1", path.read_text())
    (path := Path("layer.gbr")).write_text(text)
    shape = compose(read_gerber(path, 1e-3).strokes)
    x0, y0, x1, y1 = np.add(shape.bounds, [-1, -1, 1, 1]) / 25.4
    view = ["-O", f"{x0:f}x{y0:f}", "-W", f"{x1 - x0:f}x{y1 - y0:f}", "-D", "1016", "-B", "0"]
    colours = ["-a", "-b", "#000000", "-f", "#ffffffff"]
    subprocess.run(["gerbv", "-x", "png", "-o", "out.png", *view, *colours, path], check=True)
    picture, pixel = imread("out.png")[::-1, :, 0], 0.025
    # gerbv rounds the size of a pad to whole pixels.
    assert picture.sum() * pixel**2 == pytest.approx(shape.area, abs=0.25 * pixel * shape.length)
    rows, columns = np.mgrid[: len(picture) : 3, : picture.shape[1] : 3]
    x, y = 25.4 * x0 + (columns + 0.5) * pixel, 25.4 * y0 + (rows + 0.5) * pixel
    wrong = shapely.contains_xy(shape, x, y) != (picture[rows, columns] > 0.5)
    assert shapely.dwithin(shape.boundary, shapely.points(x[wrong], y[wrong]), 2 * pixel).all()


def drilled(text, given=None):
    drills = Excellon(
        text, "holes.drl", spelled_format(given) if given else NumberFormat(), NumberFormat()
    )
    return drills.holes(drills.formats()[0])


def test_a_hole_after_a_routed_slot():
    slot, hole = drilled((DATA / "faults" / "d_slot_then.drl").read_text())
    assert slot.shape.area + hole.shape.area == pytest.approx(2 + pi / 2, rel=0.002)
    assert hole.shape.bounds == pytest.approx((9.5, 0.5, 10.5, 1.5))


@pytest.mark.parametrize(
    "head, body, given, centres",
    [
        ("METRIC,LZ,000.000\nT1C1", "T1\nX0105Y-002\nY003", None, [(10.5, -2), (10.5, 3)]),
        ("INCH,TZ\n;FILE_FORMAT=2:5\nT01F00S00C0.04", "T01\nX100000Y5000", None, [(25.4, 1.27)]),
        ("METRIC\nICI,ON\nT1C1", "T1\nX1.0Y1.0\nX1.0", None, [(1, 1), (2, 1)]),
        ("METRIC\nT1C1", "G93X5.0Y0\nT1\nX1.0Y1.0\nR2Y2.0", None, [(6, 1), (6, 3), (6, 5)]),
        ("METRIC\nT1C1", "T1\nX1.0Y1.0G85X3.0Y1.0", None, [(2, 1)]),
        ("", "T1C.012F100S3\nX04134Y02165", "inch 2.3", [(105.0036, 54.991)]),
        (
            "; Holesize 1. = 12.0 Tolerance = +0/-0 PLATED MILS",
            "X01Y02",
            "inch,2.4",
            [(25.4, 50.8)],
        ),
    ],
)
def test_drill_statements(head, body, given, centres):
    holes = drilled(f"M48\n{head}\n%\n{body}\nM30\n", given)
    found = shapely.get_coordinates(shapely.centroid([hole.shape for hole in holes]))
    np.testing.assert_allclose(found, centres, atol=1e-6)


@pytest.mark.parametrize("centre", ["A2.0", "I-2.0J0"])
def test_a_routed_arc(centre):
    (slot,) = drilled(f"M48\nMETRIC\nT1C1\n%\nT1\nG00X2.0Y0\nM15\nG03X0Y2.0{centre}\nM16\nM30")
    assert slot.shape.area == pytest.approx(1.25 * pi, rel=0.003)
    assert slot.shape.contains(shapely.Point(sqrt(2) + 0.3, sqrt(2) + 0.3))

"""Each way of drawing in Gerber, against the area and extent that geometry gives."""

from math import pi, sqrt
from pathlib import Path

import gerber_writer as gerber
import pytest

from boxmom_post.importing.gerber import read_gerber
from boxmom_post.importing.shapes import compose


def assert_draws(text, area, bounds):
    Path("layer.gbr").write_text(text, encoding="utf-8")
    shape = compose(read_gerber(Path("layer.gbr"), 1e-3)[0])
    assert shape.area == pytest.approx(area, rel=0.003)
    assert shape.bounds == pytest.approx(bounds, abs=0.001 * sqrt(area))


FLASH = "D10*X0Y0D03*"
REACH = 3 / sqrt(2)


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

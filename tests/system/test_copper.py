"""Metal of real thickness, its roughness and its plating."""

import numpy as np
import pytest
import yaml

from copper_boards import divided_cavity, line_board, line_constants, shielded_bar
from cross_sections import Section
from harness import REFERENCE, SHARED, refusal
from solving import MU0, admittance, distance, solve, write
from via_boards import COPPER, through_plane

SECTIONS = np.loadtxt(REFERENCE / "sections.tsv", skiprows=1).reshape(3, 4, 8)
INDUCTOR = SHARED / "layouts" / "inductor"
# The box's width, the layers, the strips and the cells across the box. The copper is 35 um thick.
LINES = {
    "microstrip": (2, [(0.1, 4.3), (1, 1)], [(1, 0.91, 1.09)], 73),
    "coplanar": (2, [(0.5, 4.3), (1, 1)], [(1, 0.9, 1.1), (1, 0, 0.8), (1, 1.2, 2)], 127),
    "over a plane": (2, [(0.5, 4.3), (0.135, 4.3), (1, 1)], [(2, 0.91, 1.09), (1, 0, 2)], 73),
    "over an empty level": (
        2,
        [(0.1, 4), (0.135, 4), (0.135, 4)],
        [(2, 0.95, 1.05), (1, 0.3, 0.4)],
        127,
    ),
}


def stripline(frequencies, across=6, **metal):
    return shielded_bar(0.1, 0.035, (0.8, 0.235), 5.8e7, frequencies, across, 0.37, **metal)


@pytest.mark.parametrize("across", [6, 16])
@pytest.mark.parametrize("offset", [0, 0.37])
@pytest.mark.parametrize("rows", SECTIONS, ids=lambda rows: f"{rows[0, 0]:g}x{rows[0, 1]:g}")
def test_bars_have_their_resistance_and_inductance(rows, across, offset):
    width, thickness, *shield = rows[0, :4] / 1e3
    z, _ = line_constants(
        shielded_bar(width, thickness, shield, rows[0, 4], rows[:, 5], across, offset)
    )
    resistance = distance(z.real / rows[:, 6], 1)
    inductance = distance(z.imag / (2 * np.pi * rows[:, 5] * rows[:, 7]), 1)
    print(f"bar: R {100 * resistance:.1f} %, L {100 * inductance:.2f} %")
    assert resistance < 0.05
    assert inductance < 0.015


@pytest.mark.parametrize("name", LINES)
def test_thick_lines_meet_their_cross_sections(name):
    width, layers, strips, cells = LINES[name]
    lossy, bars = line_board(width, layers, strips, 0.035, [1], cells, COPPER)
    section = Section(width, layers, bars, 5e-4)
    z, y = line_constants(
        line_board(width, layers, strips, 0.035, [0.1], cells, {"rs": 0}, 4 * width)[0]
    )
    impedance = (
        np.sqrt(z[0] / y[0]).real / np.sqrt(section.inductance() / section.capacitance()) - 1
    )
    resistance = line_constants(lossy)[0][0].real / section.impedance(5.8e7, 1e9).real - 1
    print(f"{name}: Z0 {100 * impedance:+.2f} %, R {100 * resistance:+.1f} %")
    assert abs(impedance) < 0.01
    assert abs(resistance) < 0.05


def test_a_plane_shields_as_its_thickness_says():
    """Both cavities' fields keep their shape, so the transfer impedance is the plane's own times a
    constant, and so is the loss on one face."""
    hertz = np.array([1e5, 1e7, 3e7, 1e8])
    description = divided_cavity({**COPPER, "thickness": 0.018}, hertz / 1e9)
    description["box"]["cells"] = [40, 40]
    z = np.linalg.inv(admittance(solve(description, "--sweep", "direct").s))
    gamma = np.sqrt(2j * np.pi * hertz * MU0 * 5.8e7)
    through = z[:, 0, 1] * np.sinh(gamma * 18e-6) / gamma
    own = z[:, 0, 0].real / (gamma / np.tanh(gamma * 18e-6)).real
    errors = [distance(values / values[0], 1) for values in (through, own)]
    print(f"plane: transfer {100 * errors[0]:.1f} %, loss {100 * errors[1]:.1f} %")
    assert max(errors) < 0.02


def test_sheets_mean_nothing_to_exact_edges_and_warn_without():
    drawn = stripline([10])
    sheets = {**stripline([10], sheets=2), "format": 1}
    assert distance(solve(sheets, "--edges", "exact").s, solve(drawn).s) < 1e-12
    assert "misstate the skin loss" in solve(sheets).messages
    assert "misstate" not in solve(sheets, "--freq", "0.001").messages


def test_metal_grows_down_and_through_thin_layers():
    up = stripline([1], roughness=0.001)
    down = stripline([1], roughness=0.001, grow="down")
    down["layers"] = [{"thickness": t, "eps_r": 1} for t in (0.125, 0.01, 0.1)]
    for item in down["traces"] + down["ports"]:
        item["level"] = 2
    result = solve(down)
    assert distance(result.s, solve(up).s) < 1e-7
    assert result.plane_z[0, 0] == pytest.approx(0.135e-3)
    assert result.plane_level[0, 0] == 2


def test_metal_may_not_reach_the_lid_or_other_metal(tmp_path):
    description = stripline([1])
    description["layers"][1]["thickness"] = 0.035
    path = write(description, tmp_path / "b.yaml")
    assert "reaches the box's floor or lid" in refusal("check", path, cwd=tmp_path)
    description["layers"].append({"thickness": 0.1, "eps_r": 1})
    description["traces"].append({"level": 2, "rect": [0, 0.3, 0.05, 0.5]})
    write(description, path)
    assert "touches the metal of level 2" in refusal("check", path, cwd=tmp_path)


def test_other_metal_on_the_level_keeps_its_own_loss():
    description = stripline([10])
    length = description["box"]["size"][0]
    description["traces"].append({"level": 1, "rect": [0, 0.03, length, 0.06]})
    assert "each keeps its own loss" in solve(description).messages
    assert line_constants(description)[0].real == pytest.approx(122.7, rel=0.05)
    description["traces"][1]["metal"] = description["traces"][0].pop("metal")
    assert line_constants(description)[0].real < 0.1


def surface_ratio(frequencies, **finish):
    """The inner impedance of the line with a finish, over that without."""
    perfect = stripline(frequencies)
    perfect["metals"]["bar"] = {"rs": 0, "thickness": 0.035}
    outer, plain, finished = (
        line_constants(description)[0]
        for description in (perfect, stripline(frequencies), stripline(frequencies, **finish))
    )
    return (finished - outer) / (plain - outer)


@pytest.mark.parametrize("model", ["hammerstad", "huray"])
def test_roughness_has_its_published_loss_and_a_delay(model):
    hertz = np.array([2e9, 1e10])
    depth = 1 / np.sqrt(np.pi * hertz * MU0 * 5.8e7)
    if model == "huray":
        ratio = surface_ratio(hertz / 1e9, huray={"radius": 0.0005, "ratio": 1})
        loss = 1 + 1.5 / (1 + depth / 0.5e-6 + (depth / 0.5e-6) ** 2 / 2)
    else:
        ratio = surface_ratio(hertz / 1e9, roughness=0.001)
        loss = 1 + 2 / np.pi * np.arctan(1.4 * (1e-6 / depth) ** 2)
    assert ((1 + 1j) * ratio).real == pytest.approx(loss, rel=0.06)
    assert all(((1 + 1j) * ratio).imag > 1.15 * loss)


def floor_impedance(hertz, **finish):
    """Of a lid, in ohm per square but for a constant: it adds to the impedance of a post on it."""
    impedances = []
    for floor in "pec", "floor":
        description = divided_cavity({"rs": 0, "thickness": 0.01}, np.array(hertz) / 1e9)
        description["box"]["bottom"] = floor
        description["metals"]["floor"] = {**COPPER, **finish}
        s = solve(description, "--sweep", "direct").s
        impedances.append(np.linalg.inv(admittance(s))[:, 0, 0])
    return impedances[1] - impedances[0]


def test_roughness_is_causal():
    """The added reactance is the one that Kramers and Kronig give Hammerstad's resistance."""
    hertz = np.array([2e8, 1e9])
    added = floor_impedance(hertz, roughness=0.002) / floor_impedance(hertz) - 1

    def resistance(f):
        return np.sqrt(f) * 2 / np.pi * np.arctan(1.4 * 4e-12 * np.pi * f * MU0 * 5.8e7)

    for f, value in zip(hertz, (1 + 1j) * added * np.sqrt(hertz), strict=True):
        x = f * np.exp(np.arange(-20, 40, 0.01) + 0.005)
        reactance = (
            2 * f / np.pi * np.sum((resistance(x) - resistance(f)) / (x**2 - f**2) * x) * 0.01
        )
        assert value == pytest.approx(resistance(f) + 1j * reactance, rel=0.02)


def test_plating_is_a_transmission_line_on_the_metal():
    hertz = np.array([1e8, 1e9])
    nickel = {"sigma": 1.4e7, "thickness": 0.001, "mu_r": 10, "mu_corner": 2}
    mu = MU0 * (1 + 9 / (1 + 1j * hertz / 2e9))
    copper = np.sqrt(2j * np.pi * hertz * MU0 / 5.8e7)
    wave = np.sqrt(2j * np.pi * hertz * mu / 1.4e7)
    tanh = np.tanh(wave * 1.4e7 * 1e-6)
    expected = wave * (copper + wave * tanh) / (wave + copper * tanh) / copper
    ratio = floor_impedance(hertz, plating=[nickel]) / floor_impedance(hertz)
    assert ratio == pytest.approx(expected, rel=0.02)


def test_plating_conducts_at_dc_and_adds_loss_above():
    plating = [{"sigma": 1.4e7, "thickness": 0.004, "mu_r": 20}]
    low, high = line_constants(stripline([1e-6, 1], plating=plating))[0].real
    assert low == pytest.approx(1 / (1e-4 * (5.8e7 * 35e-6 + 1.4e7 * 4e-6)), rel=1e-4)
    # The bare face keeps its loss, and nickel's surface resistance is nine times copper's.
    assert 39.13 < high < 9 * 39.13


@pytest.mark.parametrize(
    "metal", [{"thickness": 5e-5}, {"thickness": 0.3}, {"thickness": 0.03, "sigma": 1e3}]
)
def test_extreme_foils_are_passive_and_solvers_agree(metal):
    description = through_plane([20, 16], [1e-3, 15], {"circle": [2.03, 1.57, 0.33]})
    description["metals"] = {"foil": {**COPPER, **metal}}
    for trace in description["traces"]:
        trace["metal"] = "foil"
    s = solve(description, "--solver", "fft").s
    assert np.linalg.svd(s)[1].max() < 1 + 1e-9
    assert distance(s, solve(description, "--solver", "dense").s) < 1e-7


@pytest.mark.skipif(not INDUCTOR.exists(), reason="needs ../shared/layouts/inductor")
def test_an_inductor_has_its_measured_quality():
    """Measured: a peak of 23.5. Filaments with the box's images have 1.620 nH at DC."""
    description = yaml.safe_load((INDUCTOR / "board.yaml").read_text())
    result = solve(description, "--edges", "exact", "--cells", "128x104", "--freq", "0.05,9")
    z = np.linalg.inv(admittance(result.s))
    z = z[:, 0, 0] - z[:, 0, 1] - z[:, 1, 0] + z[:, 1, 1]
    assert z[0].imag / (2 * np.pi * 0.05) == pytest.approx(1.620, rel=0.01)
    assert z[1].imag / z[1].real == pytest.approx(23.5, rel=0.05)

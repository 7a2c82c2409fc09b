"""De-embedding, inner ports, components and materials, against circuit theory."""

import numpy as np
import pytest
import skrf

from solving import LIGHT_SPEED, admittance, board, distance, solve

WAYS = [
    ("--solver", "dense", "--sweep", "direct"),
    ("--solver", "fft", "--sweep", "adaptive", "--tolerance", "1e-6"),
]
THROUGH = np.array([[0, 1], [1, 0]])


def lines(rows, frequencies, layers=((0.5, 4), (1.5, 1)), width=6, **keys):
    """Lines 10 mm long between the given y, with the ports at x = 0 first."""
    traces = [{"level": 1, "rect": [0, low, 10, high]} for low, high in rows]
    ports = [{"level": 1, "at": [x, np.mean(row)]} for x in (0, 10) for row in rows]
    keys = {"traces": traces, "ports": ports, **keys}
    return board((10, width), (40, 4 * width), layers, frequencies, **keys)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rows", [[(2, 3)], [(1.5, 2.5), (2.75, 3.5)]])
def test_a_through_deembedded_to_nothing(rows, way):
    planes = {"x_min": 3, "x_max": 7}
    result = solve(lines(rows, [0.001, 1, 6, 12], reference_planes=planes), *way, ranks=2)
    assert distance(result.s, np.kron(THROUGH, np.eye(len(rows)))) < 1e-5


def test_a_through_between_metal_that_touches_the_walls():
    """One neighbour joins the side wall; the other is grounded at its ends only."""
    stripline = ((0.5, 3), (0.5, 3))
    description = lines([(2, 3)], [1, 6], stripline, reference_planes={"x_min": 5, "x_max": 5})
    for low, high in ((0, 1.75), (3.25, 4)):
        description["traces"].append({"level": 1, "rect": [0, low, 10, high]})
    assert distance(solve(description).s, THROUGH) < 1e-5


def test_a_line_of_half_a_wave_is_deembedded_and_serves_as_a_standard():
    description = lines([(2, 3)], [LIGHT_SPEED / 20e6], ((0.5, 1), (0.5, 1)))
    description["reference_planes"] = {"x_min": 5, "x_max": 5}
    assert distance(solve(description).s, THROUGH) < 1e-4
    description["standards"] = {"x_min": 10}
    assert distance(solve(description).s, THROUGH) < 1e-4


@pytest.mark.parametrize(("half_waves", "bound"), [(1, 1e-5), (2, 1e-3)])
def test_a_pair_is_calibrated_across_the_resonances_of_its_standards(half_waves, bound):
    """At two half waves another length is used, so the through is no longer its own standard."""
    planes = {"x_min": 5, "x_max": 5}
    pair = [(0.5, 1), (1.25, 2)]
    layers = ((0.25, 4), (0.5, 1))
    rough = lines(pair, [9 * half_waves], layers, width=2.5)
    permittivity = solve(rough).effective_permittivity[0, 0].real
    centre = half_waves * LIGHT_SPEED / 20e6 / np.sqrt(permittivity)
    sweep = {"start": 0.9 * centre, "stop": 1.1 * centre, "points": 41}
    result = solve(lines(pair, sweep, layers, 2.5, reference_planes=planes), "--sweep", "direct")
    assert distance(result.s, np.kron(THROUGH, np.eye(2))) < bound


def test_a_higher_mode_is_warned_of():
    cut_off = LIGHT_SPEED / 12e6
    description = lines([(2, 3)], [1.01 * cut_off], ((0.5, 1), (0.5, 1)))
    assert f"above {cut_off:.4g} GHz" in solve(description).messages


def test_a_short_line_between_50_and_100_ohm():
    description = lines([(2, 3)], [1e-3])
    description["ports"][1]["impedance"] = 100
    expected = [[1 / 3, np.sqrt(8 / 9)], [np.sqrt(8 / 9), 1 / 3]]
    assert distance(np.abs(solve(description).s), expected) < 1e-6


def test_wired_and_floating_ports_are_the_pair_s_even_and_odd_modes():
    rows = [(1.75, 2.75), (3.25, 4.25)]
    pair = solve(lines(rows, [2, 7])).s
    for sign, impedance in ((1, 25), (-1, 100)):
        sides = [[{"level": 1, "at": [x, np.mean(row)]} for row in rows] for x in (0, 10)]
        ports = [
            {"plus": gaps} if sign > 0 else {"plus": gaps[:1], "minus": gaps[1:]} for gaps in sides
        ]
        wired = solve(
            lines(rows, [2, 7], ports=[{**port, "impedance": impedance} for port in ports])
        )
        assert distance(wired.s, pair[:, ::2, ::2] + sign * pair[:, ::2, 1::2]) < 1e-9


def with_gap(frequencies, key, **entry):
    description = lines([(2, 3)], frequencies)
    description.setdefault(key, []).append({"level": 1, "at": [4, 2.5], "direction": "x", **entry})
    return description


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("topology", ["series", "parallel"])
def test_a_lumped_component_closes_a_gap_port(topology, way):
    frequencies = np.array([1e-3, 1, 3, 5])
    three = solve(with_gap(frequencies, "ports"), "--solver", "dense").s
    s = 2j * np.pi * 1e9 * frequencies
    parts = np.array([20 + 0 * s, s * 3e-9, 1 / (s * 1e-12)])
    z = parts.sum(axis=0) if topology == "series" else 1 / (1 / parts).sum(axis=0)
    echo = ((z - 50) / (z + 50))[:, None, None]
    expected = three[:, :2, :2] + three[:, :2, 2:] * three[:, 2:, :2] / (
        1 / echo - three[:, 2:, 2:]
    )
    part = with_gap(frequencies, "components", r=20, l=3e-9, c=1e-12, topology=topology)
    assert distance(solve(part, *way).s, expected) < 1e-6


def test_a_series_resistor_at_low_frequency():
    result = solve(with_gap([1e-5], "components", r=100))
    assert distance(result.s, 0.5) < 1e-4


def test_a_touchstone_component_as_scikit_rf_connects_it(tmp_path):
    pins = [{"level": 1, "at": [x, 2.5], "direction": "x"} for x in (3, 6)]
    description = lines([(2, 3)], [1, 2])
    four = solve({**description, "ports": description["ports"] + pins})
    frequency = skrf.Frequency.from_f(four.frequency, unit="Hz")
    part = skrf.Network(frequency=frequency, s=[[[0.1, 0.2j], [0.7, -0.3]]] * 2, z0=75)
    part.write_touchstone(tmp_path / "part.s2p")
    part.renormalize(50)
    expected = skrf.network.connect(skrf.Network(frequency=frequency, s=four.s), 2, part, 0, num=2)
    description["components"] = [{"file": str(tmp_path / "part.s2p"), "pins": pins}]
    assert distance(solve(description).s, expected.s) < 1e-8


def test_a_via_port_sees_the_line_s_two_ends():
    description = lines([(2, 3)], [1e-4])
    description["vias"] = [{"from": 0, "to": 1, "rect": [5, 2.25, 5.5, 2.75]}]
    description["ports"].append({"level": 0, "at": [5.2, 2.5], "direction": "z"})
    assert distance(solve(description).s, np.full((3, 3), 2 / 3) - np.eye(3)) < 1e-4


def test_a_long_via_is_a_coaxial_line():
    """A short via holds the port. At a whole wavelength, the shorted line is a short again."""
    whole_wave = LIGHT_SPEED / 20e6
    frequencies = [0.1, *(whole_wave * np.linspace(0.97, 1.03, 13))]
    vias = [{"from": k, "to": k + 1, "rect": [0.9, 0.9, 1.1, 1.1]} for k in (0, 1)]
    ports = [{"level": 0, "at": [1, 1], "direction": "z"}]
    layers = [(0.05, 1), (19.95, 1)]
    result = solve(board((2, 2), (20, 20), layers, frequencies, vias=vias, ports=ports))
    reactance = (1 / admittance(result.s)[:, 0, 0]).imag
    assert np.interp(0, reactance[1:], frequencies[1:]) == pytest.approx(whole_wave, rel=0.01)
    # A square tube acts as 1.0787 sides across, and a uniform square current as 0.8941.
    impedance = reactance[0] / np.tan(2 * np.pi * 0.1 / whole_wave)
    assert impedance == pytest.approx(60 * np.log(1.0787 * 10 / 0.8941), rel=0.01)


def test_a_wide_band_dielectric_in_a_stripline():
    layer = {"thickness": 0.5, "eps_r": 4.4, "tan_delta": 0.02, "measured_at": 1}
    result = solve(lines([(2, 3)], [1e-3, 1, 8], (layer, layer)))
    spread = np.log((1e12 + 1j * result.frequency) / (1e3 + 1j * result.frequency))
    expected = 4.4 - 0.088j - 0.088 * (spread - spread[1]) / spread[1].imag
    assert result.effective_permittivity[:, 0] == pytest.approx(expected, rel=1e-4)


def test_a_uniaxial_layer_is_a_thicker_isotropic_one_to_a_static_field():
    def capacitance(layer):
        result = solve(lines([(2, 3)], [1e-3], (layer, (1.5, 1))))
        return np.sqrt(result.effective_permittivity[0, 0]) / result.line_impedance[0, 0]

    uniaxial = capacitance({"thickness": 0.5, "eps_r": 9, "eps_r_z": 4})
    assert uniaxial == pytest.approx(capacitance((0.75, 6)), rel=1e-5)


def test_roughness_raises_the_loss_by_hammerstad_s_factor():
    def resistance(roughness):
        description = lines([(2, 3)], [5], metals={"cu": {"sigma": 5.8e7, "roughness": roughness}})
        description["traces"][0]["metal"] = "cu"
        result = solve(description)
        return -(result.line_impedance * np.sqrt(result.effective_permittivity))[0, 0].imag

    skin_depth = 1e3 / np.sqrt(np.pi * 5e9 * 4e-7 * np.pi * 5.8e7)
    factor = 1 + 2 / np.pi * np.arctan(1.4 * (0.001 / skin_depth) ** 2)
    assert resistance(0.001) / resistance(0) == pytest.approx(factor, rel=1e-3)


def test_the_skin_effect_in_a_via():
    """In a small box a via from floor to lid carries the same current all along."""
    via = {"from": 0, "to": 1, "rect": [0.4, 0.4, 0.6, 0.6], "metal": "cu"}
    ports = [{"level": 0, "at": [0.5, 0.5], "direction": "z"}]
    description = board((1, 1), (10, 10), [(0.3, 1)], [2], vias=[via], ports=ports)
    description["metals"] = {"cu": {"sigma": 5.8e7}}
    found = 1 / admittance(solve(description).s)[0, 0, 0]
    surface = np.sqrt(np.pi * 2e9 * 4e-7 * np.pi / 5.8e7)
    # By conformal mapping, a square's skin has the resistance of an even one of pi / 4 its girth.
    assert found.real == pytest.approx(surface * 0.3 / (0.2 * np.pi), rel=5e-3)


@pytest.mark.parametrize("along", [0, 1])
def test_saved_currents_obey_kirchhoff(along):
    """1 sqrt(W) drives 2 sqrt(50) V through 50 ohm into a line that a via shorts."""
    order = [along, 1 - along]
    rects = np.array([[0, 2, 6, 3], [5, 2.25, 5.5, 2.75]])[:, order + [k + 2 for k in order]]
    description = board(
        (8, 8),
        (32, 32),
        [(0.5, 4), (1.5, 1)],
        [1e-3],
        traces=[{"level": 1, "rect": rects[0]}],
        vias=[{"from": 0, "to": 1, "rect": rects[1]}],
        ports=[{"level": 1, "at": np.array([0, 2.5])[order]}],
    )
    currents = solve(description, "--currents", "1e-3").current[0, 0]
    sheet = currents[:96].reshape((4, 24, 2) if along == 0 else (24, 4, 2))
    across = sheet[..., along].sum(axis=along) * 0.25e-3
    assert distance(across[:20], 2 / np.sqrt(50)) < 1e-3
    assert distance(across[22:], 0) < 1e-3
    assert distance(currents[96:].sum(axis=0), -2 / np.sqrt(50)) < 1e-3

"""R, L and C at low frequency, against Ohm's law and against static modal sums."""

import numpy as np
import pytest

from solving import EPS0, MU0, admittance, board, solve

SIZE, CELLS, LAYERS = np.array([6.0, 4.0]), (12, 16), [(0.4, 4.0), (1.0, 1.0)]
ROWS, STUB = np.arange(6, 10), np.arange(8)
# A millimetre board from 1 kHz and a 100 um one from 1 MHz, each to above the change of method.
SCALES = [(1, [1e-6, 1e-4, 1e-2]), (1 / 60, [1e-3, 1e-1])]


def scaled_board(scale, frequencies, length, **keys):
    ports = [{"level": 1, "at": [x * scale, 2 * scale]} for x in (0, 6) if x <= length]
    trace = {"level": 1, "rect": np.array([0, 1.5, length, 2.5]) * scale, **keys.pop("trace", {})}
    layers = [(thickness * scale, eps) for thickness, eps in LAYERS]
    return board(SIZE * scale, CELLS, layers, frequencies, traces=[trace], ports=ports, **keys)


def pulses(axis, cells, modes):
    """The wavenumbers along an axis, and each cell's mean of each normalised sine."""
    angle = np.pi * np.arange(1, modes * CELLS[axis]) / CELLS[axis]
    means = np.sin(np.outer(cells + 0.5, angle)) * np.sinc(angle / (2 * np.pi))
    return angle * CELLS[axis] / SIZE[axis], means * np.sqrt(2 / SIZE[axis])


def stiffness(k, weights):
    return k * sum(w / np.tanh(k * h) for w, (h, _) in zip(weights, LAYERS, strict=True))


def stub_capacitance():
    """F, from a uniform charge per cell."""
    (kx, along), (ky, across) = pulses(0, STUB, 100), pulses(1, ROWS, 100)
    green = 1 / stiffness(np.hypot.outer(kx, ky), [eps for _, eps in LAYERS])
    potentials = np.einsum(
        "am,bm,mn,cn,dn->acbd", along, along, green, across, across, optimize=True
    )
    return 1e-3 * EPS0 * np.linalg.inv(potentials.reshape(32, 32)).sum()


def line_impedance(omega, scale, sheet_resistance):
    """Ohm, of four parallel filaments."""
    ky, across = pulses(1, ROWS, 1000)
    inductances = 1e-3 * scale * MU0 * SIZE[0] * (across / stiffness(ky, [1, 1])) @ across.T
    resistance = sheet_resistance * SIZE[0] / (SIZE[1] / CELLS[1])
    return 1 / np.linalg.inv(1j * omega * inductances + resistance * np.eye(4)).sum()


@pytest.mark.parametrize(("scale", "frequencies"), SCALES)
@pytest.mark.parametrize("solver", ["dense", "fft"])
def test_capacitance(scale, frequencies, solver):
    result = solve(scaled_board(scale, frequencies, 4), "--no-deembed", "--solver", solver)
    found = admittance(result.s)[:, 0, 0].imag / (2 * np.pi * result.frequency)
    assert found == pytest.approx(scale * stub_capacitance(), rel=1e-4, abs=0)


@pytest.mark.parametrize(("scale", "frequencies"), SCALES)
@pytest.mark.parametrize("sheet_resistance", [0, 5e-4, 0.05])
def test_resistance_and_inductance(scale, frequencies, sheet_resistance):
    metal = {"metals": {"film": {"rs": sheet_resistance}}, "trace": {"metal": "film"}}
    result = solve(scaled_board(scale, frequencies, 6, **metal), "--no-deembed", ranks=2)
    found = -1 / admittance(result.s)[:, 0, 1]
    expected = np.array(
        [line_impedance(2 * np.pi * f, scale, sheet_resistance) for f in result.frequency]
    )
    assert found.imag == pytest.approx(expected.imag, rel=1e-4, abs=0)
    assert found.real == pytest.approx(expected.real, rel=1e-4, abs=1e-12)


def test_a_through_line_keeps_its_capacitance_beside_its_inductance():
    result = solve(scaled_board(1, [1e-6, 1e-2], 6), "--no-deembed")
    even = result.s[:, 0, 0] + result.s[:, 0, 1]
    capacitance = ((1 - even) / (1 + even)).imag / (50 * 2 * np.pi * result.frequency)
    assert capacitance[0] == pytest.approx(capacitance[1], rel=1e-4, abs=0)


def test_a_resistor_in_perfect_metal_and_a_copper_via():
    description = scaled_board(1, [1e-6, 1e-3], 4, metals={"film": {"rs": 2000}})
    description["traces"].append({"level": 1, "rect": [1, 1.5, 2, 2.5], "metal": "film"})
    description["vias"] = [{"from": 0, "to": 1, "rect": [3.5, 1.5, 4, 2]}]
    found = admittance(solve(description, "--no-deembed").s)[:, 0, 0]
    assert found.real == pytest.approx(1 / 2000, rel=1e-4)

    description = scaled_board(1, [1e-8], 4, metals={"copper": {"sigma": 5.8e7}})
    description["vias"] = [{"from": 0, "to": 1, "rect": [3.5, 1.5, 4, 2], "metal": "copper"}]
    found = 1 / admittance(solve(description, "--no-deembed").s)[0, 0, 0]
    assert found.real == pytest.approx(0.4e-3 / (5.8e7 * 0.25e-6), rel=1e-4)


def test_a_copper_trace_has_its_dc_resistance():
    metal = {
        "metals": {"copper": {"sigma": 5.8e7, "thickness": 0.035}},
        "trace": {"metal": "copper"},
    }
    found = -1 / admittance(solve(scaled_board(1, [1e-6], 6, **metal)).s)[0, 0, 1]
    assert found.real == pytest.approx(6 / (5.8e7 * 35e-6), rel=1e-4)

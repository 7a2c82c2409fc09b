"""Vias as solid conductors, and what snapped ones say of themselves."""

import numpy as np
import pytest
from scipy.special import iv

from solving import MU0, distance, solve
from via_boards import COPPER, post, post_impedance, round_post_inductance, stub, through_plane

SQUARE = {"rect": [0.8, 0.8, 1.2, 1.2]}
BARREL = {"rect": [1.8, 1.4, 2.2, 1.8]}


def snapped(description):
    return {**description, "format": 1}


@pytest.mark.parametrize(
    ("diameter", "x", "y"), [(1 / 3, 10, 9), (1, 10.5, 9.5), (2.3, 10.23, 9.61), (10, 11.7, 9.2)]
)
def test_a_round_post_has_its_inductance(diameter, x, y):
    z = post_impedance(post(20, {"circle": [x, y, diameter]}, [0.05], side=20))[0]
    error = z.imag / (2 * np.pi * 5e7) / round_post_inductance(x, y, diameter, 20, 2) - 1
    print(f"round post, {diameter:.2f} cells: {100 * error:+.3f} %")
    assert abs(error) < 2e-3


def test_a_post_beside_a_wall_feels_its_image():
    """An even current round it would have 6 % more. The cells are not square."""
    z = post_impedance(post([40, 31], {"circle": [3.1, 9, 4]}, [0.05], side=20))[0]
    expected = round_post_inductance(3.1, 9, 4, 20, 2)
    assert z.imag / (2 * np.pi * 5e7) == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize("cells", [5, 13, 40])
def test_a_square_post_has_its_resistance(cells):
    """At 1 GHz a solution of its section by filaments has 12.9 milliohm."""
    low, high = post_impedance(post(cells, SQUARE, [1e-7, 1], metal="copper")).real
    print(f"square post, {cells} cells: {100 * (high / 12.9e-3 - 1):+.1f} %")
    assert low == pytest.approx(2e-3 / (5.8e7 * 0.4e-3**2), rel=1e-5)
    assert high == pytest.approx(12.9e-3, rel=0.04)


def test_snapped_cells_share_the_skin_resistance():
    z = post_impedance(snapped(post(40, SQUARE, [1], metal="copper")))
    assert z.real == pytest.approx(12.9e-3, rel=0.1)


def test_a_round_wire_and_a_barrel_follow_bessel_functions():
    hertz, radius, wall = np.array([1e2, 1e6, 1e7, 1e8]), 0.15e-3, 0.02e-3
    shape = {"circle": [1.03, 0.98, 0.3], "metal": "copper"}
    gamma = np.sqrt(2j * np.pi * hertz * MU0 * 5.8e7)
    wire = (
        2e-3 * gamma / (5.8e7 * 2 * np.pi * radius) * iv(0, gamma * radius) / iv(1, gamma * radius)
    )
    assert post_impedance(post(13, shape, hertz / 1e9)).real == pytest.approx(wire.real, rel=2e-3)
    barrel = post_impedance(post(13, shape, hertz / 1e9, wall=0.02)).real
    assert barrel[0] == pytest.approx(2e-3 / (5.8e7 * np.pi * wall * (2 * radius - wall)), rel=1e-4)
    assert barrel[-1] == pytest.approx(wire[-1].real, rel=0.04)


@pytest.mark.parametrize(("cells", "pads"), [(5, "none"), (13, "full"), (20, "none")])
def test_an_open_stub_has_one_notch(cells, pads):
    """A quarter wave is 9.37 GHz, and near a half wave the stub is almost transparent."""
    result = solve(stub(cells, {"start": 1, "stop": 19, "points": 451}, pads=pads))
    level = 20 * np.log10(abs(result.s[:, 1, 0]))
    dips = np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1
    assert result.frequency[dips] == pytest.approx([9.45e9], rel=0.015)
    assert np.interp(8.92e9, result.frequency, level) == pytest.approx(-15.3, abs=1)
    assert level[result.frequency >= 17e9].min() > -1
    assert "separate wires" not in result.messages


@pytest.mark.parametrize(("pads", "quiet", "warned"), [("none", 6, 9), ("full", 9, 18)])
def test_a_bundle_of_cells_is_warned_of(pads, quiet, warned):
    for top in (quiet, warned):
        messages = solve(snapped(stub(10, [top], pads=pads))).messages
        assert ("separate wires" in messages) == (top == warned)


@pytest.mark.parametrize(("length", "at", "top"), [(4, 4.5, 6), (1.4, 13, 14), (4, 4.5, 12)])
def test_the_band_hardly_changes_a_via(length, at, top):
    alone, within = (solve(stub(10, band, length)).s[0] for band in ([at], [at, top]))
    print(f"band: {distance(alone, within):.4f}")
    assert distance(alone, within) < 3e-3


def test_a_via_through_a_clearance_beats_far_finer_snapped_grids():
    """The limit of snapped grids, with the via in four pieces that are drawn one on another."""
    fine = snapped(through_plane([0, 0], [15]))
    fine["layers"][1:3] = [{"thickness": 0.2, "eps_r": 4}] * 4
    for item, level in zip(fine["traces"] + fine["ports"], [1, 3, 5, 1, 5], strict=True):
        item["level"] = level
    fine["vias"] = [{"from": k, "to": k + 1, **BARREL, "pads": "full"} for k in range(1, 5)]
    s = [solve({**fine, "box": {**fine["box"], "cells": [n * 20, n * 16]}}).s for n in (2, 4, 8)]
    limit = s[2] + (s[2] - s[1]) / (distance(s[1], s[0]) / distance(s[2], s[1]) - 1)
    for cells in [23, 19], [37, 29]:
        error = distance(solve(through_plane(cells, [15])).s, limit)
        print(f"clearance, {cells}: {error:.4f}; the finest snapped {distance(s[2], limit):.4f}")
        assert error < distance(s[2], limit)


def test_vias_that_overlap_are_one():
    whole = through_plane([25, 20], [15])
    halves = [{"rect": [1.8, 1.4, 2.1, 1.8]}, {"rect": [2, 1.4, 2.2, 1.8]}, BARREL]
    parts = {**whole, "vias": [{"from": 1, "to": 3, **shape} for shape in halves]}
    assert distance(solve(parts).s, solve(whole).s) < 1e-3


def test_a_thin_via_misses_a_plane_within_its_own_cell():
    description = through_plane([10, 8], [1e-3], {"circle": [2.1, 1.7, 0.05]})
    description["traces"][1]["holes"] = [{"circle": [2.1, 1.7, 0.08]}]
    assert abs(solve(description).s[0, 1, 0]) == pytest.approx(1, abs=1e-5)
    description["traces"][1]["holes"] = [{"circle": [2.1, 1.7, 0.05]}]
    assert abs(solve(description).s[0, 1, 0]) < 1e-3


def test_solvers_and_ranks_agree_on_staves():
    description = through_plane([25, 20], [1e-5, 15], {"circle": [2.03, 1.57, 0.33], "metal": "c"})
    description["metals"] = {"c": COPPER}
    dense = solve(description, "--solver", "dense").s
    assert 100 * dense[0, 0, 0].real == pytest.approx(0.8e-3 / (5.8e7 * np.pi * 0.165e-3**2), 0.01)
    for solver, ranks in ("fft", 1), ("fft", 3), ("dense", 3):
        assert (
            distance(solve(description, "--solver", solver, "--groups", 1, ranks=ranks).s, dense)
            < 1e-8
        )

"""Wall de-embedding of any cross-section: a uniform line de-embedded to no length is a through."""

import numpy as np
import pytest
from scipy.special import ellipk

from exact_boards import FREE_SPACE, standard_error, stripline_standard, striplines
from harness import refusal
from random_sections import random_section
from solving import LIGHT_SPEED, board, distance, solve, write


def through(ports):
    return np.roll(np.eye(2 * ports), ports, axis=0)


def microstrip(frequencies, width=1, **keys):
    return board(
        (12, 8),
        (48, 32),
        [(0.5, 3.66), (3, 1)],
        frequencies,
        traces=[{"level": 1, "rect": [0, 4 - width / 2, 12, 4 + width / 2]}],
        ports=[{"level": 1, "at": [x, 4]} for x in (0, 12)],
        **keys,
    )


def test_a_coplanar_line_with_its_grounds_under_minus():
    sides = [[{"level": 1, "at": [x, y]} for y in (0.06, 0.045, 0.075)] for x in (0, 0.8)]
    rows = [(0.055, 0.065), (0, 0.049), (0.071, 0.12)]
    description = board(
        (0.8, 0.12),
        (40, 120),
        [(0.3, 11.45), (0.3, 1)],
        [6],
        traces=[{"level": 1, "rect": [0, low, 0.8, high]} for low, high in rows],
        ports=[{"plus": gaps[:1], "minus": gaps[1:]} for gaps in sides],
        reference_planes={"x_min": 0.2, "x_max": 0.2},
    )
    result = solve(description)
    index, m = np.sqrt((11.45 + 1) / 2), (10 / 22) ** 2
    impedance = FREE_SPACE / (4 * index) * ellipk(1 - m) / ellipk(m)
    assert result.line_impedance[0, 0] == pytest.approx(impedance, rel=0.03)
    assert result.effective_permittivity[0, 0] == pytest.approx(index**2, rel=1e-3)
    assert abs(result.s[0, 1, 0] - np.exp(-2j * np.pi * 6e9 * index * 4e-4 / LIGHT_SPEED)) < 2e-3
    assert abs(result.s[0, 0, 0]) < 6e-3


@pytest.mark.parametrize("width", [1, 4, 7.5])
def test_a_band_in_which_the_standards_are_whole_half_waves(width):
    planes = {"x_min": 6, "x_max": 6}
    result = solve(microstrip([13.5, 13.75, 14.5, 15.5, 15.75], width, reference_planes=planes))
    assert distance(result.s, through(1)) < 2e-4


def test_a_drawn_ground_without_a_port():
    description = board(
        (20, 8),
        (40, 40),
        [(2, 1), (0.5, 4.4), (3, 1)],
        [4, 5, 6],
        traces=[{"level": 1, "rect": [0, 1, 20, 7]}, {"level": 2, "rect": [0, 3.6, 20, 4.6]}],
        ports=[{"level": 2, "at": [x, 4]} for x in (0, 20)],
        reference_planes={"x_min": 10, "x_max": 10},
    )
    assert distance(solve(description).s, through(1)) < 1e-5


def test_a_span_on_part_of_a_strip_is_a_shorted_port():
    description = microstrip([0.01, 0.1], width=4)
    description["ports"][0]["span"] = [3.5, 4.5]
    result = solve(description)
    assert "is not de-embedded; cut the whole conductor" in result.messages
    assert distance(result.s[:, 1, 0], solve(description, "--no-deembed").s[:, 1, 0]) < 1e-6
    assert np.abs(result.s[:, 1, 0]).max() < 2e-4
    description["reference_planes"] = {"x_min": 2}
    assert "has no reference plane" in refusal("run", write(description, "board.yaml"))


@pytest.mark.parametrize(("across", "offset"), [(3, 0.55), (4.4, 0.3), (7, 0)])
def test_the_stripline_standard_with_exact_edges(across, offset):
    result = solve(stripline_standard(across, offset))
    assert standard_error(result.s[0]) < 1e-3
    assert result.line_impedance[0, 0] == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize("metal", [None, {"rs": 1}])
@pytest.mark.parametrize("bounds", [[(12.3, 15.2), (15.3, 15.6), (15.8, 18.1)], [(0.3, 2.2)]])
def test_lines_that_share_a_cell_with_each_other_or_the_side_wall(bounds, metal):
    description = striplines(bounds, metal=metal)
    description["reference_planes"] = {"x_min": 5, "x_max": 11}
    assert distance(solve(description).s, through(len(bounds))) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_any_cross_section_is_a_through(seed):
    description = random_section(seed, [1e-4, 3, 9])
    result = solve(description, "--sweep", "direct")
    assert distance(result.s, through(len(description["ports"]) // 2)) < 2e-3
    assert result.calibration_residual.max() < 2e-3


def test_the_self_check_finds_a_higher_mode_between_two_wide_strips():
    description = random_section(20, [3, 12])
    result = solve(description)
    errors = np.abs(result.s - through(2)).max(axis=(1, 2))
    assert errors[0] < 2e-4 and result.calibration_residual[0] < 2e-4
    assert 2e-3 < errors[1] < result.calibration_residual[1]
    assert "at 12 GHz, the ports' calibration misses a plain line" in result.messages


def test_a_raw_result_has_no_residual():
    assert np.isnan(solve(microstrip([1]), "--no-deembed").calibration_residual).all()


@pytest.mark.parametrize(("version", "margin"), [(1, 0), (2, 1.5)])
def test_a_coplanar_line_between_via_fences(version, margin):
    """Without the fences, the standards would have a cavity under each ground from 7 GHz on."""
    rows = [(5.55, 6.45), (margin, 5.25), (6.75, 12 - margin)]
    places = [(x + 0.5, y) for x in range(16) for y in (2.4, 4.8, 7.2, 9.6)]
    description = board(
        (16, 12),
        (80, 80),
        [(0.5, 3.66), (2, 1)],
        [4, 11],
        format=version,
        traces=[{"level": 1, "rect": [0, low, 16, high]} for low, high in rows],
        vias=[{"from": 0, "to": 1, "circle": [*place, 0.3]} for place in places],
        ports=[{"level": 1, "at": [x, 6]} for x in (0, 16)],
        reference_planes={"x_min": 7, "x_max": 9},
    )
    assert distance(solve(description).s, through(1)) < 2e-3


def test_resonant_standards_do_not_make_a_board_active():
    """A plane juts out from the side wall. Its cavity resonates in the standards, but the board
    ends that plane early."""
    sweep = {"start": 3, "stop": 8, "points": 101}
    description = board(
        (24, 12),
        (48, 48),
        [{"thickness": 1, "eps_r": 4, "tan_delta": 0.01}, (0.25, 4), (3, 1)],
        sweep,
        traces=[
            *({"level": 1, "rect": [x, 0, x + 2, 8]} for x in (0, 22)),
            {"level": 2, "rect": [0, 7, 24, 9]},
        ],
        ports=[{"level": 2, "at": [x, 8]} for x in (0, 24)],
    )
    result = solve(description)
    assert result.passivity.max() < 1 + 1e-4
    assert result.calibration_residual[0] < 2e-3 < result.calibration_residual.max()

"""Units, absurd values, 0 Hz and open lids: what a new user types first."""

from pathlib import Path

import numpy as np
import pytest

from harness import read_result, read_touchstone, refusal, run
from small_board import BOARD, SWEEP, edited, line_of, write
from solving import board, distance, solve
from solving import write as write_board

PART = "components: [{level: 1, at: [6, 2.5], direction: x, r: 1200, l: 2.2e-9, c: 1e-12}]\n"
WITH_PART = BOARD + PART


def test_values_with_units_equal_plain_ones():
    text = WITH_PART
    for plain, carrying in {
        "{w: 1}": "{w: 0.1 cm}",
        "thickness: 0.035": "thickness: 35µm",
        "thickness: 0.5": "thickness: 400um + 0.1",
        "58000000": "58MS/m",
        "size: [8, 6]": "size: [0.008m, 6mm]",
        "impedance: 50": "impedance: 50 Ω",
        "start: 1, stop: 2": "start: 1000MHz, stop: 2ghz",
        "r: 1200, l: 2.2e-9, c: 1e-12": "r: 1.2kohm, l: 2.2nH, c: 1pF",
    }.items():
        text = edited(plain, carrying, text)
    run("run", write(WITH_PART, "plain.yaml"))
    assert "warning" not in run("run", write(text)).stderr
    for ours, plain in zip(read_result("board.nc"), read_result("plain.nc"), strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("c: 1e-12", "c: 1nH", "in farad, as in 1e-12"),
        ("c: 1e-12", "c: 100f", "in farad, as in 1e-12"),
        ("r: 1200", "r: 1M", "in ohm"),
        ("eps_r: 4.4", "eps_r: 4.4mm", "without a unit"),
        ("{w: 1}", "{w: 1mm * 2GHz}", "as in 35um"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_right_one(right, wrong, advice):
    message = refusal("check", write(edited(right, wrong, WITH_PART)))
    assert message.startswith(f"board.yaml:{line_of(right, WITH_PART)}: ")
    assert advice in message


@pytest.mark.parametrize(
    ("right", "absurd", "warning"),
    [
        ("c: 1e-12", "c: 1", "c is 1 F"),
        ("l: 2.2e-9", "l: 2.2", "l is 2.2 H"),
        ("thickness: 0.035", "thickness: 35", "thickness is 35 mm"),
        ("thickness: 0.035", "thickness: 0.035, roughness: 0.4", "roughness is 0.4 mm"),
        ("58000000", "58", "sigma is 58 S/m"),
        ("tan_delta: 0.02", "tan_delta: 2", "tan_delta is 2"),
    ],
)
def test_an_absurd_value_draws_a_warning(right, absurd, warning):
    messages = run("check", write(edited(right, absurd, WITH_PART))).stderr
    assert f"board.yaml:{line_of(right, WITH_PART)}: warning: {warning}" in messages


def test_a_value_with_its_unit_is_meant():
    assert "warning" not in run("check", write(edited("c: 1e-12", "c: 1F", WITH_PART))).stderr


def line(sweep, metal, **part):
    return board(
        (8, 4),
        (16, 8),
        [{"thickness": 0.5, "eps_r": 4.4, "tan_delta": 0.02}, (2, 1)],
        sweep,
        metals={"film": {"rs": 2.5}},
        traces=[{"level": 1, "rect": [0, 1.5, 8, 2.5], "metal": metal}],
        ports=[{"level": 1, "at": [x, 2]} for x in (0, 8)],
        components=[{"level": 1, "at": [4, 2], "direction": "x", **part}] if part else [],
    )


@pytest.mark.parametrize(
    ("metal", "part", "ohms"),
    [
        ("pec", {}, 0),
        ("film", {}, 20),
        ("film", {"r": 30, "l": "100H"}, 50),
        ("pec", {"c": "1F"}, np.inf),
    ],
    ids=["through", "film", "choke", "block"],
)
def test_0_hz_obeys_ohms_law(metal, part, ohms):
    result = solve(line({"start": 0, "stop": 5, "points": 11}, metal, **part))
    through = 100 / (100 + ohms)
    assert result.frequency[0] == 0
    assert not result.s[0].imag.any()
    assert distance(result.s[0], [[1 - through, through], [through, 1 - through]]) < 1e-6


def test_0_hz_leaves_the_other_points_alone():
    without = solve(line([1, 3], "film"), "--sweep", "direct")
    for sweep in ("direct", "adaptive"):
        options = "--freq", "0,1,3", "--sweep", sweep, "--currents", "0"
        result = solve(line([7], "film"), *options, ranks=2 if sweep == "direct" else 1)
        assert list(result.current_frequency) == [0]
        assert distance(result.s[1:], without.s) < 1e-4


def test_touchstone_has_0_hz_and_a_readable_name():
    text = edited(SWEEP, "{list: [0]}") + "name: Leitung 35 µm, 50 Ω, für 回\n"
    run("run", write(text), "--touchstone", "o.s2p")
    assert list(read_touchstone("o.s2p")[0]) == [0]
    assert "Leitung 35 um, 50 Ohm, fur \\u56de\n" in Path("o.s2p").read_text(encoding="ascii")


@pytest.mark.parametrize(
    ("side", "lid", "warned"),
    [(152, "open", True), (48, "open", True), (152, "pec", False), (8, "open", False)],
)
def test_a_dipole_is_warned_of_the_side_walls(side, lid, warned):
    middle, arm = side / 2, min(24, side / 2 - 2)
    dipole = board(
        (side, side),
        (side // 2, side),
        [(50, 1), (50, 1)],
        [3],
        box={"bottom": lid, "top": lid},
        traces=[{"level": 1, "rect": [middle - arm, middle - 1, middle + arm, middle + 1]}],
        ports=[{"level": 1, "at": [middle, middle], "direction": "x"}],
    )
    messages = run("check", write_board(dipole, "dipole.yaml")).stderr
    assert ("the side walls are perfect" in messages) == warned


@pytest.mark.parametrize(("frequency", "warned"), [(3, True), (0.8, False)])
def test_two_dipoles_are_warned_of_where_they_radiate(frequency, warned):
    dipoles = board(
        (200, 200),
        (50, 50),
        [(10, 1), (10, 1)],
        [frequency],
        box={"bottom": "open", "top": "open"},
        traces=[{"level": 1, "rect": [76, y, 124, y + 4]} for y in (48, 148)],
        ports=[{"level": 1, "at": [100, y + 2], "direction": "x"} for y in (48, 148)],
    )
    assert ("side walls shape the result" in solve(dipoles).messages) == warned


def test_a_line_under_an_open_lid_is_not_warned_of():
    open_line = line([30], "film")
    open_line["box"]["top"] = "open"
    assert "side walls" not in solve(open_line).messages

"""Mistakes end with status 2 and one line that gives the file, the line and the cause."""

import re
from pathlib import Path

import pytest

from harness import BOARDS, refusal, run
from small_board import BOARD, STUB, SWEEP, edited, line_of, write

# The right text, the wrong text on the same line, and words that the message must hold.
MISTAKES = [
    ("format: 1", "format: 3", "format '3' is unknown"),
    ("tan_delta", "tan_detla", "did you mean 'tan_delta'"),
    ("traces:", "Traces:", "did you mean 'traces'"),
    ("impedance", "colour", "unknown key 'colour'"),
    ("metal: copper", "metal: coper", "did you mean 'copper'"),
    ("eps_r: 1}", "eps_r: 1, eps_r: 2}", "given twice"),
    (", frequency: GHz", "", "'frequency' is missing"),
    ("length: mm", "length: furlong", "must be one of m, mm"),
    ("thickness: 0.5", "thickness: 0.5GHz", "not the unit here"),
    ("thickness: 0.5", "thickness: 0", "must be above 0"),
    ("eps_r: 4.4", "eps_r: .nan", "finite"),
    ("eps_r: 4.4", "eps_r: 1e999", "finite"),
    ("eps_r: 4.4", "eps_r: 0.44", "1 or more"),
    ("tan_delta: 0.02", "tan_delta: -0.02", "0 or more"),
    ("impedance: 50", "impedance: 0", "must be above 0"),
    ("2 + w", "2 + v", "'v' is neither"),
    ("2 + w", "2 / (w - 1)", "not finite"),
    ("[16, 12]", "[16.5, 12]", "whole number"),
    ("eps_r: 4.4", "eps_r: 4,4", "decimal comma"),
    ("[8, 2.25]", "[8, 2,25]", "decimal comma"),
    ("{w: 1}", "{w: 1,5}", "decimal comma"),
    (SWEEP, "{list: [1,5, 2,6]}", "decimal comma"),
    ("  - {thickness: 2", "\t- {thickness: 2", "tab"),
    ("[8, 2.25]", "[8, 4]", "not on metal"),
    ("[8, 2.25]", "[7, 2.25]", "not on a wall"),
    ("[8, 2.25]", "[0, 2.75]", "same metal as that of line 16"),
    (STUB, "{level: 1, rect: [3, 3, 3.2, 5]}", "covers no cell"),
    (STUB, "{level: 1, rect: [30, 3, 40, 5]}", "covers no cell"),
    (STUB, "{level: 3, rect: [3, 3, 4, 5]}", "from 0 to 2"),
    ("from: 0", "from: 1", "two different levels"),
    (SWEEP, "{start: -1, stop: 2, points: 2}", "0 or more"),
    (SWEEP, "{start: 0, stop: 2, points: 2, scale: log}", "cannot start at 0"),
    (SWEEP, "{list: [0, 0.1Hz]}", "no other frequency below 1 Hz"),
    (SWEEP, "{start: 3, stop: 2, points: 2}", "below start"),
    (SWEEP, "{start: 2, stop: 2, points: 5}", "stop above start"),
    (SWEEP, "{start: 1, stop: 2, step: 5}", "step gives 1 points"),
    (SWEEP, "{list: [1, 2, 1]}", "listed twice"),
]


@pytest.mark.parametrize(("right", "wrong", "cause"), MISTAKES, ids=lambda text: text[:30])
def test_a_mistake_is_named_with_its_line(right, wrong, cause):
    message = refusal("run", write(edited(right, wrong)))
    assert message.startswith(f"board.yaml:{line_of(right)}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (BOARD[: BOARD.index("2.25]")].encode(), "not valid YAML"),
    ],
    ids=["empty", "picture", "cut short"],
)
def test_a_file_that_is_no_board(content, cause):
    assert re.match(rf"board\.yaml(:\d+)?: .*{cause}", refusal("run", write(content)))


@pytest.mark.parametrize("wrong", ["[8, 2,25]", "[8, 4]"], ids=["reading", "meshing"])
def test_three_ranks_report_once_and_keep_an_older_result(wrong):
    Path("board.nc").write_text("older")
    assert refusal("run", write(edited("[8, 2.25]", wrong)), ranks=3).startswith("board.yaml:17: ")
    assert Path("board.nc").read_text() == "older"


def test_missing_files_are_named():
    assert refusal("run", "absent.yaml").startswith("absent.yaml: cannot open")
    part = "components: [{level: 1, at: [6, 2.5], direction: x, file: absent.s1p}]\n"
    assert refusal("run", write(BOARD + part)).startswith("board.yaml:19: absent.s1p: cannot open")


@pytest.mark.parametrize("option", ["-o", "--touchstone"])
def test_an_unwritable_output_is_refused_before_solving(option):
    # Solving this would outlast the harness's timeout.
    message = refusal("run", BOARDS / "bus.yaml", "--sweep", "direct", option, "absent/out.s8p")
    assert message.startswith("absent/out.s8p: cannot write")


def warnings_of(text):
    lines = run("check", write(text)).stderr.splitlines()
    return [line for line in lines if "snapping" in line]


def test_shapes_on_the_grid_give_no_warning():
    assert warnings_of(BOARD) == []


def test_a_changed_width_is_reported_with_both_values():
    (warning,) = warnings_of(edited("2 + w", "3.1"))
    assert re.match(r"board\.yaml:11: .* width along y at .* from 1.1 to 1 mm \(-9.09 %\)", warning)


def test_the_gap_that_changes_most_is_reported_before_a_wider_line():
    warnings = warnings_of(edited(STUB, "{level: 1, rect: [3, 3.3, 4.2, 5]}"))
    assert re.match(r"board\.yaml:12: .* gap along y at \(3.6, 3.15\) from 0.3 to 0.5", warnings[0])


def test_an_edge_that_only_moves_is_reported_with_both_positions():
    assert warnings_of(edited(STUB, "{level: 1, rect: [3.1, 3, 4.1, 5]}")) == [
        "board.yaml:12: warning: snapping moves the edge at x = 4.1 to 4 mm"
    ]


def test_a_gap_that_snaps_shut_is_reported():
    warnings = warnings_of(edited(STUB, "{level: 1, rect: [3, 3.2, 4, 5]}"))
    assert any(re.match(r"board\.yaml:12: .* joins .* line 11", line) for line in warnings)


def test_a_neck_that_snaps_away_is_reported():
    necked = "[[3, 3], [3.2, 3], [3.2, 4], [4, 4], [4, 5], [3, 5]]"
    warnings = warnings_of(edited("[[3, 3], [4, 3], [4, 5], [3, 5]]", necked))
    assert any(re.match(r"board\.yaml:12: .* separates .* line 11", line) for line in warnings)

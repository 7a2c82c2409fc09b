"""Sonnet projects through the commands, against boards written for them and against theory."""

import numpy as np
import pytest

from harness import ROOT, read_result, run

FORMATS = ROOT / "tests" / "formats"

# What the two sample projects draw.
BOARDS = {
    "sonnet-12.son": """
format: 1
units: {length: mil, frequency: MHz}
box: {size: [160, 120], cells: [16, 12]}
layers: [{thickness: 25, eps_r: 9.8, tan_delta: 1e-4}, {thickness: 100, eps_r: 1}]
metals: {gold: {sigma: 4.09e7, thickness: 1, sheets: 2}, film: {rs: 50}}
traces:
  - {level: 1, rect: [0, 50, 80, 70], metal: gold}
  - {level: 1, rect: [80, 50, 120, 70], metal: film}
  - {level: 1, rect: [120, 40, 140, 80]}
vias: [{from: 0, to: 1, rect: [130, 40, 140, 80]}]
ports: [{level: 1, at: [0, 60]}, {level: 1, at: [120, 60], direction: x}]
sweep: {list: [500, 1000, 1500]}
options: {deembed: false}
""",
    "sonnet-18.son": """
format: 1
units: {length: mm, frequency: GHz}
parameters: {Er: 4.4, Stub: 2.5}
box: {size: [8, 6], cells: [16, 12], top: space}
layers: [{thickness: 0.5, eps_r: Er, tan_delta: 0.02}, {thickness: 3, eps_r: 1}]
metals:
  space: {rs: 376.7303136}
  copper: {sigma: 5.8e7, thickness: 0.025, current_ratio: 0.5}
traces:
  - {level: 1, rect: [0, 1, 4.5, 2], metal: copper}
  - {level: 1, rect: [5.5, 1, 8, 2], metal: copper}
  - {level: 1, rect: [2, 2, 3, 2 + Stub]}
vias: [{from: 0, to: 1, rect: [2, 1.5 + Stub, 3, 2 + Stub], metal: copper, wall: 0.02}]
ports: [{level: 1, at: [0, 1.5]}, {level: 1, at: [8, 1.5], impedance: 75}]
components:
  - plus: [{level: 1, at: [4.5, 1.5], direction: x}]
    minus: [{level: 1, at: [5.5, 1.5], direction: -x}]
    r: 22
    deembed: true
local_grounds: [{level: 1, rect: [4.5, 1, 5.5, 2]}]
reference_planes: {x_min: 2, x_max: 1}
sweep: {list: [1, 3, 5]}
""",
}


def solve(folder, source, *options, command="run", ranks=1):
    result = folder / "result.nc"
    result.unlink(missing_ok=True)
    run(command, source, "-o", result, *options, ranks=ranks)
    return read_result(result)


def drawn_board(folder, name):
    path = folder / "drawn.yaml"
    path.write_text(BOARDS[name])
    return path


def assert_same(first, second):
    np.testing.assert_allclose(first[0], second[0], rtol=1e-12)
    np.testing.assert_allclose(first[1], second[1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", BOARDS)
def test_project_and_its_conversion_equal_the_drawn_board(tmp_path, name):
    expected = solve(tmp_path, drawn_board(tmp_path, name))
    assert_same(solve(tmp_path, FORMATS / name, ranks=2), expected)
    run("convert", FORMATS / name, "-o", tmp_path / "converted.yaml")
    assert_same(solve(tmp_path, tmp_path / "converted.yaml"), expected)


def test_a_study_varies_dimensions_and_materials(tmp_path):
    options = ("--vary", "Stub=1.5,3", "--vary", "Er=3,5", "--freq", "4")
    expected = solve(tmp_path, drawn_board(tmp_path, "sonnet-18.son"), *options, command="study")
    assert np.abs(expected[1][0] - expected[1][1]).max() > 0.05
    assert_same(solve(tmp_path, FORMATS / "sonnet-18.son", *options, command="study"), expected)


def test_film_is_two_squares_between_the_ports(tmp_path):
    # At 1 MHz both ports drive one loop of 100 ohm, and both push its current along +x.
    _, s = solve(tmp_path, FORMATS / "sonnet-12.son", "--freq", "1")
    np.testing.assert_allclose(s[0], [[0.5, -0.5], [-0.5, 0.5]], atol=1e-3)


def test_hollow_via_has_the_resistance_of_its_tube(tmp_path):
    text = (FORMATS / "sonnet-18.son").read_text(encoding="utf-8")
    (tmp_path / "via.son").write_text(text.replace("VOL 5.8e+007", "VOL 1000"), encoding="utf-8")
    _, s = solve(tmp_path, tmp_path / "via.son", "--freq", "1e-5")
    z = np.linalg.solve(np.eye(2) - s[0], np.eye(2) + s[0]) * np.sqrt(np.outer([50, 75], [50, 75]))
    tube = (1 * 0.5 - 0.96 * 0.46) * 1e-6
    assert z[1, 0] == pytest.approx(0.5e-3 / (1000 * tube), rel=1e-3)
    assert z[1, 1] - z[1, 0] == pytest.approx(22, rel=1e-3)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_encodings_give_the_same_board(tmp_path, encoding, newline):
    text = (FORMATS / "sonnet-18.son").read_text(encoding="utf-8")
    boards = []
    for folder, options in (("clean", ("utf-8", None, "\n")), ("a b", (encoding, None, newline))):
        project = tmp_path / folder / "project.SON"
        project.parent.mkdir()
        project.write_text(text, *options)
        run("convert", project.name, "-o", "board.yaml", cwd=project.parent)
        boards.append((project.parent / "board.yaml").read_text())
    assert boards[0] == boards[1]


def test_a_refusal_names_its_line_once_and_writes_nothing(tmp_path):
    text = (FORMATS / "sonnet-12.son").read_text().replace("0 5 1 N 11", "BRI POLY\n0 5 1 N 11")
    (tmp_path / "brick.son").write_text(text)
    line = text.splitlines().index("BRI POLY") + 1
    for command in (("run",), ("convert", "-o", "brick.yaml")):
        done = run(*command, "brick.son", cwd=tmp_path, check=False, ranks=2)
        assert done.returncode == 2
        assert done.stderr.count(f"brick.son:{line}: dielectric bricks are not supported") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["brick.son"]


def test_a_solid_lossy_via_resists_sideways_at_its_ends(tmp_path):
    # Two vias of two cells stand on each other. One cell of the level between them has the line.
    board = """
format: 1
units: {length: mm, frequency: GHz}
box: {size: [4, 3], cells: [4, 3]}
layers: [{thickness: 1, eps_r: 1}, {thickness: 0.5, eps_r: 1}, {thickness: 1, eps_r: 1}]
metals: {lower: {sigma: 100}, upper: {sigma: 400}}
traces: [{level: 1, rect: [0, 1, 2, 2]}]
vias:
  - {from: 0, to: 1, rect: [1, 1, 3, 2], metal: lower, pads: lossy}
  - {from: 1, to: 2, rect: [1, 1, 3, 2], metal: upper, pads: lossy}
ports: [{level: 1, at: [0, 1.5]}]
sweep: {list: [0]}
"""
    (tmp_path / "vias.yaml").write_text(board)
    s = solve(tmp_path, tmp_path / "vias.yaml")[1].item()

    def parallel(a, b):
        return a * b / (a + b)

    # A rooftop has a third of a square in each cell. The second cell is reached along the middle
    # level, or up, along the top and down again.
    lower_cell, upper_cell = 1e-3 / (100 * 1e-6), 0.5e-3 / (400 * 1e-6)
    lower_slab, upper_slab = 1 / (100 * 0.5e-3), 1 / (400 * 0.25e-3)
    across = parallel(parallel(lower_slab, upper_slab) / 3, 2 * upper_cell + 2 * upper_slab / 3)
    assert 50 * (1 + s) / (1 - s) == pytest.approx(parallel(lower_cell, across + lower_cell), 1e-4)

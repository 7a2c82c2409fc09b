"""The preconditioner, by the Krylov steps that it leaves."""

import re

import pytest
import yaml

from exact_boards import bar
from harness import BOARDS, ROOT, SHARED, run
from solving import board, distance, solve

BENCH = ROOT / "tests" / "bench" / "boards"
COUNTED = ("--solver", "fft", "--sweep", "direct", "--no-deembed", "--timing")


def steps(messages):
    return int(re.search(r"full solves, (\d+) Krylov steps", messages)[1])


def off_grid(name, cells):
    description = yaml.safe_load((BOARDS / f"{name}.yaml").read_text())
    description["box"]["cells"] = cells
    return description


def slotted_planes():
    """A coplanar line over a plane with a slanted slot. Both sheets are solved by their holes."""
    slotted = [[0, 0], [10, 0], [10, 8], [5.6, 8], [4.4, 2.1], [4.1, 2.2], [5.2, 8], [0, 8]]
    strips = [[0, 0, 10, 3.51], [0, 3.73, 10, 4.29], [0, 4.52, 10, 8]]
    return board(
        [10, 8],
        [61, 47],
        [(0.5, 4.2), (0.3, 4.2), (2, 1)],
        [5],
        metals={"copper": {"sigma": 5.8e7, "thickness": 0.017}},
        traces=[{"level": 1, "polygon": slotted, "metal": "copper"}]
        + [{"level": 2, "rect": strip, "metal": "copper"} for strip in strips],
        vias=[
            {"from": 1, "to": 2, "rect": [x, y, x + 0.3, y + 0.3]}
            for x in (1, 3, 7, 9)
            for y in (2.9, 4.8)
        ],
        ports=[{"level": 2, "at": [0, 4]}, {"level": 2, "at": [10, 4]}],
    )


def narrow_gap():
    """A gap of a tenth of a cell, and a slanted line of half a cell."""
    return board(
        [10, 8],
        [53, 41],
        [(0.5, 4.2), (2, 1)],
        [5],
        traces=[
            {"level": 1, "rect": [0, 3.3, 7, 4.03]},
            {"level": 1, "rect": [3, 4.05, 10, 4.7]},
            {"level": 1, "polygon": bar(5, 0.1, 33, (5, 6.3))},
        ],
        ports=[{"level": 1, "at": [0, 3.7]}, {"level": 1, "at": [10, 4.4]}],
    )


OFF_GRID = {
    "filter": lambda: off_grid("filter", [67, 53]),
    "lossy stub": lambda: off_grid("lossy-stub", [47, 31]),
    "via": lambda: off_grid("via-transition", [31, 31]),
    "narrow gap": narrow_gap,
    "planes": slotted_planes,
}


@pytest.mark.parametrize("gigahertz", [3, 1e-6])
@pytest.mark.parametrize("name", OFF_GRID)
def test_exact_edges_take_about_the_steps_of_snapped_ones(name, gigahertz):
    snapped, exact = (
        steps(solve(OFF_GRID[name](), *COUNTED, "--freq", gigahertz, "--edges", edges).messages)
        for edges in ("snapped", "exact")
    )
    assert exact <= 1.5 * snapped + 5


@pytest.mark.parametrize("name", ["via", "planes"])
def test_ranks_change_neither_the_steps_nor_the_result(name):
    options = (*COUNTED, "--freq", "1e-6,3", "--edges", "exact")
    alone = solve(OFF_GRID[name](), *options)
    for ranks in (2, 5):
        shared = solve(OFF_GRID[name](), *options, "--groups", 1, ranks=ranks)
        assert distance(shared.s, alone.s) < 1e-8
        assert steps(shared.messages) <= 1.3 * steps(alone.messages)


def test_exact_edges_at_low_frequency_give_the_drawn_resistance():
    """A strip of 2.6 cells: 10 / 0.52 squares of 2 ohm between two ports of 50 ohm."""
    strip = board(
        [10, 8],
        [40, 40],
        [(0.5, 4.2), (2, 1)],
        [1e-7],
        metals={"film": {"rs": 2}},
        traces=[{"level": 1, "rect": [0, 3.73, 10, 4.25], "metal": "film"}],
        ports=[{"level": 1, "at": [0, 4]}, {"level": 1, "at": [10, 4]}],
    )
    s = solve(strip, *COUNTED, "--edges", "exact").s
    assert distance(s[..., 1, 0], 100 / (100 + 2 * 10 / 0.52)) < 1e-6


@pytest.mark.parametrize(
    ("path", "options"),
    [
        (BENCH / "thin-film-capacitor.yaml", ("--freq", 5)),
        (BENCH / "thin-film-capacitor.yaml", ("--freq", 5, "--set", "film=0.02")),
        (BENCH / "thin-film-capacitor.yaml", ("--freq", 0.1)),
        (BENCH / "thick-spiral.yaml", ("--freq", 20)),
        (BENCH / "thick-spiral.yaml", ("--freq", 0.01)),
        (BENCH / "thick-coplanar.yaml", ("--freq", 5)),
        (SHARED / "faults/speed/mim-krylov-stall.son", ()),
        (SHARED / "faults/speed/spiral-time.yaml", ("--freq", 1)),
        (SHARED / "faults/speed/spiral-time.yaml", ("--freq", 0.1)),
        (SHARED / "layouts/inductor/board.yaml", ("--freq", 1)),
    ],
    ids=lambda value: getattr(value, "stem", None) or " ".join(map(str, value)),
)
def test_chips_take_at_most_80_steps(path, options, tmp_path):
    if not path.exists():
        pytest.skip(f"{path} is absent")
    assert steps(run("run", path, *COUNTED, *options, cwd=tmp_path).stderr) <= 80


@pytest.mark.parametrize("edges", ["snapped", "exact"])
def test_a_via_through_a_plane_takes_few_more_steps_on_a_finer_grid(edges, tmp_path):
    options = (*COUNTED, "--edges", edges, "--cells")
    coarse, fine = (
        steps(run("run", BENCH / "plane-via.yaml", *options, cells, cwd=tmp_path).stderr)
        for cells in ("96x80", "288x240")
    )
    assert fine <= 1.6 * coarse

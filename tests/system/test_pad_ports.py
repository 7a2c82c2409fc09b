"""Ports at pads, against Ohm's law and the same ports drawn by hand."""

import numpy as np
import pytest

from harness import refusal, run
from solving import board, distance, solve, write

PLANE = {"level": 1, "rect": [0, 0, 8, 6]}
STRIP = {"level": 2, "rect": [1, 2.5, 7, 3.5], "metal": "film"}
# A strip with a clearance of half its width, in a ground on its own level.
COPLANAR = [{**PLANE, "level": 2, "holes": [{"rect": [0.5, 2, 7.5, 4]}]}, STRIP]


def pads(ground, traces, frequencies=(2,), cells=(32, 24), **keys):
    return board(
        (8, 6),
        cells,
        [(1, 1), (0.25, 1), (1, 1)],
        frequencies,
        metals={"film": {"rs": 10}},
        traces=traces,
        **{"ports": [{"level": 2, "at": [x, 3], "ground": ground} for x in (1.5, 6.5)], **keys},
    )


@pytest.mark.parametrize("edges", ["snapped", "exact"])
@pytest.mark.parametrize(
    ("ground", "traces"),
    [("below", [PLANE, STRIP]), ("above", [STRIP]), ("around", COPLANAR), ("-y", COPLANAR)],
)
def test_four_squares_of_film_between_two_pads(ground, traces, edges):
    lands = [{"level": 2, "rect": [x, 2.5, x + 1, 3.5]} for x in (1, 6)]
    description = pads(ground, traces + lands, [0.001])
    # The second port has the other sense if it is wired wrongly for its side.
    description["ports"][1]["ground"] = {"above": "below", "-y": "y"}.get(ground, ground)
    s = solve(description, "--edges", edges).s[0]
    assert distance(s, np.array([[40, 100], [100, 40]]) / 140) < 2e-3


def test_a_post_and_bridges_equal_those_drawn_by_hand():
    by_hand = pads(
        None,
        [PLANE, *COPLANAR, *({"level": 2, "rect": [6, y, 6.5, y + 0.5]} for y in (2, 3.5))],
        vias=[{"from": 1, "to": 2, "circle": [1.5, 3, 0.6]}],
        ports=[
            {"level": 1, "at": [1.5, 3], "direction": "z"},
            {
                "plus": [
                    {"level": 2, "at": [6.25, 2.25], "direction": "y"},
                    {"level": 2, "at": [6.25, 3.75], "direction": "-y"},
                ]
            },
        ],
    )
    ports = [
        {"level": 2, "at": [1.5, 3], "ground": "below", "width": "600um"},
        {"level": 2, "at": [6.25, 3], "ground": ["y", "-y"]},
    ]
    assert distance(solve(pads(None, [PLANE, *COPLANAR], ports=ports)).s, solve(by_hand).s) < 1e-9


def test_a_component_at_a_pad_is_a_load():
    ends = [{"level": 2, "at": [x, 3], "ground": "below"} for x in (1.5, 6.5)]
    line = {**STRIP, "metal": "pec"}
    loaded = pads(None, [line], [0.001], ports=ends[:1], components=[{**ends[1], "r": 150}])
    assert solve(loaded).s.item() == pytest.approx(0.5, abs=1e-3)


def described(description):
    done = run("check", write(description, "board.yaml"))
    return done.stdout + done.stderr


def test_a_drilled_pad_gets_four_spokes():
    ring = [{**PLANE, "level": 2, "holes": [{"circle": [4, 3, 2.5]}]}]
    description = pads(
        None,
        [*ring, {"level": 2, "circle": [4, 3, 1.5]}],
        vias=[{"from": 1, "to": 2, "circle": [4, 3, 0.8]}],
        ports=[{"level": 2, "at": [4, 3], "ground": "around"}],
        format=2,
    )
    text = described(description)
    assert text.count("bridge at") == 4
    description["ports"][0]["ground"] = "below"
    assert "no room for a post" in refusal("check", write(description, "board.yaml"))


@pytest.mark.parametrize("seed", range(9))
def test_bridges_part_a_pad_from_its_ground_across_a_clearance_of_one_cell(seed):
    random = np.random.default_rng(seed)
    (x, y), size, turn = random.uniform(1.8, 2.2, 2), random.uniform(0.8, 1.2), random.uniform()
    corners = np.exp(1j * (turn + np.arange(6) * np.pi / 3))

    def shape(size):
        return [
            {"circle": [x, y, size]},
            {"rect": [x - size / 2, y - size / 2, x + size / 2, y + size / 2]},
            {"polygon": [[x + z.real, y + z.imag] for z in 0.6 * size * corners]},
        ][seed % 3]

    loaded = board(
        (4, 4),
        random.integers(20, 27, 2),
        [(0.6, 4), (1, 1)],
        [0.001],
        traces=[
            {"level": 1, "rect": [0, 0, 4, 4], "holes": [shape(size + 0.5)]},
            {"level": 1, **shape(size)},
        ],
        vias=[{"from": 0, "to": 1, "circle": [x, y, 0.3], "resistance": 150}],
        ports=[{"level": 1, "at": [x, y], "ground": "around"}],
    )
    assert solve(loaded, "--edges", "exact").s.item() == pytest.approx(0.5, abs=1e-3)


def test_a_neighbouring_trace_is_no_ground():
    beside = [{"level": 2, "rect": [0, 0, 8, 2]}, STRIP, {**STRIP, "rect": [1, 4, 7, 5]}]
    text = described(pads("around", beside))
    assert text.count("bridge at") == text.count(", 2.25) on level 2") == 2
    assert "is no wider than the pad" in described(pads("below", [{**STRIP, "level": 1}, STRIP]))


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        (pads("sideways", [STRIP]), "ground must be"),
        (pads(["below", "x"], [STRIP]), "ground must be"),
        (pads("below", [PLANE]), "not within metal of level 2"),
        (pads("below", [STRIP], box={"bottom": "open"}), "no metal below the pad"),
        (pads("around", [STRIP]), "no bridge along x or y"),
        (pads("y", [STRIP]), "toward y"),
        (pads("around", COPLANAR, cells=(32, 4), format=2), "use over 12 cells along y"),
        (
            pads("below", [STRIP], vias=[{"from": 0, "to": 2, "rect": [1.8, 2.5, 2.3, 3.5]}]),
            "touches other metal",
        ),
        (
            pads(None, [STRIP], ports=[{"level": 2, "at": [2, 3], "ground": "below", "width": 2}]),
            "room for a width of 1 mm",
        ),
    ],
)
def test_what_cannot_be_joined_is_refused(description, cause):
    assert cause in refusal("check", write(description, "board.yaml"))

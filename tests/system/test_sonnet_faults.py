"""Sonnet projects whose ports and parts are hard to place, against circuit theory."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from harness import ROOT, read_result, refusal, run
from solving import LIGHT_SPEED, distance

PROJECTS = ROOT / "tests" / "projects"


def solved(name, frequency):
    done = run("run", PROJECTS / f"{name}.son", "--freq", frequency, "-o", "result.nc")
    return read_result("result.nc")[1][0], done.stderr


def converted(name):
    return yaml.safe_load(run("convert", PROJECTS / f"{name}.son").stdout)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("component-file-moved", "r50.s2p beside the project is used"),
        ("component-over-cutout", "the local ground floats"),
        ("trace-under-component", "each has a via to ground"),
        ("gndref-box-above", None),
        ("gndref-box-below", None),
    ],
)
def test_50_ohm_in_a_short_line(name, warning):
    s, messages = solved(name, 0.005)
    assert distance(s, np.array([[1, 2], [2, 1]]) / 3) < 2e-3
    assert warning in messages if warning else "warning" not in messages


@pytest.mark.parametrize(("name", "level"), [("gndref-box-below", 0), ("gndref-box-above", 2)])
def test_the_named_lid_is_the_ground_although_it_is_the_farther(name, level):
    assert [ground["to"] for ground in converted(name)["local_grounds"]] == [level]


def test_returns_that_vias_join_are_one_conductor():
    s, messages = solved("gcpw-stitched-returns", 2)
    # A nearly matched line of 8 mm, whose field lies partly in air and partly in eps_r = 3.6.
    permittivity = (np.angle(s[1, 0]) * LIGHT_SPEED / (2 * np.pi * 2e9 * 8e-3)) ** 2
    assert abs(s[0, 0]) < 0.05 and abs(s[1, 0]) > 0.995 and (1 + 3.6) / 2 < permittivity < 3.6
    assert "warning" not in messages


def test_overlapping_ports_of_one_number_are_one():
    board = converted("overlapping-same-port")
    assert board["ports"] == [{"level": 1, "at": [x, 2], "impedance": 50} for x in (0, 8)]


def test_an_xml_project_is_refused_with_the_remedy():
    Path("p.sonx").write_text('<?xml version="1.0"?>\n<SonnetProject Type="GEO"/>\n')
    assert "save a copy from Sonnet as a .son file" in refusal("check", "p.sonx")


def test_diagonal_fill_is_warned_of_only_where_it_becomes_a_staircase():
    text = (PROJECTS / "overlapping-same-port.son").read_text()
    Path("p.son").write_text(text.replace(" -1 N ", " -1 T ", 1))
    assert "unless you give --edges exact" in run("check", "p.son").stderr
    assert "staircase" not in run("check", "p.son", "--edges", "exact").stderr

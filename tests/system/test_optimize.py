"""boxmom optimize, on problems whose answers are known."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml

from background import Running, saved_bytes, wait_until
from harness import read_result, read_touchstone, refusal, run
from solving import LIGHT_SPEED
from stub_line import QUICK, distance, files_here, read_attribute, write_board

# A stripline with two open stubs.
STUBS = """\
format: 2
units: {length: mm, frequency: GHz}
parameters: {first: 5, second: 4, spacing: 4, eps: 9, loss: 0}
box: {size: [12, 10], cells: [36, 30]}
layers:
  - {thickness: 0.5, eps_r: eps, tan_delta: loss}
  - {thickness: 0.5, eps_r: eps, tan_delta: loss}
traces:
  - {level: 1, rect: [0, 1.5, 12, 2]}
  - {level: 1, rect: [3, 1.7, 3.5, 2 + first]}
  - {level: 1, rect: [3 + spacing, 1.7, 3.5 + spacing, 2 + second]}
ports:
  - {level: 1, at: [0, 1.75]}
  - {level: 1, at: [12, 1.75]}
sweep: {start: 2, stop: 6, points: 21}
"""
FREE = ["--free", "first=3:7", "--free", "second=3:7", "--free", "spacing=2:6"]
NOTCHES = ["--goal", "S21 < -45 dB at 4", "--goal", "|S21| <= 0.0056 at 5.5 GHz"]


def best_values(path="stub-best.yaml"):
    return yaml.safe_load(Path(path).read_text())["parameters"]


def measure(**values):
    settings = [f"--set={name}={value}" for name, value in values.items()]
    run("run", write_board(STUBS), *settings, *QUICK, "-o", "true.nc", "--touchstone", "true.s2p")


def test_three_dimensions_are_recovered_from_a_response():
    truth = {"first": 5.63, "second": 4.41, "spacing": 3.37}
    measure(**truth)
    done = run("optimize", "stub.yaml", *FREE, "--match", "true.s2p", "--touchstone=a.s2p", *QUICK)
    assert {name: best_values()[name] for name in truth} == pytest.approx(truth, abs=2e-3)
    assert np.abs(read_touchstone("a.s2p")[1] - read_touchstone("true.s2p")[1]).max() < 1e-3
    assert int(re.search(r"best of (\d+) designs", done.stdout)[1]) <= 12
    assert "the match is within 0.01" in done.stdout and read_attribute("stub.nc", "goals_met")


def test_materials_are_recovered_on_a_snapped_grid_and_several_ranks():
    snapped = STUBS.replace("format: 2", "format: 1")
    options = [write_board(snapped), *QUICK]
    run("run", *options, "--set=eps=9.7", "--set=loss=0.013", "--touchstone", "true.s2p")
    free = ["--free", "eps=8:11", "--free", "loss=0:0.05", "--match", "true.s2p"]
    run("optimize", *options, *free, ranks=3)
    assert [best_values()[name] for name in ("eps", "loss")] == pytest.approx(
        [9.7, 0.013], rel=2e-3
    )


def test_notches_make_stubs_a_quarter_wave_long_and_the_written_board_holds_them():
    done = run(
        "optimize", write_board(STUBS), *FREE[:4], *NOTCHES, "--cells=auto", "--accuracy=0.1"
    )
    quarters = [LIGHT_SPEED / 3 / frequency / 4 * 1e3 for frequency in (4e9, 5.5e9)]
    # But for the open end and the junction, each a fraction of the line's width.
    assert [best_values()[name] for name in ("first", "second")] == pytest.approx(quarters, abs=0.3)
    run("run", "stub-best.yaml", "--accuracy=0.1")
    assert distance("stub-best.nc", "stub.nc") < 1e-9
    frequencies, s = read_result("stub.nc")
    margin = -45 - 20 * np.log10(abs(s[np.argmin(abs(frequencies - 4e9)), 1, 0]))
    told = re.search(r"at 4: (met with a margin of|missed by) (\S+) dB, at 4 GHz", done.stdout)
    assert float(told[2]) == pytest.approx(abs(margin), rel=0.01)
    assert told[1].startswith("met") == (margin > 0)


def test_goals_that_cannot_be_met_leave_the_best_compromise():
    # Without loss, |S11|^2 + |S21|^2 = 1: at best both are -3.01 dB.
    goals = ["--goal", "S11 < -10 dB at 3.3", "--goal", "S21 < -10 dB at 3.3"]
    done = run("optimize", write_board(STUBS), "--free", "first=3:7", *goals, "--starts=2", *QUICK)
    missed = [float(size) for size in re.findall(r"missed by (\S+) dB", done.stdout)]
    assert missed == pytest.approx([6.99, 6.99], abs=0.05)
    assert "the goals are not met" in done.stdout and not read_attribute("stub.nc", "goals_met")
    assert files_here() == ["stub-best.yaml", "stub.nc", "stub.yaml"]


def test_the_search_avoids_designs_in_which_conductors_touch():
    # Each bound alone is safe, but the islands meet at some of the starts.
    islands = STUBS.replace("[3, 1.7, 3.5, 2 + first]", "[1, 2.3, first, 2.9]")
    islands = islands.replace(
        "[3 + spacing, 1.7, 3.5 + spacing, 2 + second]", "[11 - second, 2.3, 11, 2.9]"
    )
    free = ["--free=first=4.9:6.9", "--free=second=3.9:5.9", "--goal=S21 > 3 dB at 4", "--starts=6"]
    done = run("optimize", write_board(islands), "--freq=4", *free, *QUICK)
    assert done.stderr.count("the search avoids designs") == 1 and "touch" in done.stderr
    assert best_values()["first"] + best_values()["second"] < 11


def test_a_stopped_search_resumes_on_other_ranks_and_ends_alike():
    job = [
        "optimize",
        write_board(STUBS),
        *FREE,
        "--goal",
        "S21 < -30 dB at 4:4.6",
        "--starts=1",
        *QUICK,
    ]
    whole = run(*job, "-o", "whole.nc", "--timing").stderr
    with Running(*job) as running:
        wait_until(lambda: sum(p.stat().st_size for p in Path().glob("stub.nc.work/j*")) > 20000)
        running.process.send_signal(signal.SIGUSR1)
        assert running.finish()[0] == 75
    size = saved_bytes("stub.nc")
    assert "different settings" in refusal(*job, "--goal", "S11 < 1", "--resume")
    assert "no parameter" in refusal(*job, "--free", "third=1:2")
    assert saved_bytes("stub.nc") == size
    resumed = run(*job, "--resume", "--groups=1", "--timing", ranks=2).stderr
    solves = [int(re.search(r"(\d+) full solves,", log)[1]) for log in (resumed, whole)]
    assert solves[0] < solves[1]
    assert best_values() == pytest.approx(best_values("whole-best.yaml"), abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--goal", "S11 -20 dB"], "< or > must follow"),
        (["--goal", "S11 < -20"], "unless it is in dB"),
        (["--goal", "return loss > 20 dB"], "must begin with an entry"),
        (["--goal", "S11 < -20 dB at 3:2"], "must rise"),
        (["--goal", "S11 < -20 dB at 2,3"], "its end is not understood"),
        (["--goal", "S31 < -20 dB"], "only 2 ports"),
        (["--goal", "S11 < 0.1 at 3000"], "check the units"),
        (["--goal", "S11 < 0.1", "--match", "a.s1p"], "exclude each other"),
        (["--match", "a.s1p"], "the file has 1 ports, and the board 2"),
        (["--match", "absent.s2p"], "absent.s2p"),
        ([], "needs --free"),
        (["--goal", "S11 < 0.1", "--free", "eps=9:8"], "two rising numbers"),
        (["--goal", "S11 < 0.1", "--free", "length=1:2"], "no parameter 'length'; it has first,"),
        (["--goal", "S11 < 0.1", "--free", "second=-1:5"], "second can go as far as about -0."),
        (["--goal", "S11 < 0.1", "--free", "second=3:8"], "touch each other or a wall"),
        (["--goal", "S11 < 0.1", "--edges", "snapped"], "add --edges exact"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    Path("a.s1p").write_text("# GHz S RI R 50\n3 0 0\n")
    assert cause in refusal("optimize", write_board(STUBS), "--free", "first=3:7", *options)

"""Options, messages, progress and the refusals that come before any solve."""

import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import BOARDS, command, environment, read_result, run
from stub_line import STUB, distance, files_here, read_attribute, read_variable, write_board


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "no command"),
        ("solve stub.yaml", "unknown command 'solve'"),
        ("run", "needs a board file"),
        ("run stub.yaml other.yaml", "'other.yaml' is one word too many"),
        ("run absent.yaml", "absent.yaml: "),
        ("run stub.yaml --tochstone a.s2p", "did you mean --touchstone?"),
        ("run stub.yaml -x", "unknown option -x"),
        ("run stub.yaml -o", "--output needs a value"),
        ("run stub.yaml --freq --resume", "--freq needs a value"),
        ("run stub.yaml --resume=yes", "takes no value"),
        ("run stub.yaml --freq 4:1:5", "stop above start"),
        ("run stub.yaml --freq=-1,1", "-1 GHz is out of range"),
        ("run stub.yaml --freq 2,1,2", "listed twice"),
        ("run stub.yaml --freq nan", "not a number"),
        ("run stub.yaml --currents -1", "-1 GHz is out of range"),
        ("run stub.yaml --set width=1", "no parameter 'width'"),
        ("run stub.yaml --set length", "write NAME=VALUE"),
        ("run stub.yaml --set length=1/0", "--set"),
        ("run stub.yaml --solver lu", "use auto, dense or fft"),
        ("run stub.yaml --groups 2", "needs at least as many ranks"),
        ("run stub.yaml --groups 0", "whole number from 1"),
        ("run stub.yaml --modes 6", "power of two"),
        ("run stub.yaml --tolerance 0", "from 1e-10"),
        ("run stub.yaml --memory 4", "size with a unit"),
        ("run stub.yaml --time-limit soon", "is not a time"),
        ("run stub.yaml --vary length=1,2", "boxmom study takes it"),
        ("study stub.yaml", "needs --vary"),
        ("study stub.yaml --vary eps=2 --vary eps=3", "given twice"),
        ("study stub.yaml --vary eps=2,3 --set eps=4", "also varied"),
        ("study stub.yaml --vary eps=1:2:1000 --vary z=1:2:1000", "more combinations"),
        ("converge stub.yaml --currents 3", "boxmom run takes it"),
        ("convert stub.yaml -o new.yaml", "needs a Sonnet project"),
        ("run stub.yaml -o absent/a.nc", "absent/a.nc: cannot write"),
        ("run stub.yaml -o .", "not an ordinary file"),
        ("run stub.yaml -o ./stub.yaml", "would replace an input"),
        ("run stub.yaml --touchstone absent/a.s2p", "absent/a.s2p: cannot write"),
        ("run stub.yaml --touchstone a.s3p", "end it with .s2p"),
        ("run stub.yaml --touchstone stub.nc", "the same file"),
    ],
)
def test_bad_usage_names_its_cause_and_leaves_nothing(words, cause):
    write_board()
    done = run(*words.split(), check=False)
    assert done.returncode == 2
    assert cause in done.stderr.splitlines()[-1]
    assert "unknowns" not in done.stderr.splitlines()[0]
    assert files_here() == ["stub.yaml"] and Path("stub.yaml").read_text() == STUB


def test_help_and_version():
    assert re.fullmatch(r"boxmom \d+\.\d+\.\d+\n", run("--version", ranks=2).stdout)
    assert "--time-limit" in run("run", "--help").stdout


def test_a_bad_board_is_reported_once_by_three_ranks():
    board = write_board(STUB.replace("thickness: 2", "thicknes: 2"))
    done = run("run", board, ranks=3, check=False)
    assert done.returncode == 2
    assert done.stderr.count("stub.yaml:7: ") == 1


def test_a_job_that_cannot_fit_is_refused_with_what_would():
    board = BOARDS / "filter.yaml"
    done = run("run", board, "--solver", "dense", "--memory", "1G", check=False)
    assert done.returncode == 2
    assert "GiB" in done.stderr and "fft" in done.stderr
    assert files_here() == []


def test_results_that_cannot_fit_are_refused():
    options = ["--vary", "eps=2:3:200", "--freq", "2:8:100000", "--memory", "2G"]
    done = run("study", write_board(), *options, check=False)
    assert done.returncode == 2 and "fewer variants" in done.stderr


def test_check_solves_nothing_and_writes_only_on_request():
    report = run("check", write_board(), "--set", "length=2*2", "--no-deembed").stdout
    # Rooftops: 25 x 2 + 24 on the line, 8 + 8 x 2 on the stub.
    assert re.search(r"unknowns +98\b", report)
    assert "length = 4" in report and "de-embedding off" in report
    assert re.search(r"memory +\d+ MiB per rank", report)
    assert files_here() == ["stub.yaml"]
    run("check", "stub.yaml", "-o", "model.nc")
    assert read_variable("model.nc", "run_length").sum() == 24 * 2 + 2 * 6
    with pytest.raises(IndexError):
        read_variable("model.nc", "s")


def test_options_reach_the_result_file():
    Path("my boards").mkdir()
    board = write_board(name="my boards/a stub.yaml")
    settings = "--solver fft --sweep direct --modes 16 --tolerance 1e-5 --no-deembed"
    done = run("run", board, "--freq=5,2.5", "--set", "z=75", "--timing", *settings.split())
    assert files_here() == ["a stub.nc", "my boards"]
    assert done.stdout == "" and "2 full solves" in done.stderr
    assert list(read_result("a stub.nc")[0]) == [2.5e9, 5e9]
    assert list(read_variable("a stub.nc", "port_impedance")) == [75, 50]
    assert list(read_variable("a stub.nc", "solved")) == [1, 1]
    expected = {"solver": "fft", "sweep": "direct", "modes": 16, "tolerance": 1e-5, "deembed": 0}
    for name, value in {**expected, "input_text": STUB, "boxmom_format": 1}.items():
        assert read_attribute("a stub.nc", name) == value


def test_set_equals_an_edited_board():
    run("run", write_board(), "--set", "length=1", "--set", "length=4.5")
    run("run", write_board(STUB.replace("length: 3", "length: 4.5"), "edited.yaml"))
    run("run", "stub.yaml", "-o", "plain.nc")
    assert distance("stub.nc", "edited.nc") == 0
    assert distance("stub.nc", "plain.nc") > 0.1


LONG = ["--sweep", "direct", "--freq", "2:8:20", "--no-deembed"]


def test_progress_in_a_log_is_plain_lines():
    log = run("run", write_board(), *LONG, ranks=2).stderr
    assert re.search(r"^\d+ of 20 points, about .* left$", log, re.MULTILINE)
    assert "\033" not in log and log.count("wrote stub.nc") == 1


def test_progress_on_a_terminal_is_a_bar():
    ours, theirs = pty.openpty()
    subprocess.run(
        command("run", write_board(), *LONG), stderr=theirs, env=environment(), check=True
    )
    os.write(theirs, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert re.search(rb"\r\[#+-+\] \d+ of 20 points, about [^\n]* left", shown)
    assert b"\r\033[Kgrid error: unknown" in shown
    assert np.isfinite(read_result("stub.nc")[1]).all()

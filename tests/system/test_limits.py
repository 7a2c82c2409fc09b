"""The stated limits hold under a memory cap. tests/bench/reading.py times the same cases."""

import re

import pytest

from harness import BOARDS, SANITIZED, refusal, run
from oversized import CAPPED, CASES, listed
from small_board import BOARD, STUB, edited, write

# ASan reserves terabytes of address space.
OPTIONS = {} if SANITIZED else CAPPED


@pytest.mark.parametrize("case", CASES)
def test_input_beyond_a_limit_is_refused(case):
    arguments, words = case()
    assert words in refusal(*arguments, **OPTIONS)


def test_input_at_the_limits_is_accepted():
    outline = "[3, 3], [4, 3], [4, 5], " + listed("[4 - #/99997, 5]", 99_997)
    text = edited(STUB, "{level: 1, polygon: [" + outline + "]}")
    text = edited("{w: 1}", "{w: 1, " + listed("p#: 1", 4095) + "}", text)
    text = edited("2 + w", "(" * 63 + "3" + ")" * 63, text)
    # Commas in comments are no values.
    text += "# " + "1," * 8_000_001 + "\n"
    unknowns = [
        re.search(r"unknowns +(\d+)", run("check", write(board), **OPTIONS).stdout)[1]
        for board in (text, BOARD)
    ]
    assert unknowns[0] == unknowns[1]


@pytest.mark.skipif(SANITIZED, reason="ASan cannot run under a memory cap")
def test_a_job_too_large_for_memory_says_what_would_fit():
    done = run("run", BOARDS / "filter.yaml", "--solver", "dense", check=False, **CAPPED)
    assert done.returncode == 2
    assert re.search(r"need .*GiB", done.stderr)
    assert "--solver fft" in done.stderr

"""Boards, tables and components give the clean file's result however they were saved."""

import codecs
import os
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from harness import read_result, read_touchstone, run
from small_board import BOARD, edited, write

NAME = "Größe 35 µm"
PART = "components: [{level: 1, at: [6, 2.5], direction: x, file: my part.s1p}]\n"
FILES = {
    "board.yaml": f"{BOARD}{PART}name: {NAME}  # at 25 °C\n",
    "table.csv": "# widths ±0.1\nw\n0.5\n1\n",
    "my part.s1p": "! at 25 °C\n# GHz S RI R 50\n0.5 0.1 0.2\n3 0.3 -0.4\n",
}


def solve(files, folder="."):
    Path(folder).mkdir(exist_ok=True)
    board, table, _ = (write(content, f"{folder}/{name}") for name, content in files.items())
    run("study", board, "--table", table, "--no-deembed", "-o", f"{folder}/my result.nc")
    with netCDF4.Dataset(f"{folder}/my result.nc") as result:
        assert result.getncattr("name") == NAME
    return read_result(f"{folder}/my result.nc")[1]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    s = solve(FILES, tmp_path_factory.mktemp("clean"))
    assert abs(s[0] - s[1]).max() > 0.01
    return pytest.approx(s, abs=1e-12)


SAVED = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "Notepad's Unicode": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "  \n\n"),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("way", SAVED)
def test_encodings_and_line_ends(clean, way):
    assert solve({name: SAVED[way](text) for name, text in FILES.items()}) == clean


@pytest.mark.parametrize("sigma", ["5.8e7", "5.8E+07"])
def test_spellings_of_numbers_and_units(clean, sigma):
    board = edited("58000000", sigma, FILES["board.yaml"])
    board = edited("mm, frequency: GHz", "MM, frequency: ghz", board)
    part = "# mhz s ri r 50.0\n5E+02\t1e-1\t+.2\n3000 0.3 -4.0E-001\n"
    assert solve({**FILES, "board.yaml": board, "my part.s1p": part}) == clean


def test_a_spreadsheet_with_semicolons_and_decimal_commas(clean):
    board = edited("{w: 1}", "{w: 1, z: 1}", edited(": 50", ": z", FILES["board.yaml"]))
    table = '"w";"z"\r\n0,5;50\r\n1,0;50\r\n;\r\n'
    assert solve({**FILES, "board.yaml": board, "table.csv": table}) == clean


def test_a_folder_with_spaces_and_accents(clean):
    assert solve(FILES, "Entwürfe (alt) 2") == clean


def test_a_locale_with_a_decimal_comma(clean, monkeypatch, tmp_path):
    if not shutil.which("localedef") or not Path("/usr/share/i18n/locales/de_DE").exists():
        pytest.skip("needs Debian's locales")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", "./de_DE"], check=True)
    german = {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE"}
    point = subprocess.check_output(["locale", "decimal_point"], env={**os.environ, **german})
    assert point == b",\n"
    for name, text in FILES.items():
        write(text, name)
    run("run", "board.yaml", "--no-deembed", "--touchstone", "board.s2p", env=german)
    np.testing.assert_allclose(read_touchstone("board.s2p")[1], clean.expected[1], atol=1e-9)

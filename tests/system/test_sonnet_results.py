"""Other people's Sonnet projects, against Sonnet's own results. `pytest -s` prints the figures."""

import csv

import numpy as np
import pytest

from harness import SHARED, read_result, read_touchstone, run

FOLDER = SHARED / "sonnet"
if not (FOLDER / "INDEX.tsv").exists():
    pytest.skip(f"Sonnet's projects and results are not in {FOLDER}", allow_module_level=True)

with (FOLDER / "INDEX.tsv").open(encoding="utf-8") as index:
    CASES = {row["name"]: row for row in csv.DictReader(index, delimiter="\t")}
RESULTS = {name: path for name in CASES for path in (FOLDER / name).glob("sonnet.s*p")}


STACKED = SHARED / "faults" / "sonnet" / "via-stacked-to-ground"
if STACKED.exists():
    RESULTS[STACKED.name] = STACKED / "sonnet.s2p"
    CASES[STACKED.name] = {"raw_or_deembedded": "deembedded"}


@pytest.mark.parametrize("name", RESULTS)
def test_agrees_with_sonnet(tmp_path, name):
    project = RESULTS[name].with_name("project.son")
    run("run", project, "-o", tmp_path / "result.nc")
    frequencies, s = read_result(tmp_path / "result.nc")
    sonnet_frequencies, sonnet_s = read_touchstone(RESULTS[name])
    np.testing.assert_allclose(frequencies, sonnet_frequencies, rtol=1e-9)
    difference = np.abs(s - sonnet_s).max()
    print(f"\n{name}: {difference:.1e}")
    raw = CASES[name]["raw_or_deembedded"] == "raw"
    assert difference < (2e-3 if raw and "\nSMD " not in project.read_text() else 5e-3)


@pytest.mark.parametrize("name", [name for name in CASES if name not in RESULTS])
def test_converts_or_names_what_it_cannot_model(tmp_path, name):
    project = FOLDER / name / "project.son"
    done = run("convert", project, "-o", tmp_path / "board.yaml", check=False)
    if "\nBRI POL" in project.read_text():
        assert done.returncode == 2
        assert "dielectric bricks are not supported" in done.stderr
    else:
        assert done.returncode == 0, done.stderr
        assert "is unknown" not in done.stderr

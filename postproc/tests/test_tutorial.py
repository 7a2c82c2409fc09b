"""The commands of the KiCad tutorial, and its board from Gerber files."""

import re
import shlex
from pathlib import Path

import numpy as np
from circuits import chain, line
from numpy.testing import assert_allclose

import harness

PAGE = (harness.ROOT / "docs" / "tutorial-kicad.md").read_text()


def test_the_tutorial(post):
    Path("jobs").symlink_to(harness.ROOT / "jobs")
    printed = ""
    for command in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(command)
        printed += harness.run(*arguments).stdout if program == "boxmom" else post(*arguments).out
    for quoted in re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL):
        assert quoted in printed
    assert all(Path(name).exists() for name in ("tdr.png", "lowpass.cir"))

    # Hammerstad and Jensen give the 0.9 mm track 50.6 ohm and 6.01 ps/mm. The circuit lacks the
    # capacitors' way to ground, which matters little this low.
    f, s = (each[:50] for each in harness.read_touchstone("lowpass.s2p"))
    jw = 2j * np.pi * f
    half = [line(f, 50.6, 6 * 6.01e-12), (1, 0, jw * 1.5e-12, 1), line(f, 50.6, 1.7 * 6.01e-12)]
    assert_allclose(s, chain(*half, (1, jw * 5.6e-9, 0, 1), *half[::-1]), atol=0.02)


def test_kicad_and_its_gerber_files_give_one_result(post):
    parts = ["--part", "C1=1.5pF", "--part", "C2=1.5pF", "--part", "L1=5.6nH"]
    post("import", harness.BOARDS / "lowpass.kicad_pcb", "-o", "kicad.yaml")
    post("import", Path(__file__).parent / "data" / "lowpass", *parts, "-o", "gerber.yaml")
    for name in ("kicad", "gerber"):
        harness.run("run", f"{name}.yaml", "--cells", "48x40", "--freq", "2,4")
    assert_allclose(
        *(harness.read_result(f"{name}.nc")[1] for name in ("kicad", "gerber")), atol=1e-3
    )

"""SPICE models, as ngspice simulates them."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from circuits import as_result, chain, line
from numpy.testing import assert_allclose

import harness
from boxmom_post import InputError, open_result
from boxmom_post.spice import subcircuit

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def simulate(impedances, driven, source, analysis):
    """The ports' voltages, with one port driven and all matched."""
    nodes = [f"n{k}" for k in range(len(impedances))]
    loads = [f"R{k} n{k} {'in' if k == driven else 0} {z}" for k, z in enumerate(impedances)]
    lines = ["bench", ".include model.cir", f"X1 {' '.join(nodes)} model", f"V1 in 0 {source}"]
    lines += [*loads, ".control", "set wr_singlescale", "set numdgt=15", analysis]
    lines += [f"wrdata out.txt {' '.join(nodes)}", "quit", ".endc", ".end"]
    Path("bench.cir").write_text("\n".join(lines) + "\n")
    subprocess.run(["ngspice", "-b", "bench.cir"], check=True, capture_output=True, timeout=60)
    return np.loadtxt("out.txt")


def scattering(impedances, sweep):
    columns = []
    for k, z in enumerate(impedances):
        data = simulate(impedances, k, "dc 0 ac 2", f"ac {sweep}")
        waves = data[:, 1::2] + 1j * data[:, 2::2] - np.eye(len(impedances))[k]
        columns.append(waves * np.sqrt(z / np.asarray(impedances)))
    return np.stack(columns, axis=2)


def assert_holds(summary, f, s, impedances, bound):
    error = np.abs(scattering(impedances, f"lin {len(f)} {f[0]} {f[-1]}") - s).max()
    assert error == pytest.approx(float(re.search(r"\|dS\| (\S+)", summary)[1]), rel=0.06)
    assert error < bound
    everywhere = scattering(impedances, "dec 400 1e4 1e14")
    assert np.linalg.norm(everywhere, 2, axis=(1, 2)).max() <= 1


def test_a_solved_board_with_unequal_ports(post, result):
    summary = post("export", result("adaptive"), "-o", "model.cir", "--error", "0.005").out
    solved = open_result(result("adaptive"))
    assert_holds(summary, solved["frequency"].values, solved["s"].values, [50, 75], 0.005)


@pytest.mark.parametrize("name", ["filter", "branchline"])
def test_example_boards(name):
    f, s = harness.read_touchstone(harness.REFERENCE / "filter-coarse.s2p")
    if name == "branchline":
        harness.run("run", harness.BOARDS / "branchline.yaml", "--freq", "2:8:61", "-o", "out.nc")
        f, s = harness.read_result("out.nc")
    model = subcircuit(as_result(f, s), Path("model.cir"), 0.003)
    Path("model.cir").write_text(model.text)
    assert_holds(model.summary, f, s, [50] * s.shape[1], 0.003)
    assert "arbitrary below the band" in model.warnings[-1]


def test_a_step_through_lines_without_loss():
    f = np.linspace(0, 10e9, 201)
    s = chain(line(f, 50, 100e-12), line(f, 25, 400e-12))
    model = subcircuit(as_result(f, s), Path("model.cir"), 1e-3)
    Path("model.cir").write_text(model.text)
    assert not model.warnings
    assert_holds(model.summary, f[1:], s[1:], [50, 50], 1e-3)
    t, near, far = simulate([50, 50], 0, "dc 0 sin(1 1 2.5e9 0 0 -90)", "tran 1p 1.2n 0 1p").T
    # Until the second echo, the wave has met 25 ohm once, and left it once.
    wave = lambda delay: (1 - np.cos(5e9 * np.pi * np.maximum(t - delay, 0))) / 2  # noqa: E731
    assert_allclose(far, 8 / 9 * wave(0.5e-9), atol=0.02)
    assert_allclose(near, wave(0) - wave(0.2e-9) / 3 + 8 / 27 * wave(1e-9), atol=0.02)


def test_an_amplifier_keeps_its_gain_and_a_name_stays_a_comment():
    f = np.linspace(0, 5e9, 51)
    s = np.multiply.outer(3 / (1 + 1j * f / 2e9), [[0, 0], [1, 0]])
    result = as_result(f, s).assign_attrs(name="a\n.control\nquit")
    model = subcircuit(result, Path("model.cir"), 1e-3)
    Path("model.cir").write_text(model.text)
    assert "NOT passive" in model.summary and "gain of 3" in model.warnings[0]
    assert "\n.control" not in model.text
    assert_allclose(scattering([50, 50], "lin 50 1e8 5e9"), s[1:], atol=1e-3)


def test_what_gives_no_model(refused, result):
    assert "12 solved frequencies" in refused("export", result("run"), "-o", "model.cir")
    noise = np.random.default_rng(1).uniform(-0.9, 0.9, (40, 1, 1)) + 0j
    with pytest.raises(InputError, match="no SPICE model comes nearer"):
        subcircuit(as_result(np.linspace(1e9, 2e9, 40), noise), Path("model.cir"), 1e-3)

"""Touchstone files, the checks of each point, and files that appear whole or not at all."""

from pathlib import Path

import numpy as np
import pytest
import skrf

from harness import read_result, run
from stub_line import (
    QUICK,
    distance,
    file_limit,
    files_here,
    read_attribute,
    read_variable,
    write_board,
)

# Amplifies one way, so that S is far from symmetric and a transposed file cannot pass.
AMPLIFIER = "# GHz S RI R 50\n1 0.1 0 3 1 0.01 0 0.2 0\n9 0.1 0 3 1 0.01 0 0.2 0\n"
PORTS = ["[0, 2.5]", "[12, 2.5]", "[2.5, 8]", "[9.5, 8]", "[6.5, 0]"]


def board_with_ports(impedances):
    Path("amplifier.s2p").write_text(AMPLIFIER)
    ports = "".join(
        f"  - {{level: 1, at: {at}, impedance: {z}}}\n"
        for at, z in zip(PORTS, impedances, strict=False)
    )
    return write_board(
        f"""\
format: 1
name: "Gamma \\n# Hz S MA é"
units: {{length: mm, frequency: GHz}}
box: {{size: [12, 8], cells: [24, 16]}}
layers: [{{thickness: 0.5, eps_r: 4}}, {{thickness: 2, eps_r: 1}}]
traces:
  - {{level: 1, rect: [0, 2, 12, 3]}}
  - {{level: 1, rect: [2, 3, 3, 8]}}
  - {{level: 1, rect: [9, 3, 10, 8]}}
  - {{level: 1, rect: [6, 0, 7, 2]}}
components:
  - file: amplifier.s2p
    pins: [{{level: 1, at: [1, 2.5], direction: x}}, {{level: 1, at: [8, 2.5], direction: x}}]
ports:
{ports}sweep: {{list: [2, 3.3333333333333, 5]}}
options: {{deembed: false}}
""",
        "ports.yaml",
    )


@pytest.mark.parametrize(
    "impedances", [[75], [50] * 2, [50, 100], [50] * 3, [25.5] * 5, [10, 20, 30, 40, 50.125]]
)
def test_touchstone_reads_back_exactly(impedances):
    name = f"out.s{len(impedances)}p"
    run("run", board_with_ports(impedances), *QUICK, "--touchstone", name)
    frequencies, s = read_result("ports.nc")
    network = skrf.Network(name)
    assert np.array_equal(network.f, frequencies) and np.array_equal(network.s, s)
    assert np.array_equal(network.z0[0], impedances)
    assert len(impedances) == 1 or np.abs(s - s.transpose(0, 2, 1)).max() > 0.05
    lines = Path(name).read_text(encoding="ascii").splitlines()
    assert ("[Version] 2.0" in lines) == (len(set(impedances)) > 1)
    assert max(len(line.split()) for line in lines if line[0] not in "!#[") <= 9


def test_a_name_ending_in_ts_gets_version_2():
    run("run", write_board(), "--touchstone", "out.ts")
    assert np.array_equal(skrf.Network("out.ts").s, read_result("stub.nc")[1])


def test_every_point_is_checked_for_passivity_and_reciprocity():
    log = run("run", board_with_ports([50, 50, 50])).stderr
    _, s = read_result("ports.nc")
    gain = np.linalg.svd(s, compute_uv=False)[:, 0]
    asymmetry = np.abs(s - s.transpose(0, 2, 1)).max(axis=(1, 2))
    assert gain.max() > 1.01
    assert np.allclose(read_variable("ports.nc", "passivity"), gain, rtol=1e-12)
    assert np.allclose(read_variable("ports.nc", "reciprocity"), asymmetry, rtol=1e-12)
    for complaint in ("not passive", "not reciprocal"):
        assert log.count(complaint) == 1 and complaint in read_attribute("ports.nc", "warnings")
    assert "warning" not in run("run", write_board()).stderr


@pytest.mark.parametrize(
    ("room", "cause"), [(1000, "cannot save its work"), (4000, "stub.nc: cannot write")]
)
def test_a_full_disk_spares_the_older_result_and_the_saved_work(room, cause):
    job = ["run", write_board(), *QUICK, "--sweep", "direct"]
    run(*job, "-o", "expected.nc")
    Path("stub.nc").write_text("older")
    done = run(*job, check=False, preexec_fn=file_limit(room))
    assert done.returncode == 1 and cause in done.stderr and "--resume" in done.stderr
    assert Path("stub.nc").read_text() == "older"
    assert files_here() == ["expected.nc", "stub.nc", "stub.nc.work", "stub.yaml"]
    # A record is 72 bytes and its values: 3 for the plan, and 20 for a point of a two-port.
    saved = min(7, (room - 96) // 232)
    assert f"resuming with {saved} of 7 points" in run(*job, "--resume").stderr
    assert distance("stub.nc", "expected.nc") < 1e-9
    assert files_here() == ["expected.nc", "stub.nc", "stub.yaml"]


def test_a_link_is_followed_and_permissions_stay():
    Path("kept.nc").touch(mode=0o600)
    Path("stub.nc").symlink_to("kept.nc")
    run("run", write_board())
    assert Path("stub.nc").is_symlink() and Path("kept.nc").stat().st_mode & 0o777 == 0o600
    assert len(read_result("kept.nc")[0]) == 7

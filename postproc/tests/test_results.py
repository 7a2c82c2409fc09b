"""Result and Touchstone files, as outside libraries and this package read them."""

import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
import skrf
import xarray as xr
from boards import KINDS, NAME, STUB, lines
from numpy.testing import assert_allclose, assert_array_equal

import harness
from boxmom_post import InputError, open_network, open_result


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize("ports", [1, 2, 4, 8])
@pytest.mark.parametrize("step", [0, 12.5])
def test_scikit_rf_reads_the_touchstone_files_of_both_programs(post, ports, step):
    impedances = 40 + step * (1 + np.arange(ports))
    Path("board.yaml").write_text(lines(impedances))
    harness.run("run", "board.yaml", "--touchstone", f"solver.s{ports}p")
    frequencies, s = harness.read_result("board.nc")
    networks = [skrf.Network(f"solver.s{ports}p"), open_network("board.nc")]
    for name, form in ((f"ri.s{ports}p", "ri"), (f"db.s{ports}p", "db"), ("ma.ts", "ma")):
        post("export", "board.nc", "-o", name, "--form", form)
        networks.append(skrf.Network(name))
    assert_array_equal(networks[0].s, s)
    for network in networks:
        assert_allclose(network.f, frequencies, rtol=1e-14)
        assert_allclose(network.s, s, rtol=0, atol=1e-14)
        assert_array_equal(network.z0, [impedances] * len(frequencies))


@pytest.mark.parametrize("kind", KINDS)
def test_xarray_and_ncdump_open_every_kind(result, kind):
    path = result(kind)
    dump = subprocess.run(["ncdump", path], capture_output=True, text=True, check=True).stdout
    with xr.open_dataset(path) as plain:
        assert all(f"\n {name} =" in dump for name in plain.variables if plain[name].size)
        assert plain.attrs["name"] == NAME
        opened = open_result(path)
        assert set(opened.variables) == set(plain.variables)
        if kind != "check":
            assert_array_equal(opened["s"], plain["s"][..., 0] + 1j * plain["s"][..., 1])
            assert opened["s"].dims[-3:] == ("frequency", "port_out", "port_in")


def test_stored_samples_still_open(post):
    samples = list((harness.ROOT / "tests" / "formats").glob("*.nc"))
    assert samples
    for sample in samples:
        post("report", sample)


@pytest.mark.parametrize(
    "kind, variant",
    [
        ("study", {"stub": 3, "eps": 4.4}),
        ("table", {"variant": 2}),
        ("table", {"stub": 3}),
    ],
)
def test_a_variant_equals_its_own_run(post, result, kind, variant):
    _, alone = harness.read_result(result("run"))
    assert_allclose(open_network(result(kind), variant=variant).s, alone, atol=1e-4)
    choices = [f"--select={name}={value}" for name, value in variant.items()]
    post("export", result(kind), "-o", "one.s2p", *choices)
    assert_allclose(skrf.Network("one.s2p").s, alone, atol=1e-4)


def test_a_parameter_may_be_named_s(post, result):
    Path("board.yaml").write_text(STUB.replace("stub", "s"))
    harness.run("study", "board.yaml", "--vary", "s=2,3")
    _, alone = harness.read_result(result("run"))
    assert_allclose(open_network("board.nc", variant={"s": 3}).s, alone, atol=1e-4)
    post("export", "board.nc", "--select", "s=2")
    assert read_csv("board.csv")["s"] == ["2.0"] * 4


def test_a_network_needs_one_variant(result):
    with pytest.raises(InputError, match="select one variant.*eps from 2.2, 4.4"):
        open_network(result("study"), variant={"stub": 2})


def test_mixed_mode_follows_its_definition(post, result):
    _, s = harness.read_result(result("coupled"))
    modes = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2)
    expected = modes @ s @ modes.T
    network = open_network(result("coupled"), pairs=[(1, 3), (2, 4)])
    assert_allclose(network.s, expected, atol=1e-12)
    assert_allclose(network.z0[0], [100, 100, 25, 25])
    post("export", result("coupled"), "--pairs", "1:3,2:4")
    column = read_csv("coupled.csv")["Scd21_re"]
    assert_allclose(np.array(column, dtype=float), expected[:, 3, 0].real, atol=1e-12)


def test_csv_has_a_row_for_each_variant_and_point(post, result):
    frequencies, s = harness.read_result(result("study"))
    post("export", result("study"), "--form", "db")
    table = read_csv("study.csv")
    assert table.pop("board") == [NAME] * 24
    values = {name: np.array(each, dtype=float).reshape(3, 2, 4) for name, each in table.items()}
    assert_array_equal(values["stub"][:, 1, 2], [2, 3, 4])
    assert_array_equal(values["eps"][2, :, 1], [2.2, 4.4])
    assert_array_equal(values["frequency_hz"][1, 1], frequencies)
    s21 = 10 ** (values["S21_db"] / 20) * np.exp(1j * np.radians(values["S21_deg"]))
    assert_allclose(s21, s[..., 1, 0], atol=1e-13)


@pytest.mark.parametrize(
    "name, cell",
    [("=1+1", "'=1+1"), (" @SUM(1)", "' @SUM(1)"), ('a;"b",\n=1', 'a;"b",\n=1'), ("µ", "µ")],
)
def test_a_name_is_never_a_formula_or_data(post, result, name, cell):
    xr.load_dataset(result("run")).assign_attrs(name=name).to_netcdf("named.nc")
    post("export", "named.nc")
    assert read_csv("named.csv")["board"] == [cell] * 4
    post("export", "named.nc", "-o", "named.s2p")
    assert skrf.Network("named.s2p").s.shape == (4, 2, 2)

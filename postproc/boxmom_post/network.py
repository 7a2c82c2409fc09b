"""Results and Touchstone files as scikit-rf networks."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import skrf
import xarray as xr

from .errors import InputError
from .result import open_result, refuse, require_one_variant, require_solved, select
from .touchstone import read_touchstone

Pairs = Sequence[tuple[int, int]]


def _network(result: xr.Dataset, s: np.ndarray, impedances: np.ndarray) -> skrf.Network:
    frequency = skrf.Frequency.from_f(result["frequency"].values, unit="Hz")
    frequency.unit = result.attrs["frequency_unit"]
    # scikit-rf would take a list as one value per frequency where the two counts are equal.
    z0 = np.broadcast_to(impedances, s.shape[:2]).copy()
    return skrf.Network(frequency=frequency, s=s, z0=z0, name=result.attrs["name"])


def to_network(result: xr.Dataset) -> skrf.Network:
    require_one_variant(result)
    network = _network(result, result["s"].values, result["port_impedance"].values)
    network.port_names = [str(port) for port in result["port"].values]
    network.port_modes = np.array(
        [name[0].upper() if name[0] in "dc" else "S" for name in network.port_names]
    )
    return network


def pair_ports(network: skrf.Network, pairs: Pairs) -> list[str]:
    """Turns a network into mixed-mode form, and names its ports: d1.., c1.., then s1.."""
    paired = [port for pair in pairs for port in pair]
    ports = range(1, network.nports + 1)
    if len(set(paired)) < len(paired) or not set(paired) <= set(ports):
        raise InputError(f"pairs must name different ports from 1 to {network.nports}")
    single = [port for port in ports if port not in paired]
    network.renumber([port - 1 for port in paired + single], list(range(network.nports)))
    network.se2gmm(p=len(pairs))
    modes = [f"{mode}{k + 1}" for mode in "dc" for k in range(len(pairs))]
    return modes + [f"s{len(pairs) + k + 1}" for k in range(len(single))]


def mixed_mode(result: xr.Dataset, pairs: Pairs) -> xr.Dataset:
    """The result with pairs of ports, plus then minus, as differential and common modes."""
    if not pairs:
        return result
    require_solved(result)
    names: list[str] = []

    def convert(s: np.ndarray, impedances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        network = _network(result, np.nan_to_num(s), impedances)
        names[:] = pair_ports(network, pairs)
        return np.where(np.isnan(s), s, network.s), network.z0[0].real

    def converted(name: str) -> tuple[xr.DataArray, xr.DataArray]:
        core = [["frequency", "port_out", "port_in"], ["port"]]
        s, impedances = xr.apply_ufunc(
            convert,
            result[name],
            result["port_impedance"],
            input_core_dims=core,
            output_core_dims=core,
            vectorize=True,
        )
        return s, impedances

    single_ended = ["line_impedance", "effective_permittivity", "current", "s_derivative"]
    mixed = result.drop_vars(single_ended, errors="ignore")
    mixed["s"], mixed["port_impedance"] = converted("s")
    if "level_s" in result:
        mixed["level_s"] = converted("level_s")[0]
    return mixed.assign_coords(port=names, port_out=names, port_in=names)


def open_network(
    path: str | os.PathLike[str],
    *,
    variant: Mapping[str, float] | None = None,
    pairs: Pairs = (),
) -> skrf.Network:
    """Reads a result as a network.

    `variant` chooses from a study, as in {"w": 1.5}. `pairs`, as in [(1, 2), (3, 4)], gives
    mixed-mode parameters: the differential ports, the common ports, then those not paired.
    """
    return to_network(mixed_mode(select(open_result(path), variant or {}), pairs))


def read_overlay(path: Path, result: xr.Dataset, pairs: Pairs) -> skrf.Network:
    """A Touchstone file in the terms of a single-ended result, whose ports are then paired."""
    network = read_touchstone(path)
    if network.nports != result.sizes["port"]:
        raise refuse(result, f"it has {result.sizes['port']} ports, but {path} {network.nports}")
    require_one_variant(result)
    network.renormalize(np.broadcast_to(result["port_impedance"], network.z0.shape).copy())
    if pairs:
        pair_ports(network, pairs)
    return network

"""Circuits whose S-parameters are known, as results."""

import numpy as np
import skrf
import xarray as xr


def as_result(f, s):
    ports = 1 + np.arange(s.shape[1])
    variables = {
        "s": (("frequency", "port_out", "port_in"), s),
        "port_impedance": ("port", np.full(len(ports), 50.0)),
    }
    coordinates = {"frequency": f, "port": ports, "port_out": ports, "port_in": ports}
    return xr.Dataset(variables, coordinates, {"name": "circuit", "frequency_unit": "GHz"})


def chain(*matrices):
    """S of ABCD matrices, each given as its four entries."""
    product = np.eye(2)
    for entries in matrices:
        product = product @ np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, 2, 2)
    return skrf.network.a2s(product, 50)


def line(f, impedance, delay):
    angle = 2 * np.pi * f * delay
    return (
        np.cos(angle),
        1j * impedance * np.sin(angle),
        1j * np.sin(angle) / impedance,
        np.cos(angle),
    )

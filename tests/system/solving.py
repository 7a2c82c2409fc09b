"""Solves boards that are given as Python dictionaries."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import yaml

from harness import run

LIGHT_SPEED = 299792458.0
MU0 = 1.25663706212e-6
EPS0 = 1 / (MU0 * LIGHT_SPEED**2)


def board(size, cells, layers, frequencies, box=None, **keys):
    """Lengths in mm and frequencies in GHz. A layer is (thickness, eps_r) or a dictionary."""
    return {
        "format": 1,
        "units": {"length": "mm", "frequency": "GHz"},
        "box": {"size": list(size), "cells": list(cells), **(box or {})},
        "layers": [
            layer if isinstance(layer, dict) else {"thickness": layer[0], "eps_r": layer[1]}
            for layer in layers
        ],
        "sweep": frequencies if isinstance(frequencies, dict) else {"list": list(frequencies)},
        **keys,
    }


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def write(description, path):
    Path(path).write_text(yaml.safe_dump(plain(description), default_flow_style=None))
    return path


def solve(description, *options, **launch):
    """Every variable of the result, with complex values joined, and the program's messages."""
    with tempfile.TemporaryDirectory() as folder:
        path = write(description, Path(folder, "board.yaml"))
        done = run("run", path, *options, cwd=folder, **launch)
        with netCDF4.Dataset(Path(folder, "board.nc")) as result:
            result.set_auto_mask(False)
            values = {
                name: data[:] @ [1, 1j] if "complex" in data.dimensions else data[:]
                for name, data in result.variables.items()
            }
    return SimpleNamespace(**values, messages=done.stderr)


def admittance(s, impedance=50):
    unit = np.eye(s.shape[-1])
    return np.linalg.solve(unit + s, unit - s) / impedance


def distance(a, b):
    return np.abs(a - b).max()

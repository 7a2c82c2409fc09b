"""A result as a SPICE subcircuit."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skrf
import xarray as xr
from skrf.vectorFitting import VectorFitting

from .network import to_network
from .rational import Model, fit_model
from .result import chosen_values, refuse, spelled_frequency

SUFFIXES = (".cir", ".sp", ".spice", ".lib", ".sub")
_LEAST_POINTS = 12
_ACTIVE = 1.02  # a largest singular value that no error of the solver explains
_USELESS = 0.1  # |dS|


class Subcircuit(NamedTuple):
    text: str
    summary: str
    warnings: list[str]


def _netlist(network: skrf.Network, model: Model, name: str) -> str:
    """By scikit-rf, whose poles and residues are in rad/s."""
    top, fit = 2 * np.pi * network.f[-1], VectorFitting(network)
    weights = iter(model.weights.reshape(len(model.weights), -1))
    residues = [
        -pole.real * (next(weights) + (1j * next(weights) if pole.imag else 0j))
        for pole in model.poles
    ]
    fit.poles, fit.residues = top * model.poles, top * np.transpose(residues)
    fit.constant_coeff, fit.proportional_coeff = next(weights), np.zeros(network.nports**2)
    with tempfile.TemporaryDirectory() as folder:
        fit.write_spice_subcircuit_s(str(path := Path(folder, "model.sp")), name)
        text = path.read_text()
    return text[text.index(".SUBCKT") :]


def subcircuit(result: xr.Dataset, path: Path, target: float) -> Subcircuit:
    """It is named after the file. `target` is the largest |dS| that the fit aims for."""
    network = to_network(result)
    f, s = network.f, network.s
    if len(f) < _LEAST_POINTS or not np.isfinite(s).all():
        raise refuse(result, f"a SPICE model needs {_LEAST_POINTS} solved frequencies or more")
    gain = np.linalg.norm(s, 2, axis=(1, 2)).max()
    model, error = fit_model(f / f[-1], s, target, passive=gain < _ACTIVE)
    if error > max(_USELESS, target):
        raise refuse(
            result,
            f"no SPICE model comes nearer than |dS| = {error:.2g}; solve more points, or a "
            "narrower band",
        )
    band = " to ".join(spelled_frequency(result, end) for end in f[[0, -1]])
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    name = name if name[0].isalpha() else f"model_{name}"
    kind = "passive" if gain < _ACTIVE else "NOT passive"
    summary = f"{name}: {model.order} poles, {kind}, largest |dS| {error:.2g} from {band}"
    warnings = []
    if gain >= _ACTIVE:
        warnings.append(f"the result has a gain of {gain:.3g}, which the model keeps")
    if error > target:
        warnings.append(
            f"the fit misses --error {target:g}; solve more points, and give lossy layers "
            "measured_at, since a constant tan_delta is not causal"
        )
    if f[0] > 0.02 * f[-1]:
        warnings.append("the model is arbitrary below the band; for transients, solve from 0 Hz")
    comments = [
        f"Board: {result.attrs['name']} {chosen_values(result)}".strip(),
        summary,
        f"Pins: the ports {' '.join(network.port_names)}, each against node 0",
    ]
    head = "".join(f"* {line.encode('unicode_escape').decode()}\n" for line in comments)
    return Subcircuit(head + _netlist(network, model, name), summary, warnings)

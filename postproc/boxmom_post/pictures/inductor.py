"""An inductor's L and Q against frequency."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import skrf
import xarray as xr
from matplotlib.figure import Figure

from ..entries import Entry, all_entries
from ..network import to_network
from ..result import frequency_unit, refuse, spelled_frequency
from .canvas import COLOURS, Request, frequency_axis, literal, new_figure


def impedances(
    network: skrf.Network, entries: Sequence[Entry], both: bool
) -> dict[str, np.ndarray]:
    """At each entry's port with the others grounded, and with `both`, between ports 1 and 2."""
    found = {}
    if both:
        z = network.z
        found["differential"] = z[:, 0, 0] - z[:, 0, 1] - z[:, 1, 0] + z[:, 1, 1]
    for entry in entries:
        found[f"1/Y{entry.name[1:]}"] = 1 / network.y[:, entry.out, entry.into]
    return found


def _self_resonance(f: np.ndarray, z: np.ndarray) -> float | None:
    """Where the susceptance, which is smooth there, first passes zero upward."""
    b = (1 / z).imag
    if not len(found := np.flatnonzero((b[:-1] < 0) & (b[1:] >= 0))):
        return None
    k = found[0]
    return float(np.interp(0, b[k : k + 2], f[k : k + 2]))


def inductor(result: xr.Dataset, request: Request) -> Figure:
    entries = request.entries or all_entries(result)[:1]
    if wrong := [entry.name for entry in entries if entry.out != entry.into]:
        raise refuse(result, f"choose ports by their reflections, such as S11; {wrong[0]} is none")
    networks = [to_network(result), *([] if request.overlay is None else [request.overlay])]
    both = list(networks[0].port_modes) == ["S", "S"] and not request.entries
    figure = new_figure(result, "inductance and quality factor", (7.5, 6))
    upper, lower = figure.subplots(2, sharex=True)
    hertz, largest = frequency_unit(result)[1], 0.0

    def spelled(frequency: float) -> str:
        return spelled_frequency(result, float(f"{frequency:.4g}"))

    for network, style in zip(networks, ("-", "--"), strict=False):
        ac = network.f > 0
        f = network.f[ac]
        for (name, z), colour in zip(impedances(network, entries, both).items(), cycle(COLOURS)):
            z, label = z[ac], name if style == "-" else f"{name}, {literal(network.name)}"
            if not len(z) or z[0].imag <= 0:
                raise refuse(result, f"{label} is no inductance at the lowest frequency")
            resonance = _self_resonance(f, z)
            below = f < (resonance or np.inf)
            nanohenry = 1e9 * z.imag / (2 * np.pi * f)
            # Without loss, the resistance is rounding.
            q = z.imag / np.where(z.real > 1e-7 * abs(z), z.real, np.nan)
            mark = "o" if len(f) == 1 else ""
            upper.plot(f / hertz, nanohenry, style + mark, color=colour, label=label)
            lower.plot(f / hertz, q, style + mark, color=colour)
            largest = max(largest, nanohenry[0])
            facts = [f"L = {nanohenry[0]:.4g} nH at {spelled(f[0])}"]
            if not np.isnan(q[below]).all():
                peak = np.nanargmax(q[below])
                facts.append(f"highest Q = {q[peak]:.3g} at {spelled(f[peak])}")
            facts += [f"self-resonance at {spelled(resonance)}"] if resonance else []
            request.findings.append(f"{label}: {', '.join(facts)}")
    for axes in (upper, lower):
        frequency_axis(axes, result)
    # L has a pole at the self-resonance.
    upper.set(xlabel="", ylabel="L (nH)", ylim=(0, min(3 * largest, upper.get_ylim()[1] * 1.1)))
    lower.set(ylabel="Q", ylim=(0, max(lower.get_ylim()[1], 1)))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure

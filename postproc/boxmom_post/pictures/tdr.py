"""Time-domain reflectometry: the impedance that a port sees along its step response."""

from itertools import cycle

import numpy as np
import skrf
import xarray as xr
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline

from ..entries import Entry, all_entries
from ..result import refuse, require_one_variant, spelled_frequency
from .canvas import COLOURS, Request, literal, new_figure

_RISE_IN_SIGMAS = 2.563  # from 10 % to 90 % of a Gaussian step
# Times 1 / f_max. The step's spectrum has then fallen to 0.05, and to 0.15 at the least.
_USUAL_RISE, _LEAST_RISE = 1.0, 0.8
_MOST_HARMONICS = 20_000
_OPEN = 20  # times the port's impedance


def step_response(f: np.ndarray, s: np.ndarray, rise: float) -> tuple[np.ndarray, np.ndarray]:
    """Times in seconds, and the response to a Gaussian step whose middle is at 0."""
    count = min(round(f[-1] / np.median(np.diff(f))), _MOST_HARMONICS)
    harmonics = np.linspace(0, f[-1], count + 1)
    # S(-f) is the conjugate of S(f), so the way to DC is an interpolation.
    above = f > 0
    both = np.concatenate([-f[above][::-1], f]), np.concatenate([s[above][::-1].conj(), s])
    gaussian = np.exp(-2 * (np.pi * harmonics * rise / _RISE_IN_SIGMAS) ** 2)
    frequency = skrf.Frequency.from_f(harmonics, unit="Hz")
    spline = make_interp_spline(*both, k=7)
    network = skrf.Network(frequency=frequency, s=spline(harmonics) * gaussian)
    times, response = network.step_response(window="boxcar", pad=7 * count)
    # Nothing comes back before the step: what the sum holds by then is the error of the DC value.
    return times, response - np.interp(-3 * rise, times, response) * _ramp(times, -3 * rise)


def _ramp(times: np.ndarray, one_at: float) -> np.ndarray:
    return np.asarray((times - times[0]) / (one_at - times[0]))


def _check_band(result: xr.Dataset, f: np.ndarray, rise: float, name: str) -> None:
    if len(f) < 20 or f[0] > 0.051 * f[-1]:
        raise refuse(
            result,
            f"TDR needs 20 frequencies or more from near DC, and {name} has {len(f)} from "
            f"{spelled_frequency(result, f[0])}; start at 1/200 of the top frequency or lower",
        )
    if rise < _LEAST_RISE / f[-1] * (1 - 1e-3):
        raise refuse(
            result,
            f"a rise time of {rise * 1e12:.3g} ps needs a sweep to "
            f"{spelled_frequency(result, float(f'{_LEAST_RISE / rise:.3g}'))}; {name} allows "
            f"{_LEAST_RISE / f[-1] * 1e12:.3g} ps or more",
        )


def _impedance(reflection: np.ndarray, reference: float) -> np.ndarray:
    most = (_OPEN - 1) / (_OPEN + 1)
    return np.asarray(reference * (1 + reflection.clip(-1, most)) / (1 - reflection.clip(-1, most)))


def _round_trip(f: np.ndarray, s: np.ndarray, entry: Entry, rise: float) -> float:
    """The time by which the step has come back from the far end."""
    latest = 0.0
    for out in range(s.shape[1]):
        times, response = step_response(f, s[:, out, entry.into], rise)
        change = np.abs(np.diff(response))
        if np.ptp(response) > 0.2 or (out == entry.out and s.shape[1] == 1):
            if out == entry.out:
                latest = max(latest, times[np.flatnonzero(change > 0.25 * change.max())[-1]])
            else:
                latest = max(latest, 2 * times[change.argmax()])
    return latest


def tdr(result: xr.Dataset, request: Request) -> Figure:
    require_one_variant(result)
    f, s = result["frequency"].values, result["s"].values
    rise = request.rise or float(f"{_USUAL_RISE / f[-1]:.3g}")
    _check_band(result, f, rise, "this one")
    if (overlay := request.overlay) is not None:
        _check_band(result, overlay.f, rise, "the overlay")
    entries = request.entries or all_entries(result)[:1]
    if wrong := [entry.name for entry in entries if entry.out != entry.into]:
        raise refuse(result, f"TDR shows reflections, such as S11, and {wrong[0]} is none")
    trip = max(_round_trip(f, s, entry, rise) for entry in entries)
    start, end = -2 * rise, 1.2 * trip + 3 * rise
    # Later echoes fold back before the step, and the spline to DC fails alike.
    if trip < 0 or end * max(np.median(np.diff(f)), f[0]) > 0.5:
        raise refuse(result, "the echoes outlast the sweep's step; use more points, from nearer DC")
    figure = new_figure(result, f"TDR, rise time {rise * 1e12:.3g} ps", (7.5, 4.4))
    axes = figure.add_subplot()
    for entry, colour in zip(entries, cycle(COLOURS)):
        reference = float(result["port_impedance"].values[entry.into])
        curves = [(entry.name, "-", f, s)]
        curves += [] if overlay is None else [(literal(overlay.name), "--", overlay.f, overlay.s)]
        for name, style, frequencies, matrix in curves:
            times, reflection = step_response(frequencies, matrix[:, entry.out, entry.into], rise)
            shown = (times >= start) & (times <= end)
            z = _impedance(reflection[shown], reference)
            axes.plot(1e9 * times[shown], z, style, color=colour, label=name)
            least, most = (
                f"{z[k]:.4g} ohm at {1e9 * times[shown][k]:.3g} ns"
                for k in (z.argmin(), z.argmax())
            )
            request.findings.append(f"{name}: lowest {least}, highest {most}")
    low, high = axes.get_ylim()
    room = max(0, 0.1 * high - (high - low)) / 2
    axes.set(xlim=(1e9 * start, 1e9 * end), ylim=(low - room, high + room))
    axes.set(xlabel="Time there and back (ns)", ylabel="Impedance (Ω)")
    axes.grid(color="0.88")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure

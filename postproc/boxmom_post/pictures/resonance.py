"""A resonance's frequency and Q, by Gregory's circle fit (NPL report MAT 58) in scikit-rf."""

import warnings
from typing import NamedTuple

import numpy as np
import skrf
import xarray as xr
from matplotlib.figure import Figure
from scipy.signal import find_peaks, peak_widths
from skrf.qfactor import Qfactor

from ..entries import Entry, all_entries
from ..result import frequency_unit, refuse, require_one_variant, spelled_frequency
from .canvas import COLOURS, Request, decibels, new_figure

_FEWEST_POINTS = 7
_WORST_FIT = 0.05  # rms, in diameters of the circle


class Resonance(NamedTuple):
    frequency: float
    loaded_q: float
    unloaded_q: float | None  # None where the ports take nearly all of the power
    fitted: np.ndarray  # S at the points that were used
    used: np.ndarray


def _locate(result: xr.Dataset, entry: Entry, near: float | None) -> tuple[float, float]:
    """The centre and width. Whether peak or dip, |dS/df| is a Lorentzian of the line's width."""
    f, s = result["frequency"].values, entry.of(result["s"]).values
    speed, middles = np.abs(np.diff(s) / np.diff(f)), (f[1:] + f[:-1]) / 2
    peaks, found = find_peaks(speed, prominence=0.2 * speed)
    if not len(peaks):
        raise refuse(result, f"{entry.name} shows no resonance within the band")
    k = found["prominences"].argmax() if near is None else np.abs(middles[peaks] - near).argmin()
    ends = np.interp(np.ravel(peak_widths(speed, peaks[[k]])[2:]), range(len(speed)), middles)
    return float(middles[peaks[k]]), float(ends[1] - ends[0])


def _circles(
    f: np.ndarray, s: np.ndarray, centre: float, q: float
) -> tuple[np.ndarray, np.ndarray]:
    """Fits S = a + b t + c / (1 + j Q t) to each column. Returns a, b and c, and the fit."""
    t = f / centre - centre / f
    basis = np.stack([np.ones_like(t), t, 1 / (1 + 1j * q * t)], axis=1)
    terms = np.linalg.lstsq(basis, s)[0]
    return terms, basis @ terms


def fit_resonance(result: xr.Dataset, entry: Entry, near: float | None) -> Resonance:
    f, s = result["frequency"].values, result["s"].values
    centre, width = _locate(result, entry, near)
    used = np.flatnonzero((np.abs(f - centre) <= width) & (f > 0))
    if len(used) < _FEWEST_POINTS:
        ends = (np.array([-2, 2]) * width + centre) / frequency_unit(result)[1]
        raise refuse(
            result,
            f"the resonance near {spelled_frequency(result, centre)} has too few points; "
            f"run with --freq {max(ends[0], ends[1] / 100):.7g}:{ends[1]:.7g}:201",
        )
    own = s[used, entry.out, entry.into]
    network = skrf.Network(frequency=skrf.Frequency.from_f(f[used], unit="Hz"), s=own)
    try:
        with warnings.catch_warnings(action="ignore"):
            fit = Qfactor(network, "transmission", centre / width, centre).fit("NLQFIT8")
        centre, loaded = float(fit.f_L), float(fit.Q_L)
        terms, fitted = _circles(f[used], s[used].reshape(len(used), -1), centre, loaded)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        raise refuse(
            result, f"{entry.name} does not follow one resonance; choose --freq"
        ) from error
    detuned, _, diameters = np.abs(terms).reshape(3, *s.shape[1:])
    fitted = fitted.reshape(-1, *s.shape[1:])[:, entry.out, entry.into]
    misfit = np.sqrt(np.mean(np.abs(fitted - own) ** 2))
    if loaded <= 0 or misfit > _WORST_FIT * diameters[entry.out, entry.into]:
        raise refuse(result, f"{entry.name} does not follow one resonance; choose --freq")
    # Each port takes the share d / 2 of the power, with d the diameter of its reflection's circle.
    # What the detuned waves lose on the feed lines, the circle loses too.
    kept = 1 - np.sum(np.diag(diameters) / np.linalg.norm(detuned, axis=0)) / 2
    return Resonance(centre, loaded, loaded / kept if kept > 0.03 else None, fitted, used)


def resonance(result: xr.Dataset, request: Request) -> Figure:
    require_one_variant(result)
    if len(request.entries) > 1 or result.sizes["frequency"] < _FEWEST_POINTS:
        raise refuse(result, f"a fit takes one entry of S, at {_FEWEST_POINTS} frequencies or more")
    entry = (request.entries or all_entries(result)[: min(2, result.sizes["port"])])[-1]
    found = fit_resonance(result, entry, request.frequency)
    unit, hertz = frequency_unit(result)
    facts = f"{found.frequency / hertz:.7g} {unit}, loaded Q = {found.loaded_q:.4g}"
    facts += f", unloaded Q = {found.unloaded_q:.3g}" if found.unloaded_q else ""
    request.findings.append(f"{entry.name}: resonance at {facts}")
    figure = new_figure(result, f"resonance at {facts}", (9, 4.4))
    curve, circle = figure.subplots(1, 2, width_ratios=(3, 2))
    f, s = result["frequency"].values, entry.of(result["s"]).values
    shown = np.abs(f - found.frequency) <= 4 * found.frequency / found.loaded_q
    for axes, points, fit in (
        (
            curve,
            (f[shown] / hertz, decibels(s[shown])),
            (f[found.used] / hertz, decibels(found.fitted)),
        ),
        (circle, (s[shown].real, s[shown].imag), (found.fitted.real, found.fitted.imag)),
    ):
        axes.plot(*points, ".", color=COLOURS[0], ms=4, label=entry.name)
        axes.plot(*fit, color=COLOURS[1], label="fit")
        axes.grid(color="0.88")
    curve.axvline(found.frequency / hertz, color="0.5", lw=0.8)
    curve.set(xlabel=f"Frequency ({unit})", ylabel="Magnitude (dB)")
    curve.ticklabel_format(useOffset=False)
    circle.set(xlabel="Real part", ylabel="Imaginary part")
    circle.set_aspect("equal", "datalim")
    figure.legend(
        *curve.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure

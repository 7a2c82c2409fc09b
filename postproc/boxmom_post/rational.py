"""A passive rational model of S: poles by scikit-rf's vector fitting, residues by least squares.

scikit-rf's own enforcement of passivity leaves the constant term alone, which in a fit to a band
of a low-loss board is often above 1. Here the residues minimise the error subject to
Re(u^H S(f) v) <= 1 for the singular vectors u, v at each peak, a convex problem whose constraints
are added as they are found violated.
"""

import warnings
from typing import NamedTuple

import numpy as np
import skrf
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from skrf.vectorFitting import VectorFitting

_POLE_PAIRS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64)
_MOST_SAMPLES = 1000
_MOST_ROUNDS = 60
_PATIENCE = 3  # orders in a row that do not improve the fit
_RIDGE = 1e-7  # bounds what the band does not determine
_MARGIN = 1e-7  # below 1, for rounding
# In units of the band's top. These let |S| fall off outside the band.
_OUTER_POLES = np.array([-3, -0.3 + 1.5j, -1 + 2.5j])


class Model(NamedTuple):
    """Frequencies are in units of the band's top. Of two conjugate poles, one is listed."""

    poles: np.ndarray
    weights: np.ndarray  # real, by basis function and ports

    def at(self, x: np.ndarray) -> np.ndarray:
        return np.tensordot(_basis(self.poles, x), self.weights, 1)

    @property
    def order(self) -> int:
        return len(self.weights) - 1


def _basis(poles: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A column per pole and conjugate, each of height about 1, and last the constant."""
    columns = []
    for pole in poles:
        one, other = (-pole.real / (1j * x - each) for each in (pole, pole.conjugate()))
        columns += [one + other, 1j * (one - other)] if pole.imag else [one]
    return np.stack([*columns, np.ones(len(x))], axis=1)


def _poles(x: np.ndarray, s: np.ndarray, pairs: int) -> np.ndarray:
    fit = VectorFitting(skrf.Network(frequency=skrf.Frequency.from_f(x, unit="Hz"), s=s))
    fit.max_iterations = 12
    with warnings.catch_warnings(action="ignore"):
        fit.vector_fit(n_poles_real=2, n_poles_cmplx=pairs, enforce_dc=False)
    poles = np.asarray(fit.poles) / (2 * np.pi)
    return np.asarray(np.minimum(poles.real, -1e-12) + 1j * poles.imag)


def _least_squares(poles: np.ndarray, x: np.ndarray, s: np.ndarray) -> tuple[Model, np.ndarray]:
    """With the triangle R: a change d of the weights adds |R d|^2 to the squared error."""
    basis, data = _basis(poles, x), s.reshape(len(x), -1)
    q, r = np.linalg.qr(np.vstack([basis.real, basis.imag, _RIDGE * np.eye(basis.shape[1])]))
    weights = solve_triangular(r, q[: 2 * len(x)].T @ np.vstack([data.real, data.imag]))
    return Model(poles, weights.reshape(-1, *s.shape[1:])), r


def _peaks(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Where the largest singular value has its maxima, from DC to infinity, and their heights."""

    def gain(x: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(model.at(x.ravel()), 2, axis=(1, 2)).reshape(x.shape))

    # The phase of a pole's term turns by equal steps between its points.
    around = model.poles.imag + np.outer(np.tan(np.linspace(-1.52, 1.52, 24)), model.poles.real)
    far = 1e6 * np.abs(model.poles).max()
    x = np.unique(np.abs([*around.ravel(), *np.linspace(0, 2, 200), *np.geomspace(1e-6, far, 150)]))
    heights = np.pad(gain(x), 1)
    top = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))
    low, high = x[np.maximum(top - 1, 0)], x[np.minimum(top + 1, len(x) - 1)]
    for _ in range(5):
        points = np.linspace(low, high, 9)
        best, each = gain(points).argmax(axis=0), np.arange(len(top))
        low, high = points[np.maximum(best - 1, 0), each], points[np.minimum(best + 1, 8), each]
    return points[best, each], gain(points[best, each])


def _passive(fit: Model, r: np.ndarray, slack: float) -> Model:
    """The last `slack` of gain is removed by scaling."""
    model, shape = fit, fit.weights.shape
    rows, bounds = np.empty((0, fit.weights.size)), np.empty(0)
    x, heights = _peaks(model)
    for _ in range(_MOST_ROUNDS):
        if heights.max() <= 1 + slack:
            break
        x = x[heights > 1]
        u, sigma, vh = np.linalg.svd(model.at(x))
        at, k = np.nonzero(sigma > 1)
        cuts = np.einsum(
            "cb,ci,cj->bcij", _basis(fit.poles, x[at]), *np.conj([u[at, :, k], vh[at, k]])
        )
        room = 1 - np.einsum("bcij,bij->c", cuts.real, fit.weights)
        new = solve_triangular(r, cuts.real.reshape(len(r), -1), trans="T")
        new = new.reshape(len(r), len(at), -1).transpose(1, 0, 2).reshape(len(at), -1)
        sizes = np.linalg.norm(new, axis=1)
        rows, bounds = np.vstack([rows, new / sizes[:, None]]), np.append(bounds, room / sizes)
        # The shortest y with rows y <= bounds, by Lawson and Hanson's dual.
        system, last = -np.vstack([rows.T, bounds]), np.eye(1, rows.shape[1] + 1, rows.shape[1])[0]
        try:
            residual = system @ nnls(system, last, maxiter=50 * len(rows))[0] - last
        except RuntimeError:
            break
        y = -residual[:-1] / residual[-1]
        change = solve_triangular(r, y.reshape(len(r), -1)).reshape(shape)
        model = fit._replace(weights=fit.weights + change)
        x, heights = _peaks(model)
    return model._replace(weights=model.weights / max(1, heights.max() + _MARGIN))


def fit_model(x: np.ndarray, s: np.ndarray, target: float, passive: bool) -> tuple[Model, float]:
    """The first model within `target` of all of s, or else the best; and its largest |dS|."""

    def error(model: Model) -> float:
        return float(np.abs(model.at(x) - s).max())

    step = -(-len(x) // _MOST_SAMPLES)
    found: list[tuple[Model, float]] = []
    best, stale = np.inf, 0
    # Half the samples' values stay free, so that the error also holds between them.
    for pairs in (n for n in _POLE_PAIRS if n == 1 or 2 * n + 8 <= len(x) // step):
        poles = np.append(_poles(x[::step], s[::step], pairs), _OUTER_POLES)
        model, r = _least_squares(poles, x, s)
        if error(model) > 0.1 and found:
            continue
        model = _passive(model, r, target / 5) if passive else model
        found.append((model, error(model)))
        stale = 0 if found[-1][1] < 0.8 * best else stale + 1
        best = min(best, found[-1][1])
        if best <= target or stale == _PATIENCE:
            break
    return next(each for each in found if each[1] <= max(target, 1.1 * best))

"""Uniform lines in a perfect shield, by finite volumes on their true cross-section.

Lengths are in mm. A bar is (y0, z0, y1, z1); the first carries the signal, and the others are
grounded. A layer is (thickness, eps_r).
"""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from solving import EPS0, MU0


def graded(breaks, first, ratio=1.25):
    """Lines whose spacing grows from `first` at each inner break."""
    breaks = np.unique(np.round(breaks, 9))
    lines = [breaks]
    for low, high in zip(breaks[:-1], breaks[1:], strict=True):
        half = (high - low) / 2
        count = max(2, int(np.log1p(half * (ratio - 1) / first) / np.log(ratio)) + 1)
        way = half * np.expm1(np.arange(count + 1) * np.log(ratio)) / (ratio**count - 1)
        lines += [low + way, high - way]
    return np.unique(np.round(np.concatenate(lines), 12))


class Section:
    def __init__(self, width, layers, bars, first):
        tops = np.cumsum([layer[0] for layer in layers])
        bars = np.array(bars, float)
        y = graded([0, width, *bars[:, [0, 2]].ravel()], first)
        z = graded([0, *tops, *bars[:, [1, 3]].ravel()], first)
        self.steps = np.meshgrid(np.diff(y) * 1e-3, np.diff(z) * 1e-3, indexing="ij")
        my, mz = np.meshgrid((y[1:] + y[:-1]) / 2, (z[1:] + z[:-1]) / 2, indexing="ij")
        self.eps_r = np.array([layer[1] for layer in layers])[np.searchsorted(tops, mz)]
        area = self.steps[0] * self.steps[1]
        self.areas = [
            self.to_nodes(area * ((my > a) & (my < c) & (mz > b) & (mz < d))) for a, b, c, d in bars
        ]

    @staticmethod
    def to_nodes(cells):
        return (cells[1:, 1:] + cells[:-1, 1:] + cells[1:, :-1] + cells[:-1, :-1]).ravel() / 4

    def laplacian(self, medium):
        """On the inner nodes, since the potential is 0 on the shield."""
        dy, dz = self.steps
        ends = [sparse.eye(n, n - 1) - sparse.eye(n, n - 1, -1) for n in dy.shape]
        along_y = sparse.kron(ends[0], sparse.eye(dy.shape[1] - 1))
        along_z = sparse.kron(sparse.eye(dy.shape[0] - 1), ends[1])
        a, b = medium * dz / dy / 2, medium * dy / dz / 2
        return (
            along_y.T @ sparse.diags((a[:, 1:] + a[:, :-1]).ravel()) @ along_y
            + along_z.T @ sparse.diags((b[1:] + b[:-1]).ravel()) @ along_z
        ).tocsc()

    def flux(self, medium):
        matrix, free = self.laplacian(medium), sum(self.areas) == 0
        potential = 1.0 * (self.areas[0] > 0)
        potential[free] = splu(matrix[free][:, free]).solve(-(matrix @ potential)[free])
        return potential @ matrix @ potential

    def capacitance(self):
        return EPS0 * self.flux(self.eps_r)

    def inductance(self):
        """Of perfect conductors."""
        return MU0 / self.flux(1)

    def impedance(self, sigma, hertz):
        """Ohm per metre. The current density is sigma (E - j w A), with E = 1 on the first bar."""
        eddy, drive = 2j * np.pi * hertz * MU0 * sigma, self.areas[0]
        matrix = self.laplacian(1) + sparse.diags(eddy * sum(self.areas))
        back = splu(matrix.tocsc()).solve(eddy * drive)
        return 1 / (sigma * drive @ (1 - back))

"""The exact elastic term on the grid: the matrix of the paper's appendix B, and its second moment.

The matrix misses collisions that move a particle by less than a cell. Their share of the momentum diffusion
is measured against a fine quadrature, and that share of gamma goes to the Fokker-Planck term.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._numerics.arrays import Array
from .annihilation import pairs
from .grid import Grid
from .rates import JUMP_MARGIN, Plasma, TabulatedRates

# <W> is dear, so ln(<W>/gamma) is interpolated linearly between values of ln x this far apart.
_SPACING = 0.04
# Below this gamma/H, or this share of the diffusion, the matrix is no better than Fokker-Planck's term.
_WEAK, _UNRESOLVED = 1e-6, 1e-3
_LOG_TINY = -300.0
_LOG_STEP = 0.1
_LOG_RATIOS = np.exp(np.arange(-21, 2, _LOG_STEP))  # |ln(p~/p)| in the fine quadrature


class ElasticTerm:
    def __init__(self, rates: TabulatedRates, grid: Grid) -> None:
        self._rates, self._grid = rates, grid
        low, high = math.log(rates.preparation.x_low), math.log(rates.preparation.x_high)
        beside_jumps = np.add.outer(rates.jumps, [-JUMP_MARGIN, JUMP_MARGIN])
        count = 2 + int((high - low) / (2 * _SPACING if rates.finer else _SPACING))
        self._log_x = np.union1d(np.linspace(low, high, count), beside_jumps)
        self._recent: dict[int, tuple[float, Array | None]] = {}

    def _log_W(self, p: Array, pt: Array, x: float) -> Array:
        """ln(<W> m^3/(2 pi^2 gamma)), for momenta in units of the mass."""
        m = self._rates.preparation.model.mDM
        W = self._rates.preparation.elastic_kernel(m * p, m * pt, m / x)
        scaled = W * (m**3 / (2 * math.pi**2 * self._rates.gamma(x)))
        return np.asarray(np.log(np.maximum(scaled, math.exp(_LOG_TINY))))

    def _resolved_share(self, x: float) -> float:
        """The grid's share of Int dp~ p~^2 <W> (p~ - p)^2, at a typical momentum p."""
        grid, unit = self._grid, self._grid.unit(x)
        p = unit * grid.q_nonzero[max(round(1.6 / grid.dq), 1)]
        fine = p * np.exp(np.append(-_LOG_RATIOS, _LOG_RATIOS))

        def diffusion(pt: Array, weights: Array) -> float:
            kept = (pt != p) & (pt < p + 50 * (x**-0.5 + 1 / x))
            pt = pt[kept]
            return float(weights[kept] @ (np.exp(self._log_W(np.asarray(p), pt, x)) * (pt - p) ** 2))

        whole = diffusion(fine, fine**3 * np.tile(_LOG_RATIOS, 2) * _LOG_STEP)
        if whole < math.exp(_LOG_TINY / 2):
            return 0.0
        return diffusion(unit * grid.q_nonzero, unit**3 * grid.weights) / whole

    def _node(self, k: int) -> tuple[float, Array | None]:
        """The resolved share, and `_log_W` for all pairs unless that share is negligible."""
        if k not in self._recent:
            x = math.exp(self._log_x[k])
            share, log_W = self._resolved_share(x), None
            if share > _UNRESOLVED:
                p = self._grid.unit(x) * self._grid.q_nonzero
                i, j, _ = pairs(len(p))
                log_W = np.full(len(i), _LOG_TINY)
                log_W[i != j] = self._log_W(p[i[i != j]], p[j[i != j]], x)
            self._recent = {near: node for near, node in self._recent.items() if abs(near - k) < 8}
            self._recent[k] = share, log_W
        return self._recent[k]

    def matrix(self, plasma: Plasma) -> tuple[float, Array | None]:
        """The part of gamma left to Fokker-Planck's term, and C_el/E as a matrix, both in GeV."""
        x, grid, gamma = plasma.x, self._grid, self._rates.gamma(plasma.x)
        if gamma < _WEAK * plasma.H:
            return gamma, None
        k = int(np.clip(self._log_x.searchsorted(math.log(x)) - 1, 0, len(self._log_x) - 2))
        (share, log_W), (next_share, next_log_W) = self._node(k), self._node(k + 1)
        if log_W is None or next_log_W is None:
            return gamma, None
        t = (math.log(x) - self._log_x[k]) / (self._log_x[k + 1] - self._log_x[k])
        half_energy = x / 2 * grid.kinetic_energy(x)
        log_W = ((1 - t) * log_W + t * next_log_W)[pairs(len(grid.q))[2]]
        # Row i, column j: the rate from j to i, per unit of the volume at i.
        exponent = log_W + (half_energy - half_energy[:, None])
        gain = np.exp(np.maximum(exponent, _LOG_TINY)) * (log_W > _LOG_TINY + 1)
        volumes = gamma * grid.unit(x) ** 3 * grid.weights
        matrix = gain * volumes
        np.fill_diagonal(matrix, -(volumes @ gain))
        return gamma * max(1 - (1 - t) * share - t * next_share, 0), matrix

    def second_moment(self, plasma: Plasma) -> tuple[float, Callable[[float], tuple[float, float]] | None]:
        """The same for the cBE: the matrix's d(T_chi/m)/dt for a Maxwellian, and its derivative by x_chi."""
        gamma, matrix = self.matrix(plasma)
        if matrix is None:
            return gamma, None
        weights, kinetic = self._grid.weights, self._grid.kinetic_energy(plasma.x)
        heat = (weights * kinetic * (2 + kinetic) / (3 + 3 * kinetic)) @ matrix

        def warming(x_chi: float) -> tuple[float, float]:
            f = np.exp(-np.minimum(x_chi * (kinetic - kinetic[0]), 600))
            f /= weights @ f
            rate = float(heat @ f)
            return rate, float((rate * weights - heat) @ (f * kinetic))

        return gamma, warming

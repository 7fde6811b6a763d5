"""Thermal averages of the cross-section, as sums over its samples. They are in GeV^-2."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import k1e

from .._numerics.arrays import Array
from .._numerics.quadrature import laguerre
from .._numerics.sampling import Samples
from .._physics.maxwellian import k2e, kinetic_energy

_ROWS = 30  # their Boltzmann factors stay in the cache
_UNDERFLOW = 600
_SMOOTH_POINTS = 12
_ANGLES = np.pi * (np.arange(_SMOOTH_POINTS) + 0.5) / _SMOOTH_POINTS
_INVERSE_C = (1 + np.cos(_ANGLES)) / 2
_FROM_CHEBYSHEV = np.linalg.inv(np.cos(np.outer(_ANGLES, np.arange(_SMOOTH_POINTS))))


class ThermalAverage(ABC):
    """<sigma v> and <sigma v>_2 of a Maxwellian with x = m/T.

    Where annihilation has a threshold, the factor exp(-`barrier` x) is left out of `log_averages`. What
    remains varies slowly, and cannot underflow.
    """

    def __init__(self, energy: Array, weights: Array, errors: Array) -> None:
        """`energy` is each sample's Boltzmann exponent divided by x."""
        self.vanishes = not energy.size
        self.barrier = float(energy[0]) if energy.size else 0.0
        self._excess, self._errors = energy - self.barrier, errors
        self._scale = float(weights.max(initial=1e-300))
        self._weights = weights / self._scale

    def _weighted(self, x: Array, columns: Array) -> Array:
        """The sums of `columns` over the samples, with the Boltzmann factors of each x."""
        sums = np.empty((len(x), *columns.shape[1:]))
        for first in range(0, len(x), _ROWS):
            part = x[first : first + _ROWS]
            count = self._excess.searchsorted(_UNDERFLOW / part.min()) + 1
            exponents = -part[:, None] * self._excess[:count]
            # Clipped, since exp and the sums after it are slow on subnormal numbers.
            np.maximum(exponents, -_UNDERFLOW, out=exponents)
            sums[first : first + _ROWS] = np.exp(exponents, out=exponents) @ columns[:count]
        return sums

    @abstractmethod
    def _sums(self, x: Array, second: bool) -> list[Array]: ...

    def log_averages(self, x: Array, second: bool) -> Array:
        """Row 0 is ln <sigma v> + barrier x. If `second`, row 1 is ln(<sigma v>_2/<sigma v>)."""
        rows = np.log(self._sums(x, second))
        rows[1:] -= rows[0]
        rows[0] += math.log(self._scale)
        return np.asarray(rows)

    def _mean(self, values: Array, x: Array) -> Array:
        weighted, total = self._weighted(x, np.column_stack([values * self._weights, self._weights])).T
        return np.asarray(weighted / total)

    def relative_error(self, x: Array) -> Array:
        """The share of <sigma v> that the sampling leaves uncertain."""
        return self._mean(self._errors, x)

    def share_of_first(self, count: int, x: Array) -> Array:
        """The share of <sigma v> that comes from the `count` slowest samples."""
        return self._mean(np.arange(len(self._weights)) < count, x)


class RelativisticAverage(ThermalAverage):
    """With c = cosh(z/2) and h = sinh(z/2) (Gondolo and Gelmini 1991; arXiv:1706.07433 for the second),

        <sigma v>   = Int dPhi x h K1(2 x c)/K2(x)^2,
        <sigma v>_2 = Int dPhi x h K1(2 x c)/K2(x)^2 R(z, x),

    where R is the mean of p^2/(3 E T) over the pairs with that z. All but the exponential is smooth in 1/c,
    so it is evaluated at twelve values of c, and the sum over the samples becomes one matrix product.
    """

    def __init__(self, measure: Samples) -> None:
        z = measure.nodes
        c, h = np.cosh(z / 2), np.sinh(z / 2)
        super().__init__(2 * kinetic_energy(z / 2), measure.weights * h / np.sqrt(c), measure.errors)
        cardinal = np.polynomial.chebyshev.chebvander(2 / c - 1, _SMOOTH_POINTS - 1) @ _FROM_CHEBYSHEV
        self._spread = cardinal * self._weights[:, None]
        self._relative_motion = h**2 / c

    def _sums(self, x: Array, second: bool) -> list[Array]:
        c = 1 / _INVERSE_C
        smooth = (x / k2e(x) ** 2)[:, None] * k1e(2 * x[:, None] * c) * np.sqrt(c)
        if not second:
            return [np.vecdot(smooth, self._weighted(x, self._spread))]
        plain, moving = np.hsplit(self._weighted(x, self._spread_and_moving), 2)
        slope, offset = np.empty((2, *smooth.shape))
        for rows, nodes in ((x < 50, 14), (x >= 50, 3)):  # a cold pair is nearly at rest
            if rows.any():
                slope[rows], offset[rows] = pair_temperature(x[rows, None], c, nodes)
        return [np.vecdot(smooth, plain), np.vecdot(smooth, slope * moving + offset * plain)]

    @cached_property
    def _spread_and_moving(self) -> Array:
        return np.hstack([self._spread, self._spread * self._relative_motion[:, None]])


def pair_temperature(x: Array, c: Array, nodes: int) -> tuple[Array, Array]:
    """(A, B) such that R = A h^2/c + B.

    A particle has E/m = c e + u h k, with u uniform on [-1, 1] and k = sqrt(e^2 - 1) weighted by
    k exp(-2 x c e). The mean of p^2/(E m) over u is [h^2 + c^2 k^2 - (artanh(b)/b - 1)]/(c e), b = h k/(c e).
    """
    t, weights = laguerre(nodes, 0.5)
    excess = t / (2 * x * c)[..., None]
    e, k2 = 1 + excess, excess * (2 + excess)
    weights = weights * np.sqrt(2 + excess)
    weights = weights / (weights.sum(axis=-1, keepdims=True) * e)
    b2 = (1 - 1 / c**2)[..., None] * k2 / e**2
    b = np.sqrt(np.maximum(b2, 1e-4))
    bend = np.where(b2 < 1e-4, b2 * (1 / 3 + b2 / 5), np.arctanh(b) / b - 1)
    return x / 3 * weights.sum(axis=-1), x / 3 * (c * np.vecdot(weights, k2) - np.vecdot(weights, bend) / c)


class NonRelativisticAverage(ThermalAverage):
    """<sigma v> = x^(3/2)/(2 sqrt(pi)) Int dv v^2 exp(-x v^2/4) sigma v (arXiv:1202.5456).

    <sigma v>_2 has the extra weight 1/2 + x v^2/12.
    """

    def __init__(self, samples: Samples) -> None:
        self._v2 = samples.nodes**2
        super().__init__(self._v2 / 4, samples.weights * self._v2, samples.errors)

    def _sums(self, x: Array, second: bool) -> list[Array]:
        plain, fast = self._weighted(x, np.column_stack([self._weights, self._weights * self._v2])).T
        factor = x**1.5 / (2 * math.sqrt(math.pi))
        return [factor * plain, factor * (plain / 2 + x / 12 * fast)][: 1 + second]

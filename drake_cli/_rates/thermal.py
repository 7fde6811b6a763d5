"""Thermal averages of the cross-section, as sums over its samples. They are in GeV^-2."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import k1e

from .._numerics.arrays import Array
from .._numerics.sampling import Samples
from .._physics.maxwellian import k2e, kinetic_energy
from .pair_motion import pair_energy, pair_temperature

_ROWS = 30  # their Boltzmann factors stay in the cache
_UNDERFLOW = 600
# Sixteen Chebyshev points give 1e-8 on a panel this wide in ln c, and one panel holds a gas with x >= 1.
_SMOOTH_POINTS, _PANEL_WIDTH = 16, 3.3
_ANGLES = np.pi * (np.arange(_SMOOTH_POINTS) + 0.5) / _SMOOTH_POINTS
_PANEL_NODES = (1 + np.cos(_ANGLES)) / 2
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

    def _weighted(self, x: Array, columns: Array, samples: slice = slice(None)) -> Array:
        """The sums of `columns` over the samples, with the Boltzmann factors of each x."""
        excess, columns = self._excess[samples], columns[samples]
        sums = np.empty((len(x), *columns.shape[1:]))
        for first in range(0, len(x), _ROWS):
            part = x[first : first + _ROWS]
            count = excess.searchsorted(_UNDERFLOW / part.min()) + 1
            exponents = -part[:, None] * excess[:count]
            # Clipped, since exp and the sums after it are slow on subnormal numbers.
            np.maximum(exponents, -_UNDERFLOW, out=exponents)
            sums[first : first + _ROWS] = np.exp(exponents, out=exponents) @ columns[:count]
        return sums

    @abstractmethod
    def _sums(self, x: Array, second: bool, energy: bool) -> Array: ...

    def log_averages(self, x: Array, second: bool, energy: bool = False) -> Array:
        """Row 0 is ln <sigma v> + barrier x. If `second`, row 1 is ln(<sigma v>_2/<sigma v>).

        With `energy`, row 1 is instead ln of the mean kinetic energy of the particles that annihilate, over
        that of the gas.
        """
        rows = np.log(self._sums(x, second, energy))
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

    where R is the mean of p^2/(3 E T) over the pairs with that z. All but the exponential is smooth in ln c,
    so it is evaluated at sixteen values of c on each of a few panels, and the sum over the samples of a panel
    becomes one matrix product.
    """

    def __init__(self, measure: Samples) -> None:
        z = measure.nodes
        c, h = np.cosh(z / 2), np.sinh(z / 2)
        super().__init__(2 * kinetic_energy(z / 2), measure.weights * h / np.sqrt(c), measure.errors)
        position = np.log(c) / _PANEL_WIDTH
        panel = position.astype(int)
        cardinal = np.polynomial.chebyshev.chebvander(2 * (position - panel) - 1, _SMOOTH_POINTS - 1)
        self._spread = cardinal @ _FROM_CHEBYSHEV * self._weights[:, None]
        self._relative_motion = h**2 / c
        numbers, firsts, counts = np.unique(panel, return_index=True, return_counts=True)
        self._panels = [
            (slice(first, first + count), np.exp(_PANEL_WIDTH * (number + _PANEL_NODES)))
            for number, first, count in zip(numbers, firsts, counts, strict=True)
        ]

    def _sums(self, x: Array, second: bool, energy: bool) -> Array:
        sums = np.zeros((1 + second, len(x)))
        columns = self._spread_and_moving if second else self._spread
        for samples, c in self._panels:
            reached = x * self._excess[samples.start] < _UNDERFLOW
            warm = x[reached]
            smooth = k1e(2 * warm[:, None] * c) * np.sqrt(c)
            plain, moving = np.hsplit(self._weighted(warm, columns, samples), [_SMOOTH_POINTS])
            sums[0, reached] += np.vecdot(smooth, plain)
            if second:
                slope, offset = (pair_energy if energy else pair_temperature)(warm, c)
                sums[1, reached] += np.vecdot(smooth, slope * moving + offset * plain)
        return np.asarray(sums * (x / k2e(x) ** 2))

    @cached_property
    def _spread_and_moving(self) -> Array:
        return np.hstack([self._spread, self._spread * self._relative_motion[:, None]])


class NonRelativisticAverage(ThermalAverage):
    """<sigma v> = x^(3/2)/(2 sqrt(pi)) Int dv v^2 exp(-x v^2/4) sigma v (arXiv:1202.5456).

    <sigma v>_2 has the extra weight 1/2 + x v^2/12, under either closure.
    """

    def __init__(self, samples: Samples) -> None:
        self._v2 = samples.nodes**2
        super().__init__(self._v2 / 4, samples.weights * self._v2, samples.errors)

    def _sums(self, x: Array, second: bool, energy: bool) -> Array:
        plain, fast = self._weighted(x, np.column_stack([self._weights, self._weights * self._v2])).T
        factor = x**1.5 / (2 * math.sqrt(math.pi))
        return np.array([factor * plain, factor * (plain / 2 + x / 12 * fast)][: 1 + second])

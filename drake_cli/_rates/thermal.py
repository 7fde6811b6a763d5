"""Thermal averages of the cross-section, as sums over its samples. They are in GeV^-2."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import k1e

from .._numerics.arrays import Array, increments, powers
from .._numerics.exponential_sums import SCALED_UNDERFLOW, UNDERFLOW, by_windows, term_by_term
from .._numerics.sampling import Samples
from .._physics.maxwellian import k2e
from .pair_motion import pair_means
from .statistics import PairFactor

_NEGLIGIBLE = 1e-11  # a panel's share of a sum
_HARMLESS_ERROR = 1e-8  # a twentieth of what the tables of the degrees of freedom add to every result
# Sixteen Chebyshev points give 1e-8 on a panel this wide in ln c, and one panel holds a gas with x >= 1.
_SMOOTH_POINTS, _PANEL_WIDTH = 16, 3.3
_ANGLES = np.pi * (np.arange(_SMOOTH_POINTS) + 0.5) / _SMOOTH_POINTS
_PANEL_NODES = (1 + np.cos(_ANGLES)) / 2
_TO_CARDINAL = np.linalg.inv(np.vander(np.cos(_ANGLES), increasing=True))
# From this x on, which includes the tables of a plain freeze-out, a series this long gives K1 to 2e-12.
_SERIES_FROM, _SERIES_TERMS = 0.75, 16


def _bessel_series() -> Array:
    """The a_k in sqrt(c) K1(2 x c) exp(2 x c) = sum_k a_k (x c)^-k/sqrt(x), for x c >= `_SERIES_FROM`."""
    inverse = (1 + np.polynomial.chebyshev.chebpts1(_SERIES_TERMS)) / (2 * _SERIES_FROM)
    return np.linalg.solve(np.vander(inverse, increasing=True), k1e(2 / inverse) / np.sqrt(inverse))


_BESSEL_SERIES = _bessel_series()


class FactorAt(NamedTuple):
    """A factor with the plasma's `x` for each gas. A part of a sum that is below `least` is left out."""

    factor: PairFactor
    x: Array
    least: Array | float = 0.0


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

    def _weighted(
        self, x: Array, columns: Array, samples: slice = slice(None), scale: Array | None = None
    ) -> Array:
        """The sums of `columns` over the samples, with the Boltzmann factors and the `scale` of each x."""
        excess, columns = self._excess[samples], columns[samples]
        if scale is None:
            return by_windows(x, excess, columns, self._weights[samples])
        return term_by_term(x, excess, columns, scale)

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
        weighted, total = self._weighted(x, np.array([values * self._weights, self._weights]).T).T
        return np.asarray(weighted / total)

    def relative_error(self, x: Array) -> Array:
        """The share of <sigma v> that the sampling leaves uncertain, or a bound on it if that is harmless."""
        if not self.vanishes and ((bound := self._error_bound(x)) < _HARMLESS_ERROR).all():
            return bound
        return self._mean(self._errors, x)

    def _error_bound(self, x: Array) -> Array:
        """Slow samples have Boltzmann factors from 1/e to 1. The others count with their worst error."""
        last_slow = self._excess.searchsorted(1 / x, side="right") - 1
        slow = (self._errors * self._weights).cumsum()[last_slow] / self._weights.cumsum()[last_slow]
        return np.asarray(math.e * slow + np.maximum.accumulate(self._errors[::-1])[::-1][last_slow])

    def share_of_first(self, count: int, x: Array) -> Array:
        """The share of <sigma v> that comes from the `count` slowest samples."""
        return self._mean(np.arange(len(self._weights)) < count, x)


class _EnergyPanels:
    """Panels in ln c, with sixteen values `c` on each, and the `samples` that lie in each.

    `spread` shares out each sample's weight among those values, as interpolation does.
    """

    def __init__(self, c: Array, weights: Array) -> None:
        lowest = c[:1]  # a factor need not be smooth below the threshold
        position = np.log(c / lowest) / _PANEL_WIDTH
        panel = position.astype(int)
        self.spread = powers(2 * (position - panel) - 1, _SMOOTH_POINTS) @ _TO_CARDINAL
        self.spread *= weights[:, None]
        self.firsts = increments(panel, -1).nonzero()[0]
        self.samples = [slice(*ends) for ends in pairwise([*self.firsts.tolist(), len(c)])]
        self.c = lowest[:, None] * np.exp(_PANEL_WIDTH * (panel[self.firsts, None] + _PANEL_NODES))


class RelativisticAverage(ThermalAverage):
    """With c = cosh(z/2) and h = sinh(z/2) (Gondolo and Gelmini 1991; arXiv:1706.07433 for the second),

        <sigma v>   = Int dPhi x h K1(2 x c)/K2(x)^2,
        <sigma v>_2 = Int dPhi x h K1(2 x c)/K2(x)^2 R(z, x),

    where R is the mean of p^2/(3 E T) over the pairs with that z. All but the exponential is smooth in ln c,
    so it is evaluated at sixteen values of c on each of a few panels, and the sum over the samples of a panel
    becomes one matrix product.
    """

    def __init__(self, measure: Samples) -> None:
        self._c, self._h = c, h = np.cosh(measure.nodes / 2), np.sinh(measure.nodes / 2)
        super().__init__(2 * h**2 / (c + 1), measure.weights * h / np.sqrt(c), measure.errors)

    @cached_property
    def _panels(self) -> _EnergyPanels:
        return _EnergyPanels(self._c, self._weights)

    @cached_property
    def _relative_motion(self) -> Array:
        return np.asarray(self._h**2 / self._c)

    def sums(
        self,
        x: Array,
        second: bool,
        energy: bool,
        scale: Array | None = None,
        factor: FactorAt | None = None,
    ) -> Array:
        """Rows with <sigma v> exp(barrier x) and, if `second`, with that times the ratio of `log_averages`.

        `scale` multiplies the measure, and has a row for each x. With a `factor`, the sums are those of its
        excess over 1.
        """
        return self._scale * self._sums(x, second, energy, scale, factor)

    def _sums(
        self,
        x: Array,
        second: bool,
        energy: bool,
        scale: Array | None = None,
        factor: FactorAt | None = None,
    ) -> Array:
        if not (second or factor) and x.min() >= _SERIES_FROM:
            return self._by_series(x, scale)[None]
        row, c, weighted = self._by_panel(x, second, scale)
        normalisation = x / k2e(x) ** 2
        if second or factor:
            parts = weighted[:, 0].sum(axis=1)
            least = _NEGLIGIBLE * np.bincount(row, parts)
            if factor:
                least = np.maximum(least, factor.least / (self._scale * normalisation))
            kept = parts > least[row]
            row, c, weighted = row[kept], c[kept], weighted[kept]
            means = _means(x, row, c, second, energy, factor)
            terms = [weighted[:, 0] * means[0]]
            if second:
                terms.append(weighted[:, 1] * means[1] + weighted[:, 0] * means[2])
        else:
            terms = [weighted[:, 0]]
        return np.array([np.bincount(row, term.sum(axis=1), len(x)) * normalisation for term in terms])

    def _by_series(self, x: Array, scale: Array | None) -> Array:
        """The first row of `_sums`. Each term of K1's series is a power of x times one of c."""
        sums = self._weighted(x, self._inverse_powers, scale=scale) * powers(1 / x, _SERIES_TERMS)
        return np.asarray(sums @ _BESSEL_SERIES * np.sqrt(x) / k2e(x) ** 2)

    @cached_property
    def _inverse_powers(self) -> Array:
        """The weights times the powers of 1/c."""
        return np.asarray(powers(1 / self._c, _SERIES_TERMS) * self._weights[:, None])

    def matrices(self, x: Array, second: bool, energy: bool) -> Array:
        """With the axes (moment, x, sample), they take a `scale` to the `sums` without exp(barrier x)."""
        matrices = np.zeros((1 + second, len(x), len(self._weights)))
        for samples, c in zip(self._panels.samples, self._panels.c, strict=True):
            rows = np.flatnonzero(x * self._excess[samples.start] < SCALED_UNDERFLOW)
            warm, spread = x[rows, None], self._panels.spread[samples].T
            smooth = self._scale * warm / k2e(warm) ** 2 * k1e(2 * warm * c) * np.sqrt(c)
            exponents = warm * (self._excess[samples] + self.barrier)
            factors = np.exp(-np.minimum(exponents, SCALED_UNDERFLOW)) * (exponents < SCALED_UNDERFLOW)
            matrices[0, rows, samples] = smooth @ spread * factors
            if second:
                _, slope, offset = smooth * _means(x, rows, np.tile(c, (len(rows), 1)), True, energy, None)
                moving = slope @ spread * self._relative_motion[samples]
                matrices[1, rows, samples] = (moving + offset @ spread) * factors
        return matrices

    def _by_panel(self, x: Array, second: bool, scale: Array | None) -> tuple[Array, Array, Array]:
        """For each panel that a gas reaches: the index of its x, the values of c, and the weights at those.

        If `second`, a further row of weights has the factor h^2/c.
        """
        columns = self._spread_and_moving if second else self._panels.spread
        reached = self._excess[self._panels.firsts, None] * x < UNDERFLOW
        weighted = [
            self._weighted(x[rows], columns, samples, None if scale is None else scale[rows, samples])
            for samples, rows in zip(self._panels.samples, reached, strict=True)
            if rows.any()
        ]
        panel, row = np.nonzero(reached)
        c = self._panels.c[panel]
        smooth = k1e(2 * x[row, None] * c) * np.sqrt(c)
        return row, c, np.concatenate(weighted).reshape(len(row), -1, _SMOOTH_POINTS) * smooth[:, None]

    @cached_property
    def _spread_and_moving(self) -> Array:
        spread = self._panels.spread
        return np.concatenate([spread, spread * self._relative_motion[:, None]], axis=1)


def _means(x: Array, row: Array, c: Array, second: bool, energy: bool, factor: FactorAt | None) -> Array:
    """`pair_means` at each entry of `c`, whose rows belong to the gases x[`row`]."""
    row, flat = row.repeat(_SMOOTH_POINTS), c.ravel()
    if factor is None:
        return pair_means(x[row], flat, second, energy).reshape(1 + 2 * second, *c.shape)
    statistics, x_plasma = factor.factor, factor.x[row]

    def excess(pairs: Array, e: Array) -> Array:
        return statistics.excess(2 * flat[pairs, None] * e, flat[pairs, None], x_plasma[pairs, None])

    return pair_means(x[row], flat, second, energy, excess).reshape(1 + 2 * second, *c.shape)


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

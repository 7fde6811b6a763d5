"""Sums over j of exp(-x e_j) times some columns, for many x > 0. The e_j increase, and none is negative."""

import math

import numpy as np

from .arrays import Array, increments, powers

UNDERFLOW, SCALED_UNDERFLOW = 600.0, 420.0  # exponents; the second leaves room for a `scale`

_ROWS = 30  # their exponentials stay in the cache
# Up to this exponent, so many terms of Taylor's series miss 3e-14 of the exponential.
_SERIES_REACH, _SERIES_TERMS = 0.5, 13
_TAYLOR = np.array([(-1) ** k / math.factorial(k) for k in range(_SERIES_TERMS)])
_NEGLIGIBLE = 1e-14  # share of a sum
# Measured: with fewer exponentials in all, or fewer x to a window, NumPy's calls cost more than is saved.
_FEW_EXPONENTIALS, _WINDOW_ROWS = 25_000, 20


def term_by_term(x: Array, energies: Array, columns: Array, scale: Array | None = None) -> Array:
    """With a row for each x. `scale` multiplies the exponentials, and has a row for each x too."""
    sums = np.empty((len(x), columns.shape[1]))
    for first in range(0, len(x), _ROWS):
        rows = slice(first, first + _ROWS)
        count = energies.searchsorted(UNDERFLOW / x[rows].min()) + 1
        factors = _exponentials(x[rows], energies[:count], UNDERFLOW if scale is None else SCALED_UNDERFLOW)
        if scale is not None:
            factors *= scale[rows, :count]
        sums[rows] = factors @ columns[:count]
    return sums


def by_windows(x: Array, energies: Array, columns: Array, weights: Array) -> Array:
    """The same, to 1e-13 of the sum over the positive `weights`, if the columns are about as large as those.

    A few neighbouring x need exponentials only in a window of energies. Those above it add nothing, and those
    below it enter through their moments, which the next smaller x inherit.
    """
    if len(x) * len(energies) < _FEW_EXPONENTIALS:
        return term_by_term(x, energies, columns)
    order = (-x).argsort()
    x = x[order]
    firsts = np.arange(0, len(x), _WINDOW_ROWS)
    largest, smallest = x[firsts], np.minimum.reduceat(x, firsts)
    lows = energies.searchsorted(_SERIES_REACH / largest)
    below = np.concatenate([[0], weights.cumsum()])
    cuts = -np.log(_NEGLIGIBLE * below[lows] / below[-1] + math.exp(-UNDERFLOW))
    highs = energies.searchsorted(cuts / smallest) + 1
    # All powers are of numbers up to 1, so that none overflows.
    of_energies = powers(energies[: lows[-1]] * largest.repeat(increments(lows, 0)), _SERIES_TERMS).T
    of_x = powers(x / largest.repeat(_WINDOW_ROWS)[: len(x)], _SERIES_TERMS) * _TAYLOR
    shrinking = powers(largest / np.concatenate([x[:1], largest[:-1]]), _SERIES_TERMS)[..., None]
    sums, moments, done = np.empty((len(x), columns.shape[1])), 0.0, 0
    for first, low, high, shrink in zip(
        firsts.tolist(), lows.tolist(), highs.tolist(), shrinking, strict=True
    ):
        rows = slice(first, first + _WINDOW_ROWS)
        moments, done = shrink * moments + of_energies[:, done:low] @ columns[done:low], low
        window = _exponentials(x[rows], energies[low:high], UNDERFLOW) @ columns[low:high]
        sums[order[rows]] = of_x[rows] @ moments + window
    return sums


def _exponentials(x: Array, energies: Array, highest: float) -> Array:
    exponents = np.dot(-x[:, None], energies[None])  # faster than broadcasting
    # Clipped, since exp and the sums after it are slow on subnormal numbers.
    exponents.clip(-highest, 0.0, out=exponents)
    return np.asarray(np.exp(exponents, out=exponents))

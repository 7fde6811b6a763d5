"""A table of a smooth function of ln T and the momentum, built in strips of ln T as they are needed.

A strip has columns that are evenly spaced in u = asinh(p/p_flat), and each is an adaptive `Table` in ln T.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, powers
from ..._numerics.table import Table

_STRIP_WIDTH = 2.0  # in ln T
_SPACINGS = 0.3 / 2 ** np.arange(4)  # in u, tried in turn
_POINTS = 8
_OFFSETS = np.arange(_POINTS) - (_POINTS // 2 - 1)
_CARDINAL = np.linalg.inv(np.vander(_OFFSETS - 0.5, increasing=True))
# Midway between two columns, the error of the interpolation is this times the difference of order 8.
_ERROR_PER_DIFFERENCE = float(np.prod(_OFFSETS - 0.5)) / math.factorial(_POINTS)
_LEAST_IMPORTANCE = 1e-9  # a column is multiplied by its importance, and must survive the division
_NARROWEST = 0.1  # in ln T: a panel is not split further, so that a noisy function has a bounded cost

# From flat arrays T and p to the values, with a row for each T.
Exact = Callable[[Array, Array], Array]


class Momenta(NamedTuple):
    """What a strip needs to know of its momenta. The function is nearly constant below `flat`.

    The error allowed at p is the tolerance over `importance(p)`, which is at most 1.
    """

    flat: float
    highest: float
    importance: Callable[[Array], Array]


class MomentumTable:
    """`momenta` takes a strip's range of T. `tolerance` is absolute. Beyond its ranges it is constant."""

    def __init__(
        self,
        exact: Exact,
        momenta: Callable[[float, float], Momenta],
        log_T_range: tuple[float, float],
        tolerance: float,
    ) -> None:
        self._exact, self._momenta, self._tolerance = exact, momenta, tolerance
        low, high = log_T_range
        self._edges = np.linspace(low, high, math.ceil((high - low) / _STRIP_WIDTH) + 1)
        self._strips: dict[int, _Strip] = {}

    def __call__(self, log_T: Array, p: Array) -> Array:
        """`p` has a row for each entry of `log_T`."""
        numbers, values = self._edges[1:-1].searchsorted(log_T), np.empty(p.shape)
        for number in set(numbers.tolist()):
            if number not in self._strips:
                edges = self._edges[number : number + 2]
                self._strips[number] = _Strip(
                    self._exact, edges, self._momenta(*np.exp(edges)), self._tolerance
                )
            rows = numbers == number
            values[rows] = self._strips[number](log_T[rows], p[rows])
        return values


class _Strip:
    def __init__(self, exact: Exact, edges: Array, momenta: Momenta, tolerance: float) -> None:
        self._flat = momenta.flat
        for spacing in _SPACINGS:
            count = math.ceil(math.asinh(momenta.highest / self._flat) / spacing) + _POINTS // 2
            p = self._flat * np.sinh(spacing * (np.arange(count) + 0.5))
            importance = np.maximum(momenta.importance(p), _LEAST_IMPORTANCE)
            # The function is even in p, so the columns are mirrored at 0.
            mirrored = np.concatenate([np.arange(_POINTS // 2)[::-1], np.arange(count)])
            differences = np.abs(np.diff(exact(np.exp(edges), p)[:, mirrored], _POINTS))
            if _ERROR_PER_DIFFERENCE * (differences * importance[: -_POINTS // 2]).max() < tolerance:
                break
        self._spacing, self._mirrored, self._importance = spacing, mirrored, importance[mirrored]
        self._stencils = np.arange(len(mirrored) - _POINTS + 1)[:, None] + np.arange(_POINTS)
        self._table = Table(
            lambda log_T: (exact(np.exp(log_T), p) * importance).T,
            edges,
            lambda log_T, _: np.where(np.ptp(log_T, axis=1) > _NARROWEST, tolerance, np.inf),
        )

    def __call__(self, log_T: Array, p: Array) -> Array:
        columns = self._table.with_slopes(log_T)[self._mirrored].T / self._importance
        position = np.minimum(np.arcsinh(p / self._flat) / self._spacing + 0.5, len(self._mirrored) - _POINTS)
        first = position.astype(int)
        polynomials = (columns[:, self._stencils] @ _CARDINAL.T)[np.arange(len(log_T))[:, None], first]
        return np.asarray(np.vecdot(polynomials, powers(position - first - 0.5, _POINTS)))

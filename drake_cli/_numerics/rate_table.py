"""Matrices of rates that are dear to compute, interpolated in time. A panel is built when it is first needed.

Each column is split into its size, whose logarithm is interpolated, and its shape. So a rate may fall by
many orders within a panel, and keep its relative accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .arrays import Array

_FEWEST_POINTS, _MOST_POINTS = 5, 17
_NARROWEST = 0.1  # a panel that is still rough at this width is computed directly
# A column's size is taken as at least this share of the mean one, and that as this share of its greatest.
_SMALL_COLUMN, _SMALL_MATRIX = 1e-4, 1e-30


@cache
def _nodes(count: int) -> tuple[Array, Array]:
    """Chebyshev-Lobatto nodes, drawn in so as not to see a jump at an edge, and the map to coefficients."""
    nodes = -np.cos(np.pi * np.arange(count) / (count - 1)) * (1 - 1e-7)
    return nodes, np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, count - 1))


@dataclass(frozen=True)
class _Panel:
    """Chebyshev coefficients, and the estimated relative error."""

    log_sizes: Array
    shapes: Array
    error: float

    def __call__(self, t: Array) -> Array:
        basis = np.cos(np.arccos(np.clip(t, -1, 1))[:, None] * np.arange(len(self.shapes)))
        values = (basis @ self.shapes.reshape(len(self.shapes), -1)).reshape(-1, *self.shapes.shape[1:])
        values *= np.exp(basis @ self.log_sizes)[:, None]
        return np.asarray(values)


class RateTable:
    """`function(times, allowed)` gives matrices (times, rows, columns), and each column's population.

    `sizes` takes matrices to a norm of each column. `allowed(low, high)` is the relative error that a
    panel may have. The first panels lie between the `edges`.
    """

    def __init__(
        self,
        function: Callable[[Array, float], tuple[Array, Array]],
        sizes: Callable[[Array], Array],
        edges: Array,
        allowed: Callable[[float, float], float],
    ) -> None:
        self._function, self._sizes, self._edges, self.allowed = function, sizes, edges, allowed
        self._panels: dict[tuple[float, float], _Panel | None] = {}

    def __call__(self, times: Array) -> Array:
        index = np.clip(self._edges.searchsorted(times, side="right"), 1, len(self._edges) - 1)
        if index.min() == index.max():
            return self._within(self._edges[index[0] - 1], self._edges[index[0]], times)
        return self._in_groups(times, index == index[0], self, self)

    @property
    def errors(self) -> list[tuple[float, float, float]]:
        """The ends and the relative error of each panel that has been built."""
        return [(*ends, panel.error) for ends, panel in self._panels.items() if panel]

    def _within(self, low: float, high: float, times: Array) -> Array:
        if (low, high) not in self._panels:
            self._panels[low, high] = self._fit(low, high)
        middle = (low + high) / 2
        if panel := self._panels[low, high]:
            return panel((times - middle) / (high - middle))
        if high - low < _NARROWEST:
            return self._function(times, self.allowed(low, high))[0]
        return self._in_groups(
            times,
            times < middle,
            lambda part: self._within(low, middle, part),
            lambda part: self._within(middle, high, part),
        )

    @staticmethod
    def _in_groups(
        times: Array, chosen: Array, first: Callable[[Array], Array], second: Callable[[Array], Array]
    ) -> Array:
        if chosen.all() or not chosen.any():
            return first(times) if chosen[0] else second(times)
        part = first(times[chosen])
        values = np.empty((len(times), *part.shape[1:]))
        values[chosen], values[~chosen] = part, second(times[~chosen])
        return values

    def _fit(self, low: float, high: float) -> _Panel | None:
        """Doubles the points until the error is small enough. None if the panel must be split instead."""
        middle, half, allowed = (low + high) / 2, (high - low) / 2, self.allowed(low, high)
        known = self._function(middle + half * _nodes(_FEWEST_POINTS)[0], allowed)
        while (panel := self._panel(*known)).error > allowed:
            count = 2 * len(known[0]) - 1
            # Doubling the points about squares the error.
            if count > _MOST_POINTS or (count == _MOST_POINTS and panel.error**2 > allowed):
                return None
            new = self._function(middle + half * _nodes(count)[0][1::2], allowed)
            known = _interleaved(known[0], new[0]), _interleaved(known[1], new[1])
        return panel

    def _panel(self, values: Array, population: Array) -> _Panel:
        population = population / population.sum(axis=1, keepdims=True)
        scale = np.abs(values).max(axis=(1, 2), keepdims=True) + 1e-290  # squares must not underflow
        sizes = self._sizes(values / scale) * scale[:, 0]
        mean = np.vecdot(population, sizes)[:, None]
        mean += _SMALL_MATRIX * mean.max() + 1e-290
        sizes += _SMALL_COLUMN * mean
        to_coefficients = _nodes(len(values))[1]
        log_sizes = to_coefficients @ np.log(sizes)
        shapes = np.tensordot(to_coefficients, values / sizes[:, None], 1)
        weights = (population * sizes / mean).mean(axis=0)
        third, second, last = (np.abs(log_sizes[-3:]) + self._sizes(shapes[-3:])) @ weights
        # The last coefficient may be small by chance, so it is also foretold from the two before.
        return _Panel(log_sizes, shapes, float(max(last, second * min(second / (third + 1e-300), 1))))


def _interleaved(even: Array, odd: Array) -> Array:
    return np.insert(even, np.arange(1, len(even)), odd, axis=0)

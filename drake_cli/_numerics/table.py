"""Adaptive piecewise-polynomial tables of functions of one variable."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .arrays import Array, distinct, powers

_POINTS = 10
_MAX_PANELS = 1500
_JUMP_WIDTH = 1e-8
_CORNER_WIDTH = 0.1  # a panel narrower than this, and than its neighbours, marks a sharp feature
# Chebyshev-Lobatto nodes, drawn in a little so that a jump at a panel's edge is seen from one side only.
_NODES = -np.cos(np.pi * np.arange(_POINTS) / (_POINTS - 1)) * (1 - 1e-10)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _POINTS - 1))[-2:]


def _nodes_between(left: Array, right: Array) -> Array:
    return np.asarray((left + right)[:, None] / 2 + (right - left)[:, None] / 2 * _NODES)


class Table:
    """Columns of values on panels, bisected until the Chebyshev tail is below the absolute error allowed.

    `function` takes n points to an array (columns, n). `allowed(points, values)` gives that error per panel,
    or per column and panel, from arrays (panels, nodes) and (columns, panels, nodes). Outside its edges the
    table is constant. A cheap `function` gets there in fewer calls with more `pieces` than two to a split,
    but `corners` needs two.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        edges: Array,
        allowed: Callable[[Array, Array], Array | float],
        pieces: int = 2,
    ) -> None:
        left, right = edges[:-1], edges[1:]
        accepted, count = [], 0
        while True:
            points = _nodes_between(left, right)
            values = function(points.ravel()).reshape(-1, *points.shape)
            tails, limits = np.abs(values @ _TO_TAIL.T), allowed(points, values)
            tails = np.where(limits < np.inf, np.maximum(tails[..., 0], tails[..., 1]), 0)
            rough, narrow = (tails > limits).any(axis=0), right - left < _JUMP_WIDTH
            batch = (left, right, values.swapaxes(0, 1), tails.max(axis=0), rough & narrow)
            count += left.size
            split = rough & ~narrow
            if not split.any() or count + pieces * np.count_nonzero(rough) >= _MAX_PANELS:
                break
            done = ~split
            accepted.append([column[done] for column in batch])
            shares = np.arange(pieces + 1)[:, None] / pieces
            cuts = left[split] * (1 - shares) + right[split] * shares
            left, right = cuts[:-1].ravel(), cuts[1:].ravel()
        columns = [np.concatenate(column) for column in zip(*accepted, batch, strict=True)]
        order = columns[0].argsort()
        left, right, values, tail, jump = (column[order] for column in columns)
        self._errors = np.where(jump, 0, tail)
        self.low, self.high = float(left[0]), float(right[-1])
        self.edges: Array = np.concatenate([left, right[-1:]])
        self.jumps: Array = (left + right)[jump] / 2
        self._starts, self._centres, self._scales = left[1:], (left + right) / 2, 2 / (right - left)
        self._coefficients = values @ _TO_POWERS.T

    @cached_property
    def corners(self) -> Array:
        """The jumps, and the places around which the panels crowd."""
        widths = np.concatenate([[np.inf], self.edges[1:] - self.edges[:-1], [np.inf]])
        own = widths[1:-1]
        narrowest = (own < _CORNER_WIDTH) & (own < 0.9 * widths[:-2]) & (own < 1.1 * widths[2:])
        return distinct(self.jumps, self.edges[1:][narrowest & (own > 4 * _JUMP_WIDTH)])

    def _locate(self, points: Array) -> tuple[Array, Array]:
        points = np.minimum(np.maximum(points, self.low), self.high)
        i = self._starts.searchsorted(points, side="right")
        return i, (points - self._centres[i]) * self._scales[i]

    def __call__(self, points: Array, column: int = 0) -> Array:
        i, t = self._locate(points)
        values, *lower = self._coefficients[:, column].T[::-1].take(i, axis=1)
        for coefficients in lower:  # Horner's rule
            values *= t
            values += coefficients
        return np.asarray(values)

    def with_slopes(self, points: Array) -> Array:
        """All columns and then their derivatives, as rows."""
        i, t = self._locate(points)
        return np.asarray(np.vecdot(self._with_derivatives[i], powers(t, _POINTS)[:, None]).T)

    @property
    def nodes(self) -> Array:
        """The points at which the function's values were kept, with a row for each panel."""
        return _nodes_between(self.edges[:-1], self.edges[1:])

    def interpolation(self, points: Array) -> tuple[Array, Array]:
        """For each point, the indices into the flattened `nodes` of its panel, and their weights."""
        i, t = self._locate(points)
        return _POINTS * i[:, None] + np.arange(_POINTS), powers(t, _POINTS) @ _TO_POWERS

    def mixed_with_slopes(self, points: Array, columns: Array, weights: Array) -> Array:
        """`with_slopes` of sums over the last axis of `columns`, which differ from point to point."""
        i, t = self._locate(points)
        mixed = (weights[:, None, None] @ self._coefficients[i[:, None, None], columns])[:, :, 0]
        terms = powers(t, _POINTS)[:, None]
        slopes = np.vecdot(mixed[..., 1:] * np.arange(1, _POINTS), terms[..., :-1]) * self._scales[i, None]
        return np.hstack([np.vecdot(mixed, terms), slopes]).T

    @cached_property
    def _with_derivatives(self) -> Array:
        derivatives = np.zeros(self._coefficients.shape)
        derivatives[..., :-1] = self._coefficients[..., 1:] * np.arange(1, _POINTS)
        return np.concatenate([self._coefficients, derivatives * self._scales[:, None, None]], axis=1)

    def error(self, points: Array) -> Array:
        """The estimated absolute error of the worst column."""
        return np.asarray(self._errors[self._starts.searchsorted(points, side="right")])

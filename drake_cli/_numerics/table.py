"""Adaptive piecewise-polynomial tables of functions of one variable."""

from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .arrays import Array

_POINTS = 10
_MAX_PANELS = 1500
_JUMP_WIDTH = 1e-8
# Chebyshev-Lobatto nodes, drawn in a little so that a jump at a panel's edge is seen from one side only.
_NODES = -np.cos(np.pi * np.arange(_POINTS) / (_POINTS - 1)) * (1 - 1e-10)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_TO_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _POINTS - 1))[-2:]
_EXPONENTS = np.arange(_POINTS - 1, -1, -1)


class Table:
    """Columns of values on panels, bisected until the Chebyshev tail is below the absolute error allowed.

    `function` takes n points to an array (columns, n). `allowed(points, values)` gives that error per panel,
    from arrays (panels, nodes) and (columns, panels, nodes). Outside its edges the table is constant.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        edges: Array,
        allowed: Callable[[Array, Array], Array | float],
    ) -> None:
        left, right = edges[:-1], edges[1:]
        accepted, count = [], 0
        while left.size:
            points = (left + right)[:, None] / 2 + (right - left)[:, None] / 2 * _NODES
            values = function(points.ravel()).reshape(-1, *points.shape)
            tail = np.abs(values @ _TO_TAIL.T).max(axis=(0, 2))
            rough = tail > allowed(points, values)
            count += left.size
            narrow = right - left < _JUMP_WIDTH
            split = rough & ~narrow & (count + 2 * rough.sum() < _MAX_PANELS)
            done = ~split
            jump = rough & narrow
            accepted.append(
                (
                    left[done],
                    right[done],
                    values.swapaxes(0, 1)[done],
                    np.where(jump, 0, tail)[done],
                    jump[done],
                )
            )
            middle = (left + right)[split] / 2
            left, right = np.concatenate([left[split], middle]), np.concatenate([middle, right[split]])
        columns = [np.concatenate(column) for column in zip(*accepted, strict=True)]
        order = np.argsort(columns[0])
        left, right, values, self._errors, jump = (column[order] for column in columns)
        self.low, self.high = float(left[0]), float(right[-1])
        self.jumps: Array = (left + right)[jump] / 2
        self._starts, self._centres, self._scales = left[1:], (left + right) / 2, 2 / (right - left)
        self._coefficients = values @ _TO_POWERS.T

    def __call__(self, points: Array, column: int = 0) -> Array:
        points = np.minimum(np.maximum(points, self.low), self.high)
        i = self._starts.searchsorted(points, side="right")
        t = (points - self._centres[i]) * self._scales[i]
        coefficients = self._coefficients[i, column]
        if t.size < 40:  # fewer calls win on a short array, fewer operations on a long one
            return np.asarray(np.vecdot(coefficients, t[..., None] ** _EXPONENTS))
        value = coefficients[..., 0]
        for k in range(1, _POINTS):
            value = value * t + coefficients[..., k]
        return value

    def error(self, points: Array) -> Array:
        """The estimated absolute error of the worst column."""
        return np.asarray(self._errors[self._starts.searchsorted(points, side="right")])

    @cached_property
    def _lists(self) -> tuple[list[float], list[float], list[float], list[list[list[float]]]]:
        return (
            self._starts.tolist(),
            self._centres.tolist(),
            self._scales.tolist(),
            self._coefficients.tolist(),
        )

    def at(self, point: float, column: int = 0) -> tuple[float, float]:
        """Value and slope at one point, in plain floats: several times faster than NumPy on a scalar."""
        starts, centres, scales, coefficients = self._lists
        inside = self.low <= point <= self.high
        if not inside:
            point = self.low if point < self.low else self.high
        i = bisect_right(starts, point)
        t = (point - centres[i]) * scales[i]
        value = slope = 0.0
        for coefficient in coefficients[i][column]:
            slope = slope * t + value
            value = value * t + coefficient
        return value, slope * scales[i] if inside else 0.0

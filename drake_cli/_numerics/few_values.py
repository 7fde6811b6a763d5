"""Positive functions that are dear to compute, each interpolated from a few of its values."""

from functools import cache

import numpy as np

from .arrays import Array
from .gaps import inverse_softplus, softplus


@cache
def chebyshev(count: int) -> tuple[Array, Array]:
    """The nodes, and the matrix from values there to the coefficients."""
    nodes = -np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return nodes, np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, count - 1))


class Ranges:
    """Intervals, with Chebyshev's nodes in a variable that is logarithmic below `knee`, and linear above."""

    def __init__(self, low: Array, high: Array, knee: float) -> None:
        first, last = inverse_softplus(low / knee), inverse_softplus(high / knee)
        self._knee, self._centre, self._half = knee, (first + last) / 2, (last - first) / 2

    @property
    def longest(self) -> float:
        """In that variable."""
        return 2 * float(self._half.max())

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Along a new first axis, with rough weights for an integral."""
        nodes = chebyshev(count)[0]
        points = softplus(self._centre + np.multiply.outer(nodes, self._half))
        weights = np.multiply.outer(np.sqrt(1 - nodes**2) * np.pi / count, self._half)
        return self._knee * points, self._knee * -np.expm1(-points) * weights

    def position(self, indices: Array, points: Array) -> Array:
        """From -1 to 1, within the ranges with these flat indices. A point outside is moved to the end."""
        offsets = inverse_softplus(points / self._knee) - self._centre.take(indices)
        return np.asarray(np.clip(offsets / self._half.take(indices), -1, 1))


class FewValues:
    """Polynomials through the logarithms of `values` at the nodes. `errors` has each one's relative error."""

    def __init__(self, ranges: Ranges, values: Array) -> None:
        logarithms = np.log(np.maximum(values, 1e-300)).reshape(len(values), -1)
        self._ranges, self._coefficients = ranges, chebyshev(len(values))[1] @ logarithms
        errors = np.abs(self._coefficients[-2:]).max(axis=0).reshape(values.shape[1:])
        self.errors: Array = np.where(values.min(axis=0) > 0, errors, np.inf)

    def __call__(self, indices: Array, points: Array) -> Array:
        """Each point's value, of the function with the given flat index."""
        position = self._ranges.position(indices, points)
        twice, last, before = 2 * position, np.zeros(len(points)), np.zeros(len(points))
        for coefficients in self._coefficients[::-1]:  # Clenshaw's recurrence
            last, before = twice * last - before + coefficients.take(indices), last
        return np.asarray(np.exp(last - position * before))

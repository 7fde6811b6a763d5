"""Quadrature over the gap between two momenta, which may be anything from tiny to as wide as the gas."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .arrays import Array
from .quadrature import legendre

_FIRST_BLOCK, _LONGEST_BLOCK = 4, 16  # of the nodes that are added at a time, below the bulk
_MOST_NODES = 400
_BELOW_BULK = 0.7  # in the logarithm of the gap. From here on the step grows
_BEYOND_END = 1.5  # the same in the logarithm of the distance from the reach
# Powers of the gap need only this logarithmic step at the default tolerance. Measured on light mediators.
_LONG_STEP, _DEFAULT_DIGITS = 0.7, 3
_LAST_NODE = 0.02  # of the tolerance, for its share of the sum


def softplus(u: Array) -> Array:
    """ln(1 + exp(u))."""
    return np.asarray(np.maximum(u, 0) + np.log1p(np.exp(-np.abs(u))))


def inverse_softplus(value: Array | float) -> Array:
    return np.asarray(value + np.log(-np.expm1(-value)))


class Gaps:
    """Trapezoidal rules whose nodes 0, 1, ... descend from the gap `largest`.

    They are evenly spaced above `scale`, and geometric with the logarithmic `step` below. Well below the
    integrand's `bulk` it is a sum of powers, and the step is longer. If it ends at `reach`, the nodes crowd
    towards that, so that the rule still converges exponentially. It falls to zero within the share `edge` of
    the reach.

    The lengths broadcast against `reach`, whose last axis has the length one, for the nodes. Rules that share
    the index on its first axis belong to one sum, and have the same small gaps.
    """

    def __init__(
        self,
        scale: Array | float,
        step: float,
        tolerance: float,
        bulk: Array,
        largest: Array,
        reach: Array,
        edge: Array | float,
    ) -> None:
        self._scale, self._step, self._tolerance = scale, step, tolerance
        long_step = _LONG_STEP * _DEFAULT_DIGITS / math.log10(1 / tolerance + 3)
        self._stretch = max(long_step / step - 1, 0)
        self._end, within_sum = inverse_softplus(reach / scale), tuple(range(1, reach.ndim))
        # An integrand that vanishes linearly at its end falls as exp(-2 u) there, so the step may grow.
        self._tail, length = self._end + _BEYOND_END - np.log(edge) / 2, math.log(200 / tolerance) / 2
        self._last = self._tail - _BEYOND_END + length
        last_even = self._tail + math.log(length - _BEYOND_END)
        top = np.where(reach < largest, last_even, np.minimum(last_even, inverse_softplus(largest / scale)))
        self._top = step * np.ceil(top.max(axis=within_sum, keepdims=True) / step)
        bulk = np.minimum(inverse_softplus(bulk / scale), np.minimum(self._end, self._top) - 1)
        self._knee = bulk.min(axis=within_sum, keepdims=True) - _BELOW_BULK

    def __call__(self, nodes: Array) -> tuple[Array, Array]:
        """The gaps and their weights. A node that is not needed has the weight zero."""
        even = self._top - self._step * nodes
        below, beyond = 2 * (self._knee - even), np.exp(np.minimum(even - self._tail, 10))
        u = even - self._stretch * softplus(below) / 2 + beyond
        bent = u - softplus(u - self._end)
        slope = expit(bent) * expit(self._end - u) * (1 + self._stretch * expit(below) + beyond)
        return self._scale * softplus(bent), self._scale * self._step * slope * (u < self._last)

    def descend(self, sizes: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """The gaps and their weights, down to the bulk, and on while they add something to their sum.

        `sizes(gaps, weights)` is called for one block of nodes after another, and gives what each adds.
        """
        count = np.ceil((self._top - self._knee) / self._step).astype(int) + _FIRST_BLOCK
        first, total, blocks, length = np.zeros_like(count), np.zeros(1), [], _FIRST_BLOCK
        while count.any() and first.max() < _MOST_NODES:
            steps = np.arange(count.max())
            gaps, weights = self(first + steps)
            blocks.append((gaps, weights * (steps < count)))
            sums = sizes(*blocks[-1]).reshape(len(count), -1, len(steps)).sum(axis=1)
            total = total + sums.sum(axis=1)
            last = sums[np.arange(len(sums)), count.ravel() - 1]
            goes_on = last > _LAST_NODE * self._tolerance * total
            first, count = first + count, length * goes_on.reshape(count.shape)
            length = min(2 * length, _LONGEST_BLOCK)
        gaps, weights = (np.concatenate(column, axis=-1) for column in zip(*blocks, strict=True))
        return gaps, weights


def rule_between(edges: Array, kink: Array | None, count: int) -> tuple[Array, Array]:
    """Nodes and weights on evenly spaced edges: the midpoints, or `count` of Gauss' if there is a `kink`.

    Either rule converges exponentially for a smooth integrand. The panel with the kink is cut there. Edges
    and nodes run along the last axis but one.
    """
    if kink is None:
        return (edges[..., 1:, :] + edges[..., :-1, :]) / 2, np.diff(edges, axis=-2)
    kink = np.clip(kink, edges[..., :1, :], edges[..., -1:, :])
    edges = np.broadcast_to(edges, (*kink.shape[:-2], edges.shape[-2], kink.shape[-1]))
    edges = np.sort(np.concatenate([edges, kink], axis=-2), axis=-2)
    widths = np.diff(edges, axis=-2)
    nodes = [edges[..., :-1, :] + widths * node for node in legendre(count)[0]]
    return np.concatenate(nodes, axis=-2), np.concatenate([widths * w for w in legendre(count)[1]], axis=-2)

"""Quadrature over the gap between two momenta, which may be anything from tiny to as wide as the gas."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .arrays import Array
from .quadrature import legendre

_BLOCK = 4
_MOST_NODES = 300  # below those that are asked for: 40 decades


def softplus(u: Array) -> Array:
    """ln(1 + exp(u))."""
    return np.asarray(np.maximum(u, 0) + np.log1p(np.exp(-np.abs(u))))


def inverse_softplus(value: Array | float) -> Array:
    return np.asarray(value + np.log(-np.expm1(-value)))


class Gaps:
    """A trapezoidal rule whose nodes 0, 1, ... descend from the gap `largest`.

    They are evenly spaced above `scale`, and geometric with the logarithmic `step` below. If the integrand
    ends at `reach`, they crowd towards it, so that the rule still converges exponentially. Small gaps are the
    same for any `reach`. It may be an array, with a last axis of length one for the nodes.
    """

    def __init__(
        self, scale: float, step: float, largest: float, tolerance: float, reach: Array | float = math.inf
    ) -> None:
        self._scale, self._step, self._tolerance = scale, step, tolerance
        self._end = inverse_softplus(reach / scale)
        # An integrand that vanishes linearly at its end falls as exp(-2 u) there.
        self._last = self._end + math.log(200 / tolerance) / 2
        top = np.where(reach < largest, self._last, np.minimum(self._last, inverse_softplus(largest / scale)))
        self._top = step * math.ceil(top.max() / step)

    def __call__(self, nodes: Array) -> tuple[Array, Array]:
        """The gaps and their weights. A node that is not needed has the weight zero."""
        u = self._top - self._step * nodes
        bent = u - softplus(u - self._end)
        weights = self._scale * self._step * expit(bent) * expit(self._end - u) * (u < self._last)
        return self._scale * softplus(bent), weights

    def descend(self, terms: Callable[[Array, Array], Array], beyond: float) -> tuple[Array, Array]:
        """The gaps, and `terms(gaps, weights)`, down to the gap `beyond`, and on while they add something.

        The terms are not negative. Their first axis counts separate sums, and their last one the nodes.
        """
        floor = min(float(inverse_softplus(beyond / self._scale)), float(self._end.min()) - 1)
        floor -= math.log(1 / self._tolerance) / 4  # below its bulk, a second moment falls as the gap cubed
        nodes = np.arange(max(math.ceil((self._top - floor) / self._step), 0) + _BLOCK)
        most, all_gaps, blocks, total = len(nodes) + _MOST_NODES, [], [], np.zeros(1)
        while True:
            gaps, weights = self(nodes)
            block = terms(gaps, weights)
            all_gaps.append(gaps)
            blocks.append(block)
            sums = block.reshape(len(block), -1, len(nodes)).sum(axis=1)
            total = total + sums.sum(axis=1)
            if nodes[-1] > most or not (sums[:, -1] > 0.02 * self._tolerance * total).any():
                return np.concatenate(all_gaps, axis=-1), np.concatenate(blocks, axis=-1)
            nodes = nodes[-1] + 1 + np.arange(_BLOCK)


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

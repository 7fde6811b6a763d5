"""Means over the motion of a pair with a given invariant mass, in a Maxwellian gas with x = m/T.

With c = cosh(z/2) and h = sinh(z/2), one of the two has E/m = c e + u h k. Here u is uniform on [-1, 1], and
the pair's boost, e = cosh y and k = sinh y, is weighted by k^2 exp(-2 x c e) dy.

A moment's mean is given as (A, B), which stands for A h^2/c + B. Both parts are smooth in ln c, and their sum
does not cancel in a cold gas.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._numerics.arrays import Array
from .._numerics.quadrature import laguerre
from .._physics.maxwellian import kinetic_energy, rapidity

# Values of x c. The lower it is, the longer the range of a pair's boost. Above the last it is nearly zero.
_GROUP_ENDS = np.array([1e-4, 0.02, 0.5, 50.0])
# The boosts end at this Boltzmann exponent, and start this far below in y. Either cut leaves out 1e-8.
_LAST_EXPONENT, _WINDOW = 28.0, 12.5
_WARM_NODES, _STEP = 12, 0.35  # for the same accuracy
_WEIGHTED_STEP = 0.45  # for 1e-6

# Takes the indices of some pairs, and their e at the nodes, to a factor there.
Weight = Callable[[Array, Array], Array]


def _cold_boosts(steepness: Array) -> tuple[Array, Array]:
    t, weights = laguerre(3, 0.5)
    excess = t / steepness
    return excess, weights * np.sqrt(2 + excess)


def _warm_boosts(steepness: Array, window: float, step: float) -> tuple[Array, Array]:
    """The integrands are even in y and die out at the window's ends, so midpoints converge exponentially."""
    top = rapidity(_LAST_EXPONENT / steepness)
    span = np.minimum(top, window)
    nodes = max(math.ceil(span.max() / step), _WARM_NODES)
    excess = kinetic_energy(top - span * ((np.arange(nodes) + 0.5) / nodes))
    return excess, excess * (2 + excess) * np.exp(-steepness * excess)


def _boosts(xc: Array, window: float = _WINDOW, step: float = _STEP) -> Iterator[tuple[Array, Array, Array]]:
    """For each group of pairs that shares a rule: their indices, e - 1 at the nodes, and weights of sum 1."""
    groups = _GROUP_ENDS.searchsorted(xc)
    for group in np.flatnonzero(np.bincount(groups)):
        pairs = np.flatnonzero(groups == group)
        steepness, cold = 2 * xc[pairs, None], group == len(_GROUP_ENDS)
        excess, weights = _cold_boosts(steepness) if cold else _warm_boosts(steepness, window, step)
        yield pairs, excess, weights / weights.sum(axis=-1, keepdims=True)


def pair_means(x: Array, c: Array, second: bool, energy: bool, weight: Weight | None = None) -> Array:
    """Rows with the mean of `weight` and, if `second`, with A and B of its product with the moment.

    `x` and `c` have an entry for each pair. The moment is p^2/(3 E T), or with `energy` the kinetic energy
    over its mean in the gas.
    """
    means = np.ones((3 if second else 1, len(x)))
    # Bose enhancement gives slow pairs as much weight as fast ones, so no window may leave them out.
    for pairs, excess, weights in _boosts(x * c, math.inf, _WEIGHTED_STEP) if weight else _boosts(x * c):
        if weight:
            weights = weights * weight(pairs, 1 + excess)
            means[0, pairs] = weights.sum(axis=-1)
        if second:
            means[1:, pairs] = (_energy if energy else _temperature)(c[pairs], excess, weights)
    if second:
        means[1:] *= 1 / _mean_kinetic_energy(x) if energy else x / 3
    return means


def _temperature(c: Array, excess: Array, weights: Array) -> tuple[Array, Array]:
    """Over u, the mean of p^2/(E m) is [h^2 + c^2 k^2 - (artanh(b)/b - 1)]/(c e), with b = h k/(c e)."""
    e, k2, inverse_c2 = 1 + excess, excess * (2 + excess), 1 / c[:, None] ** 2
    b2 = (1 - inverse_c2) * k2 / e**2
    b = np.sqrt(np.maximum(b2, 1e-4))
    # 1 - b^2 = (1 + k^2/c^2)/e^2 keeps its digits where b rounds to 1.
    artanh = np.log1p(2 * b * (1 + b) * e**2 / (1 + k2 * inverse_c2)) / 2
    bend = np.where(b2 < 1e-4, b2 * (1 / 3 + b2 / 5), artanh / b - 1)
    weights = weights / e
    return weights.sum(axis=-1), c * np.vecdot(weights, k2) - np.vecdot(weights, bend) / c


def _energy(c: Array, excess: Array, weights: Array) -> tuple[Array, Array]:
    """Over u, the mean kinetic energy is c e - 1 = h^2/(c + 1) + c (e - 1)."""
    return weights.sum(axis=-1) * c / (c + 1), c * np.vecdot(weights, excess)


def _mean_kinetic_energy(x: Array) -> Array:
    """One particle's rapidity is weighted like the boost of a pair with c = 1/2, times e."""
    distinct, position = np.unique(x, return_inverse=True)
    means = np.empty(len(distinct))
    for rows, excess, weights in _boosts(distinct / 2):
        number = weights * (1 + excess)
        means[rows] = np.vecdot(number, excess) / number.sum(axis=-1)
    return means[position]

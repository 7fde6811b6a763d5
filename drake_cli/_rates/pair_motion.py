"""Means over the motion of a pair with a given invariant mass, in a Maxwellian gas with x = m/T.

With c = cosh(z/2) and h = sinh(z/2), one of the two has E/m = c e + u h k. Here u is uniform on [-1, 1], and
the pair's boost, e = cosh y and k = sinh y, is weighted by k^2 exp(-2 x c e) dy.

Each mean is returned as (A, B), with a row for each x and a column for each c, and stands for A h^2/c + B.
Both parts are smooth in ln c, and their sum does not cancel in a cold gas.
"""

from collections.abc import Iterator

import numpy as np

from .._numerics.arrays import Array
from .._numerics.quadrature import laguerre
from .._physics.maxwellian import kinetic_energy, rapidity

# Values of x c. Above the first a pair is nearly at rest, and below the second its boost has a long range.
_COLD, _HOT = 50.0, 0.7
# The boosts end at this Boltzmann exponent, and start this far below in y. Either cut leaves out 1e-8.
_LAST_EXPONENT, _WINDOW = 28.0, 12.5


def _cold_boosts(steepness: Array) -> tuple[Array, Array]:
    t, weights = laguerre(3, 0.5)
    excess = t / steepness[..., None]
    return excess, weights * np.sqrt(2 + excess)


def _warm_boosts(steepness: Array, nodes: int) -> tuple[Array, Array]:
    """The integrands are even in y and die out at the window's ends, so midpoints converge exponentially."""
    top = rapidity(_LAST_EXPONENT / steepness)[..., None]
    excess = kinetic_energy(top - np.minimum(top, _WINDOW) * (np.arange(nodes) + 0.5) / nodes)
    return excess, excess * (2 + excess) * np.exp(-steepness[..., None] * excess)


def _boosts(x: Array, c: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For each group of rows that shares a rule: the rows, e - 1 at the nodes, and weights of unit sum."""
    cold, hot = x * c.min() >= _COLD, x * c.min() < _HOT
    for rows, nodes in ((cold, 0), (~cold & ~hot, 11), (hot, 36)):
        if rows.any():
            steepness = 2 * x[rows, None] * c
            excess, weights = _warm_boosts(steepness, nodes) if nodes else _cold_boosts(steepness)
            yield rows, excess, weights / weights.sum(axis=-1, keepdims=True)


def pair_temperature(x: Array, c: Array) -> tuple[Array, Array]:
    """The mean of p^2/(3 E T).

    Over u, the mean of p^2/(E m) is [h^2 + c^2 k^2 - (artanh(b)/b - 1)]/(c e), with b = h k/(c e).
    """
    slope, offset = np.empty((2, len(x), len(c)))
    inverse_c2 = 1 / c[:, None] ** 2
    for rows, excess, weights in _boosts(x, c):
        e, k2 = 1 + excess, excess * (2 + excess)
        b2 = (1 - inverse_c2) * k2 / e**2
        b = np.sqrt(np.maximum(b2, 1e-4))
        # 1 - b^2 = (1 + k^2/c^2)/e^2 keeps its digits where b rounds to 1.
        artanh = np.log1p(2 * b * (1 + b) * e**2 / (1 + k2 * inverse_c2)) / 2
        bend = np.where(b2 < 1e-4, b2 * (1 / 3 + b2 / 5), artanh / b - 1)
        weights = weights / e
        slope[rows] = weights.sum(axis=-1)
        offset[rows] = c * np.vecdot(weights, k2) - np.vecdot(weights, bend) / c
    return x[:, None] / 3 * slope, x[:, None] / 3 * offset


def pair_energy(x: Array, c: Array) -> tuple[Array, Array]:
    """The mean kinetic energy, c e - 1 = h^2/(c + 1) + c (e - 1), over that of the gas."""
    offset, of_gas = np.empty((len(x), len(c))), np.empty((len(x), 1))
    for rows, excess, weights in _boosts(x, c):
        offset[rows] = c * np.vecdot(weights, excess)
    # One particle's rapidity is weighted like the boost of a pair with c = 1/2, times e.
    for rows, excess, weights in _boosts(x, np.array([0.5])):
        number = weights * (1 + excess)
        of_gas[rows] = np.vecdot(number, excess) / number.sum(axis=-1)
    return c / (c + 1) / of_gas, offset / of_gas

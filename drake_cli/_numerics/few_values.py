"""Many values of positive functions that are dear to compute, from a few values of each."""

from collections.abc import Callable

import numpy as np

from .arrays import Array

_POINTS = 12
_ANGLES = np.pi * np.arange(_POINTS) / (_POINTS - 1)
_NODES = -np.cos(_ANGLES)
_TO_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _POINTS - 1))[-2:].T
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_WORTHWHILE = 1.3  # times as many wanted points as nodes
_STRETCH = 0.15  # the nodes are Chebyshev's in ln(point + this share of the largest)
_ROUGHEST = 0.02


def from_few_values(
    function: Callable[[Array, Array], Array], points: Array, wanted: Array, sizes: Array, tolerance: float
) -> Array:
    """`function(rows, points)` where `wanted`, and else zero. Each row of `points` is for another function.

    Its logarithm is interpolated if that proves accurate, and else it is called at every point. The rows come
    in groups, along the first axis, and count in their group's sum by their values times their `sizes`.
    """
    shape = wanted.shape
    points, wanted = np.broadcast_to(points, shape).reshape(-1, shape[-1]), wanted.reshape(-1, shape[-1])
    values, direct = np.zeros(wanted.shape), wanted.copy()
    rows = np.flatnonzero(wanted.sum(axis=1) > _WORTHWHILE * _POINTS)
    if rows.size:
        points_of, mask = points[rows], wanted[rows]
        low = points_of.min(axis=1, where=mask, initial=np.inf, keepdims=True)
        high = points_of.max(axis=1, where=mask, initial=0, keepdims=True)
        shift = _STRETCH * high
        first, half = np.log(low + shift), np.log((high + shift) / (low + shift)) / 2
        nodes = np.maximum(np.exp(first + half * (1 + _NODES)) - shift, low)
        few = function(rows.repeat(_POINTS), nodes.ravel()).reshape(nodes.shape)
        logarithms = np.log(np.maximum(few, 1e-300))
        parts = np.zeros(len(values))
        parts[rows] = few[:, _POINTS // 2]
        parts = parts.reshape(shape[:-1]) * sizes
        minor = (parts.max(axis=-1, keepdims=True) / (parts + 1e-300 * (1 + parts.max()))).ravel()[rows]
        allowed = np.minimum(tolerance * np.sqrt(np.maximum(minor, 1)), _ROUGHEST)
        smooth = (np.abs(logarithms @ _TO_TAIL).max(axis=1) < allowed) & (few.min(axis=1) > 0)
        direct[rows[smooth | ~few.any(axis=1)]] = False
        t = (np.log(np.clip(points_of, low, high) + shift) - first)[smooth] / half[smooth] - 1
        polynomial = np.zeros(t.shape)
        for coefficients in _TO_POWERS @ logarithms[smooth].T:
            polynomial *= t
            polynomial += coefficients[:, None]
        values[rows[smooth]] = np.exp(polynomial) * mask[smooth]
    if direct.any():
        values[direct] = function(np.nonzero(direct)[0], points[direct])
    return values.reshape(shape)

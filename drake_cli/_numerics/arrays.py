"""The array type used throughout, and quicker forms of NumPy functions that are slow on small arrays."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs widen float64 through most arithmetic, so a narrower type would need a cast on every line.
Array = NDArray[Any]

EPS = float(np.finfo(float).eps)
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])


def increments(values: Array, before: float = 0.0) -> Array:
    """np.diff along the first axis, with `before` prepended."""
    steps = values.copy()
    steps[1:] -= values[:-1]
    steps[:1] -= before
    return steps


def central_differences(values: Array) -> Array:
    """np.gradient along the first axis."""
    steps = values[1:] - values[:-1]
    return np.concatenate([steps[:1], (steps[1:] + steps[:-1]) / 2, steps[-1:]])


def fourth_differences(values: Array) -> Array:
    return np.correlate(values, _FOURTH_DIFFERENCE)


def distinct(*parts: Array | list[float]) -> Array:
    """np.unique of all the parts together."""
    values = np.concatenate(parts)
    values.sort()
    return np.concatenate([values[:1], values[1:][values[1:] > values[:-1]]])


def outer_products(left: Array, right: Array) -> Array:
    """Of each row of one with that of the other. Broadcasting is slower."""
    return np.asarray(np.einsum("ki,kj->kij", left, right))


def powers(t: Array, count: int) -> Array:
    """t^0, ..., t^(count - 1) along a new last axis. `**` is several times slower."""
    table = np.empty((count, *t.shape))
    table[0] = 1
    if t.size < 100:
        table[1:] = t
        np.multiply.accumulate(table, out=table)
    else:
        for lower, higher in pairwise(table):
            np.multiply(lower, t, higher)
    return table.transpose(*range(1, t.ndim + 1), 0)

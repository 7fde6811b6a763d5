"""The array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs widen float64 through most arithmetic, so a narrower type would need a cast on every line.
Array = NDArray[Any]

EPS = float(np.finfo(float).eps)


def powers(t: Array, count: int) -> Array:
    """t^0, ..., t^(count - 1) along a new last axis. `**` is several times slower."""
    table = np.empty((count, *t.shape))
    table[0], table[1:] = 1, t
    if t.size < 100:
        np.multiply.accumulate(table, out=table)
    else:
        for k in range(2, count):
            table[k] *= table[k - 1]
    return table.transpose(*range(1, t.ndim + 1), 0)

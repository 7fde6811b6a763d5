"""From an even function at the cell centres i + 1/2 to the inner faces 1, ..., n - 1 of a unit grid."""

from functools import cache, lru_cache

import numpy as np

from .arrays import Array

ORDER = 8


@cache
def _stencil(half: int) -> Array:
    """Weights of the value (row 0) and the derivative (row 1), from `half` centres on each side."""
    return np.linalg.inv(np.vander(np.arange(-half, half) + 0.5, increasing=True))[:2]


@lru_cache(maxsize=16)
def face_operators(cells: int) -> tuple[Array, Array]:
    """The interpolation and derivative matrices. They are mirrored at 0, and shorten towards the far end.

    Minus the derivative's transpose is the divergence of an odd flux, and conserves the sum exactly.
    """
    operators = np.zeros((2, cells - 1, cells))
    for face in range(1, cells):
        half = min(ORDER // 2, cells - face)
        for centre, weights in enumerate(_stencil(half).T, face - half):
            operators[:, face - 1, max(centre, -1 - centre)] += weights
    return operators[0], operators[1]

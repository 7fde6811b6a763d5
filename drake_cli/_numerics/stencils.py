"""Derivatives of order 8 or more on a unit grid with centres at i + 1/2, mirrored at 0."""

from functools import cache, lru_cache

import numpy as np

from .arrays import Array

ORDER = 8


@cache
def _derivative_weights(first: float, count: int) -> Array:
    """For the derivative at 0, from `count` points one apart."""
    return np.asarray(np.linalg.inv(np.vander(first + np.arange(count, dtype=float), increasing=True))[1])


@lru_cache(maxsize=16)
def face_derivative(cells: int) -> Array:
    """From an even function at the centres to the inner faces. The stencil shortens towards the far end.

    Minus its transpose is the divergence of an odd flux, and conserves the sum exactly.
    """
    matrix = np.zeros((cells - 1, cells))
    for face in range(1, cells):
        half = min(ORDER // 2, cells - face)
        for centre, weight in enumerate(_derivative_weights(0.5 - half, 2 * half), face - half):
            matrix[face - 1, max(centre, -1 - centre)] += weight
    return matrix


@lru_cache(maxsize=16)
def upwind_derivative(cells: int) -> Array:
    """From an odd function at the centres to the centres, for a flow towards 0 with nothing coming in."""
    matrix = np.zeros((cells, cells))
    matrix[-1, -1] = -1
    for row in range(cells - 1):
        inner = min(ORDER // 2, cells - 2 - row)
        for centre, weight in enumerate(_derivative_weights(-inner, 2 * inner + 2), row - inner):
            matrix[row, max(centre, -1 - centre)] += weight if centre >= 0 else -weight
    return matrix

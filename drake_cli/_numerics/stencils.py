"""Interpolation and derivatives of order 8 or more on a unit grid with centres at i + 1/2, mirrored at 0."""

from functools import cache, lru_cache

import numpy as np

from .arrays import Array, powers

ORDER = 8


@cache
def _derivative_weights(first: float, count: int, order: int = 1) -> Array:
    """For the first or second derivative at 0, from `count` points one apart."""
    points = first + np.arange(count, dtype=float)
    return np.asarray(order * np.linalg.inv(np.vander(points, increasing=True))[order])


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


@lru_cache(maxsize=16)
def centre_derivatives(cells: int) -> Array:
    """For an even function: the first derivative, the second, and the first as a flow towards 0 needs it.

    The stencils shorten towards the far end, where the function is taken to be level.
    """
    matrices = np.zeros((3, cells, cells))
    matrices[1, -1, -2:] = 1, -1
    for row in range(cells):
        half = min(ORDER // 2, cells - 1 - row)
        stencils = [(2, -half - 1, _derivative_weights(-half - 1, 2 * half + 2))]
        if half:
            stencils += [(n - 1, -half, _derivative_weights(-half, 2 * half + 1, n)) for n in (1, 2)]
        for which, first, weights in stencils:
            for centre, weight in enumerate(weights, row + first):
                matrices[which, row, max(centre, -1 - centre)] += weight
    return matrices


_TO_CARDINAL = np.linalg.inv(np.vander(np.arange(ORDER) - (ORDER - 1) / 2, increasing=True))


def interpolation(positions: Array, cells: int) -> Array:
    """Matrices from an even function at the centres to `positions`, which has a row for each matrix.

    Beyond the last centre the function is taken to be level.
    """
    positions = np.clip(positions, 0, cells - 0.5) - 0.5
    first = np.minimum(np.floor(positions).astype(int) + 1 - ORDER // 2, cells - ORDER)
    weights = powers(positions - first - (ORDER - 1) / 2, ORDER) @ _TO_CARDINAL
    centres = first[..., None] + np.arange(ORDER)
    entries = np.maximum(centres, -1 - centres) + cells * np.arange(positions.size).reshape(*first.shape, 1)
    matrices = np.bincount(entries.ravel(), weights.ravel(), positions.size * cells)
    return matrices.reshape(*positions.shape, cells)

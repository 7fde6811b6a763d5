"""Differences of an even function across gaps of any size, on a unit grid with centres at i + 1/2."""

from functools import cache

import numpy as np

from .arrays import Array, powers
from .stencils import ORDER, centre_derivatives

_HALF = ORDER // 2
# Across a smaller gap, in cells, a difference is the derivative times the gap to 1e-5.
_SMALLEST_GAP = 0.04


@cache
def _cardinals(first: float, count: int) -> Array:
    """The coefficients of Lagrange's polynomials for `count` points one apart, with a row for each power."""
    return np.linalg.inv(np.vander(first + np.arange(count, dtype=float), increasing=True))


def _mirrored(centres: Array, cells: int) -> Array:
    return np.asarray(np.minimum(np.maximum(centres, -1 - centres), cells - 1))


def _interpolation(points: Array, cells: int) -> tuple[Array, Array]:
    """Cells and weights of Lagrange's formula at a flat array of points. It shortens towards the far end."""
    points = np.minimum(points, cells - 0.5)
    right = np.minimum((points + 0.5).astype(int), cells - 1)
    offsets = powers(points - right, ORDER)
    weights = offsets @ _cardinals(0.5 - _HALF, ORDER)
    for half in range(1, _HALF):
        rows = np.flatnonzero(right == cells - half)
        weights[rows] = 0
        weights[rows, _HALF - half : _HALF + half] = offsets[rows, : 2 * half] @ _cardinals(
            0.5 - half, 2 * half
        )
    return _mirrored(right[:, None] + np.arange(-_HALF, _HALF), cells), weights


def difference_form(middles: Array, gaps: Array, strengths: Array, cells: int) -> Array:
    """Matrices of sum(strengths (difference/gap)^2), across each of the `gaps` about each of the `middles`.

    `strengths` has the shape (matrices, middles, gaps). The gaps descend. `middles` and `gaps` have a row for
    each matrix, or one for all.
    """
    wide = int((gaps > _SMALLEST_GAP).sum(axis=1).max())
    strengths = np.concatenate([strengths[..., :wide], strengths[..., wide:].sum(-1, keepdims=True)], axis=-1)
    gaps = np.maximum(np.column_stack([gaps[:, :wide], np.zeros(len(gaps))]), _SMALLEST_GAP)
    if len(gaps) == len(middles) == 1:
        return _shared_form(middles[0], gaps[0], strengths, cells)
    middles = np.broadcast_to(middles, strengths.shape[:2])
    parts = zip(middles, gaps, strengths[:, None], strict=True)
    return np.concatenate([_shared_form(*part, cells) for part in parts])


def _shared_form(middles: Array, gaps: Array, strengths: Array, cells: int) -> Array:
    row, column = np.nonzero(strengths.any(axis=0))
    middle, gap = middles[row], gaps[column]
    centres, weights = _interpolation(np.abs(np.concatenate([middle + gap / 2, middle - gap / 2])), cells)
    weights /= np.concatenate([gap, -gap])[:, None]
    entries = centres + cells * np.tile(np.arange(len(gap)), 2)[:, None]
    slopes = np.bincount(entries.ravel(), weights.ravel(), len(gap) * cells).reshape(-1, cells)
    return np.array([(slopes.T * strength) @ slopes for strength in strengths[:, row, column]])


def jump_matrices(steps: Array, rates: Array) -> Array:
    """Matrices that change the mean of any u as jumps do, from each centre by `steps` at the `rates`.

    Both arrays have the shape (matrices, cells, jumps). Column j holds sum(rate [L_i(j + step) - delta_ij]),
    with Lagrange's polynomials L. For a jump of less than a cell they are centred on its start, so that tiny
    jumps add up to a drift and a diffusion.
    """
    count, cells, _ = rates.shape
    is_near = np.abs(steps) < 1
    matrix, start, jump = np.nonzero(rates * ~is_near)
    centres, weights = _interpolation(start + 0.5 + steps[matrix, start, jump], cells)
    entries = (matrix[:, None] * cells + centres) * cells + start[:, None]
    weights *= rates[matrix, start, jump][:, None]
    matrices = np.bincount(entries.ravel(), weights.ravel(), count * cells**2).astype(float)
    matrices = matrices.reshape(count, cells, cells)

    term, moments = rates * is_near, []
    for _ in range(ORDER):
        term = term * steps
        moments.append(term.sum(axis=-1))
    drift, spread = moments[:2]
    first, second, inward = centre_derivatives(cells)
    drag = (np.hypot(drift, spread) - drift) / 2  # it is upwinded, as in Fokker-Planck's term
    matrices += first.T * (drift + drag)[:, None] - inward.T * drag[:, None] + second.T * spread[:, None] / 2
    inner = np.arange(cells - _HALF)
    higher = np.stack(moments[2:], axis=-1)[:, inner] @ _cardinals(-_HALF, ORDER + 1)[3:]
    for offset in range(-_HALF, _HALF + 1):
        matrices[:, _mirrored(inner + offset, cells), inner] += higher[..., offset + _HALF]
    return conserving(matrices)


def conserving(matrices: Array) -> Array:
    """Sets the diagonals, in place, so that each column sums to zero."""
    diagonal = np.arange(matrices.shape[-1])
    matrices[:, diagonal, diagonal] = 0
    matrices[:, diagonal, diagonal] = -matrices.sum(axis=1)
    return matrices

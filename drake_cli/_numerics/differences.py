"""Differences of an even function across gaps of any size, on a unit grid with centres at i + 1/2."""

from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, powers
from .stencils import ORDER, centre_derivatives

_HALF = ORDER // 2
# In cells. Below the second gap, a squared slope is linear in the gap's square but for terms of fourth
# order, so all smaller gaps are shared out between these two.
_TINY_GAP, _SMALL_GAP = 1e-3, 1.0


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


@lru_cache(maxsize=16)
def _with_margins(cells: int) -> Array:
    """From the cells to a grid that is longer at both ends: mirrored at 0, and continued linearly beyond."""
    centres = np.arange(-_HALF, cells + _HALF)
    matrix, beyond = np.eye(cells)[_mirrored(centres, cells)], np.maximum(centres - (cells - 1), 0)
    matrix[:, -1] += beyond
    matrix[:, -2] -= beyond
    return np.asarray(matrix)


def _stencils(fractions: Array, gaps: Array, cells: int) -> Array:
    """Rows that give difference/gap about the centre of a grid of 2 `cells`, with its margins."""
    signed = np.column_stack([gaps, -gaps])
    ends = fractions[:, None] + np.clip(signed, -cells, cells) / 2
    right, length = np.floor(ends + 0.5).astype(int), 2 * cells + ORDER
    weights = powers((ends - right).ravel(), ORDER) @ _cardinals(0.5 - _HALF, ORDER) / signed.reshape(-1, 1)
    starts = cells + right + length * np.arange(len(gaps))[:, None]
    return np.bincount((starts[..., None] + np.arange(ORDER)).ravel(), weights.ravel(), len(gaps) * length)


def _without_small_gaps(gaps: Array, strengths: Array) -> tuple[Array, Array]:
    is_small, share = gaps <= _SMALL_GAP, (gaps / _SMALL_GAP) ** 2
    merged = strengths @ np.stack([share * is_small, (1 - share) * is_small], axis=-1)
    gaps = np.hstack([gaps, np.tile([_SMALL_GAP, _TINY_GAP], (len(gaps), 1))])
    return gaps, np.concatenate([strengths * ~is_small[:, None], merged], axis=-1)


def difference_forms(middles: Array, gaps: Array, strengths: Array, cells: int) -> Array:
    """Matrices of sum(strengths (difference/gap)^2), across each of the `gaps` about each of the `middles`.

    The axes of `strengths` are the matrix, the middle and the gap, and the other two arrays have the first of
    those too. The strength is zero for pairs that leave the grid.
    """
    gaps, strengths = _without_small_gaps(gaps, strengths)
    if not (pairs := np.flatnonzero(strengths)).size:
        return np.zeros((len(gaps), cells, cells))
    # Middles of one matrix that are whole cells apart are of one kind, and share their stencils.
    whole, count = middles.astype(int), gaps.shape[1]
    kinds, kind = np.unique(
        2 * np.arange(len(gaps))[:, None] + (middles - whole).round(9), return_inverse=True
    )
    middle, gap = np.divmod(pairs, count)
    stencil = kind.take(middle) * count + gap
    is_used = np.bincount(stencil) > 0
    kind, gap = np.divmod(np.flatnonzero(is_used), count)
    matrix, fraction = np.divmod(kinds[kind], 2)
    windows = sliding_window_view(_stencils(fraction, gaps[matrix.astype(int), gap], cells), cells + ORDER)
    starts = (2 * cells + ORDER) * (is_used.cumsum() - 1)[stencil] + cells - whole.take(middle)
    # A matrix times its own transpose takes half the time, and few strengths are negative.
    values, forms = strengths.take(pairs), np.empty((len(gaps), cells + ORDER, cells + ORDER))
    roots, is_negative = np.sqrt(np.abs(values))[:, None], values < 0
    ends = pairs.searchsorted(strengths[0].size * np.arange(len(gaps) + 1))
    for form, (first, last) in zip(forms, pairwise(ends), strict=True):
        slopes = windows[starts[first:last]]
        slopes *= roots[first:last]
        negative = slopes[is_negative[first:last]]
        form[:] = slopes.T @ slopes - (2 * negative.T @ negative if negative.size else 0)
    return np.asarray(_with_margins(cells).T @ forms @ _with_margins(cells))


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


def jump_sizes(matrices: Array) -> Array:
    """How much each column of rates can change a function of unit curvature. Ripples hardly count in it."""
    centres = np.arange(matrices.shape[-1])
    overshoot = np.maximum(np.subtract.outer(centres, centres) + 1.0, 0)
    squares = np.triu(overshoot @ matrices, 1) ** 2 + np.tril(overshoot.T @ matrices, -1) ** 2
    return np.asarray(np.sqrt(squares.sum(axis=1)))


def conserving(matrices: Array) -> Array:
    """Sets the diagonals, in place, so that each column sums to zero."""
    diagonal = np.arange(matrices.shape[-1])
    matrices[:, diagonal, diagonal] = 0
    matrices[:, diagonal, diagonal] = -matrices.sum(axis=1)
    return matrices

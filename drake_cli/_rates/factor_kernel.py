"""What a `PairFactor` adds to <sigma v>_theta between the cells of a grid that is uniform in rapidity.

The factor depends on z and on the pair's energy E_i + E_j. The measure is moved to the grid's values of z,
and multiplied there by the factor's excess at nodes in ln E. That gives the weights w_k of `convolution.py`
for each node, and a matrix element interpolates between those around its own energy.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from .._numerics.arrays import Array, powers
from .convolution import PairKernel, weights_of_deposits
from .statistics import PairFactor

_POINTS = 6
_BELOW = _POINTS // 2 - 1
_CARDINAL = np.linalg.inv(np.vander(np.arange(_POINTS) - float(_BELOW), increasing=True))
_STENCIL_CELLS = 6  # a weight w_k feels the steps up to this many cells beyond z = k d

# A measure, the `scale` of its kernel, and its factor.
Correction = tuple[PairKernel, Array | None, PairFactor]


@cache
def _pairs(count: int) -> tuple[Array, Array, Array]:
    """The indices i <= j, and for each matrix element its place among them."""
    i, j = np.triu_indices(count)
    place = np.empty((count, count), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place


def factor_matrices(
    corrections: Sequence[Correction], x: Array, width: Array, pE: Array, offset: Array, step: float
) -> Array:
    """In GeV^-2, for the plasma's `x` and the cells of `PairKernel.matrices`. `step` is in ln E."""
    times, count = pE.shape
    i, j, place = _pairs(count)
    E = np.cosh(width[:, None] * (offset[:, None] + np.arange(count) + 0.5))
    position = np.log((E[:, i] + E[:, j]) / (2 * E[:, :1])) / step + 1e-12
    first = position.astype(int)
    nodes = 2 * E[:, :1] * np.exp(step * (np.arange(first.max() + _POINTS) - _BELOW))
    w = _weights(corrections, x, width, nodes, 2 * (count + int(offset.max())), step)
    _, levels, size = w.shape
    # Each row of `windows` holds one w_k at six successive nodes.
    flat = w.swapaxes(1, 2).ravel()
    windows = np.lib.stride_tricks.sliding_window_view(flat, _POINTS)
    start = first + (size * levels) * np.arange(times)[:, None]
    differences = (
        windows[start + levels * (i + j + 1 + 2 * offset[:, None])] - windows[start + levels * (j - i)]
    )
    values = np.vecdot(differences, powers(position - first, _POINTS) @ _CARDINAL)
    return np.asarray((values / (2 * pE[:, i] * pE[:, j]))[:, place])


def _weights(
    corrections: Sequence[Correction], x: Array, width: Array, nodes: Array, count: int, step: float
) -> Array:
    """w_k with the axes (time, node, k), wherever a pair of about that node's energy can have z = k d."""
    deposits = [kernel.deposits(width, count, scale) for kernel, scale, _ in corrections]
    cell = np.arange(deposits[0].shape[1])
    c = np.cosh(width[:, None] * cell / 2)
    slowest = 2 * np.cosh(width[:, None] * np.maximum(cell - _STENCIL_CELLS, 0) / 2)
    needed = slowest[:, None] < nodes[..., None] * np.exp(step * (_POINTS - _BELOW - 1))
    total = np.zeros(needed.shape)
    for deposit, (_, _, factor) in zip(deposits, corrections, strict=True):
        wanted = needed & (deposit != 0)[:, None]
        steps, *arguments = (
            np.broadcast_to(each, wanted.shape)[wanted]
            for each in (deposit[:, None], nodes[..., None], c[:, None], x[:, None, None])
        )
        total[wanted] += steps * factor.excess(*arguments)
    return weights_of_deposits(total)

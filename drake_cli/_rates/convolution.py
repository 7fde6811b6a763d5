"""<sigma v>_theta between the cells of a grid that is uniform in rapidity, by product integration.

The annihilation rate at eta is the convolution of Phi(|z|) with p f, which is smooth however narrow a
resonance is. Interpolating p f with the Lagrange cardinal function L gives the weights
w_k = Int Phi(|z|) L(z/d - k) dz/d, and the matrix (w[i + j + 1] - w[|i - j|])/(2 p_i E_i p_j E_j).
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._numerics.arrays import Array, increments, outer_products, powers
from .._numerics.sampling import Samples

_POINTS = 8
_REACH = _POINTS // 2
_TERMS = _POINTS + 1
# The cardinal functions of the nodes c - 3, ..., c + 4, as polynomials in t, at c + t.
_CARDINAL = np.linalg.inv(np.vander(np.arange(1.0 - _REACH, _REACH + 1), increasing=True))


def _rise_polynomials() -> Array:
    """w_k - w_(k-1) for k = c - 3, ..., c + 5, as polynomials in t, from a unit step of Phi at c + t."""
    primitive = _CARDINAL / np.arange(1, _TERMS)[:, None]
    beyond = np.vstack([np.cumsum(primitive.sum(axis=0)), -primitive])
    return np.diff(np.hstack([np.zeros((_TERMS, 1)), beyond, np.eye(_TERMS, 1)]))


_RISES = _rise_polynomials()
_DEPOSITS = np.pad(_CARDINAL, (0, 1))


def _from_rises(rises: Array, count: int) -> Array:
    from_right = np.cumsum(rises, axis=-1)  # column k + 3 holds the part of w_k that comes from z > 0
    w = from_right[..., _REACH - 1 : _REACH - 1 + count].copy()
    w[..., :_REACH] += from_right[..., _REACH - 1 :: -1]
    return w


def weights_of_deposits(deposits: Array) -> Array:
    """The w_k of a Phi that has the steps `PairKernel.deposits` at the nodes, along the last axis."""
    size = deposits.shape[-1]
    spaced = np.zeros((*deposits.shape[:-1], size + _POINTS))  # so that one convolution serves all rows
    spaced[..., :size] = deposits
    rises = np.convolve(spaced.ravel(), _RISES[0, :_POINTS])[: spaced.size].reshape(spaced.shape)
    return _from_rises(rises, size - _REACH)


class PairKernel:
    """In its methods, `scale` multiplies the measure, and has a row for each cell width."""

    def __init__(self, measure: Samples) -> None:
        self._z, self._steps = measure.nodes, measure.weights
        self._moments = powers(self._z, _TERMS) * self._steps[:, None]
        self._moments_below = np.vstack([np.zeros(_TERMS), np.cumsum(self._moments, axis=0)])

    def _spread(self, polynomials: Array, width: Array, cells: int, scale: Array | None) -> Array:
        """Column k + 3 has what the samples in the first `cells` give to node k, by the `polynomials`."""
        size = cells + _TERMS
        # The many samples inside the first cell enter through their moments.
        first, last = self._z.searchsorted(width), self._z.searchsorted(cells * width)
        row = np.arange(len(width)).repeat(last - first)
        sample = np.arange(len(row)) + (last - np.cumsum(last - first))[row]
        position = self._z[sample] / width[row]
        cell = position.astype(int)
        slot, steps = cell + size * row, self._steps[sample]
        if scale is None:
            moments = self._moments_below[first]
        else:
            steps *= scale[row, sample]
            moments = np.where(self._z < width[:, None], scale, 0) @ self._moments
        starts = increments(slot, -1).nonzero()[0]
        position -= cell
        cell_moments = np.empty((_TERMS, len(starts)))
        for moment in cell_moments:  # one power at a time, which stays in the cache
            np.add.reduceat(steps, starts, out=moment)
            steps *= position
        shares = polynomials.T @ cell_moments
        bins = slot[starts] + np.arange(_TERMS)[:, None]
        total = np.bincount(bins.ravel(), shares.ravel(), size * len(width)).reshape(-1, size).astype(float)
        total[:, :_TERMS] += (moments * powers(1 / width, _TERMS)) @ polynomials
        return total

    def weights(self, width: Array, count: int, scale: Array | None = None) -> Array:
        """w_0, ..., w_(count - 1) for each cell width."""
        return _from_rises(self._spread(_RISES, width, count + _REACH, scale), count)

    def deposits(self, width: Array, count: int, scale: Array | None = None) -> Array:
        """Steps at z = 0, d, 2 d, ... that act like the measure on a smooth gas, and give `count` weights.

        The matrix is odd in a step's z, so a step at -z counts against the one at z.
        """
        total = self._spread(_DEPOSITS, width, count + _POINTS, scale)
        deposits = total[:, _REACH - 1 : count + _POINTS - 1].copy()
        deposits[:, :_REACH] -= total[:, _REACH - 1 :: -1]
        return deposits

    def matrices(
        self, width: Array, pE: Array, offset: Array | None = None, scale: Array | None = None
    ) -> Array:
        """<sigma v>_theta in GeV^-2 for each cell width. `pE` is sinh(eta) cosh(eta) at the centres.

        Cell a lies at eta = (offset + a + 1/2) width, with a whole `offset` >= 0 for each width.
        """
        times, n = pE.shape
        if offset is None:
            w = of_sum = self.weights(width, 2 * n, scale)
        else:
            skipped = 2 * np.asarray(offset, int)
            w = self.weights(width, 2 * n + int(skipped.max()), scale)
            of_sum = np.take_along_axis(w, skipped[:, None] + np.arange(2 * n), axis=1)
        mirrored = np.concatenate([w[:, n - 1 : 0 : -1], w[:, :n], of_sum[:, 1:]], axis=1)
        row, item = mirrored.strides
        hankel = as_strided(mirrored[:, 2 * n - 1 :], (times, n, n), (row, item, item))
        toeplitz = as_strided(mirrored[:, n - 1 :], (times, n, n), (row, -item, item))
        matrices = hankel - toeplitz
        matrices *= outer_products(0.5 / pE, 1 / pE)
        return np.asarray(matrices)

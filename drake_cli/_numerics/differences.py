"""Quadratic forms in the differences of a grid function across gaps of any size, for a nonlocal diffusion."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array

from .arrays import Array
from .quadrature import lagrange_weights
from .stencils import ORDER

# Across a smaller gap, in cells, a difference is the derivative times the gap to 1e-5.
_SMALLEST_GAP = 0.04


class Differences:
    """Pairs of points `low` and `low + gap` about each face of a unit grid with centres at i + 1/2.

    The gaps are the same at every face, so that neighbouring faces tile the grid. They are geometric, with
    the logarithmic `step`, below a few cells and evenly spaced above. `weight` is for quadrature over them.
    """

    def __init__(self, cells: int, step: float) -> None:
        self.cells, self._step = cells, step
        self._scale = 2.5 * math.sqrt(max(cells / 40, 1))
        self._first = math.log(_SMALLEST_GAP / self._scale)
        gaps, weights = self._gaps(np.arange(math.ceil((cells / self._scale - self._first) / step)))
        faces = np.arange(1.0, cells)[:, None]
        face, node = np.nonzero((gaps / 2 < faces) & (faces + gaps / 2 <= cells - 0.5))
        self.gap, self.weight = gaps[node], weights[node]
        self.low = face + 1 - self.gap / 2
        (below, minus), (above, plus) = (
            self._interpolation(self.low),
            self._interpolation(self.low + self.gap),
        )
        columns, values = np.hstack([below, above]), np.hstack([-minus, plus])
        entries = (columns[:, :, None] * cells + columns[:, None]).astype(np.int32).ravel()
        starts = np.arange(len(face) + 1, dtype=np.int32) * (2 * ORDER) ** 2
        products = (values[:, :, None] * values[:, None]).ravel()
        self._squares = csc_array((products, entries, starts), shape=(cells**2, len(face)))

    def _gaps(self, nodes: Array) -> tuple[Array, Array]:
        u = self._first + self._step * nodes
        return self._scale * np.logaddexp(0, u), self._scale * self._step / (1 + np.exp(-u))

    def smaller_gaps(self, nodes: Array) -> tuple[Array, Array]:
        """The gaps, and their weights, that continue the sequence downwards."""
        return self._gaps(-1 - nodes)

    def _interpolation(self, points: Array) -> tuple[Array, Array]:
        """Cells and weights of Lagrange's formula for an even function. It shortens towards the far end."""
        right = np.minimum(np.floor(points + 0.5).astype(int), self.cells - 1)
        halves = np.minimum(ORDER // 2, self.cells - right)
        weights = np.zeros((len(points), ORDER))
        for half in np.unique(halves):
            rows, nodes = halves == half, np.arange(-half, half) + 0.5
            weights[rows, ORDER // 2 - half : ORDER // 2 + half] = lagrange_weights(
                nodes, (points - right)[rows]
            )
        cells = right[:, None] + np.arange(ORDER) - ORDER // 2
        return np.minimum(np.maximum(cells, -1 - cells), self.cells - 1), weights

    def form(self, strengths: Array) -> Array:
        """The matrix of sum(strengths * difference^2), for each row of `strengths`."""
        return np.asarray((self._squares @ strengths.T).T.reshape(-1, self.cells, self.cells))


@lru_cache(maxsize=4)
def differences(cells: int, step: float) -> Differences:
    return Differences(cells, step)

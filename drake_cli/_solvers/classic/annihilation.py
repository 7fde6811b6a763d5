"""<sigma v>_theta between the cells of a momentum grid, in GeV^-2."""

from functools import cache

import numpy as np
from scipy.interpolate import PPoly

from ..._numerics.arrays import Array
from ..._numerics.quadrature import lagrange_weights, legendre
from ..._numerics.sampling import Panels

_PIECES, _POINTS = 4, 4  # each panel of the cross-section becomes four cubics


@cache
def pairs(count: int) -> tuple[Array, Array, Array]:
    """The indices i <= j, and where each entry of a symmetric matrix stands among those pairs."""
    i, j = np.triu_indices(count)
    position = np.empty((count, count), np.intp)
    position[i, j] = position[j, i] = np.arange(len(i))
    return i, j, position


class CellAverage:
    """The mean of <sigma v>_theta over two cells, weighted with p dp p~ dp~, however narrow a resonance is.

    With p = m sinh(eta), that weight turns <sigma v>_theta into [Phi(eta + eta~) - Phi(|eta - eta~|)]/2. Its
    primitive in both rapidities is [Psi(eta + eta~) + Psi(|eta - eta~|)]/2, where Psi'' = Phi.
    """

    def __init__(self, panels: Panels) -> None:
        nodes, starts = legendre(_POINTS)[0], np.arange(_PIECES) / _PIECES
        to_pieces = lagrange_weights(
            legendre(panels.values.shape[1])[0], (starts[:, None] + nodes / _PIECES).ravel()
        )
        density = (panels.values * np.sinh(2 * panels.nodes) / 2) @ to_pieces.T
        cubics = np.linalg.solve(np.vander(nodes), density.reshape(-1, _POINTS).T)
        cubics /= (panels.width.repeat(_PIECES) / _PIECES) ** np.arange(_POINTS)[::-1, None]
        left = (panels.left[:, None] + panels.width[:, None] * starts).ravel()
        end = panels.left[-1] + panels.width[-1]
        # The last piece is empty: beyond the sampled range, pairs are too rare to count.
        knots = np.maximum.accumulate(np.append(left, [end, end + 1]))
        self._Psi = PPoly(np.pad(cubics, ((0, 0), (0, 1))), knots).antiderivative(3)

    def __call__(self, edges: Array) -> Array:
        """The matrix for the cells between these values of p/m."""
        eta, (i, j, position) = np.arcsinh(edges), pairs(len(edges))
        low, high = eta[i], eta[j]
        primitive = (self._Psi(high + low) + self._Psi(high - low))[position]
        inverse_weight = 2 / np.diff(edges**2)
        matrix = np.diff(np.diff(primitive, axis=0), axis=1)
        matrix *= np.outer(inverse_weight / 2, inverse_weight)
        return np.asarray(np.maximum(matrix, 0, out=matrix))

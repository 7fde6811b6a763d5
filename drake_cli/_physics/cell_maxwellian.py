"""The Maxwellian on a grid that has the number and the energy of a given distribution."""

import numpy as np

from .._numerics.arrays import Array

_MOST_STEPS = 30
_CLOSE = 1e-8  # the last step is taken linearly, so the error is the square of this


class CellMaxwellian:
    """M = A `volume` exp(-`kinetic`/T) for each row of `shares`, with the energies in units of the mass.

    Its derivative by the shares is the projector R = M (1 + k k^T/Var(k))/sum(M), with k = E - <E>.
    """

    def __init__(self, volume: Array, kinetic: Array, shares: Array) -> None:
        number = shares.sum(axis=1, keepdims=True)
        mean = np.vecdot(shares, kinetic)[:, None] / number
        # An iterate of the solver may have an energy that no Maxwellian on the grid has.
        mean = np.minimum(np.maximum(mean, kinetic[:, 1:2]), kinetic[:, -2:-1])
        energy = kinetic / mean
        mean_over_T = 3 - 1.5 / (1 + mean / 1.25)  # mean/T in the continuum, to 3%
        for _ in range(_MOST_STEPS):
            weights = volume * np.exp(-np.minimum(mean_over_T * energy, 600))
            weights /= weights.sum(axis=1, keepdims=True)
            found = np.vecdot(weights, energy)[:, None]
            offsets = energy - found
            variance = np.vecdot(weights, offsets**2)[:, None]
            step = (found - 1) / variance
            if np.abs(step).max() < _CLOSE:
                weights *= 1 - step * offsets
                offsets = energy - 1
                variance = np.vecdot(weights, offsets**2)[:, None]
                break
            mean_over_T = mean_over_T + np.minimum(np.maximum(step * found, -2), 2)
        self.shares: Array = weights * number
        self._left = np.stack([weights, weights * offsets / variance], axis=-1)
        self._right = np.stack([np.ones(offsets.shape), offsets], axis=1)

    def conserving(self, changes: Array) -> Array:
        """(1 - R) `changes`, which then keep the number and the energy. The shape is (rows, cells, any)."""
        return np.asarray(changes - self._left @ (self._right @ changes))

    def of_deviation(self, matrices: Array) -> Array:
        """`matrices` (1 - R): they then act on the deviation from the Maxwellian alone."""
        return np.asarray(matrices - (matrices @ self._left) @ self._right)

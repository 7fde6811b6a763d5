"""A species' kernel from a table, for an amplitude that needs many nodes or is slow to call.

The kernel of a unit amplitude and a classical bath is cheap, and has the steep Boltzmann factors. The true
kernel over that one is a mean amplitude. It is smooth, so one table serves every time, grid and solver.
"""

import numpy as np

from .._numerics.arrays import Array
from .._numerics.gaps import inverse_softplus, softplus
from .._numerics.lattice import Lattice
from .amplitude import Amplitude
from .bath_kernel import Orders, bath_kernel, unit_kernel
from .exchange import RELATIVISTIC

# The table reaches this many e-folds below T/mDM in the lower rapidity, and in the gap, for soft collisions.
_SLOWEST, _SOFTEST = 10, 45
_FASTEST = 20  # e-folds of the momentum, above the larger of mDM and T


class MeanAmplitude:
    """For temperatures from `T_range[0]` to `T_range[1]`, in GeV. `step` is the table's, in the logarithm."""

    def __init__(self, amplitude: Amplitude, gDM: float, orders: Orders, T_range: Array, step: float) -> None:
        self._amplitude, self._gDM, self._orders = amplitude, gDM, orders
        cold, hot = np.log(amplitude.mDM / T_range)
        slow, top = -max(cold, 0), (_FASTEST + max(-hot, 0)) / RELATIVISTIC
        lowest, highest = (
            np.array([hot - 1, slow - _SLOWEST, slow - _SOFTEST]),
            np.array([cold + 1, top, top]),
        )
        self._table = Lattice(self._logarithm, lowest, highest, step)

    def _unit(self, low: Array, gap: Array, T: Array, scaled: bool = False) -> Array:
        return unit_kernel(
            self._amplitude.species.mass, self._amplitude.mDM, self._gDM, (low, gap, T), scaled
        )

    def _logarithm(self, points: Array) -> Array:
        (low, gap), T = RELATIVISTIC * softplus(points[1:]), self._amplitude.mDM * np.exp(-points[0])
        true = bath_kernel(self._amplitude, self._gDM, self._orders, low, gap, T, scaled=True)
        return np.asarray(np.log(np.maximum(true / self._unit(low, gap, T, scaled=True), 1e-250)))

    def kernel(self, low: Array, gap: Array, T: Array) -> Array:
        """D in GeV^-2."""
        values = self._unit(low, gap, T)
        rows = np.flatnonzero(values)
        rapidities = inverse_softplus(np.array([low[rows], gap[rows]]) / RELATIVISTIC)
        values[rows] *= np.exp(self._table(np.vstack([np.log(self._amplitude.mDM / T[rows]), rapidities])))
        return values

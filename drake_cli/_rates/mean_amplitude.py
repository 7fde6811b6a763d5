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

# The table's variables are logarithmic below this rapidity, and linear above.
_RELATIVISTIC = 1.5
# Of ln x, the lower rapidity and the gap. A gap of exp(-90) is softer than any mediator.
_LOWEST, _HIGHEST = np.array([-50.0, -36, -90]), np.array([50.0, 40, 40])


class MeanAmplitude:
    """`step` is the table's, in the logarithm."""

    def __init__(self, amplitude: Amplitude, gDM: float, orders: Orders, step: float) -> None:
        self._amplitude, self._gDM, self._orders = amplitude, gDM, orders
        self._table = Lattice(self._logarithm, _LOWEST, _HIGHEST, step)

    def _unit(self, low: Array, gap: Array, T: Array, scaled: bool = False) -> Array:
        return unit_kernel(
            self._amplitude.species.mass, self._amplitude.mDM, self._gDM, (low, gap, T), scaled
        )

    def _logarithm(self, points: Array) -> Array:
        (low, gap), T = _RELATIVISTIC * softplus(points[1:]), self._amplitude.mDM * np.exp(-points[0])
        true = bath_kernel(self._amplitude, self._gDM, self._orders, low, gap, T, scaled=True)
        return np.asarray(np.log(np.maximum(true / self._unit(low, gap, T, scaled=True), 1e-250)))

    def kernel(self, low: Array, gap: Array, T: Array) -> Array:
        """D in GeV^-2."""
        values = self._unit(low, gap, T)
        rows = np.flatnonzero(values)
        rapidities = inverse_softplus(np.array([low[rows], gap[rows]]) / _RELATIVISTIC)
        values[rows] *= np.exp(self._table(np.vstack([np.log(self._amplitude.mDM / T[rows]), rapidities])))
        return values

"""The redshift of momenta, dp/dN = -p."""

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.stencils import upwind_derivative
from ...._physics.maxwellian import relativistic_correction_table
from ..grid import Cells
from ..plasma import Plasma
from .process import MomentTerm, Process

# Of the guide's exponent. Less than all of it, since a tail can also be flatter than the guide's.
_FITTED_SHARE = 0.8


class Expansion(Process):
    def moment_term(self, plasma: Plasma) -> MomentTerm:
        """dln y/dN = 2 (1 - w(T_chi)): a relativistic gas cools more slowly than 1/a^2."""
        table, twice_N = relativistic_correction_table(), 2 * plasma.N

        def add(rows: slice, states: Array, rates: Array, jacobian: Array) -> None:
            correction, slope = 2 * table.with_slopes(twice_N[rows] - states[:, 1])
            rates[:, 1] += correction
            jacobian[:, 1, 1] -= slope

        return add

    def transport(self, cells: Cells) -> Array:
        """dphi/dN = -d(v phi)/deta: particles drift inwards at v = -tanh(eta) - eta dln(width)/dN.

        A relativistic tail falls by several e-folds per cell, and no stencil can follow that. So the guide's
        Maxwellian is differentiated exactly, and the stencil gets the ratio to it.
        """
        drift = -cells.p / cells.E - cells.eta * cells.stretch[:, None]
        steepness = _FITTED_SHARE * cells.extent / cells.kinetic[:, -1:]
        guide = np.exp(-steepness * cells.kinetic)
        matrices = upwind_derivative(cells.count) * (drift / (guide * cells.width[:, None]))[:, None]
        matrices *= -guide[:, :, None]
        np.einsum("kii->ki", matrices)[...] += drift * steepness * cells.p
        # What truncation would add to the number is taken from the gas as a whole.
        gas = guide * cells.p**2 * cells.E
        matrices -= (gas / gas.sum(axis=1, keepdims=True))[:, :, None] * matrices.sum(axis=1)[:, None]
        return np.asarray(matrices)

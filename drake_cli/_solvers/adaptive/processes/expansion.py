"""The redshift of momenta, dp/dN = -p."""

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.stencils import face_operators
from ...._physics.maxwellian import relativistic_correction_table
from ..grid import Cells
from ..plasma import Plasma
from .process import MomentTerm, Process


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
        """Particles drift through the moving faces at -tanh(eta) - eta dln(width)/dN."""
        interpolation, derivative = face_operators(cells.count)
        drift = -cells.face_p / (1 + cells.face_kinetic) - cells.face_eta * cells.stretch[:, None]
        return np.asarray(derivative.T @ ((drift / cells.width[:, None])[..., None] * interpolation))

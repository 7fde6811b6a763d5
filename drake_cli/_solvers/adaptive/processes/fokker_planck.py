"""Elastic scattering in the semi-relativistic Fokker-Planck form (arXiv:2103.01944 section 2.2)."""

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.stencils import face_derivative
from ...._physics.maxwellian import relativistic_correction_table
from ..grid import Cells
from ..plasma import Plasma
from .process import MomentTerm, Process


class FokkerPlanck(Process):
    def moment_term(self, plasma: Plasma) -> MomentTerm:
        return heating(plasma, plasma.scattering)

    def transport(self, cells: Cells) -> Array:
        return diffusion(cells, cells.plasma.scattering)


def heating(plasma: Plasma, scattering: Array) -> MomentTerm:
    """dln y/dN = (gamma/H) w(T_chi) (y_eq/y - 1), where `scattering` is gamma/H."""
    table, twice_N = relativistic_correction_table(), 2 * plasma.N

    def add(rows: slice, states: Array, rates: Array, jacobian: Array) -> None:
        correction, slope = table.with_slopes(twice_N[rows] - states[:, 1])
        lag, w = np.expm1(plasma.log_yeq[rows] - states[:, 1]), 1 - correction
        rates[:, 1] += scattering[rows] * w * lag
        jacobian[:, 1, 1] += scattering[rows] * (slope * lag - w * (lag + 1))

    return add


def diffusion(cells: Cells, scattering: Array) -> Array:
    """d(p^2 E f)/dN = (gamma/2H) d/deta [p^2 T f_eq d(f/f_eq)/deta], where `scattering` is gamma/H.

    In this form the number is conserved, and f_eq is stationary, to round-off.
    """
    derivative = face_derivative(cells.count)
    x = cells.plasma.x
    conductance = cells.face_p**2 * np.exp(-x[:, None] * cells.face_kinetic)
    conductance *= (-scattering / (2 * x * cells.width**2))[:, None]
    return np.asarray((derivative.T * conductance[:, None]) @ (derivative / cells.thermal[:, None]))

"""The fBE's momentum grid: cells uniform in the rapidity eta, p = mDM sinh(eta), that follow the gas."""

import math
from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.splines import SmoothingCurve
from ..._physics.maxwellian import kinetic_energy
from .plasma import Plasma
from .survey import SPACING, Survey

_KNOT_EVERY = 3


class Grid:
    """`cells` cells up to a kinetic energy of `extent` times a guide temperature.

    The last face's squared comoving momentum P relaxes towards the thermal one, dP/dN = (rate/H)(P_eq - P).
    So the grid follows the plasma while the gas does, and afterwards redshifts with it.
    """

    def __init__(self, survey: Survey, cells: int, extent: float) -> None:
        self.cells, self.extent = cells, extent
        plasma, kinetic = survey.plasma, extent / survey.plasma.x
        guide = survey.relaxed(kinetic * (kinetic + 2) * np.exp(2 * plasma.N))
        controls = np.pad(np.log(guide[::_KNOT_EVERY]), 3, "reflect", reflect_type="odd")
        spacing = _KNOT_EVERY * SPACING
        self._log_P = SmoothingCurve(float(plasma.N[0]) - 3 * spacing, spacing, controls)

    def at(self, plasma: Plasma) -> "Cells":
        log_P, slope = self._log_P(plasma.N)
        top = np.arcsinh(np.exp(log_P / 2 - plasma.N))
        return Cells(plasma, self, top / self.cells, np.tanh(top) / top * (slope / 2 - 1))


class Cells:
    """The grid at a batch of times, in units of mDM. `width` is in eta, and `stretch` is dln(width)/dN.

    Arrays have a row per time, and a column per cell centre or per inner face.
    """

    def __init__(self, plasma: Plasma, grid: Grid, width: Array, stretch: Array) -> None:
        self.plasma, self.width, self.stretch = plasma, width, stretch
        self.count, self.extent = grid.cells, grid.extent
        eta = width[:, None] * (np.arange(1, 2 * grid.cells) / 2)
        p, kinetic = np.sinh(eta), kinetic_energy(eta)
        self.eta, self.p, self.kinetic = eta[:, ::2], p[:, ::2], kinetic[:, ::2]
        self.face_p, self.face_kinetic = p[:, 1::2], kinetic[:, 1::2]
        self.E = 1 + self.kinetic

    @cached_property
    def thermal(self) -> Array:
        """p^2 E exp(-(E - mDM)/T), the shape of the equilibrium number per cell."""
        return np.asarray(self.p**2 * self.E * np.exp(-self.plasma.x[:, None] * self.kinetic))

    @cached_property
    def log_unit_yield(self) -> Array:
        """ln of the yield in a cell with p^2 E f = 1."""
        gDM = self.plasma.preparation.model.gDM
        return np.asarray(np.log(gDM / (2 * math.pi**2) * self.width) + 3 * self.plasma.N)

"""The plasma at a batch of times.

Time is N = ln(mDM a), the number of e-folds of expansion, with 1/a^3 = s once no more entropy is made. In it
the equations hold no derivative of heff. The solvers' Y is n a^3, and their y is (T_chi/mDM) exp(2 N).
"""

import math
from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.maxwellian import log_density
from ..._rates.preparation import Preparation


def time_of(preparation: Preparation, x: Array | float) -> Array:
    """N at x = mDM/T."""
    m = preparation.model.mDM
    return math.log(m) + preparation.background.log_scale_factor(m / x)


class Plasma:
    """T and H are in GeV. `log_unit_density` is ln(1/a^3): the density, in GeV^3, of a species with Y = 1."""

    def __init__(self, preparation: Preparation, N: Array) -> None:
        self.preparation, self.N = preparation, N
        log_m = math.log(preparation.model.mDM)
        self.log_T, self.log_H, self.log_s = preparation.background.at(N - log_m)
        self.log_unit_density = 3 * (log_m - N)
        self.log_x = log_m - self.log_T
        self.x = np.exp(self.log_x)

    def __getitem__(self, rows: slice) -> "Plasma":
        """At some of these times, with all that is known already."""
        part = object.__new__(Plasma)
        vars(part).update({k: v[rows] if isinstance(v, np.ndarray) else v for k, v in vars(self).items()})
        return part

    @cached_property
    def T(self) -> Array:
        return np.asarray(np.exp(self.log_T))

    @cached_property
    def log_Yeq(self) -> Array:
        model = self.preparation.model
        return np.asarray(log_density(self.x, model.mDM, model.gDM) - self.log_unit_density)

    def log_Yeq_of(self, mass: float, states: float) -> Array:
        """For any classical species."""
        return np.asarray(log_density(mass / self.T, mass, states) - self.log_unit_density)

    @cached_property
    def log_yeq(self) -> Array:
        return np.asarray(2 * self.N - self.log_x)

    @property
    def log_dilution(self) -> Array:
        """ln of the factor by which the entropy has yet to grow."""
        return np.asarray(self.log_unit_density - self.log_s)

"""The plasma at a batch of times.

Time is N = ln(mDM/s^(1/3)), the number of e-folds of expansion up to a constant. In it the equations hold no
derivative of heff, and y = (T_chi/mDM) exp(2 N).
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
    return np.asarray(math.log(m) - np.log(preparation.cosmology.entropy(m / x)) / 3)


class Plasma:
    def __init__(self, preparation: Preparation, N: Array) -> None:
        self.preparation, self.N = preparation, N
        log_m = math.log(preparation.model.mDM)
        self.log_s = 3 * (log_m - N)
        log_T = preparation.cosmology.log_temperature(self.log_s)
        self.log_H = preparation.cosmology.log_hubble(log_T)
        self.log_x = log_m - log_T
        self.x = np.exp(self.log_x)

    @cached_property
    def log_Yeq(self) -> Array:
        model = self.preparation.model
        return np.asarray(log_density(self.x, model.mDM, model.gDM) - self.log_s)

    @cached_property
    def log_yeq(self) -> Array:
        return np.asarray(2 * self.N - self.log_x)

    @cached_property
    def scattering(self) -> Array:
        """gamma/H."""
        return np.asarray(np.exp(self.preparation.scattering.table(self.log_x) - self.log_H))

    @cached_property
    def log_annihilation(self) -> Array:
        """ln(s <sigma v>/H) for a gas at the plasma's temperature."""
        log_sv = self.preparation.average_table(False)(self.log_x) - self.preparation.average.barrier * self.x
        return np.asarray(log_sv + self.log_s - self.log_H)

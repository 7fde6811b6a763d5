"""Y and y of dark matter in equilibrium with the plasma, at x = mDM/T."""

import numpy as np

from .._numerics.arrays import Array
from .cosmology import Cosmology
from .maxwellian import log_density


def log_Yeq(cosmology: Cosmology, mDM: float, gDM: float, x: Array) -> Array:
    """ln(n_eq/s)."""
    return np.asarray(log_density(x, mDM, gDM) - np.log(cosmology.entropy(mDM / x)))


def yeq(cosmology: Cosmology, mDM: float, x: Array) -> Array:
    """mDM T s^(-2/3)."""
    return np.asarray(mDM**2 / x * cosmology.entropy(mDM / x) ** (-2 / 3))

"""The expansion history: the plasma's temperature and entropy, and the Hubble rate, against ln a.

The scale factor a is in 1/GeV, scaled so that 1/a^3 is the entropy density once no more entropy is made.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .cosmology import Cosmology


class Epochs(NamedTuple):
    """Logarithms of T and H in GeV, and of the entropy density in GeV^3."""

    log_T: Array
    log_H: Array
    log_s: Array


class Background:
    """Radiation domination. Another history subclasses this. In every one, T falls as a grows."""

    def __init__(self, cosmology: Cosmology) -> None:
        self.cosmology = cosmology

    def at(self, log_a: Array) -> Epochs:
        log_s = -3 * log_a
        log_T = self.cosmology.log_temperature(log_s)
        return Epochs(log_T, self.cosmology.log_hubble(log_T), log_s)

    def log_scale_factor(self, T: Array | float) -> Array:
        """ln a when the plasma has the temperature T."""
        return np.asarray(-np.log(self.cosmology.entropy(T)) / 3)

    def hubble(self, T: Array | float) -> Array:
        return self.cosmology.hubble(T)

    @property
    def corners(self) -> Array:
        """The temperatures at which a time step must end, since the history changes abruptly there."""
        return self.cosmology.corners

    def error(self, log_a: Array) -> Array:
        """The relative error of H and of s a^3, beyond that of the degrees of freedom."""
        return np.zeros(len(log_a))

    @property
    def warnings(self) -> list[str]:
        return []

"""The expansion history: the plasma's temperature and entropy, and the Hubble rate, against ln a.

The scale factor a is in 1/GeV, scaled so that 1/a^3 is the entropy density once no more entropy is made.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .cosmology import Cosmology

T_NUCLEOSYNTHESIS = 4e-3  # the lowest reheating temperature that observations allow (astro-ph/0403291)
_T_AFTER_NUCLEOSYNTHESIS = 1e-7  # and before matter adds 1% to H, which a model's own rate may include
_ALLOWED_CHANGE_OF_H = 0.05  # as much as 0.6 more species of neutrinos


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
        return Epochs(*self.cosmology.log_temperature_and_hubble(log_s), log_s)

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
        """Nucleosynthesis saw the standard expansion, so a history that differs from it then is suspect."""
        if type(self) is Background:
            return []
        T = np.geomspace(T_NUCLEOSYNTHESIS, _T_AFTER_NUCLEOSYNTHESIS, 30)
        ratio = self.hubble(T) / self.cosmology.hubble(T)
        worst = np.abs(np.log(ratio)).argmax()
        if abs(ratio[worst] - 1) < _ALLOWED_CHANGE_OF_H:
            return []
        return [
            f"At T = {1e3 * T[worst]:.3g} MeV the expansion rate is {ratio[worst]:.3g} times the plasma's "
            "alone. Nucleosynthesis and the CMB need the standard expansion below 4 MeV, and the table of "
            "degrees of freedom assumes it for the neutrinos."
        ]

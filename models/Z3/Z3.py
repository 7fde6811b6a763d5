"""A complex scalar with a Z3 symmetry, which semi-annihilates into a light scalar phi of the plasma."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter, Scatterer, SemiAnnihilation

Array = NDArray[np.floating]

gDM = 1
antiparticle = True

PARAMETERS = {
    "r": Parameter("Mass of phi over mDM", label="r", minimum=0, maximum=2),
    "kappa": Parameter("Amplitude of chi chi -> chi* phi", label=r"\kappa", minimum=0),
    "lam": Parameter("Amplitude of chi chi* -> phi phi and chi phi -> chi phi", label=r"\lambda", minimum=0),
}


def semi_annihilations(mDM: float, r: float, kappa: float) -> list[SemiAnnihilation]:
    def sigma_v(s: Array) -> Array:
        kallen = (s - (mDM * (1 + r)) ** 2) * (s - (mDM * (1 - r)) ** 2)
        return np.asarray(kappa**2 / (16 * np.pi) * np.sqrt(np.maximum(kallen, 0)) / (s * (s - 2 * mDM**2)))

    return [SemiAnnihilation(r * mDM, sigma_v)]


def sv(s: Array, mDM: float, r: float, lam: float = 0.0) -> Array:
    """sigma v_lab of chi chi* -> phi phi, in GeV^-2."""
    velocity = np.sqrt(np.maximum(1 - 4 * (r * mDM) ** 2 / s, 0))
    return np.asarray(lam**2 / (32 * np.pi) * velocity / (s - 2 * mDM**2))


def thresholds(mDM: float, r: float) -> list[float]:
    return [2 * r * mDM]


def scatterers(mDM: float, r: float, lam: float = 0.0) -> list[Scatterer]:
    return [Scatterer(r * mDM, "classical", lambda omega, t: lam**2)]

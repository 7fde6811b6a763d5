"""Sommerfeld-enhanced annihilation into a light vector (arXiv:2103.01944 section 4.2)."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter, Scatterer
from drake_cli.standard_model import hulthen

Array = NDArray[np.floating]

gDM = 2
antiparticle = True

PARAMETERS = {
    "alpha": Parameter("Dark fine-structure constant g_chi^2/(4 pi)", label=r"\alpha", above=0),
    "mA": Parameter("Mediator mass", "GeV", label="m_A", above=0),
}


def sv_of_v(v: Array, mDM: float, alpha: float, mA: float) -> Array:
    """sigma v_lab of chi chibar -> A A, in GeV^-2."""
    return np.pi * alpha**2 / mDM**2 * hulthen(v, mDM, alpha, mA)


def scatterers(mDM: float, alpha: float, mA: float) -> list[Scatterer]:
    """Compton-like scattering chi A -> chi A, to leading order in 1/mDM."""

    def amplitude(omega: Array, t: Array) -> Array:
        beta = 4 * mDM**4 * (4 * mA**4 - 4 * mA**2 * t + 8 * omega**4 + 4 * omega**2 * t + t**2)
        propagators = (2 * mDM * omega + mA**2) * (2 * mDM * omega - mA**2 + t)
        return 8 * (4 * np.pi * alpha) ** 2 * beta / propagators**2

    return [Scatterer(mA, "boson", amplitude)]

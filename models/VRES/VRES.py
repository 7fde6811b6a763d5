"""Dirac dark matter annihilating through a vector resonance (arXiv:2103.01944 section 4.1)."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter, Scatterer

Array = NDArray[np.floating]

gDM = 2
antiparticle = True

PARAMETERS = {
    "r": Parameter("Mass of the bath fermion over mDM", label="r", minimum=0),
    "width": Parameter(
        "Width of the mediator over its mass", label=r"\Gamma_A/m_A", minimum=1e-14, maximum=1
    ),
    "delta": Parameter("Distance from the pole: (2 mDM/mA)^2 - 1", label=r"\delta", above=-1),
    "rho": Parameter("Coupling: sqrt(g_chi g_f)", label=r"\rho", minimum=0),
}


def sv(s: Array, mDM: float, r: float, width: float, delta: float, rho: float) -> Array:
    """sigma v_lab of chi chibar -> f fbar, in GeV^-2."""
    st = s / (4 * mDM**2)
    alpha = 4 * (2 * st + 1) * (2 * st + r**2)
    D = 1 / ((st - 1 + st * delta) ** 2 + width**2)
    velocity = np.sqrt(np.maximum(1 - r**2 / st, 0))
    return np.asarray(
        rho**4 / (384 * np.pi * mDM**2) * velocity * (1 + delta) ** 2 / (2 * st - 1) * alpha * D
    )


def scatterers(mDM: float, r: float, delta: float, rho: float) -> list[Scatterer]:
    """chi f -> chi f. The amplitude counts antifermions too."""

    def amplitude(omega: Array, t: Array) -> Array:
        beta = 8 * mDM**2 * omega**2 + 4 * mDM**2 * (omega / mDM + 1 / 2 + r**2 / 2) * t + t**2
        return np.asarray(16 * (1 + delta) ** 2 * rho**4 * beta / (t * (1 + delta) - 4 * mDM**2) ** 2)

    return [Scatterer(r * mDM, "fermion", amplitude)]


def poles(mDM: float, width: float, delta: float) -> list[tuple[float, float]]:
    mA = 2 * mDM / np.sqrt(1 + delta)
    return [(mA, width * mA)]


def thresholds(mDM: float, r: float) -> list[float]:
    return [2 * r * mDM]

"""Sommerfeld-enhanced annihilation into a light vector (arXiv:2103.01944 section 4.2)."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter, Scatterer

Array = NDArray[np.floating]

gDM = 2
antiparticle = True

PARAMETERS = {
    "alpha": Parameter("Dark fine-structure constant g_chi^2/(4 pi)", above=0),
    "mA": Parameter("Mediator mass", "GeV", above=0),
}


def sommerfeld(v: Array, mDM: float, alpha: float, mA: float) -> Array:
    """The Hulthen factor S = (pi/eps_v) sinh A/(cosh A - cos B), in a form that holds at any v.

    A = 12 eps_v/(pi eps_A) and B^2 = 24/eps_A - A^2. As printed it overflows at large A and cancels on a
    resonance, so both sides are multiplied by 2 exp(-A) and written as products.
    """
    eps_v, eps_A = v / (2 * alpha), mA / (alpha * mDM)
    A = 12 * eps_v / (np.pi * eps_A)
    B2 = 24 / eps_A - A**2
    B = np.sqrt(np.abs(B2))
    oscillating = np.expm1(-A) ** 2 + 4 * np.exp(-A) * np.sin(B / 2) ** 2
    damped = np.expm1(-(A + B)) * np.expm1(-24 / eps_A / (A + B))  # B is imaginary here
    return np.asarray(-np.pi / eps_v * np.expm1(-2 * A) / np.where(B2 > 0, oscillating, damped))


def sv_of_v(v: Array, mDM: float, alpha: float, mA: float) -> Array:
    """sigma v_lab of chi chibar -> A A, in GeV^-2."""
    return np.pi * alpha**2 / mDM**2 * sommerfeld(v, mDM, alpha, mA)


def scatterers(mDM: float, alpha: float, mA: float) -> list[Scatterer]:
    """Compton-like scattering chi A -> chi A, to leading order in 1/mDM."""

    def amplitude(omega: Array, t: Array) -> Array:
        beta = 4 * mDM**4 * (4 * mA**4 - 4 * mA**2 * t + 8 * omega**4 + 4 * omega**2 * t + t**2)
        propagators = (2 * mDM * omega + mA**2) * (2 * mDM * omega - mA**2 + t)
        return 8 * (4 * np.pi * alpha) ** 2 * beta / propagators**2

    return [Scatterer(mA, "boson", amplitude)]

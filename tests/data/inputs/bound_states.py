"""Coulomb annihilation, and capture into a ground state that the plasma ionises.

T is the plasma's temperature.
"""

import numpy as np

gDM = 2
antiparticle = True


def sv_of_v(v, T, mDM, alpha):
    zeta = alpha / v
    capture = 2**9 / 3 * zeta**4 / (1 + zeta**2) ** 2 * np.exp(-4 * zeta * np.arctan(1 / zeta))
    survival = 1 / (1 + (T / mDM) ** 1.5 / alpha**3 * np.exp(-mDM * alpha**2 / (4 * T)))
    stimulated = -1 / np.expm1(-mDM * (alpha**2 + v**2) / (4 * T))
    sommerfeld = -2 * np.pi * zeta / np.expm1(-2 * np.pi * zeta)
    return np.pi * alpha**2 / mDM**2 * sommerfeld * (1 + capture * survival * stimulated)


def gam(x, gamma0):
    return gamma0 / x**4

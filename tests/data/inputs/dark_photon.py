"""Dirac dark matter and a kinetically mixed dark photon of mass 2 mDM sqrt(1 + gap).

It couples to the charged leptons.
"""

import numpy as np

from drake_cli import Scatterer

gDM = 2
antiparticle = True
ALPHA, LEPTONS = 1 / 137.036, (0.511e-3, 0.10566, 1.777)


def pair(s, m):
    return (1 + 2 * m * m / s) * np.sqrt(np.maximum(1 - 4 * m * m / s, 0))


def sv(s, mDM, gap, gD, eps):
    M2 = 4 * mDM**2 * (1 + gap)
    width = gD**2 / (12 * np.pi) * pair(M2, mDM) + ALPHA * eps**2 / 3 * sum(pair(M2, m) for m in LEPTONS)
    open_channels = sum(pair(s, m) for m in LEPTONS)
    return (
        ALPHA
        * (eps * gD) ** 2
        / 3
        * (s + 2 * mDM**2)
        * s
        * open_channels
        / ((s - M2) ** 2 + (M2 * width) ** 2)
        / (s - 2 * mDM**2)
    )


def scatterers(mDM, gap, gD, eps):
    for m in LEPTONS:

        def amplitude(omega, t, m=m):
            a = 2 * mDM * omega
            return (
                64
                * np.pi
                * ALPHA
                * (eps * gD) ** 2
                * (a**2 + (a + t) ** 2 + 2 * t * (mDM**2 + m * m))
                / (t - 4 * mDM**2 * (1 + gap)) ** 2
            )

        yield Scatterer(m, "fermion", amplitude)

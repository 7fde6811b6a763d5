"""Majorana dark matter into two scalars.

sv integrates over the angle; the crossed amplitude vanishes at rest, up to round-off.
"""

import math

from scipy.integrate import quad

from drake_cli import Scatterer

gDM = 2


def squared(s, t, m, mu):
    u = 2 * m**2 + 2 * mu**2 - s - t
    a, b = 1 / (t - m**2), 1 / (u - m**2)
    A, B = 2 * m * (a + b), a - b
    p12, p1k, p2k = (s - 2 * m**2) / 2, (m**2 + mu**2 - t) / 2, (m**2 + mu**2 - u) / 2
    return 4 * (
        A**2 * (p12 - m**2) + B**2 * (2 * p1k * p2k - mu**2 * (p12 + m**2)) - 2 * A * B * m * (p2k - p1k)
    )


def sv(s, mDM, mphi, y):
    p, k = math.sqrt(s / 4 - mDM**2), math.sqrt(s / 4 - mphi**2)
    angle = quad(lambda c: squared(s, mDM**2 + mphi**2 - s / 2 + 2 * p * k * c, mDM, mphi), -1, 1)[0]
    return y**4 / 8 * angle * k / p / (32 * math.pi * s) * math.sqrt(s * (s - 4 * mDM**2)) / (s - 2 * mDM**2)


def scatterers(mDM, mphi, y):
    return [
        Scatterer(
            mphi,
            "boson",
            lambda omega, t: -(y**4) * squared(t, mDM**2 + mphi**2 + 2 * mDM * omega, mDM, mphi),
        )
    ]

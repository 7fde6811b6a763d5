"""A pseudoscalar mediator. The amplitude takes one number at a time."""

import math

from drake_cli import Scatterer

gDM = 2


def sv_of_v(v, a):
    return a


def scatterers(ma, g):
    def species(m, colours):
        return Scatterer(
            m, "fermion", lambda omega, t: 8 * colours * (g * m / 246) ** 2 * math.pow(t / (t - ma * ma), 2)
        )

    return [species(4.18, 3), species(1.777, 1), species(1.27, 3)]

"""The same amplitude in Mandelstam variables, as computer algebra gives it."""

from drake_cli import Scatterer

gDM = 2


def sv_of_v(v, b):
    return b * v**2


def scatterers(mDM, G):
    def amplitude(s, t, u):
        return 16 * G**2 * ((s - mDM**2) ** 2 + (u - mDM**2) ** 2 + 2 * t * mDM**2)

    return [Scatterer(0, "fermion", amplitude)]

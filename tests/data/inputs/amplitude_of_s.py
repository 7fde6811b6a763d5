"""Its forward limit. The first argument is named s, and must not be handed omega."""

from drake_cli import Scatterer

gDM = 2


def sv_of_v(v, b):
    return b * v**2


def scatterers(mDM, G):
    return [Scatterer(0, "fermion", lambda s, t: 32 * G**2 * (s - mDM**2) ** 2)]

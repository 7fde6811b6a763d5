"""A vector contact amplitude by way of s. For omega below 1e-14 mDM, s - mDM^2 is round-off."""

from drake_cli import Scatterer

gDM = 2


def sv_of_v(v, b):
    return b * v**2


def scatterers(mDM, G):
    def amplitude(omega, t):
        s = mDM**2 + 2 * mDM * omega
        return 16 * G**2 * ((s - mDM**2) ** 2 + (s + t - mDM**2) ** 2 + 2 * t * mDM**2)

    return [Scatterer(0, "fermion", amplitude)]

"""Dirac dark matter and a scalar of mass 2 mDM sqrt(1 + gap), with Yukawa couplings to it and to the leptons.

The annihilation is a resonant p-wave, and the scattering is feeble, so the gas is far from thermal.
"""

import numpy as np

from drake_cli import Scatterer
from drake_cli._numerics.arrays import Array
from drake_cli.standard_model import LEPTONS

gDM = 2
antiparticle = True
_VACUUM = 246.2  # GeV
_MASSES = [lepton.mass for lepton in LEPTONS]


def _phase_space(s: Array | float, mass: float) -> Array:
    return np.asarray(np.maximum(1 - 4 * mass**2 / s, 0) ** 1.5)


def _visible_width(s: Array | float, mixing: float) -> Array:
    """Over the mass."""
    return np.asarray(sum((mixing * m / _VACUUM) ** 2 * _phase_space(s, m) for m in _MASSES) / (8 * np.pi))


def sv(s: Array, mDM: float, gap: float, y: float, mixing: float) -> Array:
    M2 = 4 * mDM**2 * (1 + gap)
    width = y**2 / (8 * np.pi) * _phase_space(M2, mDM) + _visible_width(M2, mixing)
    sv_cms = y**2 * (s - 4 * mDM**2) * _visible_width(s, mixing) / ((s - M2) ** 2 + (M2 * width) ** 2)
    return np.asarray(sv_cms * s / (2 * s - 4 * mDM**2))


def scatterers(mDM: float, gap: float, y: float, mixing: float) -> list[Scatterer]:
    def lepton(m: float) -> Scatterer:
        def amplitude(omega: Array, t: Array) -> Array:
            traces = 8 * (4 * mDM**2 - t) * (4 * m**2 - t)
            return np.asarray((y * mixing * m / _VACUUM) ** 2 * traces / (t - 4 * mDM**2 * (1 + gap)) ** 2)

        return Scatterer(m, "fermion", amplitude)

    return [lepton(m) for m in _MASSES]

"""What many models share: Standard Model figures, and Sommerfeld factors. Masses and widths are in GeV.

The functions take numbers or arrays.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._numerics.arrays import Array

__all__ = [
    "ALPHA",
    "GAMMA_H",
    "HIGGS_TABLE",
    "LEPTONS",
    "MH",
    "MW",
    "MZ",
    "QUARKS",
    "V0",
    "Fermion",
    "coulomb",
    "higgs_width",
    "hulthen",
]


class Fermion(NamedTuple):
    """`charge` is in units of the proton's."""

    name: str
    mass: float
    charge: float
    colours: int


LEPTONS = (Fermion("e", 0.000511, -1, 1), Fermion("mu", 0.10566, -1, 1), Fermion("tau", 1.777, -1, 1))
# The three light quarks have their current masses, and the heavy ones their pole masses.
QUARKS = (
    Fermion("u", 0.003, 2 / 3, 3),
    Fermion("d", 0.006, -1 / 3, 3),
    Fermion("s", 0.103, -1 / 3, 3),
    Fermion("c", 1.87433, 2 / 3, 3),
    Fermion("b", 4.88595, -1 / 3, 3),
    Fermion("t", 172.7, 2 / 3, 3),
)
ALPHA = 1 / 137.036  # at zero momentum
V0 = 246.2  # the Higgs field's expectation value
MH, GAMMA_H = 125.09, 4.042e-3
MW, MZ = 80.38, 91.19
HIGGS_TABLE = (1.0, 300.0)  # the masses between which the width is tabulated; it jumps at both


@cache
def _log_higgs_width() -> Callable[[ArrayLike], Array]:
    from scipy.interpolate import CubicSpline  # slow to import

    masses, widths = np.loadtxt(Path(__file__).with_name("higgs_width.dat"), unpack=True)
    return CubicSpline(masses, np.log(widths))  # type: ignore[no-any-return]


def _width_into(fermion: Fermion, M: Array) -> Array:
    beta2 = np.maximum(1 - 4 * fermion.mass**2 / M**2, 0)
    return np.asarray(fermion.colours * fermion.mass**2 * M / (8 * np.pi * V0**2) * beta2 * np.sqrt(beta2))


def _heavy_higgs_width(M: Array) -> Array:
    width = _width_into(QUARKS[-1], M)
    for mV, d in ((MW, 1.0), (MZ, 0.5)):
        u = (mV / M) ** 2
        width += (
            d * M * M**2 / (16 * np.pi * V0**2) * np.sqrt(np.maximum(1 - 4 * u, 0)) * (1 - 4 * u + 12 * u**2)
        )
    return width


def higgs_width(M: ArrayLike, mh: float = MH, Gamma_h: float = GAMMA_H) -> Array:
    """The width of a Standard Model Higgs boson of mass M, as an off-shell one with sqrt(s) = M has it.

    From 1 to 300 GeV it is that of HDECAY 6.53, scaled to `Gamma_h` at M = `mh`. Above, it is the tree-level
    width into WW, ZZ and tt. Below, it is that into leptons: hadrons and photons are missing.
    """
    M, (low, high), log_width = np.asarray(M, float), HIGGS_TABLE, _log_higgs_width()
    width = Gamma_h * np.exp(log_width(M.clip(low, high)) - log_width(mh))
    if (low > M).any():
        width = np.where(low > M, sum(_width_into(lepton, M) for lepton in LEPTONS), width)
    if (high <= M).any():
        width = np.where(high > M, width, _heavy_higgs_width(M))
    return np.asarray(width)[()]


def coulomb(v: ArrayLike, alpha: float) -> Array:
    """The s-wave Sommerfeld factor u/(1 - exp(-u)) of a massless mediator, with u = 2 pi alpha/v.

    v > 0 is the relative velocity. A negative alpha is repulsive.
    """
    u = 2 * np.pi * alpha / np.asarray(v, float)
    size = np.maximum(np.abs(u), 1e-300)
    return np.asarray(-size / np.expm1(-size) * np.exp(np.minimum(u, 0)))[()]


def hulthen(v: ArrayLike, mDM: float, alpha: float, mA: float) -> Array:
    """The s-wave Sommerfeld factor of a mediator with mass mA > 0, in the Hulthen approximation.

    v > 0 is the relative velocity, and a negative alpha is repulsive. With eps_v = v/(2 alpha) and
    eps_A = mA/(alpha mDM), it is S = (pi/eps_v) sinh A/(cosh A - cos B), where A = 12 eps_v/(pi eps_A) and
    B^2 = 24/eps_A - A^2 (arXiv:2103.01944 section 4.2). That form overflows at large A and cancels on a
    resonance, so both sides are multiplied by 2 exp(-A) and written as products.
    """
    v = np.asarray(v, float)
    if alpha == 0:
        return np.ones_like(v)[()]
    eps_v, eps_A = v / (2 * alpha), mA / (alpha * mDM)
    A = 12 * eps_v / (np.pi * eps_A)
    B2 = 24 / eps_A - A**2
    B = np.sqrt(np.abs(B2))
    decay = np.expm1(-A)
    numerator = -np.pi / eps_v * decay * (decay + 2)
    gap = 24 / eps_A / (A + B)  # A - |B|, where B is imaginary
    damped = np.expm1(-(A + B)) * np.expm1(-np.abs(gap))
    if alpha < 0:
        return np.asarray(-numerator * np.exp(gap) / damped)[()]
    # On a resonance sin(B/2) is small, and would move in steps with the rounding of B.
    at_rest = np.sqrt(6 / eps_A)
    fall = A**2 / (4 * at_rest + 2 * B)  # of B/2, from its value at rest
    oscillating = decay**2 + 4 * (decay + 1) * np.sin(np.arctan(np.tan(at_rest)) - fall) ** 2
    return np.asarray(numerator / np.where(B2 > 0, oscillating, damped))[()]

"""A toy WIMP: s- and p-wave annihilation, and a power-law scattering rate."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter

Array = NDArray[np.floating]

gDM = 2
antiparticle = False

PARAMETERS = {
    "a": Parameter("s-wave term of sigma v_lab", "GeV^-2", label="a", minimum=0),
    "b": Parameter("p-wave term: sigma v_lab = a + b v_lab^2", "GeV^-2", label="b"),
    "gamma0": Parameter("Momentum transfer rate at x = 1", "GeV", label=r"\gamma_0", minimum=0),
    "n": Parameter("Its power: gamma = gamma0 x^-n", label="n", minimum=-4, maximum=100),
}


def sv_of_v(v: Array, a: float, b: float = 0.0) -> Array:
    """sigma v_lab in GeV^-2."""
    return a + b * v**2


def gam(x: Array, gamma0: float = 1e-2, n: float = 6) -> Array:
    """gamma in GeV."""
    return gamma0 * x**-n


def sv_theta(p: Array, pt: Array, mDM: float, a: float, b: float = 0.0) -> Array:
    """The angular average of sigma v_Moller, in GeV^-2.

    With C = cosh z uniform on [C0 - P, C0 + P], C0 = E Et/m^2 and P = p pt/m^2, it is the mean of
    (C/C0) (a + b - b/C^2), which is a + b [1 - artanh(u)/(u C0^2)] for u = P/C0.
    """
    p2, pt2 = (p / mDM) ** 2, (pt / mDM) ** 2
    excess = p2 + pt2 + p2 * pt2  # C0^2 - 1
    u2 = p2 * pt2 / (1 + excess)
    u = np.sqrt(np.maximum(u2, 1e-4))
    bend = np.where(u2 < 1e-4, u2 / 3 + u2**2 / 5, np.arctanh(u) / u - 1)
    return np.asarray(a + b * (excess - bend) / (1 + excess))

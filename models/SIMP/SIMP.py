"""A toy SIMP or ELDER: 3 to 2 among dark matter particles, and a power-law scattering rate."""

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter

Array = NDArray[np.floating]

gDM = 1
antiparticle = False

PARAMETERS = {
    "alpha": Parameter("Strength of 3 to 2: <sigma v^2> = alpha^3/mDM^5", label=r"\alpha", minimum=0),
    "gamma0": Parameter("Momentum transfer rate at x = 1", "GeV", label=r"\gamma_0", minimum=0),
    "n": Parameter("Its power: gamma = gamma0 x^-n", label="n", minimum=-4, maximum=100),
    "a": Parameter("sigma v_lab of annihilation into the plasma", "GeV^-2", label="a", minimum=0),
}


def sv_3to2(x: Array, mDM: float, alpha: float) -> float:
    """<sigma v^2> in GeV^-5, at x = mDM/T_chi."""
    return alpha**3 / mDM**5


def sv_of_v(v: Array, a: float = 0.0) -> float:
    """sigma v_lab in GeV^-2."""
    return a


def gam(x: Array, gamma0: float = 1e-2, n: float = 6) -> Array:
    """gamma in GeV."""
    return gamma0 * x**-n

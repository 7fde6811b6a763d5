"""Where a solve starts in equilibrium, unless the settings say."""

import math
from typing import NamedTuple

import numpy as np

from ..results import log_equilibrium_yield, never_in_equilibrium
from .rates import TabulatedRates

_LATEST = 10.0
# A rate this many times faster than the equilibrium changes holds the gas there, and erases its history.
_FAST = 1e3


class Start(NamedTuple):
    """`forgotten` says that an earlier start would give the same result."""

    x: float
    forgotten: bool


def automatic_start(rates: TabulatedRates, solver: str) -> Start:
    """The latest x up to which annihilation, and for the cBE and fBE scattering too, is fast."""
    preparation = rates.preparation
    settings, cosmology = preparation.settings, preparation.cosmology
    x = preparation.x_low * np.exp(np.arange(0, math.log(500 / preparation.x_low), 0.05))
    fast = x <= min(_LATEST, preparation.x_end / 2, *(settings.snapshots or []))
    if not settings.KDonly:
        relativistic = settings.RelThermalAv or solver == "fBE"
        if rates.average(relativistic).vanishes:
            raise never_in_equilibrium(preparation, 0.0)
        sv, T = rates.sv(relativistic), preparation.model.mDM / x
        density = np.exp(log_equilibrium_yield(preparation, x)) * cosmology.entropy(T)
        annihilation = density * [sv(value)[0] for value in x.tolist()] / cosmology.hubble(T)
        if annihilation.max() < 1:
            raise never_in_equilibrium(preparation, float(annihilation.max()))
        fast &= annihilation > _FAST * (1 + x)
    if solver != "nBE":
        fast &= rates.gamma_over_H(x) > _FAST
    # The rates must stay fast for a while after the start, so it lies one point before the last such.
    count = int(fast.argmin())
    return Start(float(x[max(count - 2, 0)]), count > 1)

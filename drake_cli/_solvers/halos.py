"""The temperature of kinetic decoupling, and the mass of the smallest halos that follows from it."""

import math

import numpy as np

from .._numerics.arrays import Array
from .._physics.cosmology import M_PLANCK, Cosmology
from .._physics.equilibrium import yeq
from .._rates.preparation import Preparation

# y counts as frozen if it changes by less than this while x grows by its last factor of 2.
_FROZEN_CHANGE = 0.01
# The least mDM/T_kd of a non-relativistic gas. Below it, the typical momentum sqrt(3 mDM T) exceeds mDM/2.
_LEAST_X = 12.0
# The most by which ln H may differ from the plasma's own, from decoupling on. T_kd moves by about as much.
_RADIATION_DOMINATED = 0.01
# Decoupling is gradual: y still remembers the expansion from this many times T_kd.
_MEMORY = 2.0
# The last of these grids has a spacing of 1e-5 in ln T, over which ln y_eq is straight.
_GRID, _ZOOMS = np.linspace(0, 1, 200), 3


def kinetic_decoupling(
    preparation: Preparation, x: Array, y: Array | None
) -> tuple[float | None, float | None]:
    """T_kd in GeV, which solves y_eq(T_kd) = y at the end, and M_cut in solar masses.

    Both are None unless y has frozen, in a non-relativistic gas and during radiation domination.
    """
    if y is None or np.ptp(np.log(y[max(np.searchsorted(x, x[-1] / 2) - 1, 0) :])) > _FROZEN_CHANGE:
        return None, None
    mDM, cosmology = preparation.model.mDM, preparation.cosmology
    if preparation.settings.start == "empty" and not _was_coupled(x, y / yeq(cosmology, mDM, x)):
        return None, None
    T_end = mDM / float(x[-1])
    T_kd = _equilibrium_temperature(cosmology, mDM, float(y[-1]))
    if not T_end < T_kd < mDM / _LEAST_X:
        return None, None
    T = T_end * (_MEMORY * T_kd / T_end) ** _GRID
    if np.abs(np.log(preparation.background.hubble(T) / cosmology.hubble(T))).max() > _RADIATION_DOMINATED:
        return None, None
    return T_kd, cutoff_mass(cosmology, mDM, T_kd)


def _was_coupled(x: Array, temperature_ratio: Array) -> bool:
    """Whether T_chi stayed within 10% of T while x doubled. Freeze-in can make a gas that never does."""
    close = np.abs(temperature_ratio - 1) < 0.1
    return bool(np.diff(np.log(x))[close[1:] & close[:-1]].sum() > math.log(2))


def _equilibrium_temperature(cosmology: Cosmology, mDM: float, y: float) -> float:
    """The T at which y_eq = mDM T s^(-2/3) is `y`, on ever finer grids. y_eq falls as T rises."""
    low, high = math.log(1e-40 * mDM), math.log(mDM)
    for _ in range(_ZOOMS):
        log_T = low + (high - low) * _GRID
        excess = 2 / 3 * np.log(cosmology.entropy(np.exp(log_T))) - log_T + math.log(y / mDM)
        i = int(excess[1:-1].searchsorted(0))
        low, high = log_T[i : i + 2]
    return math.exp(np.interp(0, excess, log_T))


def cutoff_mass(cosmology: Cosmology, mDM: float, T_kd: float) -> float:
    """The larger of the masses damped by acoustic oscillations and by free streaming, in solar masses.

    These are equations 14 and 13 of arXiv:0903.0189, with DarkSUSY's digits.
    """
    geff = 45 / (4 * math.pi**3) * (float(cosmology.hubble(T_kd)) * M_PLANCK / T_kd**2) ** 2
    g_root: float = geff**0.25
    u = g_root * T_kd / 0.05
    acoustic = 3.38e-6 / u**3
    free_streaming = 2.896e-6 * ((1 + math.log(u) / 19.075) / math.sqrt(u * g_root * mDM / 100)) ** 3
    return max(acoustic, free_streaming)

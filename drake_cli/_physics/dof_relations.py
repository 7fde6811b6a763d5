"""How heff, geff and g* depend on each other. T is positive and increasing, in GeV."""

import numpy as np

from .._numerics.arrays import Array
from .._numerics.splines import natural_spline

T_ONE_PLASMA = 1e-3  # below it neutrinos are colder than photons, and d rho = T ds fails
# Relative differences between two estimates of H/H~: at a jump in heff, and where its ringing has died down.
_JUMP, _RINGING = 3e-2, 5e-3


def sqrt_gstar(T: Array, heff: Array, geff: Array) -> Array:
    """sqrt(g*) = (heff/sqrt(geff)) (1 + (1/3) dln heff/dln T)."""
    return np.asarray(heff / np.sqrt(geff) * _hubble_ratio(T, heff))


def geff_from_gstar(T: Array, heff: Array, sqrt_gstar: Array) -> Array:
    """The definition of g*, solved for geff.

    That needs the slope of heff. Across a transition that the rows do not resolve, the slope behind the
    table's g* cannot be recovered, and geff is continued from the row below with d rho = T ds.
    """
    ratio = _hubble_ratio(T, heff)
    geff = np.asarray((heff * ratio / sqrt_gstar) ** 2)
    rough_ratio = 1 + np.gradient(np.log(heff), np.log(T)) / 3
    doubt = np.abs(ratio / rough_ratio - 1)
    if doubt.max() < _JUMP:
        return geff
    unresolved = np.convolve(doubt > _RINGING, np.ones(3))[1:-1] > 0
    cooling, gain = (T[:-1] / T[1:]) ** 4, _energy_gain(T, heff)
    for i in np.flatnonzero(unresolved[1:] & (T[:-1] > T_ONE_PLASMA)):
        geff[i + 1] = geff[i] * cooling[i] + gain[i]
    return geff


def first_law_violation(T: Array, heff: Array, geff: Array) -> float:
    """The mean relative miss of d rho = T ds between rows above 1 MeV, or 0 if there are none."""
    gain = geff[1:] - geff[:-1] * (T[:-1] / T[1:]) ** 4
    miss = np.abs(gain / _energy_gain(T, heff) - 1)[T[:-1] > T_ONE_PLASMA]
    return float(miss.mean()) if miss.size else 0.0


def _hubble_ratio(T: Array, heff: Array) -> Array:
    log_T = np.log(T)
    return np.asarray(1 + natural_spline(log_T, np.log(heff))(log_T)[1] / 3)


def _energy_gain(T: Array, heff: Array) -> Array:
    """Int T ds from each row to the next, over (pi^2/30) T^4 at the next, for a power law s ~ T^n."""
    n = 3 + np.diff(np.log(heff)) / np.diff(np.log(T))
    return np.asarray(4 / 3 * n / (n + 1) * (heff[1:] - heff[:-1] * (T[:-1] / T[1:]) ** 4))

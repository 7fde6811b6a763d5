"""Moments of a relativistic Maxwell-Boltzmann gas, stable at any x = m/T."""

import math
from functools import cache

import numpy as np
from scipy.special import k0e, k1e

from .._numerics.arrays import Array
from .._numerics.table import Table


def k2e(x: Array | float) -> Array:
    """K2(x) exp(x). scipy.special.kve gives NaN beyond x of about 1e9; this does not."""
    return np.asarray(k0e(x) + 2 * k1e(x) / x)


def log_density(x: Array | float, mDM: float, gDM: float) -> Array:
    """ln n_eq, with n_eq = gDM m^3 K2(x)/(2 pi^2 x) in GeV^3."""
    return np.asarray(math.log(gDM * mDM**3 / (2 * math.pi**2)) + np.log(k2e(x) / x) - x)


def kinetic_energy(eta: Array) -> Array:
    """cosh(eta) - 1, the kinetic energy in units of the mass, without cancellation."""
    return np.asarray(2 * np.sinh(eta / 2) ** 2)


def rapidity(kinetic: Array | float) -> Array:
    """The inverse of `kinetic_energy`."""
    return np.asarray(2 * np.arcsinh(np.sqrt(kinetic / 2)))


def relativistic_correction(x: Array) -> Array:
    """1 - w = <p^4/E^3>/(6 T), from the cBE of arXiv:2103.01944 section 2.3. It tends to 5/(2x)."""
    # The integrands are even in the rapidity, so the midpoint sum converges exponentially.
    eta = rapidity(45 / x)[..., None] * (np.arange(48) + 0.5) / 48
    p, E = np.sinh(eta), np.cosh(eta)
    weight = p**2 * E * np.exp(-x[..., None] * kinetic_energy(eta))
    return np.asarray(x * (weight * p**4 / E**3).sum(axis=-1) / weight.sum(axis=-1) / 6)


@cache
def relativistic_correction_table() -> Table:
    """1 - w against ln x."""
    return Table(lambda u: relativistic_correction(np.exp(u)), np.arange(-4.0, 37, 4), lambda *_: 1e-9)

"""Moments of a relativistic Maxwell-Boltzmann gas, stable at any x = m/T."""

import math

import numpy as np
from scipy.special import k0e, k1e

from .._numerics.arrays import Array

THERMAL_REACH = 60  # in kinetic energy over T; what lies beyond is far below round-off

_WINDOW = 13.5  # in rapidity: a hot gas has 1e-12 of its particles further below the reach
_NODES = 64  # a step of 0.21 across the window, which misses 1e-17 of a hot gas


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


def states(kinetic: Array) -> Array:
    """p^2 E in units of the mass, to which the number of states per rapidity is proportional."""
    return np.asarray(kinetic * (kinetic + 2) * (kinetic + 1))


def rapidity_nodes(low: Array | float, high: Array) -> tuple[Array, Array]:
    """Midpoints from `low` to `high` along a new last axis, and their spacing.

    The sum over them converges exponentially if the integrand vanishes at both ends, or is even about 0.
    """
    low = np.maximum(low, high - _WINDOW)[..., None]
    spacing = (high[..., None] - low) / _NODES
    return low + spacing * (np.arange(_NODES) + 0.5), spacing


def thermal_rapidities(x: Array) -> tuple[Array, Array]:
    """Rapidities along a new last axis, and the shares of a Maxwellian's particles that they stand for."""
    eta, _ = rapidity_nodes(0.0, rapidity(THERMAL_REACH / x))
    weights = np.sinh(eta) ** 2 * np.cosh(eta) * np.exp(-x[..., None] * kinetic_energy(eta))
    return eta, weights / weights.sum(axis=-1, keepdims=True)


def relativistic_correction(x: Array) -> Array:
    """1 - w = <p^4/E^3>/(6 T), from the cBE of arXiv:2103.01944, eq. (11). It tends to 5/(2x)."""
    eta, shares = thermal_rapidities(x)
    return np.asarray(x * np.vecdot(shares, np.sinh(eta) * np.tanh(eta) ** 3) / 6)


def mean_momentum(x: Array) -> Array:
    """<p>/m = 2 (x^2 + 3 x + 3) exp(-x)/(x^3 K2(x))."""
    return np.asarray(2 * (1 + 3 / x + 3 / x**2) / (x * k2e(x)))

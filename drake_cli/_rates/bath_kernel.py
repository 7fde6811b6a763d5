"""The exact <W> of one bath species, for any mass, statistics and amplitude. It is in GeV^-2.

With q0 = E~ - E, q = |p~ - p| and t = q0^2 - q^2 = -tau^2,

    <W> = exp(q0/2T)/(64 pi gDM E E~ p p~) Int dq Int_{w_min} dw g(w) [1 -+ g(w - q0)] <|M|^2>_phi,

where w is the incoming bath particle's energy and phi its azimuth about q. In terms of the bath's mean
energy u T = w - q0/2, the statistical factor is 1/(exp(u) + sign^2 exp(-u) + 2 sign cosh(q0/2T)), and

    (2 T u_min)^2 = (|q0| + 2 m_f)^2 + (tau - 2 m_f |q0|/tau)^2.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .._numerics.quadrature import laguerre, legendre
from .amplitude import Amplitude

_E_FOLDS = 24  # of the Boltzmann factor, over which tau is integrated
_NEGLIGIBLE = 45  # e-folds beyond the bath particle's mass
_CHUNK = 30_000


class Orders(NamedTuple):
    """Nodes in the momentum transfer, the bath particle's energy, and its azimuth.

    The first are spread over the cube root of tau, which suits the Boltzmann factor, or over its logarithm,
    which suits the forward peak of a light mediator.
    """

    transfer: int
    energy: int
    azimuth: int
    logarithmic: bool = False


def bath_kernel(amplitude: Amplitude, gDM: float, orders: Orders, low: Array, gap: Array, T: Array) -> Array:
    """<W> between the rapidities `low` and `low + gap`, for flat arrays."""
    mDM, mass, middle = amplitude.mDM, amplitude.species.mass, low + gap / 2
    tau_low, tau_high = 2 * mDM * np.sinh(gap / 2), 2 * mDM * np.sinh(middle)
    q0 = tau_low * tau_high / (2 * mDM)
    best = np.clip(np.sqrt(2 * mass * q0), np.maximum(tau_low, 1e-100), tau_high)
    least_u = np.hypot(q0 + 2 * mass, best - 2 * mass * q0 / best) / (2 * T)
    kernel = np.zeros(len(low))
    rows = np.flatnonzero((least_u - mass / T < _NEGLIGIBLE + q0 / (2 * T)) & (least_u < 700))
    step = max(_CHUNK // math.prod(orders[:3]), 1)
    for first in range(0, len(rows), step):
        i = rows[first : first + step]
        reach = np.sqrt((2 * T[i] * (least_u[i] + _E_FOLDS)) ** 2 - (q0[i] + 2 * mass) ** 2)
        farthest = (reach + np.sqrt(reach**2 + 8 * mass * q0[i])) / 2
        start, end = np.maximum(tau_low[i], 2 * mass * q0[i] / farthest), np.minimum(tau_high[i], farthest)
        tau, weights = _transfers(orders, start, end)
        mean_E = mDM * np.cosh(middle[i]) * np.cosh(gap[i] / 2)
        kernel[i] = (weights * _per_tau(amplitude, orders, tau, q0[i], mean_E, T[i])).sum(axis=0)
    return np.asarray(
        kernel * T / (16 * math.pi * gDM * mDM**4 * np.sinh(2 * low) * np.sinh(2 * (low + gap)))
    )


def _transfers(orders: Orders, start: Array, end: Array) -> tuple[Array, Array]:
    """Nodes in tau and their weights, with a column per range."""
    nodes, weights = (array[:, None] for array in legendre(orders.transfer))
    if orders.logarithmic:
        span = np.log(end / np.maximum(start, 1e-25 * end))
        tau = end * np.exp(-span * nodes)
        return tau, tau * span * weights
    span = np.cbrt(end) - np.cbrt(start)
    root = np.cbrt(start) + span * nodes
    return root * root * root, 3 * span * weights * root * root


def _per_tau(amplitude: Amplitude, orders: Orders, tau: Array, q0: Array, mean_E: Array, T: Array) -> Array:
    """(dq/dtau) times the integral over u and the mean over phi."""
    species, mDM = amplitude.species, amplitude.mDM
    sign, tau2 = species.sign, tau * tau
    tau_over_q = tau / np.sqrt(tau2 + q0 * q0)
    u_min = np.sqrt(tau2 + 4 * species.mass**2) / (2 * T * tau_over_q)
    a = q0 / (2 * T)
    # The statistical factor is integrated in closed form, and the nodes only average the amplitude over it.
    total = np.exp(-u_min)
    excess, weights = laguerre(orders.energy)
    excess, weights = excess[:, None, None], weights[:, None, None]
    if sign:
        outgoing = sign * np.exp(a - u_min)
        incoming = outgoing * np.exp(-2 * a)
        ratio = (outgoing - incoming) / (1 + incoming) + sign * 1e-300
        total *= np.log1p(np.maximum(ratio, 1e-16 - 1)) / ratio / (1 + incoming)
        if orders.energy > 1:
            weights = weights / ((1 + outgoing * np.exp(-excess)) * (1 + incoming * np.exp(-excess)))
            weights = weights / weights.sum(axis=0)
    # Energies and transverse momenta in the frame where q0 = 0.
    E, unit = mean_E * tau_over_q, T * tau_over_q / mDM
    omega = (tau2 / (4 * mDM) + E * unit * (u_min + excess))[None]
    if orders.azimuth > 1:
        p_across = np.sqrt(np.maximum(E * E - tau2 / 4 - mDM**2, 0))
        cosines = np.cos(math.pi * (np.arange(orders.azimuth) + 0.5) / orders.azimuth)
        omega = omega + cosines[:, None, None, None] * (
            p_across * unit * np.sqrt(excess * (excess + 2 * u_min))
        )
    kinetic = np.maximum(omega - species.mass, 1e-16 * omega)
    mean = amplitude(kinetic, -tau2).sum(axis=0) / orders.azimuth
    return np.asarray(tau_over_q * total * (weights * mean).sum(axis=0))

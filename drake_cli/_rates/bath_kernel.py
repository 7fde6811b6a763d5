"""The exact kernel D = <W> exp(q0/2T) of one bath species, for any mass and statistics. It is in GeV^-2.

With q0 = E~ - E > 0, q = |p~ - p| and t = q0^2 - q^2 = -tau^2,

    <W> = exp(q0/2T)/(64 pi gDM E E~ p p~) Int dq Int_{w_min} dw g(w) [1 -+ g(w - q0)] <|M|^2>_phi,

where w is the incoming bath particle's energy and phi its azimuth about q. In terms of the bath's mean
energy u T = w - q0/2, the statistical factor is 1/(exp(u) + sign^2 exp(-u) + 2 sign cosh(q0/2T)), and

    (2 T u_min)^2 = (|q0| + 2 m_f)^2 + (tau - 2 m_f |q0|/tau)^2.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .._numerics.quadrature import lagrange_weights, laguerre, legendre
from .amplitude import Amplitude

_E_FOLDS = 24  # of the Boltzmann factor, over which tau is integrated
_NEGLIGIBLE = 45  # e-folds beyond the bath particle's mass
# The trapezoidal rule in ln y that keeps five digits of a quantum correction. It starts lower for bosons.
_QUANTUM_STEP, _QUANTUM_STARTS, _QUANTUM_END = 0.55, {1: 3e-3, -1: 1e-5}, 10.0
_FERMION_VALUES = 7  # of that correction, which keep as many digits
_CHUNK = 120_000  # values at a time. With fewer, the calls cost more than the cache saves


class Orders(NamedTuple):
    """Nodes in the momentum transfer, the bath particle's energy, and its azimuth.

    The first are spread over the cube root of tau, which suits the Boltzmann factor, or over its logarithm,
    which suits the forward peak of a light mediator.
    """

    transfer: int
    energy: int = 1
    azimuth: int = 1
    logarithmic: bool = False

    @property
    def nodes(self) -> int:
        return self.transfer * self.energy * self.azimuth


_UNIT_ORDERS = Orders(6)


class Transfers(NamedTuple):
    """Nodes in tau, with a column for each pair. The other fields have an entry per pair, and all are in GeV.

    The pair allows tau from `tau_low` to `tau_high`. `lift` is the exponent of the factor that takes the
    Boltzmann factor to 1 at its largest. It has no unit, and nor have `pairs`, the pairs' own indices.
    """

    tau: Array
    tau_low: Array
    tau_high: Array
    q0: Array
    T: Array
    lift: Array
    pairs: Array


def integrate_over_tau(
    integrand: Callable[[Transfers], Array],
    mass: float,
    mDM: float,
    gDM: float,
    orders: Orders,
    pairs: tuple[Array, Array, Array],
    tau_max: Array | float = math.inf,
    scaled: bool = False,
) -> Array:
    """D from (dq/dtau) exp(q0/2T + lift) times the integral over u and the mean over phi.

    `pairs` are flat arrays of the lower rapidity, the gap and T. `mass` is the bath particle's. If `scaled`,
    the result keeps the factor exp(lift), and cannot underflow.
    """
    low, gap, T = pairs
    tau_low, tau_high = 2 * mDM * np.sinh(gap / 2), 2 * mDM * np.sinh(low + gap / 2)
    q0, top = tau_low * tau_high / (2 * mDM), np.minimum(tau_high, tau_max)
    best = np.minimum(np.maximum(np.sqrt(2 * mass * q0), tau_low + 1e-100), top)
    least = np.sqrt((q0 + 2 * mass) ** 2 + (best - 2 * mass * q0 / best) ** 2)  # 2 T u_min
    kernel, lift = np.zeros(len(low)), (least - q0) / (2 * T)
    rows = np.flatnonzero((scaled | (lift < np.minimum(mass / T + _NEGLIGIBLE, 700))) & (tau_low <= top))
    step = max(_CHUNK // orders.nodes, 1)
    for first in range(0, len(rows), step):
        i = rows[first : first + step]
        reach = np.sqrt((least[i] + 2 * _E_FOLDS * T[i]) ** 2 - (q0[i] + 2 * mass) ** 2)
        farthest = (reach + np.sqrt(reach**2 + 8 * mass * q0[i])) / 2
        start, end = np.maximum(tau_low[i], 2 * mass * q0[i] / farthest), np.minimum(top[i], farthest)
        tau, weights = _transfers(orders, start, end)
        transfers = Transfers(tau, tau_low[i], tau_high[i], q0[i], T[i], lift[i], i)
        values = (weights * integrand(transfers)).sum(axis=0)
        values *= 1 if scaled else np.exp(-lift[i])
        kernel[i] = values * T[i] / (np.sinh(2 * low[i]) * np.sinh(2 * (low[i] + gap[i])))
    return np.asarray(kernel / (16 * math.pi * gDM * mDM**4))


def _transfers(orders: Orders, start: Array, end: Array) -> tuple[Array, Array]:
    """Nodes in tau and their weights, with a column per range."""
    nodes, weights = (array[:, None] for array in legendre(orders.transfer))
    if orders.logarithmic:
        span = np.log(end / np.maximum(start, 1e-25 * end))
        tau = end * np.exp(-span * nodes)
        return tau, tau * span * weights
    first = np.cbrt(start)
    span = np.cbrt(end) - first
    root = first + span * nodes
    square = root * root
    return square * root, 3 * span * weights * square


def boost(transfers: Transfers, mDM: float, q_squared: Array) -> Array:
    """sinh of the plasma's rapidity across q, in the frame where the dark matter's momentum is reversed."""
    square = transfers.tau**2
    inside = np.maximum((square - transfers.tau_low**2) * (transfers.tau_high**2 - square), 0)
    return np.asarray(np.sqrt(inside / (q_squared * (4 * mDM**2 + square))))


def bath_kernel(
    amplitude: Amplitude, gDM: float, orders: Orders, low: Array, gap: Array, T: Array, scaled: bool = False
) -> Array:
    """D between the rapidities `low` and `low + gap`, for an amplitude that is smooth in omega."""
    integrand, mass = partial(_over_the_bath, amplitude, orders), amplitude.species.mass
    return integrate_over_tau(integrand, mass, amplitude.mDM, gDM, orders, (low, gap, T), scaled=scaled)


def unit_kernel(
    mass: float, mDM: float, gDM: float, pairs: tuple[Array, Array, Array], scaled: bool
) -> Array:
    """Roughly D for |M|^2 = 1 and a classical bath. Its error is small, and smooth in the pairs."""

    def integrand(transfers: Transfers) -> Array:
        tau_over_q, _, boltzmann = _boltzmann(transfers, mass)
        return np.asarray(tau_over_q * boltzmann)

    return integrate_over_tau(integrand, mass, mDM, gDM, _UNIT_ORDERS, pairs, scaled=scaled)


def _boltzmann(transfers: Transfers, mass: float) -> tuple[Array, Array, Array]:
    """tau/q, u_min and exp(q0/2T - u_min + lift)."""
    tau, q0, T = transfers.tau, transfers.q0, transfers.T
    square = tau * tau
    tau_over_q = tau / np.sqrt(square + q0 * q0)
    u_min = np.sqrt(square + 4 * mass**2) / (2 * T * tau_over_q)
    # The minimum holds back round-off, far beyond where the kernel has underflowed.
    return tau_over_q, u_min, np.exp(np.minimum(q0 / (2 * T) + transfers.lift - u_min, 1))


@cache
def _energy_rule(count: int) -> tuple[Array, Array]:
    """For the mean under exp(-y): Gauss' node if there is one, and else Radau's, which start at 0."""
    if count == 1:
        return laguerre(1)
    nodes, weights = laguerre(count - 1, 1.0)
    return np.append(0, nodes), np.append(1 - (weights / nodes).sum(), weights / nodes)


@cache
def _quantum_rule(count: int, sign: int) -> tuple[Array, Array]:
    """Powers of exp(-y) on a fine rule, and the matrix from a factor there to the weights of `_energy_rule`.

    The occupation numbers have poles close to y = 0, above all those of bosons. Their effect is integrated
    against the polynomial through the amplitude's values, so that they cost no further calls of it.
    """
    nodes = _energy_rule(count)[0]
    step = _QUANTUM_STEP * min(1, math.sqrt(8 / count))
    y = _QUANTUM_END * np.exp(-np.arange(0, math.log(_QUANTUM_END / _QUANTUM_STARTS[sign]), step))
    shares, decays = lagrange_weights(nodes, y) * (step * y * np.exp(-y))[:, None], np.exp(-y)
    if sign > 0:  # the factor's poles lie at exp(-y) < -1, so a few values give it everywhere
        few = legendre(_FERMION_VALUES)[0]
        shares, decays = lagrange_weights(few, decays).T @ shares, few
    return np.vander(decays, 3, increasing=True), shares.T


def _over_the_bath(amplitude: Amplitude, orders: Orders, transfers: Transfers) -> Array:
    mass, sign, mDM = amplitude.species.mass, amplitude.species.sign, amplitude.mDM
    square, q0, T = transfers.tau**2, transfers.q0, transfers.T
    # The statistical factor is integrated in closed form, and the nodes only average the amplitude over it.
    tau_over_q, u_min, total = _boltzmann(transfers, mass)
    excess, weights = (array[:, None, None] for array in _energy_rule(orders.energy))
    if sign:
        outgoing = total * (sign * np.exp(-np.minimum(transfers.lift, 80)))
        incoming = outgoing * np.exp(-np.minimum(q0 / T, 80))
        ratio = outgoing * -np.expm1(-q0 / T) / (1 + incoming) + sign * 1e-300
        quantum = np.log1p(np.maximum(ratio, 1e-16 - 1)) / (ratio * (1 + incoming))
        total *= quantum
        if orders.energy > 1:
            decays, shares = _quantum_rule(orders.energy, sign)
            # (1 + outgoing exp(-y))(1 + incoming exp(-y)), multiplied out
            blocking = decays @ np.array(
                [np.ones(total.shape), outgoing + incoming, outgoing * incoming]
            ).reshape(3, -1)
            changes = (shares @ np.reciprocal(blocking, out=blocking)).reshape(-1, *total.shape)
            weights = (changes + (weights - shares.sum(axis=1)[:, None, None])) / quantum
            weights[0] = 1 - weights[1:].sum(axis=0)  # with what lies below the fine rule's first node
    # Energies and transverse momenta in the frame where q0 = 0.
    mean_E = np.sqrt((4 * mDM**2 + transfers.tau_low**2) * (4 * mDM**2 + transfers.tau_high**2)) / (4 * mDM)
    unit = T / mDM * tau_over_q
    omega = (square / (4 * mDM) + mean_E * tau_over_q * unit * (u_min + excess))[None]
    if orders.azimuth > 1:
        across = boost(transfers, mDM, square + q0 * q0) * np.sqrt(mDM**2 + square / 4) * unit
        cosines = np.cos(math.pi * (np.arange(orders.azimuth) + 0.5) / orders.azimuth)
        omega = omega + cosines[:, None, None, None] * (across * np.sqrt(excess * (excess + 2 * u_min)))
    values = amplitude(np.maximum(omega - mass, 1e-16 * omega), -square)
    return np.asarray(tau_over_q * total * (weights * values.sum(axis=0)).sum(axis=0) / orders.azimuth)

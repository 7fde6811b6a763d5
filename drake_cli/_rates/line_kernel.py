"""The exact kernel D of lines: collisions at one omega each. `lines.py` chooses them.

Across q, the bath particle has the mass mu = sqrt(m_f^2 + tau^2/4), and the mean of the dark matter's two
momenta has M = sqrt(mDM^2 + tau^2/4). With their relative rapidity rho, the plasma's rapidity sigma, and the
angle psi between the two, the variables of `bath_kernel.py` are

    mDM omega = tau^2/4 + mu M cosh rho,        u = u_min (cosh rho cosh sigma - sinh rho sinh sigma cos psi),
    (dq/dtau) du dphi = mDM/(M T) domega dpsi.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from .._numerics.arrays import Array
from .amplitude import Amplitude
from .bath_kernel import Orders, Transfers, boost, integrate_over_tau

ANGLE_STEP = 0.25  # the angle is tabulated in ln(share/(1 - share)), with share = -t/(4 kcm^2)
_SINGLE_PRECISION = 1e-4  # above this tolerance, psi is summed in single precision, which is thrice as fast
_PSI_END = 5e-3  # of the tolerance: the Boltzmann factor at which the integral over psi ends


@dataclass(frozen=True)
class LineKernels:
    """The arrays have an entry for each line, and are in GeV.

    `quintics` have the coefficients of share Int |M|^2 domega, with the axes power, line and angle.
    """

    amplitude: Amplitude
    T: Array
    kinetic: Array
    tau_max: Array
    first_angle: float
    quintics: Array
    tolerance: float

    def __call__(self, gDM: float, orders: Orders, lines: Array, low: Array, gap: Array) -> Array:
        """D in GeV^-2."""
        mass, mDM = self.amplitude.species.mass, self.amplitude.mDM
        integrand, pairs = partial(self._integrand, lines, orders.azimuth), (low, gap, self.T[lines])
        # The angles are taken one at a time, so they do not count in the size of a chunk.
        in_tau = orders._replace(azimuth=2)
        return integrate_over_tau(integrand, mass, mDM, gDM, in_tau, pairs, self.tau_max[lines])

    def _integrand(self, lines: Array, angles: int, transfers: Transfers) -> Array:
        mass, mDM, T = self.amplitude.species.mass, self.amplitude.mDM, transfers.T
        lines, square = lines[transfers.pairs], transfers.tau**2
        share, kinetic = np.minimum(square / self.tau_max[lines] ** 2, 1 - 1e-12), self.kinetic[lines]
        q_squared, mu2, M2 = square + transfers.q0**2, mass**2 + square / 4, mDM**2 + square / 4
        u_min = np.sqrt(mu2 * q_squared / square) / T
        sinh_rho = np.sqrt(mDM**2 * kinetic * (kinetic + 2 * mass) * (1 - share) / (mu2 * M2))
        sinh_sigma = boost(transfers, mDM, q_squared)
        ratio = (sinh_rho + np.sqrt(1 + sinh_rho**2)) / (sinh_sigma + np.sqrt(1 + sinh_sigma**2))
        # The outgoing bath particle's Boltzmann factor at psi = 0, and its exponent's slope in 1 - cos psi.
        outgoing = np.exp(np.maximum(transfers.q0 / (2 * T) - u_min * (ratio + 1 / ratio) / 2, -600))
        growth = u_min * sinh_rho * sinh_sigma
        mean = _mean_over_psi(
            outgoing, np.exp(-transfers.q0 / T), growth, self.amplitude.species.sign, angles, self.tolerance
        )
        return np.asarray(
            mean * self._at_angle(lines, share) / np.sqrt(M2) * (np.exp(transfers.lift) * mDM / T)
        )

    def _at_angle(self, lines: Array, share: Array) -> Array:
        """Int |M|^2 domega. It is level beyond both ends of the table."""
        share, count = np.maximum(share, expit(self.first_angle)), self.quintics.shape[-1]
        position = np.clip((np.log(share / (1 - share)) - self.first_angle) / ANGLE_STEP, 0, count - 1)
        interval = position.astype(int)
        position -= interval
        interval += count * lines
        values = np.zeros(share.shape)
        for coefficients in self.quintics:
            values *= position
            values += coefficients.take(interval)
        return np.asarray(values / share)


def _mean_over_psi(
    outgoing: Array, ratio: Array, growth: Array, sign: int, count: int, tolerance: float
) -> Array:
    """Of b/((1 + sign b)(1 + sign b `ratio`)), with b = `outgoing` exp(-`growth` (1 - cos psi))."""
    kind = np.float32 if tolerance > _SINGLE_PRECISION else np.float64
    # The midpoint rule in an angle that spans only what the Boltzmann factor leaves of psi.
    span = np.minimum(2, -math.log(_PSI_END * tolerance) / (growth + 1e-300))
    exponent: Array = (growth * span).astype(kind)
    half_span: Array = (span / 2).astype(kind)
    least, most = np.finfo(kind).eps, 1 - 8 * np.finfo(kind).eps
    first: Array = sign * np.clip(outgoing, least, most).astype(kind)
    second, total = first * np.maximum(ratio, least).astype(kind), np.zeros_like(first)
    # Bosons have a pole where b = 1. A Moebius map of the circle draws the nodes towards it.
    squeeze = 1 / np.sqrt(1 - exponent * first / (1 + first)) if sign < 0 else None
    for node in (np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2).astype(kind):
        weight = 1.0
        if squeeze is not None:
            weight = 1 / (1 + (squeeze - 1) * node)
            node = np.minimum(node * squeeze * weight, most)
        value = np.exp(-exponent * node)
        if sign:
            value *= weight / ((1 + first * value) * (1 + second * value))
        total += value * np.sqrt((1 - node) / (1 - half_span * node))
    return np.asarray(outgoing * (total * np.sqrt(half_span * (1 if squeeze is None else squeeze))) / count)

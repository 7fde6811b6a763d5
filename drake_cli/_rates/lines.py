"""An amplitude with structure in omega, as a sum over lines: collisions at one omega each.

Whatever scattering does to a smooth distribution is smooth in omega, but for the amplitude itself. So a few
Gauss nodes for each e-fold of the kinetic energy serve, if their weights carry a resonance. The amplitude is
sampled once, and a resonance may be of any width.

Across q, the bath particle has the mass mu = sqrt(m_f^2 + tau^2/4), and the mean of the dark matter's two
momenta has M = sqrt(mDM^2 + tau^2/4). With their relative rapidity rho, the plasma's rapidity sigma, and the
angle psi between the two, the variables of `bath_kernel.py` are

    mDM omega = tau^2/4 + mu M cosh rho,        u = u_min (cosh rho cosh sigma - sinh rho sinh sigma cos psi),
    (dq/dtau) du dphi = mDM/(M T) domega dpsi.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from .._numerics.arrays import Array
from .._numerics.quadrature import compress, lagrange_weights, legendre
from .._numerics.sampling import ORDER
from .amplitude import Amplitude
from .bath_kernel import Orders, Transfers, boost, integrate_over_tau
from .momentum_transfer import MomentumTransfer

# The angle is tabulated in ln(share/(1 - share)), with share = -t/(4 kcm^2). Cubics then keep four digits.
_ANGLE_STEP = 0.2
_ANGLES = np.arange(-110, 12, _ANGLE_STEP)
_SHARES = expit(_ANGLES)
_ANGLE_WEIGHTS = _ANGLE_STEP * expit(-_ANGLES)
# An e-fold has structure if the logarithm of the amplitude is further than this from a cubic.
_STRUCTURE = 1e-3
_MORE_FOR_STRUCTURE = 2  # lines in such an e-fold
_PSI_E_FOLDS = 12  # of the Boltzmann factor, over which psi is integrated


@dataclass(frozen=True, eq=False, repr=False)
class Line:
    """`profile` is share^2 Int |M|^2 domega at `_ANGLES`, and `kinetic` is omega - m_f. Both are in GeV."""

    amplitude: Amplitude
    kinetic: float
    profile: Array

    @property
    def tau_max(self) -> float:
        return math.sqrt(self.amplitude.t_range(np.array(self.kinetic)))

    @property
    def reach(self) -> float:
        """The widest gap between two rapidities that it connects."""
        return 2 * math.asinh(self.tau_max / (2 * self.amplitude.mDM))

    @property
    def weight(self) -> float:
        """Int domega Int dt (-t) |M|^2, in GeV^5."""
        return float(self.tau_max**4 * (self.profile @ _ANGLE_WEIGHTS))

    def kernel(self, gDM: float, orders: Orders, low: Array, gap: Array, T: Array) -> Array:
        """D in GeV^-2. The `azimuth` of the orders is for psi."""
        mass, mDM = self.amplitude.species.mass, self.amplitude.mDM
        return integrate_over_tau(
            partial(self._integrand, orders.azimuth), mass, mDM, gDM, orders, (low, gap, T), self.tau_max
        )

    def _integrand(self, angles: int, transfers: Transfers) -> Array:
        mass, mDM, T = self.amplitude.species.mass, self.amplitude.mDM, transfers.T
        square = transfers.tau**2
        share = np.minimum(square / self.tau_max**2, 1 - 1e-12)
        q_squared, mu2, M2 = square + transfers.q0**2, mass**2 + square / 4, mDM**2 + square / 4
        u_min = np.sqrt(mu2 * q_squared / square) / T
        sinh_rho = np.sqrt(mDM**2 * self.kinetic * (self.kinetic + 2 * mass) * (1 - share) / (mu2 * M2))
        sinh_sigma = boost(transfers, mDM, q_squared)
        ratio = (sinh_rho + np.sqrt(1 + sinh_rho**2)) / (sinh_sigma + np.sqrt(1 + sinh_sigma**2))
        # The outgoing bath particle's Boltzmann factor at psi = 0, and its exponent's slope in 1 - cos psi.
        outgoing = np.exp(np.maximum(transfers.q0 / (2 * T) - u_min * (ratio + 1 / ratio) / 2, -600))
        growth = u_min * sinh_rho * sinh_sigma
        mean = _mean_over_psi(
            outgoing, np.exp(-transfers.q0 / T), growth, self.amplitude.species.sign, angles
        )
        return np.asarray(
            mean * np.exp(transfers.lift) * self._at_angle(share) / share**2 * mDM / (np.sqrt(M2) * T)
        )

    def _at_angle(self, share: Array) -> Array:
        position = (np.log(share / (1 - share)) - _ANGLES[0]) / _ANGLE_STEP
        is_tabulated = position > 0
        position = np.clip(position, 1, len(_ANGLES) - 3)
        i = position.astype(int)
        t, (before, here, after, last) = position - i, (self.profile[i + k] for k in (-1, 0, 1, 2))
        bend = (2 - t) * (before - 2 * here + after) + (1 + t) * (here - 2 * after + last)
        return np.asarray((here + t * (after - here - (1 - t) * bend / 6)) * is_tabulated)


def _mean_over_psi(outgoing: Array, ratio: Array, growth: Array, sign: int, count: int) -> Array:
    """Of b/((1 + sign b)(1 + sign b `ratio`)), with b = `outgoing` exp(-`growth` (1 - cos psi))."""
    # The midpoint rule in an angle that spans only what the Boltzmann factor leaves of psi.
    span = np.minimum(2, _PSI_E_FOLDS / (growth + 1e-300))
    is_whole, exponent, total = span.min() == 2, growth * span, np.zeros(growth.shape)
    # Bosons have a pole where b = 1. A Moebius map of the circle draws the nodes towards it.
    squeeze = np.sqrt(1 / (1 + exponent * outgoing / (1 + 1e-12 - outgoing))) if sign < 0 else None
    for node in np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2:
        weight = 1.0
        if squeeze is not None:
            weight = 1 / (1 + (squeeze - 1) * node)
            node = node * squeeze * weight
        b = outgoing * np.exp(-exponent * node)
        if sign:
            b *= weight / ((1 + sign * b) * (1 + sign * ratio * b))
        total += b if is_whole else b * np.sqrt(span * np.abs(1 - node) / (2 - span * node))
    return total / count * (1 if squeeze is None else np.sqrt(squeeze))


def _e_folds(transfer: MomentumTransfer, lowest: float, highest: float) -> Iterator[tuple[Array, bool]]:
    """The panels of each e-fold of the kinetic energy in this range, and whether it has structure."""
    panels = transfer.panels
    inside = (transfer.kinetic_at(panels.left + panels.width) > lowest) & (
        transfer.kinetic_at(panels.left) < highest
    )
    for base in np.unique(panels.base[inside]):
        rows = panels.base == base
        u, logarithms = panels.nodes[rows].ravel(), np.log(panels.values[rows].ravel() + 1e-300)
        cubics = np.vander(u - u.mean(), 4)
        yield (
            rows,
            bool(np.abs(cubics @ np.linalg.lstsq(cubics, logarithms)[0] - logarithms).max() > _STRUCTURE),
        )


def lowest_structure(transfer: MomentumTransfer, lowest: float, highest: float) -> float:
    """The kinetic energy below which the amplitude is smooth, in GeV."""
    rough = [rows for rows, is_structured in _e_folds(transfer, lowest, highest) if is_structured]
    return float(transfer.kinetic_at(transfer.panels.left[rough[0]][0])) if rough else lowest


def lines_of(transfer: MomentumTransfer, count: int, lowest: float, highest: float) -> list[Line]:
    """`count` for each smooth e-fold of the kinetic energy from `lowest` to `highest`, in GeV."""
    amplitude, panels, lines = transfer.amplitude, transfer.panels, []
    nodes, weights = legendre(count)
    for rows, is_structured in _e_folds(transfer, lowest, highest):
        if is_structured:
            fine = np.outer(panels.width[rows], legendre(ORDER)[1]).ravel()
            energies = transfer.kinetic_at(panels.nodes[rows].ravel())
            kinetic, profiles = _compressed(amplitude, energies, fine, count + _MORE_FOR_STRUCTURE)
        else:
            width = panels.width[rows].sum()
            kinetic = transfer.kinetic_at(panels.left[rows][0] + width * nodes)
            profiles = _profiles(amplitude, kinetic, width * weights)
        lines += [Line(amplitude, float(k), profile) for k, profile in zip(kinetic, profiles, strict=True)]
    return [line for line in lines if line.weight > 0]


def _profiles(amplitude: Amplitude, kinetic: Array, weights: Array) -> Array:
    """`weights` are for an integral over ln `kinetic`."""
    values = amplitude(kinetic[:, None], -amplitude.t_range(kinetic)[:, None] * _SHARES)
    return np.asarray(values * _SHARES**2 * (kinetic * weights)[:, None])


def _compressed(amplitude: Amplitude, kinetic: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Gauss' nodes for the weight that each energy has in gamma, each with its part of the profiles."""
    profiles = _profiles(amplitude, kinetic, weights) * amplitude.t_range(kinetic)[:, None] ** 2
    measure = profiles @ _ANGLE_WEIGHTS
    if not measure.any():
        return np.empty(0), np.empty((0, len(_ANGLES)))
    nodes = compress(np.log(kinetic), measure, count)[0]
    parts = lagrange_weights(nodes, np.log(kinetic)).T @ profiles
    return np.exp(nodes), parts / amplitude.t_range(np.exp(nodes))[:, None] ** 2

"""An amplitude with structure in omega, as a sum over lines: collisions at one omega each.

Whatever scattering does to a smooth distribution is smooth in omega, but for the amplitude itself. So at each
temperature the lines are the nodes of Gauss' rule for the share that each omega has in gamma. Their weights
carry a resonance, which may be of any width, and the amplitude is sampled once.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from .._numerics.arrays import Array
from .._numerics.quadrature import compress, lagrange_weights, legendre
from .._numerics.sampling import ORDER
from .amplitude import Amplitude
from .bath_kernel import Orders
from .exchange import Collisions, Exchange
from .line_kernel import ANGLE_STEP, LineKernels
from .momentum_transfer import MomentumTransfer
from .terms import SPREAD

# The table of the angle runs downwards from the last value.
_LAST_ANGLE, _MOST_ANGLES = 12.0, 500
_ANGLES_AT_ONCE = 50
_FAINT = 1e-10  # the share of an energy's gamma at the smallest angle of the table
_QUINTIC = np.linalg.inv(np.vander(np.arange(6) - 2.0)).T
_HOTTER = 2  # Gauss' rule is made for a hotter gas, since it serves colder ones better than hotter ones
_MINOR_LINE = 1e-3  # of the tolerance, for a line's share of gamma
# An e-fold has structure if the logarithm of the amplitude is further than this from a cubic.
_STRUCTURE = 1e-3
_RULES_KEPT = 16  # the orders are tried again and again, at fewer temperatures than this


class Lines:
    """The amplitude, sampled for the kinetic energies omega - m_f from `lowest` to `highest`, in GeV.

    The lines suit a gas whose T/T_chi is within the factor `SPREAD` of `ratio`.
    """

    def __init__(self, transfer: MomentumTransfer, lowest: float, highest: float, ratio: float) -> None:
        self._ratio, self._hottest = ratio / _HOTTER, ratio / SPREAD
        self._transfer, self._amplitude, panels = transfer, transfer.amplitude, transfer.panels
        inside = _panels_between(transfer, lowest, highest)
        self._kinetic = transfer.kinetic_at(panels.nodes[inside].ravel())
        t_range = self._amplitude.t_range(self._kinetic)
        self._reach = 2 * np.arcsinh(np.sqrt(t_range) / (2 * self._amplitude.mDM))
        self._angles, profiles = _over_angles(self._amplitude, self._kinetic)
        widths = self._kinetic * np.outer(panels.width[inside], legendre(ORDER)[1]).ravel()
        self._profiles = profiles * (widths * t_range**2)[:, None]
        self._angle_weights = ANGLE_STEP * expit(self._angles) * expit(-self._angles)
        self._angle_weights[-1] /= -math.expm1(-ANGLE_STEP)  # with all that would follow
        self._weights = self._profiles @ self._angle_weights  # domega Int dt (-t) |M|^2
        self._rule = lru_cache(_RULES_KEPT)(self._new_rule)

    def exchange(self, gDM: float, count: int, tolerance: float, orders: Orders) -> Exchange:
        """With up to `count` lines at each time. The `azimuth` of the orders is for psi."""

        def collisions(x: Array) -> Collisions:
            mDM = self._amplitude.mDM
            reaches, profiles = zip(*(self._rule(T, count, tolerance) for T in mDM / x), strict=True)
            reach, times = np.concatenate(reaches), np.repeat(np.arange(len(x)), [len(r) for r in reaches])
            tau_max = 2 * mDM * np.sinh(reach / 2)
            quintics = sliding_window_view(np.vstack(profiles) / tau_max[:, None] ** 4, 6, axis=1) @ _QUINTIC
            kernels = LineKernels(
                self._amplitude,
                mDM / x[times],
                self._kinetic_at(reach),
                tau_max,
                float(self._angles[2]),
                np.ascontiguousarray(np.moveaxis(quintics, -1, 0)),
                tolerance,
            )
            return Collisions(partial(kernels, gDM, orders), mDM, x, times, reach)

        return collisions

    def gamma(self, T: float, count: int, tolerance: float, ratios: Sequence[float]) -> Array:
        """What the lines make of `MomentumTransfer`, in gases with these values of T/T_chi."""
        reach, profiles = self._rule(T, count, tolerance)
        lines = self._kinetic_at(reach), profiles @ self._angle_weights, np.array([T])
        return np.concatenate([self._transfer.summed(*lines, ratio) for ratio in ratios])

    def _new_rule(self, T: float, count: int, tolerance: float) -> tuple[Array, Array]:
        """Each line's reach, which is the variable of Gauss' rule, and its part of the profiles."""
        occupation = self._occupation(self._kinetic, T, self._ratio)
        measure = occupation * self._weights + 1e-300
        reach = compress(self._reach, measure, count)[0]
        profiles = (lagrange_weights(reach, self._reach).T * occupation) @ self._profiles
        kinetic = self._kinetic_at(reach)
        own, hot = (self._occupation(kinetic, T, ratio) for ratio in (self._ratio, self._hottest))
        sizes = np.abs(profiles) @ self._angle_weights * [np.ones(len(own)), hot / own]
        kept = (sizes >= _MINOR_LINE * tolerance * sizes.sum(axis=1, keepdims=True)).any(axis=0)
        return reach[kept], profiles[kept] / own[kept, None]

    def _occupation(self, kinetic: Array, T: float, ratio: float) -> Array:
        return np.asarray(self._transfer.occupation(kinetic, np.array([T]), ratio)[0])

    def _kinetic_at(self, reach: Array) -> Array:
        """omega - m_f in GeV. Half the reach is the dark matter's rapidity in the centre-of-mass frame."""
        m, mass = self._amplitude.mDM, self._amplitude.species.mass
        square = (m * np.sinh(reach / 2)) ** 2
        energies = np.sqrt((m**2 + square) * (mass**2 + square))
        return np.asarray(square / m * (1 + (square + m**2 + mass**2) / (energies + m * mass)))


def _over_angles(amplitude: Amplitude, kinetic: Array) -> tuple[Array, Array]:
    """The angles, and share |M|^2 there, with a row for each energy. They go on into a forward peak."""
    angles, blocks, total = _LAST_ANGLE - ANGLE_STEP * np.arange(_MOST_ANGLES), [], np.zeros(1)
    for share in expit(angles).reshape(-1, _ANGLES_AT_ONCE):
        blocks.append(share * amplitude(kinetic[:, None], -amplitude.t_range(kinetic)[:, None] * share))
        total = total + blocks[-1] @ (share * (1 - share))
        if share[-1] < 1e-6 and (blocks[-1][:, -1] * share[-1] <= _FAINT * total).all():
            break
    return angles[: _ANGLES_AT_ONCE * len(blocks)][::-1], np.hstack(blocks)[:, ::-1]


def _panels_between(transfer: MomentumTransfer, lowest: float, highest: float) -> Array:
    left, right = transfer.panels.left, transfer.panels.left + transfer.panels.width
    return np.asarray((transfer.kinetic_at(right) > lowest) & (transfer.kinetic_at(left) < highest))


def lowest_structure(transfer: MomentumTransfer, lowest: float, highest: float) -> float:
    """The kinetic energy below which the amplitude is smooth, in GeV."""
    panels = transfer.panels
    for e_fold in np.unique(panels.base[_panels_between(transfer, lowest, highest)]):
        rows = panels.base == e_fold
        u, logarithms = panels.nodes[rows].ravel(), np.log(panels.values[rows].ravel() + 1e-300)
        cubics = np.vander(u - u.mean(), 4)
        if np.abs(cubics @ np.linalg.lstsq(cubics, logarithms)[0] - logarithms).max() > _STRUCTURE:
            return float(transfer.kinetic_at(panels.left[rows][0]))
    return lowest

"""The radiation-dominated plasma: entropy, expansion rate and their degrees of freedom. Units are GeV."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .._numerics.splines import CubicSpline, limited_spline
from .dof_corners import find_corners

M_PLANCK = 1.220890e19
T_MATTER = 1e-9  # matter starts to dominate near 1 eV, and these formulas stop holding
PAPER_NORMALIZATION = 2.755e8  # Oh2 / (mDM Y), arXiv:2103.01944 section 2.3

T_TODAY = 2.7255 * 8.617333262e-14
_T_AFTER_ELECTRONS = 3.2e-5  # m_e/16: below it, electrons and positrons add less than 1e-4 to heff
CRITICAL_DENSITY = 1.05367e-5 * 1.973269804e-14**3  # rho_c / h^2
_LOG_ENTROPY_FACTOR = math.log(2 * math.pi**2 / 45)
_LOG_HUBBLE_FACTOR = math.log(math.sqrt(4 * math.pi**3 / 45) / M_PLANCK)

_ALLOWED_OVERSHOOT = 5e-4  # in ln heff and ln geff; the bundled tables reach 2.5e-4
_ALLOWED_BACKWARD_SLOPE = 0.1  # against ln T; above the bundled tables, and far from a falling entropy
_SAMPLE_SPACING = 1e-3  # in ln T
_MOST_EVEN_SAMPLES = 400  # between two rows: a wider gap is nearly straight
_SAMPLING_ERROR = 3e-6  # the bundled tables reach 2.2e-6 with even samples alone
_CLOSEST_SAMPLES = 1e-12  # in ln T, well above its round-off
_MOST_SAMPLES_AT_BENDS = 1e6  # bounds the memory that a long and noisy table takes


@dataclass(frozen=True, eq=False)
class DofTable:
    """Entropy (`heff`) and energy (`geff`) degrees of freedom, against positive and increasing `T`."""

    name: str
    T: Array
    heff: Array
    geff: Array

    @cached_property
    def cosmology(self) -> "Cosmology":
        return Cosmology(self)


class Cosmology:
    """Cubic splines of ln heff and ln geff in ln T, constant outside the table.

    The splines are kept from overshooting at a step. They are sampled once, and then interpolated linearly.
    """

    def __init__(self, table: DofTable) -> None:
        self.table = table
        knots = np.log(table.T)
        heff, geff = (
            limited_spline(knots, np.log(dof), _ALLOWED_OVERSHOOT, _ALLOWED_BACKWARD_SLOPE)
            for dof in (table.heff, table.geff)
        )
        self._log_T = _sample_points(heff, geff)
        self._log_heff, self._heff_slope = heff(self._log_T)
        self._log_geff, _ = geff(self._log_T)
        self._log_s = _LOG_ENTROPY_FACTOR + self._log_heff + 3 * self._log_T
        falling = np.flatnonzero(np.diff(self._log_s) <= 0)
        if falling.size:
            raise InputError(
                f"{table.name}: the entropy density, heff T^3, must rise with T, but the spline through "
                f"the table falls near T = {math.exp(self._log_T[falling[0]]):.4g} GeV. "
                "Check the columns, or add rows where heff changes quickly."
            )

    def heff(self, T: Array | float) -> Array:
        return np.asarray(np.exp(np.interp(np.log(T), self._log_T, self._log_heff)))

    def entropy(self, T: Array | float) -> Array:
        """s = (2 pi^2/45) heff T^3, in GeV^3."""
        return np.asarray(math.exp(_LOG_ENTROPY_FACTOR) * self.heff(T) * T**3)

    def hubble(self, T: Array | float) -> Array:
        """H = sqrt(4 pi^3 geff/45) T^2/M_Pl, in GeV."""
        return np.asarray(np.exp(self.log_hubble(np.log(T))))

    def log_hubble(self, log_T: Array) -> Array:
        return np.asarray(_LOG_HUBBLE_FACTOR + np.interp(log_T, self._log_T, self._log_geff) / 2 + 2 * log_T)

    def hubble_ratio(self, T: Array | float) -> Array:
        """H/H~ = 1 + (1/3) dln heff/dln T, which is also dln a/dln x."""
        return np.asarray(1 + np.interp(np.log(T), self._log_T, self._heff_slope, left=0, right=0) / 3)

    def log_temperature(self, log_entropy: Array) -> Array:
        """ln T at the given ln s."""
        log_heff = np.interp(log_entropy, self._log_s, self._log_heff)
        return np.asarray((log_entropy - _LOG_ENTROPY_FACTOR - log_heff) / 3)

    def log_temperature_and_hubble(self, log_entropy: Array) -> tuple[Array, Array]:
        """`log_temperature`, and `log_hubble` there. Most of their cost is the search, which they share."""
        both = np.interp(log_entropy, self._log_s, self._log_heff_and_geff)
        log_T = (log_entropy - _LOG_ENTROPY_FACTOR - both.real) / 3
        return log_T, _LOG_HUBBLE_FACTOR + both.imag / 2 + 2 * log_T

    @cached_property
    def _log_heff_and_geff(self) -> Array:
        """As one complex number, which is how np.interp takes two columns."""
        return np.asarray(self._log_heff + 1j * self._log_geff)

    @cached_property
    def corners(self) -> Array:
        """The increasing T at which a time step must end, since heff or geff changes abruptly there."""

        def curves(log_a: Array) -> Array:
            log_T = self.log_temperature(-3 * log_a)
            return np.array([log_T, self.log_hubble(log_T) - 2 * log_T])

        falling_T = self.table.T[::-1]
        return falling_T[find_corners(-np.log(self.entropy(falling_T)) / 3, curves)][::-1]

    def normalization(self, convention: str) -> float:
        """Oh2/(mDM Y) in 1/GeV: the paper's constant, or s0 h^2/rho_c from a table that reaches today."""
        if convention == "paper":
            return PAPER_NORMALIZATION
        if (table := self.table).T[0] > _T_AFTER_ELECTRONS:
            raise InputError(
                f"{table.name} stops at T = {table.T[0]:.3g} GeV, with heff = {table.heff[0]:.4g}, before "
                "electrons and positrons have annihilated. So it does not give today's entropy, which "
                f'normalization = "entropy" needs. Continue it to {_T_AFTER_ELECTRONS:g} GeV or below, or '
                'use normalization = "paper".'
            )
        return float(self.entropy(T_TODAY)) / CRITICAL_DENSITY


def _sample_points(heff: CubicSpline, geff: CubicSpline) -> Array:
    """Values of ln T: the rows, and enough between them that straight lines follow both splines."""
    widths = np.diff(heff.knots)
    even = np.clip(np.ceil(widths / _SAMPLE_SPACING), 1, _MOST_EVEN_SAMPLES)
    # A chord of length d misses a curve by d^2/8 times its curvature.
    curvature = np.maximum(heff.largest_curvature(), geff.largest_curvature())
    at_bends = widths * np.minimum(np.sqrt(curvature / (8 * _SAMPLING_ERROR)), 1 / _CLOSEST_SAMPLES)
    at_bends /= max(at_bends.sum() / _MOST_SAMPLES_AT_BENDS, 1)
    ends = np.concatenate([[0], np.cumsum(np.maximum(even, np.ceil(at_bends)).astype(int))])
    return np.asarray(np.interp(np.arange(ends[-1] + 1), ends, heff.knots))

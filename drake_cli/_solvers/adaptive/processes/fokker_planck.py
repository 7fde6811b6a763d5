"""Elastic scattering in the semi-relativistic Fokker-Planck form (arXiv:2103.01944, eq. 5)."""

from collections.abc import Collection

import numpy as np

from ...._numerics.arrays import Array, central_differences
from ...._numerics.stencils import face_derivative
from ...._physics.closure import Closure, Gas
from ...._settings import Settings
from ..cells import Cells, ComovingCells
from ..guide import Guide
from ..plasma import Plasma
from .process import DARK_MATTER, Course, HeatingTerm, Transport

_INSTANT = 100  # times H. Above it, a fast particle has less and less time to annihilate
_COUPLED = 10  # times H. Above it, an error of gamma is erased in proportion


class FokkerPlanck(Transport):
    name = "elastic scattering"
    functions = {"gam": ("x",), "scatterers": (), "W": ("p", "pt", "T")}
    replaces_scattering = in_classic = True
    is_exact = False  # `FullCel` chooses between this class and its subclass

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return settings.FullCel == cls.is_exact and super().is_declared(defined, settings)

    def relaxation(self, plasma: Plasma) -> Array:
        """gamma/H."""
        return np.asarray(np.exp(self.preparation.scattering.table(plasma.log_x) - plasma.log_H))

    def over_hubble(self, plasma: Plasma, Y: Array, log_x_gas: Array) -> Array:
        """Without the floor that the solvers' table has."""
        return np.asarray(self.preparation.scattering(plasma.x) * np.exp(-plasma.log_H))

    def corners(self) -> Array:
        return self.preparation.scattering.corners

    def heating(self, plasma: Plasma, guide: Guide, closure: Closure) -> HeatingTerm:
        return heating(plasma, self.relaxation(plasma))

    def matrices(self, cells: Cells) -> Array:
        return diffusion(cells, self.relaxation(cells.plasma))

    def _deciding(self, course: Course) -> Array:
        """How strongly the result follows gamma at each time. Y and y change by less than gamma does."""
        rate = self.relaxation(course.plasma)
        heating = rate * np.exp(np.maximum(course.log_x_gas - course.plasma.log_x, 0))
        return np.asarray(np.minimum(heating, 1) * np.minimum(_COUPLED / rate, 1))

    def rate_errors(self, course: Course) -> dict[str, float]:
        scattering, deciding = self.preparation.scattering, self._deciding(course)
        return {
            "quadrature": scattering.quadrature_error * min(_COUPLED * float(deciding.max()), 1),
            "interpolation": float((deciding * scattering.error(course.plasma.log_x)).max()),
        }

    def warnings(self, course: Course) -> list[str]:
        return self._warnings_of_hot_gas(course) or self._warnings_of_fast_particles(course)

    def _warnings_of_hot_gas(self, course: Course) -> list[str]:
        if course.log_x_gas.min() >= 0:
            return []
        plasma, Y = course.plasma, course.yields[DARK_MATTER]
        strength = self.relaxation(plasma) * central_differences(plasma.N)
        lag = np.minimum(np.abs(np.expm1(course.log_x_gas - plasma.log_x)), 1)
        lasting = np.minimum(np.cumsum(course.weights), Y / Y[-1]) * np.exp(-np.cumsum(strength[::-1])[::-1])
        change = float((strength * lag * lasting)[course.log_x_gas < 0].sum())
        if change < self.preparation.settings.tolerance:
            return []
        return [
            f"{course.solver}: scattering changes the gas's temperature by about {100 * change:.1g}% while "
            "it is relativistic, where Fokker-Planck's form fails. FullCel = true gives the exact term."
        ]

    def _warnings_of_fast_particles(self, course: Course) -> list[str]:
        """How they slow down matters, unless that takes no time or never happens."""
        if not np.any(course.made_fast):
            return []
        rate = self.relaxation(course.plasma)
        affected = course.made_fast * np.minimum(rate, np.minimum(_INSTANT / rate, 1))
        if np.trapezoid(affected, course.plasma.N) < self.preparation.settings.tolerance:
            return []
        return [
            "Late decays make relativistic particles, whose scattering Fokker-Planck's form gives only "
            "roughly. FullCel = true gives the exact term."
        ]


def heating(plasma: Plasma, scattering: Array) -> HeatingTerm:
    """(gamma/H) w(T_chi) (T/T_chi - 1), where `scattering` is gamma/H. It is part of eq. 11."""

    def term(rows: slice, gas: Gas) -> tuple[Array, Array]:
        lag, w, rate = np.expm1(gas.log_x - plasma.log_x[rows]), 1 - gas.one_minus_w, scattering[rows]
        return rate * w * lag, rate * (gas.w_slope * lag - w * (lag + 1))

    return term


def diffusion(cells: Cells, scattering: Array) -> Array:
    """d(p^2 E f)/dN = (gamma/2H) d/deta [p^2 T f_eq d(f/f_eq)/deta], where `scattering` is gamma/H.

    The number is conserved, and f_eq is stationary, to round-off.
    """
    x = cells.plasma.x[:, None]
    if isinstance(cells, ComovingCells):  # f/f_eq can overflow there
        half, p, E = scattering[:, None] / 2, cells.p, cells.E
        return cells.balanced(cells.generator(half * p, half / x * (2 * E / p + p / E), half * E / x))
    derivative, p = face_derivative(cells.count), cells.momenta(np.arange(1.0, cells.count))
    conductance = p**2 * np.exp(-x * p**2 / (np.hypot(1, p) + 1))
    conductance *= (-scattering / (2 * cells.plasma.x * cells.width))[:, None]
    matrices = derivative.T @ (conductance[..., None] * derivative)
    matrices *= 1 / cells.thermal[:, None]
    return np.asarray(matrices)

"""Annihilation of which only the thermal average is known. Only the nBE can do with that."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...._errors import InputError
from ...._numerics.arrays import Array
from ...._numerics.table import Table
from ...._rates.average_tables import NO_RATE, allowed_error
from ...._settings import Settings
from ..plasma import Plasma
from .annihilation import CROSS_SECTIONS
from .process import DARK_MATTER, Course, Reaction

_PANEL = 0.5  # in ln x: with ten nodes on each, a bump that is a few percent wide shows


class GivenAverage(Reaction):
    name = "annihilation"
    refused_as = "sv_thermal"
    functions = {"sv_thermal": ("x",)}
    solvers = ("nBE",)
    reactants = (DARK_MATTER, DARK_MATTER)
    changes = {DARK_MATTER: -1.0}

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return "sv_thermal" in defined and not any(name in defined for name in CROSS_SECTIONS)

    @cached_property
    def _table(self) -> Table:
        """ln <sigma v> against ln x."""
        preparation = self.preparation
        try:
            return self._tabulate(preparation.x_high)
        except InputError:
            if preparation.x_end == preparation.x_high:
                raise
            return self._tabulate(preparation.x_end)  # it need not work past xmax, where we only look ahead

    def _tabulate(self, x_last: float) -> Table:
        average, tolerance = (
            self.preparation.model.function("sv_thermal"),
            self.preparation.settings.tolerance,
        )
        assert average is not None
        low, high = math.log(self.preparation.x_low), math.log(x_last)
        return Table(
            lambda log_x: np.log(average(np.exp(log_x)) + NO_RATE),
            np.linspace(low, high, math.ceil((high - low) / _PANEL) + 1),
            lambda log_x, values: allowed_error(log_x, values[0], tolerance),
        )

    def corners(self) -> Array:
        return self._table.corners

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        """dY/dN = (s <sigma v>/H) (Y_eq^2 - Y^2) (arXiv:2103.01944, eq. 9)."""
        log_loss = plasma.log_unit_density - plasma.log_H + self._table(plasma.log_x)
        return np.exp(log_loss), np.exp(log_loss + 2 * plasma.log_Yeq)

    def rate_errors(self, course: Course) -> dict[str, float]:
        return {"interpolation": float(course.weights @ self._table.error(course.plasma.log_x))}

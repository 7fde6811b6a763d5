"""Three dark matter particles turn into two, and the mass of the third into heat."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...._errors import InputError
from ...._models.model import Kinematics
from ...._models.model_function import ModelFunction
from ...._numerics.arrays import Array
from ...._numerics.table import Table
from ...._physics.closure import Closure, Gas
from ...._physics.maxwellian import log_density
from ...._rates.preparation import Preparation
from ..plasma import Plasma
from .process import DARK_MATTER, Course, GasRates, GasTerm, Reaction

_FLOOR = 1e-250  # in GeV^-5: it keeps the logarithm finite where a model's <sigma v^2> underflows


class ThreeToTwo(Reaction):
    """dn/dt = -<sigma v^2> (n^3 - n^2 n_eq(T_chi)), at constant energy density (arXiv:1402.5143)."""

    name = "3 to 2"
    functions: ClassVar[Kinematics] = {"sv_3to2": ("x",)}
    solvers = ("nBE", "cBE")
    closures = ("energy",)
    replaces_scattering = True
    keeps_energy = True
    reactants, products = (DARK_MATTER,) * 3, (DARK_MATTER,) * 2

    def __init__(self, preparation: Preparation, average: ModelFunction) -> None:
        super().__init__(preparation)
        self.changes, self._average = {DARK_MATTER: -1}, average

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence["ThreeToTwo"]:
        average = preparation.model.function("sv_3to2")
        if average is None:
            return []
        acts = average(np.geomspace(preparation.x_low, preparation.x_high, 200)).any()
        if acts and preparation.settings.start == "empty" and not preparation.xmin:
            raise InputError(
                'With 3 to 2, start = "empty" needs the setting Tmax: the earliest particles multiply, so no '
                "start is known to be early enough."
            )
        return [cls(preparation, average)] if acts else []

    @cached_property
    def _table(self) -> Table:
        """ln <sigma v^2> against ln x."""
        preparation = self.preparation
        low, high = math.log(preparation.x_low) - 0.25, math.log(preparation.x_coldest)
        inner = np.concatenate([np.arange(-64, 0, 4), np.arange(8), np.arange(8, high, 8)])
        edges = np.concatenate([[low], inner[(inner > low) & (inner < high)], [high]])
        tolerance = 3e-3 * preparation.settings.tolerance
        return Table(lambda log_x: np.log(self._average(np.exp(log_x)) + _FLOOR), edges, lambda *_: tolerance)

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        log_unit = 2 * plasma.log_unit_density - plasma.log_H
        thermal = log_unit + self._table(plasma.log_x)
        forward = thermal if log_x_gas is None else log_unit + self._table(log_x_gas)
        return np.exp(forward), np.exp(thermal + plasma.log_Yeq)

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        model, log_unit = self.preparation.model, 2 * plasma.log_unit_density - plasma.log_H

        def term(rows: slice, gas: Gas) -> GasRates:
            x, theta = np.exp(gas.log_x), np.exp(gas.log_theta)
            log_average, by_log_x = self._table.with_slopes(gas.log_x)
            log_Yeq = log_density(x, model.mDM, model.gDM) - plasma.log_unit_density[rows]
            released = 2 / (3 * theta)
            return GasRates(
                forward=np.exp(log_unit[rows] + log_average),
                backward=np.exp(log_unit[rows] + log_average + log_Yeq),
                forward_slope=-by_log_x,
                backward_slope=x * (1 + 1.5 * theta) - by_log_x,  # dln n_eq/dln T = <E>/T
                forward_heating=1 + released,
                backward_heating=-(1 + released),
                forward_heating_slope=-released * gas.theta_slope,
                backward_heating_slope=released * gas.theta_slope,
            )

        return term

    def stall_hint(self, solver: str) -> str:
        if solver != "nBE" or self.preparation.settings.start != "empty":
            return ""
        return (
            "At the plasma's temperature, 2 to 3 fills an empty gas explosively. Use the cBE, where it cools."
        )

    def rate_errors(self, course: Course) -> dict[str, float]:
        return {"interpolation": float(course.weights @ self._table.error(course.log_x_gas))}

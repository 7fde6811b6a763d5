"""Annihilation, and pair creation by detailed balance (arXiv:2103.01944, eq. 4)."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...._numerics.arrays import Array
from ...._physics.closure import Closure, Gas
from ...._physics.maxwellian import rapidity
from ...._rates.convolution import PairKernel
from ...._settings import Settings
from ..cells import Cells
from ..pair_matrices import pair_matrices, pair_rates
from ..plasma import Plasma
from .process import DARK_MATTER, CellRates, Course, GasRates, GasTerm, Reaction

_LEAST_WEIGHT = 1e-8  # of a step in the result, below which its rate's error is not looked up
_PAIR_REACH = 20  # kinetic energy over T, beyond which a thermal pair is too rare to matter


class Annihilation(Reaction):
    name = "annihilation"
    functions = {
        "sv": ("s",),
        "sv_of_v": ("v",),
        "channels": (),
        "poles": (),
        "thresholds": (),
        "sv_theta": ("p", "pt"),
    }
    in_classic = True
    reactants = (DARK_MATTER, DARK_MATTER)
    changes = {DARK_MATTER: -1.0}

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return any(name in defined for name in ("sv", "sv_of_v", "channels"))

    def masses(self) -> list[float]:
        model = self.preparation.model
        return [*model.thresholds, *(mass for mass, _ in model.poles)]

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        """dY/dN = (s <sigma v>/H) (Y_eq^2 - Y^2), which is eq. 9."""
        average = self.preparation.average
        if average.vanishes:
            return np.zeros(len(plasma.N)), np.zeros(len(plasma.N))
        log_density = plasma.log_unit_density - plasma.log_H
        log_loss = log_density + self.preparation.average_table()(plasma.log_x) - average.barrier * plasma.x
        gain = np.exp(log_loss + 2 * plasma.log_Yeq)
        if log_x_gas is not None:
            x = np.exp(log_x_gas)
            log_loss = log_density + average.log_averages(x, False)[0] - average.barrier * x
        return np.exp(log_loss), gain

    def highest_forward(self, plasma: Plasma) -> Array:
        """However the gas cools, no pair beats the highest cross-section that a thermal one can reach."""
        panels = self.preparation.cross_section.panels
        reach = panels.left.searchsorted(2 * rapidity(_PAIR_REACH / plasma.x)) - 1
        highest = np.maximum.accumulate(panels.values.max(axis=1))[reach]
        return np.asarray(highest * np.exp(plasma.log_unit_density - plasma.log_H))

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        """Eqs. 10 and 11. Those that annihilate have R = <sigma v>_2/<sigma v> times the gas's moment."""
        if self.preparation.average.vanishes:
            return lambda rows, gas: GasRates(*np.zeros((len(GasRates._fields), len(gas.log_x))))
        table, barrier = self.preparation.average_table(closure.name), self.preparation.average.barrier
        log_sv, log_ratio, _, _ = table.with_slopes(plasma.log_x)
        log_density = plasma.log_unit_density - plasma.log_H
        gain = np.exp(log_density + log_sv - barrier * plasma.x + 2 * plasma.log_Yeq)
        log_theta_made, zero = closure.gas(plasma.log_x).log_theta + log_ratio, np.zeros(len(gain))

        def rates(rows: slice, gas: Gas) -> GasRates:
            log_sv, log_ratio, sv_slope, ratio_slope = table.with_slopes(gas.log_x)
            suppression = barrier * np.exp(gas.log_x)
            cooling, heating = np.expm1(log_ratio), np.expm1(log_theta_made[rows] - gas.log_theta)
            return GasRates(
                np.exp(log_density[rows] + log_sv - suppression),
                gain[rows],
                suppression - sv_slope,
                zero[rows],
                -cooling,
                heating,
                (cooling + 1) * ratio_slope,
                (-1 - heating) * gas.theta_slope,
            )

        return rates

    @cached_property
    def _kernel(self) -> PairKernel:
        return PairKernel(self.preparation.cross_section.measure)

    def cell_rates(self, cells: Cells) -> CellRates:
        model = self.preparation.model
        if self.preparation.average.vanishes:
            return pair_rates(cells, np.zeros((*cells.p.shape, cells.count)))
        if self.preparation.settings.Analyticsvtheta and model.sv_theta:
            p = model.mDM * cells.p
            return pair_rates(cells, model.sv_theta(p[:, :, None], p[:, None]))
        return pair_rates(cells, pair_matrices(cells, self._kernel.matrices))

    def _deciding(self, course: Course) -> tuple[Array, Array]:
        """The weights of the steps that matter, and ln x of the gas that makes or loses more particles."""
        matters = course.weights > _LEAST_WEIGHT
        rising = np.log(course.yields[DARK_MATTER]) < course.plasma.log_Yeq
        return course.weights[matters], np.where(rising, course.plasma.log_x, course.log_x_gas)[matters]

    def rate_errors(self, course: Course) -> dict[str, float]:
        """Y goes at most as <sigma v>, or as its inverse."""
        if self.preparation.average.vanishes:
            return {}
        weights, log_x = self._deciding(course)
        errors = {"quadrature": float(weights @ self.preparation.average.relative_error(np.exp(log_x)))}
        if course.solver != "fBE":
            table = self.preparation.average_table(course.closure.name if course.solver == "cBE" else None)
            errors["interpolation"] = float(weights @ table.error(log_x))
        return errors

    def warnings(self, course: Course) -> list[str]:
        preparation = self.preparation
        if preparation.average.vanishes:
            return []
        weights, log_x = self._deciding(course)
        return preparation.cross_section.continuation_warnings(
            preparation.average, weights, np.exp(log_x), preparation.settings.tolerance
        )

"""Pairs of dark matter vanish into the plasma, and are made by detailed balance (arXiv:2103.01944, eq. 4)."""

import math
from functools import cached_property

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.sampling import Samples
from ...._physics.closure import Closure, Gas
from ...._rates.measures import GivenMeasure
from ...._rates.pair_rates import PairRates
from ...._rates.preparation import Preparation
from ...._rates.statistics import PairFactor
from ..cells import Cells
from ..pair_matrices import pair_matrices, pair_rates
from ..plasma import Plasma
from .process import DARK_MATTER, CellRates, Course, GasRates, GasTerm, Reaction

_LEAST_WEIGHT = 1e-5  # of a step in the result, below which its rate is not looked into
_QUANTILES = (np.arange(10) + 0.5) / 10
_NO_LOSS = 3e-3  # a rate over H, in tolerances, below which a change of it by a tenth or so cannot show


def quantiles(weights: Array, x: Array, x_gas: Array) -> tuple[Array, Array, Array]:
    """A few times of equal weight that stand for all, in a rough mean."""
    picked = weights.cumsum().searchsorted(weights.sum() * _QUANTILES)
    return np.full(len(picked), weights.sum() / len(picked)), x[picked], x_gas[picked]


class PairReaction(Reaction):
    """Gain and loss share one cross-section at each T, so that equilibrium is exact."""

    reactants = (DARK_MATTER, DARK_MATTER)
    changes = {DARK_MATTER: -1.0}

    @property
    def rates(self) -> PairRates:
        raise NotImplementedError

    def corners(self) -> Array:
        return self.rates.table.corners if self.rates.depends_on_T else np.empty(0)

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        """dY/dN = (s <sigma v>/H) (Y_eq^2 - Y^2), which is eq. 9."""
        rates = self.rates
        if rates.vanishes:
            return np.zeros(len(plasma.N)), np.zeros(len(plasma.N))
        log_density = plasma.log_unit_density - plasma.log_H
        log_loss = log_density + rates.table(plasma.log_x) - rates.barrier * plasma.x
        gain = np.exp(log_loss + 2 * plasma.log_Yeq)
        if log_x_gas is not None:
            x_gas = np.exp(log_x_gas)
            log_loss = log_density + rates.log_sv(plasma.x, x_gas) - rates.barrier * x_gas
        return np.exp(log_loss), gain

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        """Eqs. 10 and 11. The particles that react have <sigma v>_2/<sigma v> times the gas's moment."""
        if self.rates.vanishes:
            return lambda rows, gas: GasRates(*np.zeros((len(GasRates._fields), len(gas.log_x))))
        barrier, log_density = self.rates.barrier, plasma.log_unit_density - plasma.log_H
        averages = self.rates.gas_averages(plasma.x, closure.is_energy, lambda: self._loses_nothing(plasma))
        log_sv, log_ratio, _, _ = averages(slice(None), plasma.log_x)
        gain = np.exp(log_density + log_sv - barrier * plasma.x + 2 * plasma.log_Yeq)
        log_theta_made, zero = closure.gas(plasma.log_x).log_theta + log_ratio, np.zeros(len(gain))

        def rates(rows: slice, gas: Gas) -> GasRates:
            log_sv, log_ratio, sv_slope, ratio_slope = averages(rows, gas.log_x)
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

    def _loses_nothing(self, plasma: Plasma) -> Array:
        """Where even dark matter as dense as radiation would hardly react, as in freeze-in."""
        log_densest = math.log(self.preparation.model.gDM / math.pi**2) + 3 * plasma.log_T
        rate = self.coefficients(plasma)[0] * np.exp(log_densest - plasma.log_unit_density)
        return np.asarray(rate < _NO_LOSS * self.preparation.settings.tolerance)

    def cell_rates(self, cells: Cells) -> CellRates:
        if self.rates.vanishes:
            return pair_rates(cells, np.zeros((*cells.p.shape, cells.count)))
        return pair_rates(cells, pair_matrices(cells, self.rates.matrices(cells.plasma.x)))

    def deciding(self, course: Course) -> tuple[Array, Array, Array]:
        """The weights of the steps that matter, their x, and x of the gas that makes or loses more."""
        matters, plasma = course.weights > _LEAST_WEIGHT, course.plasma
        x_gas = plasma.x
        if course.solver != "nBE":
            rising = np.log(course.yields[DARK_MATTER]) < plasma.log_Yeq
            x_gas = np.where(rising, plasma.x, np.exp(course.log_x_gas))
        return course.weights[matters], plasma.x[matters], x_gas[matters]

    def rate_errors(self, course: Course) -> dict[str, float]:
        """Y goes at most as <sigma v>, or as its inverse."""
        rates, (weights, x, x_gas) = self.rates, self.deciding(course)
        if rates.vanishes or not weights.size:
            return {}
        interpolation = weights @ rates.interpolation_error(course.solver, course.closure.is_energy, x, x_gas)
        if rates.depends_on_T:  # each time costs a call of the model
            weights, x, x_gas = quantiles(weights, x, x_gas)
        quadrature = weights @ rates.relative_error(x, x_gas)
        return {"quadrature": float(quadrature), "interpolation": float(interpolation)}


class GivenPairReaction(PairReaction):
    """That of a `measure` dPhi = sigma v_lab sinh z cosh z dz, in GeV^-2, which may have a single node."""

    def __init__(
        self, preparation: Preparation, name: str, measure: Samples, factor: PairFactor | None = None
    ) -> None:
        super().__init__(preparation)
        self.name, self._measure, self._factor = name, measure, factor

    @cached_property
    def rates(self) -> PairRates:
        factors = {0: self._factor} if self._factor else {}
        return PairRates(GivenMeasure(self._measure), factors, self.preparation.reach)

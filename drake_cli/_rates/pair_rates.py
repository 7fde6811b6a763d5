"""The rates of a reaction between two dark matter particles, as the three solvers need them, in GeV^-2.

The measure may depend on the plasma's temperature, and a channel may have a statistical factor. A factor
enters through its excess over 1, which is added only while the plasma is hot enough for it to matter.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.arrays import Array
from .._numerics.table import Table
from .factor_kernel import factor_matrices
from .measures import Batch, Measure, Measures
from .statistics import CLASSICAL_FROM, PairFactor
from .thermal import ThermalAverage
from .thermal_cross_section import ThermalCrossSection

_HOTTER = 0.25  # in ln x: annihilation can leave the gas hotter than the plasma
_UNDERFLOW = 800  # nothing annihilates once the threshold's Boltzmann exponent is this large
_COLDEST_THAT_MATTERS = 30  # in ln x; beyond it the table of averages is 100 times coarser
NO_RATE = 1e-150  # in GeV^-2; added to an average that may vanish at some temperature, to have a logarithm
_SLOPE_STEP = 1e-4  # in ln x
# What a factor adds to a rate's relative error: in an average, and in a matrix with this step in ln E.
_AVERAGE_ERROR, _KERNEL_ERROR, _ENERGY_STEP = 1e-6, 3e-5, 0.3

# From some of a batch's rows and ln x of the gas there, to `Table.with_slopes` of the two logarithms.
GasAverages = Callable[[slice, Array], Array]


@dataclass(frozen=True)
class Reach:
    """The plasma has x from `x_low` to `x_high`, and the gas up to `x_coldest`. `tolerance` is Oh2's."""

    x_low: float
    x_high: float
    x_coldest: float
    tolerance: float


def allowed_error(log_x: Array, values: Array, tolerance: float) -> Array:
    """For a `Table` of ln <sigma v>. A panel on which that is next to nothing may have any error."""
    error = 3e-3 * tolerance * np.where(log_x[:, 0] < _COLDEST_THAT_MATTERS, 1, 100)
    return np.where(values[0].max(axis=1) < 0.7 * math.log(NO_RATE), np.inf, error)


def average_table(function: Callable[[Array], Array], barrier: float, reach: Reach, cold: bool) -> Table:
    """Logarithms against ln x, from a `function` of x. If `cold`, as far as a decoupled gas cools."""
    low, high = math.log(reach.x_low) - _HOTTER, math.log(reach.x_coldest if cold else reach.x_high)
    if barrier:
        high = min(high, max(math.log(_UNDERFLOW / barrier), low + 7))
    # Panels are narrowest around freeze-out. They are split wherever that is not enough.
    late = np.concatenate([np.arange(7), [8, 10, 13, 17], np.arange(22, high, 8)]) - _HOTTER
    edges = np.union1d(np.arange(low, -1, 2), [low, *late[late > low + 0.1]])
    return Table(
        lambda log_x: function(np.exp(log_x)),
        np.append(edges[edges < high], high),
        lambda log_x, values: allowed_error(log_x, values, reach.tolerance),
    )


class PairRates:
    """`factors` are by the channel's index. `average` replaces the relativistic one of a fixed measure.

    As in `ThermalAverage`, the averages' logarithms have `barrier` times the gas's x added.
    """

    def __init__(
        self,
        source: Measures | ThermalCrossSection,
        factors: Mapping[int, PairFactor],
        reach: Reach,
        average: ThermalAverage | None = None,
    ) -> None:
        self._source, self._factors, self._reach = source, factors, reach
        self._fixed = (
            None if isinstance(source, ThermalCrossSection) else average or source.total.nodes.average
        )
        self.depends_on_T = self._fixed is None
        self.vanishes = self._fixed is not None and self._fixed.vanishes
        self.barrier = self._fixed.barrier if self._fixed else 0.0
        self._kernel_error = min(_KERNEL_ERROR, 0.03 * reach.tolerance)
        self._gas_tables: dict[bool, Table] = {}

    def _batch(self, x: Array) -> Batch:
        if isinstance(self._source, ThermalCrossSection):
            return self._source.at(x)
        return Batch(x, [(np.arange(len(x)), self._source)])

    def _active(self, measures: Measures, x: Array) -> list[tuple[int, Measure, PairFactor, Array]]:
        """The channels whose factor matters, each with the places in `x` at which it does."""
        if not self._factors or x.min() > CLASSICAL_FROM:
            return []
        found = []
        for index, factor in self._factors.items():
            measure = measures.channel(index)
            lowest_c = 1 + measure.nodes.average.barrier / 2
            hot = np.flatnonzero(x * lowest_c <= CLASSICAL_FROM)
            if hot.size and not measure.nodes.average.vanishes:
                found.append((index, measure, factor, hot))
        return found

    def _sums(
        self,
        measure: Measure,
        rows: Array,
        x_gas: Array,
        moment: bool | None,
        factor: tuple[PairFactor, Array] | None = None,
    ) -> Array:
        """`moment` is None for the average alone, and otherwise whether the closure is the energy's."""
        average = measure.nodes.average
        if average.vanishes:
            return np.zeros((1 + (moment is not None), len(rows)))
        sums = average.sums(x_gas, moment is not None, bool(moment), measure.rows(rows), factor)
        return np.asarray(sums * np.exp(np.minimum(self.barrier - average.barrier, 0) * x_gas))

    def _excess(self, batch: Batch, times: Array, x_gas: Array, moment: bool | None) -> Array:
        """What the factors add to the sums."""
        sums = np.zeros((1 + (moment is not None), len(times)))
        for place, measures, rows in batch.split(times):
            x = batch.x[times[place]]
            for _, measure, factor, hot in self._active(measures, x):
                sums[:, place[hot]] += self._sums(
                    measure, rows[hot], x_gas[place[hot]], moment, (factor, x[hot])
                )
        return sums

    def _log_averages(self, batch: Batch, times: Array, x_gas: Array, moment: bool | None) -> Array:
        if self._fixed:
            logarithms = self._fixed.log_averages(x_gas, moment is not None, bool(moment))
        else:
            sums = np.full((1 + (moment is not None), len(times)), NO_RATE)
            for place, measures, rows in batch.split(times):
                sums[:, place] += self._sums(measures.total, rows, x_gas[place], moment)
            logarithms = np.log(sums)
            logarithms[1:] -= logarithms[0]
        if self._factors:
            logarithms += _change(logarithms, self._excess(batch, times, x_gas, moment))
        return logarithms

    def log_averages(self, x: Array, x_gas: Array, second: bool = False) -> Array:
        """`ThermalAverage.log_averages` of gases with `x_gas`, in plasmas with `x`."""
        return self._log_averages(self._batch(x), np.arange(len(x)), x_gas, False if second else None)

    @cached_property
    def table(self) -> Table:
        """ln <sigma v> + barrier x against ln x, for a gas with the plasma's temperature."""
        return average_table(lambda x: self.log_averages(x, x), self.barrier, self._reach, False)

    def gas_table(self, energy: bool) -> Table | None:
        """The two logarithms without the factors, against the gas's ln x. None if they depend on T too."""
        average = self._fixed
        if average and energy not in self._gas_tables:
            self._gas_tables[energy] = average_table(
                lambda x: average.log_averages(x, True, energy), self.barrier, self._reach, True
            )
        return self._gas_tables.get(energy)

    def gas_averages(self, x: Array, energy: bool) -> GasAverages:
        """For gases of any temperature, in the plasmas with `x`."""
        table = self.gas_table(energy)
        if table and not (self._factors and x.min() <= CLASSICAL_FROM):
            return lambda rows, log_x: table.with_slopes(log_x)
        batch, everything, reach = self._batch(x), np.arange(len(x)), self._reach
        ends = (
            (table.low, table.high) if table else (math.log(reach.x_low) - _HOTTER, math.log(reach.x_coldest))
        )

        def averages(rows: slice, log_x: Array) -> Array:
            log_x, times = np.clip(log_x, *ends), np.tile(everything[rows], 2)
            x_gas = np.exp(np.concatenate([log_x, log_x + _SLOPE_STEP]))
            if table:
                known = table.with_slopes(log_x)
                both = np.hstack([known[:2], known[:2] + _SLOPE_STEP * known[2:]])
                both += _change(both, self._excess(batch, times, x_gas, energy))
            else:
                both = self._log_averages(batch, times, x_gas, energy)
            here, colder = both[:, : len(log_x)], both[:, len(log_x) :]
            return np.vstack([here, (colder - here) / _SLOPE_STEP])

        return averages

    def matrices(self, x: Array) -> Callable[[Array, Array, Array | None], Array]:
        """`PairKernel.matrices`, for the plasmas with `x`."""
        groups = self._batch(x).split(np.arange(len(x)))
        step = _ENERGY_STEP * (self._kernel_error / _KERNEL_ERROR) ** (1 / 6)

        def of_group(measures: Measures, x: Array, width: Array, pE: Array, offset: Array | None) -> Array:
            matrices = measures.total.nodes.kernel.matrices(width, pE, offset, measures.total.scale)
            if active := self._active(measures, x):
                hot = max((hot for *_, hot in active), key=len)
                corrections = [(each.nodes.kernel, each.rows(hot), factor) for _, each, factor, _ in active]
                first = np.zeros(len(hot), int) if offset is None else offset[hot]
                matrices[hot] += factor_matrices(corrections, x[hot], width[hot], pE[hot], first, step)
            return matrices

        def matrices(width: Array, pE: Array, offset: Array | None) -> Array:
            if len(groups) == 1:
                return of_group(groups[0][1], x, width, pE, offset)
            whole = np.empty((*pE.shape, pE.shape[1]))
            for place, measures, _ in groups:
                first = None if offset is None else offset[place]
                whole[place] = of_group(measures, x[place], width[place], pE[place], first)
            return whole

        return matrices

    def relative_error(self, x: Array, x_gas: Array) -> Array:
        """The share of <sigma v> that the sampling leaves uncertain."""
        if self._fixed:
            return self._fixed.relative_error(x_gas)
        errors = np.zeros(len(x))
        for place, measures, rows in self._batch(x).split(np.arange(len(x))):
            if not measures.total.nodes.average.vanishes:
                errors[place] = measures.relative_error(rows, x_gas[place])
        return errors

    def factor_error(self, x: Array, in_matrices: bool) -> Array:
        error = (self._kernel_error if in_matrices else _AVERAGE_ERROR) if self._factors else 0.0
        return np.where(x < CLASSICAL_FROM, error, 0.0)

    def by_channel(self, count: int, x: Array, x_gas: Array, classical: bool = False) -> Array:
        """Each channel's <sigma v> exp(barrier x_gas), as rows. `classical` leaves out the factors."""
        sums = np.zeros((count, len(x)))
        for place, measures, rows in self._batch(x).split(np.arange(len(x))):
            for index in range(count):
                sums[index, place] = self._sums(measures.channel(index), rows, x_gas[place], None)[0]
            for index, measure, factor, hot in [] if classical else self._active(measures, x[place]):
                where = place[hot]
                sums[index, where] += self._sums(measure, rows[hot], x_gas[where], None, (factor, x[where]))[
                    0
                ]
        return sums


def _change(logarithms: Array, excess: Array) -> Array:
    """That of the averages' logarithms, if `excess` is added to their sums."""
    changes = np.log1p(excess * np.exp(-np.cumsum(logarithms, axis=0)))
    changes[1:] -= changes[0]
    return np.asarray(changes)

"""The thermal averages of a reaction between two dark matter particles, summed from samples, in GeV^-2.

The measure may depend on the plasma's temperature, and a channel may have a statistical factor. A factor
enters through its excess over 1, which is added only while the plasma is hot enough for it to matter.

`moment` is None for <sigma v> alone. Otherwise the second logarithm of `ThermalAverage.log_averages` is
wanted too, and it says whether that is the energy's.
"""

from collections.abc import Mapping

import numpy as np

from .._numerics.arrays import Array
from .average_tables import NO_RATE
from .measures import Batch, Group, Measure, Measures
from .statistics import CLASSICAL_FROM, PairFactor
from .thermal import FactorAt, ThermalAverage
from .thermal_cross_section import ThermalCrossSection

_NEGLIGIBLE = 1e-8  # a share of <sigma v> whose factor is left out. Bose enhancement reaches about 100
_NEGLIGIBLE_IN_SHARES = 1e-6


class PairSums:
    """`factors` are by the channel's index. `average` replaces the relativistic one of a fixed measure.

    As in `ThermalAverage`, the averages' logarithms have `barrier` times the gas's x added.
    """

    def __init__(
        self,
        source: Measures | ThermalCrossSection,
        factors: Mapping[int, PairFactor],
        average: ThermalAverage | None = None,
    ) -> None:
        self._source, self._factors = source, factors
        self._fixed = (
            None if isinstance(source, ThermalCrossSection) else average or source.total.nodes.average
        )
        self.depends_on_T = self._fixed is None
        self.vanishes = self._fixed is not None and self._fixed.vanishes
        self.barrier = self._fixed.barrier if self._fixed else 0.0

    def _batch(self, x: Array) -> Batch:
        if isinstance(self._source, ThermalCrossSection):
            return self._source.at(x)
        return Batch(x, [Group(np.arange(len(x)), self._source, np.arange(len(x)))])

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
        self, measure: Measure, rows: Array, x_gas: Array, moment: bool | None, factor: FactorAt | None = None
    ) -> Array:
        average = measure.nodes.average
        if average.vanishes:
            return np.zeros((1 + (moment is not None), len(rows)))
        suppression = np.exp(np.minimum((self.barrier - average.barrier) * x_gas, 100))
        if factor:
            factor = factor._replace(least=factor.least / (suppression + 1e-100))
        sums = average.sums(x_gas, moment is not None, bool(moment), measure.rows(rows), factor)
        return np.asarray(sums * suppression)

    def _change(
        self, logarithms: Array, batch: Batch, times: Array, x_gas: Array, moment: bool | None
    ) -> Array:
        """What the factors add to the `logarithms` of the averages without them."""
        sums, excess = np.exp(np.cumsum(logarithms, axis=0)), np.zeros(logarithms.shape)
        for places, measures, rows in batch.split(times):
            x = batch.x[times[places]]
            for _, measure, factor, hot in self._active(measures, x):
                at = places[hot]
                here = FactorAt(factor, x[hot], _NEGLIGIBLE * sums[0, at])
                excess[:, at] += self._sums(measure, rows[hot], x_gas[at], moment, here)
        change = np.log1p(excess / sums)
        change[1:] -= change[0]
        return np.asarray(change)

    def _summed(self, batch: Batch, times: Array, x_gas: Array, moment: bool | None) -> Array:
        """The logarithms without the factors, straight from the samples."""
        if self._fixed:
            return self._fixed.log_averages(x_gas, moment is not None, bool(moment))
        sums = np.full((1 + (moment is not None), len(times)), NO_RATE)
        for places, measures, rows in batch.split(times):
            sums[:, places] += self._sums(measures.total, rows, x_gas[places], moment)
        logarithms = np.log(sums)
        logarithms[1:] -= logarithms[0]
        return np.asarray(logarithms)

    def _changes(self, logarithms: Array, x: Array, x_gas: Array, moment: bool | None) -> Array:
        """`_change`, which is zero in a cold plasma."""
        changes, hot = np.zeros(logarithms.shape), np.flatnonzero(x <= CLASSICAL_FROM)
        if self._factors and hot.size:
            batch, times = self._batch(x[hot]), np.arange(len(hot))
            changes[:, hot] = self._change(logarithms[:, hot], batch, times, x_gas[hot], moment)
        return changes

    def log_averages(self, x: Array, second: bool) -> Array:
        """For gases with the plasma's temperature, without any table."""
        moment = False if second else None
        logarithms = self._summed(self._batch(x), np.arange(len(x)), x, moment)
        return np.asarray(logarithms + self._changes(logarithms, x, x, moment))

    def relative_error(self, x: Array, x_gas: Array) -> Array:
        """The share of <sigma v> that the sampling leaves uncertain."""
        if self._fixed:
            return self._fixed.relative_error(x_gas)
        errors = np.zeros(len(x))
        for places, measures, rows in self._batch(x).groups:
            if not measures.total.nodes.average.vanishes:
                errors[places] = measures.relative_error(rows, x_gas[places])
        return errors

    def by_channel(self, count: int, x: Array, x_gas: Array) -> Array:
        """Each channel's <sigma v> exp(barrier x_gas), as rows: first without the factors, and then with."""
        sums = np.zeros((2, count, len(x)))
        for places, measures, rows in self._batch(x).groups:
            for index in range(count):
                sums[:, index, places] = self._sums(measures.channel(index), rows, x_gas[places], None)[0]
            for index, measure, factor, hot in self._active(measures, x[places]):
                at = places[hot]
                here = FactorAt(factor, x[at], _NEGLIGIBLE_IN_SHARES * sums[0][:, at].sum(axis=0))
                sums[1, index, at] += self._sums(measure, rows[hot], x_gas[at], None, here)[0]
        return sums

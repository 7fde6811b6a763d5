"""The sum over the terms of exact scattering, tabulated in ln x only where it matters and as needed."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.rate_table import RateTable
from ...._rates.exchange import Exchange
from ...._rates.terms import Terms
from ..plasma import Plasma
from .exact_schedule import Pool, Schedule, TermPlan

_SHAPE_ERROR = 0.3  # of its effect, which a term misses if it takes the shape of the others
# Of the tolerance, for a table's last coefficient times the pool's weight, and the most that it may be.
_ALLOWED, _ROUGHEST = 0.8, 0.1
# What a result keeps of that. Interpolation errs by less, and with alternating signs. Measured: up to 0.49.
_KEPT = 0.5
_MISSED = 0.06  # of its tolerance, by a sum over momenta, whose ends and steps are set for that


class Tabulation(NamedTuple):
    """What is tabulated of each pool: matrices of this `shape`, as a `RateTable` takes them.

    `compute` takes an exchange, values of ln x and a tolerance.
    """

    compute: Callable[[Exchange, Array, float], tuple[Array, Array]]
    shape: tuple[int, int]
    sizes: Callable[[Array], Array]


class TabulatedTerms:
    """The sum over the terms of a tabulation.

    `tuned` gives the terms. It is not called unless they matter at a time that is asked for.
    """

    def __init__(self, schedule: Schedule, tuned: Callable[[], Terms], tabulation: Tabulation) -> None:
        self.schedule, self._tuned, self._tabulation = schedule, cache(tuned), tabulation
        self._tables: dict[int, RateTable] = {}

    @cached_property
    def _plan(self) -> TermPlan:
        return TermPlan(self.schedule, self._tuned().terms)

    def __call__(self, plasma: Plasma, rows: Array) -> Array:
        """Over H, at the times with the given indices. It is zero where the schedule does not need it."""
        total = np.zeros((len(rows), *self._tabulation.shape))
        intervals, log_x = self.schedule.intervals(plasma)[rows], plasma.log_x[rows]
        if not self.schedule.needed[intervals].any():
            return total
        for index, pool in enumerate(self._plan.pools):
            if (at := pool.acts(intervals, log_x)).any():
                if index not in self._tables:
                    self._tables[index] = self._table(pool)
                total[slice(None) if at.all() else at] += self._tables[index](log_x[at])
        (first, last), edges = self._plan.left_out[:, intervals], self.schedule.log_x
        along = (log_x - edges[intervals]) / (edges[intervals + 1] - edges[intervals])
        total *= (np.exp(-plasma.log_H[rows]) / (1 - first - (last - first) * along))[:, None, None]
        return total

    def _table(self, pool: Pool) -> RateTable:
        def allowed(low: float, high: float) -> float:
            demand = pool.demands[self.schedule.between(low, high)].max()
            return float(min(_ALLOWED * self.schedule.kernel.tolerance / (demand + 1e-300), _ROUGHEST))

        def function(log_x: Array, allowed: float) -> tuple[Array, Array]:
            exchange = pool.exchanges[pool.panels(log_x[:1])[0]]
            return self._tabulation.compute(exchange, log_x, self._precision(allowed))

        return RateTable(function, self._tabulation.sizes, pool.edges, allowed)

    def _precision(self, allowed: float) -> float:
        """Of a panel's sums over momenta. All terms err to the same side there, so it is relaxed by less."""
        return math.sqrt(allowed * self.schedule.kernel.tolerance / 2)

    def errors(self) -> dict[str, float]:
        """What the panels built so far, and the terms' quadratures, add to the relative error of a result."""
        if not self._tables:
            return {"quadrature": 0.0, "interpolation": 0.0}
        weights = np.array([pool.weights for pool in self._plan.pools])
        errors, precisions = np.zeros((2, *weights.shape))
        for index, table in self._tables.items():
            for low, high, error in table.errors:
                panel = index, self.schedule.between(low, high)
                errors[panel], precisions[panel] = error, self._precision(table.allowed(low, high))
        missed = _MISSED * (precisions * weights).sum(axis=0) + _SHAPE_ERROR * self._plan.left_out_weights
        return {
            "quadrature": self._tuned().error * min(10 * float(self.schedule.importance.max()), 1)
            + float(missed.max()),
            "interpolation": _KEPT * float(np.sqrt(((errors * weights) ** 2).sum(axis=0)).max()),
        }

"""When each term of exact scattering matters, and their sum, tabulated in ln x only then and as needed."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.rate_table import RateTable
from ...._rates.elastic import ElasticKernel, importance
from ...._rates.exchange import Exchange
from ...._rates.terms import Terms
from ..guide import SPACING, Guide
from ..plasma import Plasma

_NEGLIGIBLE = 1e-2  # of the tolerance, for the weight of what is left out
# A term with less weight than this share of the tolerance is taken to have the shape of the others, which
# misses up to the second number of its effect.
_MINOR, _SHAPE_ERROR = 0.1, 0.3
# While scattering matters at all, it counts as this important, so that its matrices stay sound.
_LEAST_IMPORTANCE = 1e-2
# Of the tolerance, for a table's last coefficient times the term's weight, and the most that it may be.
_ALLOWED, _ROUGHEST = 0.8, 0.1
# What a result keeps of that. Interpolation errs by less, and with alternating signs. Measured: up to 0.49.
_KEPT = 0.5
_MISSED = 0.06  # of its tolerance, by a sum over momenta, whose ends and steps are set for that
# The number leaves equilibrium when its logarithm is this far off. So many e-folds of x earlier, it follows
# the gas's shape without remembering it.
_DEPARTURE, _WELL_BEFORE = 0.1, 1.0
# Of gamma, in a relativistic gas and in a slow one: a margin for particles that scatter less than the rest.
_SLOWEST_MODES, _X_SLOW = (0.05, 0.2), 2.0
_WIDEST, _NARROWEST = 4.0, 0.3  # of the first panels, in ln x
_BENDS = (1e5, 1.0)  # gamma/H where the first panels end: accuracy starts to count, and the gas decouples


class Tabulation(NamedTuple):
    """What is tabulated of each term: matrices of this `shape`, as a `RateTable` takes them.

    `compute` takes an exchange, values of ln x and a tolerance.
    """

    compute: Callable[[Exchange, Array, float], tuple[Array, Array]]
    shape: tuple[int, int]
    sizes: Callable[[Array], Array]


class Schedule:
    """The intervals between the guide's times in which the form of scattering matters.

    `boost` has, for each of those times, how much faster than the plasma's own the fastest particles scatter.
    """

    def __init__(self, kernel: ElasticKernel, guide: Guide, boost: Array | float = 1.0) -> None:
        plasma = guide.plasma
        self.kernel, self.log_x, self.T = kernel, plasma.log_x, plasma.T
        self.gamma = np.exp(kernel.scattering.table(plasma.log_x))
        rate = self.gamma * np.exp(-plasma.log_H)
        self.importance = importance(rate, np.maximum(guide.temperature_ratio(plasma.N), boost))
        self.importance *= _memory(guide, rate)
        self.needed = _either_end(self.importance) > _NEGLIGIBLE * kernel.tolerance
        self.x_first = float(plasma.x[self.needed.argmax()]) * math.exp(-SPACING)
        crossings = [plasma.log_x[1:][np.diff(rate > level)] for level in _BENDS]
        self.bends = np.concatenate([[np.interp(guide.start, plasma.N, plasma.log_x)], *crossings])

    def intervals(self, plasma: Plasma) -> Array:
        return np.asarray(np.clip(self.log_x.searchsorted(plasma.log_x) - 1, 0, len(self.needed) - 1))

    def matters(self, plasma: Plasma) -> Array:
        return np.asarray(self.needed[self.intervals(plasma)])


def _memory(guide: Guide, rate: Array) -> Array:
    """What scattering leaves of a change of the gas, well before its number departs from equilibrium."""
    plasma = guide.plasma
    departed = (np.abs(guide.log_Y - plasma.log_Yeq) > _DEPARTURE) & (guide.start <= plasma.N)
    before = plasma.log_x < plasma.log_x[departed.argmax()] - _WELL_BEFORE
    erasing = rate * before * np.where(plasma.x < _X_SLOW, *_SLOWEST_MODES)
    return np.asarray(np.exp(-SPACING * np.cumsum(np.append(erasing[1:], 0)[::-1])[::-1]))


def _either_end(values: Array) -> Array:
    return np.asarray(np.maximum(values[..., 1:], values[..., :-1]))


class _Needs(NamedTuple):
    """Each has a column for each interval, and all but the last a row for each term."""

    weights: Array  # how much the term counts in a result
    demands: Array  # the same, for the accuracy that is asked of it
    active: Array
    left_out: Array  # the share of gamma that the other terms stand in for, at the interval's two ends


class TabulatedTerms:
    """The sum over the terms of a tabulation.

    `tuned` gives the terms. It is not called unless they matter at a time that is asked for.
    """

    def __init__(self, schedule: Schedule, tuned: Callable[[], Terms], tabulation: Tabulation) -> None:
        self.schedule, self._tuned, self._tabulation = schedule, cache(tuned), tabulation
        self._tables: dict[int, RateTable] = {}

    @cached_property
    def _needs(self) -> _Needs:
        schedule, terms, tolerance = self.schedule, self._tuned().terms, self.schedule.kernel.tolerance
        rows = np.append(schedule.needed, False) | np.append(False, schedule.needed)
        T, shares = schedule.T[rows], np.zeros((len(terms), len(rows)))
        for share, term in zip(shares, terms, strict=True):
            share[rows] = np.minimum(term.rate(T) * term.acts(T) / schedule.gamma[rows], 1)
        demands = _either_end(shares * np.maximum(schedule.importance, _LEAST_IMPORTANCE))
        is_minor = demands.sum(axis=0, where=demands < _MINOR * tolerance) < 2 * _MINOR * tolerance
        active = schedule.needed & (demands > np.where(is_minor, _MINOR, _NEGLIGIBLE) * tolerance)
        left_out = np.array([ends.sum(axis=0, where=~active) for ends in (shares[:, :-1], shares[:, 1:])])
        return _Needs(_either_end(shares * schedule.importance), demands, active, np.minimum(left_out, 0.5))

    def __call__(self, plasma: Plasma, rows: Array) -> Array:
        """Over H, at the times with the given indices. It is zero where the schedule does not need it."""
        total = np.zeros((len(rows), *self._tabulation.shape))
        intervals = self.schedule.intervals(plasma)[rows]
        if not self.schedule.needed[intervals].any():
            return total
        active, T, log_x = self._needs.active[:, intervals], plasma.T[rows], plasma.log_x[rows]
        for index in np.flatnonzero(active.any(axis=1)).tolist():
            if (at := active[index] & self._tuned().terms[index].acts(T)).any():
                if index not in self._tables:
                    self._tables[index] = self._table(index)
                total[slice(None) if at.all() else at] += self._tables[index](log_x[at])
        (first, last), edges = self._needs.left_out[:, intervals], self.schedule.log_x
        along = (log_x - edges[intervals]) / (edges[intervals + 1] - edges[intervals])
        total *= (np.exp(-plasma.log_H[rows]) / (1 - first - (last - first) * along))[:, None, None]
        return total

    def _table(self, index: int) -> RateTable:
        schedule, term = self.schedule, self._tuned().terms[index]
        ends = schedule.log_x[np.diff(self._needs.active[index], prepend=False, append=False)]
        edges = [*ends, *(schedule.kernel.scattering.jumps if schedule.kernel.model.W else [])]
        for bend in schedule.bends:
            if np.abs(np.array(edges) - bend).min() > _NARROWEST:
                edges.append(bend)
        panels = [np.linspace(a, b, math.ceil((b - a) / _WIDEST) + 1) for a, b in pairwise(sorted(edges))]

        def allowed(low: float, high: float) -> float:
            demand = self._needs.demands[index, self._between(low, high)].max()
            return float(min(_ALLOWED * schedule.kernel.tolerance / (demand + 1e-300), _ROUGHEST))

        def function(log_x: Array, allowed: float) -> tuple[Array, Array]:
            return self._tabulation.compute(term.exchange, log_x, self._precision(allowed))

        return RateTable(function, self._tabulation.sizes, np.unique(np.concatenate(panels)), allowed)

    def _precision(self, allowed: float) -> float:
        """Of a panel's sums over momenta. All terms err to the same side there, so it is relaxed by less."""
        return math.sqrt(allowed * self.schedule.kernel.tolerance / 2)

    def _between(self, low: float, high: float) -> slice:
        first, last = self.schedule.log_x.searchsorted([low + 1e-9, high - 1e-9])
        return slice(max(first - 1, 0), max(last, 1))

    def errors(self) -> dict[str, float]:
        """What the panels built so far, and the terms' quadratures, add to the relative error of a result."""
        if not self._tables:
            return {"quadrature": 0.0, "interpolation": 0.0}
        weights = self._needs.weights
        errors, precisions = np.zeros((2, *weights.shape))
        for index, table in self._tables.items():
            for low, high, error in table.errors:
                errors[index, self._between(low, high)] = error
                precisions[index, self._between(low, high)] = self._precision(table.allowed(low, high))
        missed = np.where(self._needs.active, _MISSED * precisions, _SHAPE_ERROR * self.schedule.needed)
        return {
            "quadrature": self._tuned().error * min(10 * float(self.schedule.importance.max()), 1)
            + float((missed * weights).sum(axis=0).max()),
            "interpolation": _KEPT * float(np.sqrt(((errors * weights) ** 2).sum(axis=0)).max()),
        }

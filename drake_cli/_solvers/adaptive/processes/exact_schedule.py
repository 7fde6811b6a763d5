"""When the form of scattering matters, and which of its terms are then computed together."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._numerics.arrays import Array, distinct
from ...._rates.elastic import ElasticKernel, importance
from ...._rates.exchange import SummedExchange
from ...._rates.terms import Term
from ..guide import SPACING, Guide
from ..plasma import Plasma

_NEGLIGIBLE = 1e-2  # of the tolerance, for the weight of what is left out
_MINOR = 0.1  # a term with less weight than this share of the tolerance takes the shape of the others
# While scattering matters at all, it counts as this important, so that its matrices stay sound.
_LEAST_IMPORTANCE = 1e-2
# The number leaves equilibrium when its logarithm is this far off. So many e-folds of x earlier, it follows
# the gas's shape without remembering it.
_DEPARTURE, _WELL_BEFORE = 0.1, 1.0
# Of gamma, in a relativistic gas and in a slow one: a margin for particles that scatter less than the rest.
_SLOWEST_MODES, _X_SLOW = (0.05, 0.2), 2.0
_WIDEST, _NARROWEST = 4.0, 0.3  # of the first panels, in ln x
_BENDS = (1e5, 1.0)  # gamma/H where the first panels end: accuracy starts to count, and the gas decouples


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

    def between(self, low: float, high: float) -> slice:
        """The intervals that overlap this range of ln x."""
        first, last = self.log_x.searchsorted([low + 1e-9, high - 1e-9])
        return slice(max(first - 1, 0), max(last, 1))


def _memory(guide: Guide, rate: Array) -> Array:
    """What scattering leaves of a change of the gas, well before its number departs from equilibrium."""
    plasma = guide.plasma
    departed = (np.abs(guide.log_Y - plasma.log_Yeq) > _DEPARTURE) & (guide.start <= plasma.N)
    before = plasma.log_x < plasma.log_x[departed.argmax()] - _WELL_BEFORE
    erasing = rate * before * np.where(plasma.x < _X_SLOW, *_SLOWEST_MODES)
    return np.asarray(np.exp(-SPACING * np.cumsum(np.append(erasing[1:], 0)[::-1])[::-1]))


def _either_end(values: Array) -> Array:
    return np.asarray(np.maximum(values[..., 1:], values[..., :-1]))


class Pool(NamedTuple):
    """Terms that are summed before they are tabulated. The last three arrays run over the intervals."""

    edges: Array  # of the first panels, in ln x
    exchanges: list[SummedExchange]  # of the terms that count on each
    active: Array
    weights: Array  # how much the terms count in a result
    demands: Array  # the same, for the accuracy that is asked of them

    def panels(self, log_x: Array) -> Array:
        return np.asarray(self.edges[1:-1].searchsorted(log_x, side="right"))

    def acts(self, intervals: Array, log_x: Array) -> Array:
        """Whether there is anything to compute at these times, which lie in those `intervals`."""
        has_terms = np.array([bool(each.exchanges) for each in self.exchanges])
        return np.asarray(self.active[intervals] & has_terms[self.panels(log_x)])


class TermPlan:
    """`left_out` is the share of gamma that the `pools` stand in for, at each interval's two ends.

    `left_out_weights` is how much that counts in a result.
    """

    def __init__(self, schedule: Schedule, terms: Sequence[Term]) -> None:
        self._schedule, self._terms, tolerance = schedule, terms, schedule.kernel.tolerance
        rows = np.append(schedule.needed, False) | np.append(False, schedule.needed)
        T, self._shares = schedule.T[rows], np.zeros((len(terms), len(rows)))
        for share, term in zip(self._shares, terms, strict=True):
            share[rows] = np.minimum(term.rate(T) * term.acts(T) / schedule.gamma[rows], 1)
        demands = self._demands(self._shares)
        is_minor = demands.sum(axis=0, where=demands < _MINOR * tolerance) < 2 * _MINOR * tolerance
        self._counts = schedule.needed & (demands > np.where(is_minor, _MINOR, _NEGLIGIBLE) * tolerance)
        # A sum of kernels costs less than one of matrices, but each line needs a rule of its own.
        groups = [[i for i, term in enumerate(terms) if not term.has_lines]]
        groups += [[i] for i, term in enumerate(terms) if term.has_lines]
        left = np.ones(self._counts.shape, bool)
        self.pools = [self._pool(group, left) for group in groups if self._counts[group].any()]
        shares = self._shares[:, :-1], self._shares[:, 1:]
        self.left_out = np.minimum([ends.sum(axis=0, where=left) for ends in shares], 0.5)
        weights = _either_end(self._shares * schedule.importance)
        self.left_out_weights = weights.sum(axis=0, where=left & schedule.needed)

    def _demands(self, shares: Array) -> Array:
        return _either_end(shares * np.maximum(self._schedule.importance, _LEAST_IMPORTANCE))

    def _pool(self, group: list[int], left: Array) -> Pool:
        """A term that counts anywhere on a panel is computed on all of it, and is struck off `left` there."""
        schedule, group = self._schedule, [i for i in group if self._counts[i].any()]
        active = np.asarray(self._counts[group].any(axis=0))
        edges, exchanges = self._edges(group, active), []
        for low, high in pairwise(edges.tolist()):
            intervals, T = schedule.between(low, high), schedule.kernel.mDM * np.exp(-(low + high) / 2)
            members = [i for i in group if self._counts[i, intervals].any() and self._terms[i].acts(T)]
            left[members, intervals] = ~active[intervals]
            exchanges.append(SummedExchange(tuple(self._terms[i].exchange for i in members)))
        share = self._shares[group].sum(axis=0)
        return Pool(edges, exchanges, active, _either_end(share * schedule.importance), self._demands(share))

    def _edges(self, group: list[int], active: Array) -> Array:
        schedule, kernel = self._schedule, self._schedule.kernel
        ends = schedule.log_x[np.diff(active, prepend=False, append=False)]
        switches = [
            T for i in group for T in (self._terms[i].T_min, self._terms[i].T_max) if 0 < T < math.inf
        ]
        edges = distinct(ends, np.log(kernel.mDM / np.array(switches)), kernel.jumps)
        for bend in schedule.bends:
            if np.abs(edges - bend).min() > _NARROWEST:
                edges = distinct(edges, [bend])
        return distinct(*(np.linspace(a, b, math.ceil((b - a) / _WIDEST) + 1) for a, b in pairwise(edges)))

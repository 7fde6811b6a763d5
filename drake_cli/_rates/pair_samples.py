"""The exact kernel, sampled once for all sums over pairs of rapidities at the same times.

It is computed at the nodes of a rule over the gap. In the lower rapidity it is smooth, but for the kink of a
line, so a few values on either side of that serve any grid.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .._numerics.few_values import FewValues, Ranges
from .._physics.maxwellian import kinetic_energy, rapidity, states
from .exchange import RELATIVISTIC, Collisions, thermal_gap

# A gap counts with its largest share of the rate in several gases, since a resonance that only a hot gas
# reaches would hide all else. The Boltzmann factor of the hottest falls by so many e-folds over the samples.
_GASES, _E_FOLDS = 4, 12
_NEGLIGIBLE = 1e-3  # of the tolerance, for that share
_ROUGHEST = 0.05  # the largest relative error of an interpolant, however small the share
# Values for each e-fold of the lower rapidity and digit of the tolerance. With fewer, many are too rough.
_DENSITY = 2 / 3
_LEAST_SPAN = 6.0  # e-folds. Without a kink to cut at, a cold gas's shorter range needs as many values


class Coverage(NamedTuple):
    """For each time: the highest values of the two rapidities, and the spacing of wide gaps.

    Below the rapidity `least` there are so few particles that the kernel is taken as level. `coldest` is
    mDM/T_chi of the coldest gas that must be served.
    """

    least: Array
    low: Array
    high: Array
    spacing: Array
    coldest: Array


class PairSamples:
    """`gaps` and their `weights` have a row for each part of the collisions."""

    def __init__(self, collisions: Collisions, coverage: Coverage, tolerance: float) -> None:
        self.collisions, self.coverage, times = collisions, coverage, collisions.times
        self._least, self._top_low, self._top, spacing, coldest = (each[times, None] for each in coverage)
        self._gases = np.geomspace(_E_FOLDS / kinetic_energy(self._top_low), coldest, _GASES)[:, None, None]
        span = Ranges(coverage.least, coverage.low, RELATIVISTIC).longest
        span = max(span, _LEAST_SPAN) if collisions.reach is None else span
        count = 1 + round(_DENSITY * max(-math.log10(tolerance), 3) * span)
        values, terms = [], []

        def sample(gaps: Array, weights: Array) -> Array:
            lows, widths = self._ranges(gaps).nodes(count)
            widths = widths * (weights * (gaps < self._top) * self._has_side(gaps))
            values.append(collisions.strength_where(widths > 0, np.arange(len(gaps))[:, None], lows, gaps))
            terms.append(self._rates(lows, gaps, np.abs(values[-1]) * widths))
            return np.asarray(terms[-1][-1].sum(axis=0))  # small gaps count most in the coldest gas

        bulk = np.minimum(thermal_gap(collisions.x)[times, None], spacing / 4)
        reach = collisions.widest[:, None]
        # A line's kernel falls to zero over the last part of its reach, as wide as the gas's rapidities.
        edge = np.clip(2 * rapidity(1.5 / coldest) / reach, 1e-6, 1)
        rule = collisions.gaps(spacing, tolerance, bulk, self._top, reach, edge)
        gaps, weights = rule.descend(sample)
        rates = np.concatenate(terms, axis=-1)
        totals = collisions.summed(rates.sum(axis=(1, 3)).T)[times].T
        shares = (rates / (totals[:, None, :, None] + 1e-300)).max(axis=0)
        weights = weights * (shares > _NEGLIGIBLE * tolerance).any(axis=0)
        self.gaps, self.weights, shares, known = _packed(
            weights > 0, gaps, weights, shares, np.concatenate(values, axis=-1)
        )
        self._counts, self._table = (
            shares > _NEGLIGIBLE * tolerance,
            FewValues(self._ranges(self.gaps), known),
        )
        # The errors of many gaps add in quadrature at worst, since their signs differ.
        self._is_rough = self._table.errors > np.minimum(tolerance / 6 / np.sqrt(shares + 1e-300), _ROUGHEST)

    def _kink(self, gaps: Array) -> Array:
        return np.asarray(np.maximum(self.collisions.widest[:, None] - gaps, 0) / 2)

    def _top_at(self, gaps: Array) -> Array:
        return np.asarray(np.clip(self._top - gaps, 2 * self._least, self._top_low))

    def _has_side(self, gaps: Array) -> Array | bool:
        """The kink may lie outside the range. Below `least` the kernel is level across it."""
        if self.collisions.reach is None:
            return True
        return np.array([self._kink(gaps) > self._least, self._kink(gaps) < self._top_at(gaps)])

    def _ranges(self, gaps: Array) -> Ranges:
        """Of the lower rapidity, with a first axis for the sides of the kink."""
        top = self._top_at(gaps)
        edges = [np.broadcast_to(self._least, top.shape), top]
        if self.collisions.reach is not None:
            edges.insert(1, np.clip(self._kink(gaps), 1.001 * self._least, 0.999 * top))
        return Ranges(np.array(edges[:-1]), np.array(edges[1:]), RELATIVISTIC)

    def _rates(self, lows: Array, gaps: Array, strengths: Array) -> Array:
        """Roughly what each gap adds to the heating. The axes are the gas, the side, the part and the gap."""
        slow, fast = kinetic_energy(lows), kinetic_energy(lows + gaps)
        uphill = np.minimum(self._gases, self.collisions.x[self.collisions.times, None])
        boltzmann = np.exp(-np.minimum(self._gases * slow + uphill * (fast - slow), 300))
        return np.asarray((boltzmann * (states(slow) * states(fast) * strengths)).sum(axis=1) * gaps**2)

    def strength(self, wanted: Array, low: Array) -> Array:
        """`Collisions.strength` where it is wanted, else zero. The axes are the part, `low` and the gap."""
        wanted, low = np.broadcast_arrays(wanted & (self.weights[:, None] > 0), low)
        columns = np.broadcast_to(np.arange(self.gaps.size).reshape(len(self.gaps), 1, -1), low.shape)[wanted]
        low, sides = low[wanted], columns
        if self.collisions.reach is not None:
            kink = self._kink(self.gaps)
            sides = columns + self.gaps.size * (low > (kink * (kink > self._least)).take(columns))
        counts, is_rough = self._counts.take(sides), self._is_rough.take(sides)
        found, smooth, rough = np.zeros(len(low)), counts & ~is_rough, counts & is_rough
        found[smooth] = self._table(sides[smooth], low[smooth])
        if rough.any():
            columns = columns[rough]
            parts = columns // self.gaps.shape[1]
            found[rough] = self.collisions.strength(parts, low[rough], self.gaps.take(columns))
        values = np.zeros(wanted.shape)
        values[wanted] = found
        return values


def _packed(kept: Array, *arrays: Array) -> list[Array]:
    """With the `kept` entries of each row in front, and no more columns than those need."""
    columns = np.argsort(~kept, axis=1, kind="stable")[:, : max(kept.sum(axis=1).max(), 1)]
    return [array[..., np.arange(len(kept))[:, None], columns] for array in arrays]

"""The terms of the exact collision integral, and the gases in which their quadratures are tested."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .exchange import Exchange

POINTS_PER_E_FOLD = 10  # of x, in a `History`
SPREAD = math.exp(1.5)  # a gas that terms are made for may be this much hotter or colder
# Quadratures are tested about this far apart in ln x, wherever they count with this share of their most.
_PROBE_SPACING, _PROBED_SHARE, _MOST_PROBES = 1.5, 0.03, 10


@dataclass(frozen=True, eq=False)
class Term:
    """An exchange that acts between two temperatures. `rate(T)` is about its part of gamma, in GeV."""

    exchange: Exchange
    rate: Callable[[Array], Array]
    T_min: float = 0.0
    T_max: float = math.inf
    has_lines: bool = False  # otherwise its collisions have one part for each time

    def acts(self, T: Array) -> Array:
        return np.asarray((self.T_min < T) & (self.T_max >= T))


class Terms(NamedTuple):
    """With the relative error of their sum."""

    terms: list[Term]
    error: float


class Probes(NamedTuple):
    """Maxwellians, with the plasma's `x` and their own.

    Errors count relative to `rate`: that of all species in GeV, over how much it matters at this x.
    """

    x: Array
    x_gas: Array
    rate: Array

    def change(self, rates: Array, better: Array) -> float:
        """The largest between two estimates of a term's heating rates."""
        return float((np.abs(better - rates) / np.maximum(self.rate, better)).max())


class History(NamedTuple):
    """gamma in GeV at each x, with `weights` up to 1 for how much it matters there.

    `hottest(x)` is mDM/T_chi of the fastest particles, if they are far above the plasma's temperature.
    `ratio` is T/T_chi of the gas's bulk, up to the factor `SPREAD`.
    """

    x: Array
    gamma: Array
    weights: Array
    hottest: Callable[[Array], Array] | None
    ratio: float

    def probes(self, counts: Array, acts: Array | bool = True) -> Probes:
        """Spread over all the times at which a term `acts` and `counts`."""
        counts = np.where(acts, counts, -1)
        times = np.flatnonzero(counts >= _PROBED_SHARE * counts.max())
        count = min(math.ceil(len(times) / POINTS_PER_E_FOLD / _PROBE_SPACING) + 1, _MOST_PROBES)
        picks = np.union1d(times[np.linspace(0, len(times) - 1, count).astype(int)], counts.argmax())
        x, rate = self.x[picks], self.gamma[picks] / self.weights[picks]
        if self.hottest is None:
            return Probes(x, x, rate)
        return Probes(np.tile(x, 2), np.append(x * self.ratio, self.hottest(x)), np.tile(rate, 2))

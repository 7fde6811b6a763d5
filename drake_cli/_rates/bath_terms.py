"""One bath species' terms of the exact collision integral, with as few nodes as will do."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from .bath_kernel import Orders, bath_kernel
from .exchange import Exchange, exchange_of
from .heating import fixed_pairs
from .lines import Lines, lowest_structure
from .mean_amplitude import MeanAmplitude
from .momentum_transfer import MomentumTransfer
from .orders import OrderSearch
from .terms import SPREAD, History, Probes, Term, Terms

_LADDERS = {
    "transfer": (6, 9, 11, 14, 18, 24, 34, 48, 68),
    "energy": (1, 3, 5, 8, 12, 18, 27, 40, 60),
    "azimuth": (2, 3, 5, 8, 13, 20),
}
_LINE_TRANSFERS = (4, *_LADDERS["transfer"])  # a line spans less of tau
_LINE_COUNTS = (3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 23)
_LINE_ANGLES = (4, 6, 9, 13, 19, 28)
_SCOUT, _LINE_SCOUT = Orders(12, logarithmic=True), Orders(9, 1, 3, logarithmic=True)
_X_HOT = 0.7
_TRANSFERS_AT_FIRST = 11
_MOST_NODES = 1500  # for each value of a kernel. With more, lines are cheaper
_FEWEST_FOR_TABLE = 50  # nodes in all. With fewer, a table of the mean amplitude saves nothing
_TABLE_STEPS = (0.42, 0.3, 0.21)  # the first leaves a bias of about 5e-5, which falls as the sixth power
# Of the tolerance: the changes that a table and lines may leave, and the share of gamma that needs no care.
_FOR_TABLE, _FOR_LINES, _NEGLIGIBLE = 0.15, 0.15, 0.02


class BathTerms:
    """Errors are relative to the rate of all species, at the times when that matters most."""

    def __init__(self, transfer: MomentumTransfer, gDM: float, history: History, tolerance: float) -> None:
        self._transfer, self._gDM, self._history, self._tolerance = transfer, gDM, history, tolerance
        self._mDM, self._T_min = transfer.amplitude.mDM, transfer.species.T_min
        self._T = self._mDM / history.x
        self._per_gamma = history.weights * (self._T_min < self._T) / history.gamma
        self._hottest = history.ratio / SPREAD
        self._counts = transfer(self._T, history.ratio) * self._per_gamma
        self._narrow = transfer.narrow(self._T, self._hottest) * self._per_gamma

    def for_integrals(self, tabulated: bool) -> Terms:
        """The cheapest terms that are right under an integral over the momenta."""
        negligible = _NEGLIGIBLE * self._tolerance
        if self._narrow.max() < negligible and (found := self._smooth(math.inf, _MOST_NODES, tabulated)):
            return found
        counting = self._T[self._counts > negligible / 10]
        structure = lowest_structure(self._transfer, *self._transfer.energies(counting, self._hottest))
        # Once the bath has cooled, it no longer reaches the structure.
        reached = self._transfer.above(structure, self._T, self._hottest) * self._per_gamma > negligible
        T_split = float(self._T[min(np.flatnonzero(reached).max(initial=0) + 1, len(reached) - 1)])
        cold = self._smooth(T_split, math.inf, tabulated)
        assert cold is not None
        hottest, T_hot = float(counting.max()), self._mDM / _X_HOT
        energies = self._transfer.energies(np.array([T_split, max(hottest, T_split)]), self._hottest)
        lines = Lines(self._transfer, *energies, self._history.ratio)
        # A relativistic gas needs many more nodes, so it gets a term of its own.
        ends = [T_split, T_hot, math.inf] if 2 * T_split < T_hot < hottest / 2 else [T_split, math.inf]
        parts = [cold, *(self._of_lines(lines, low, high) for low, high in pairwise(ends))]
        return Terms([term for part in parts for term in part.terms], max(part.error for part in parts))

    def pointwise(self, tabulated: bool) -> Terms:
        if self._narrow.max() > self._tolerance:  # no order would do
            return Terms([], math.inf)
        found = self._smooth(math.inf, math.inf, tabulated)
        assert found is not None
        return found

    def _direct(self, orders: Orders) -> Exchange:
        return exchange_of(partial(bath_kernel, self._transfer.amplitude, self._gDM, orders), self._mDM)

    def _smooth(self, T_max: float, most_nodes: float, tabulated: bool) -> Terms | None:
        """One term below `T_max`. None if it needs more than `most_nodes` for each value."""
        amplitude, acts = self._transfer.amplitude, (self._T_min < self._T) & (T_max >= self._T)
        most, narrow = (float(each.max(where=acts, initial=0)) for each in (self._counts, self._narrow))
        orders = Orders(_LADDERS["transfer"][0])

        def terms(exchange: Exchange, error: float) -> Terms:
            return Terms([Term(exchange, self._transfer, self._T_min, T_max)], error)

        if most < _NEGLIGIBLE * self._tolerance and self._history.hottest is None:
            return terms(self._direct(orders), most)
        probes = self._history.probes(self._counts, acts)
        search = OrderSearch(self._direct, _SCOUT, probes, self._tolerance)
        orders, error = search.with_transfers(orders, _LADDERS["transfer"])
        if self._transfer.has_narrow_structure or not amplitude.depends_on_t_alone:
            # The mean over the bath smooths the amplitude, so the transfer may need fewer nodes after it.
            orders, error = Orders(min(orders.transfer, _TRANSFERS_AT_FIRST), 1, 2, orders.logarithmic), 0.0
            for axis in ("energy", "azimuth", "transfer"):
                others = orders.nodes / getattr(orders, axis)
                ladder = [count for count in _LADDERS[axis] if count * others <= most_nodes]
                orders, more = search.raised(orders, axis, ladder)
                if getattr(orders, axis) == ladder[-1] and most_nodes < math.inf:
                    return None
                error += more
        if tabulated and (orders.nodes >= _FEWEST_FOR_TABLE or amplitude.is_slow):
            table, more = self._tabulated(orders, probes, most_nodes)
            return terms(table, error + narrow + more)
        return terms(self._direct(orders), error + narrow)

    def _tabulated(self, orders: Orders, probes: Probes, most_nodes: float) -> tuple[Exchange, float]:
        """The kernel from a table and the error of that, or the direct one if no table pays."""
        # A rougher sum would meet the table's nodes at a few phases only.
        pairs = fixed_pairs(self._direct(orders), probes.x, probes.x_gas, min(10 * self._tolerance, 1e-2))
        direct, allowed = pairs.rates(self._direct(orders)), _FOR_TABLE * self._tolerance
        for step in _TABLE_STEPS:
            if orders.nodes * (_TABLE_STEPS[0] / step) ** 3 > most_nodes:
                break
            table = MeanAmplitude(self._transfer.amplitude, self._gDM, orders, self._T[[-1, 0]], step)
            exchange = exchange_of(table.kernel, self._mDM)
            if (change := probes.change(pairs.rates(exchange), direct)) < allowed:
                return exchange, change
            if change * (_TABLE_STEPS[-1] / step) ** 6 > allowed:
                break
        return self._direct(orders), 0.0

    def _of_lines(self, lines: Lines, T_min: float, T_max: float) -> Terms:
        """One term that acts between two temperatures."""
        probes = self._history.probes(self._counts, (T_min < self._T) & (T_max >= self._T))
        count, in_omega = self._count_of(lines, probes)
        exchange_with = partial(lines.exchange, self._gDM, count, self._tolerance)
        search = OrderSearch(exchange_with, _LINE_SCOUT, probes, self._tolerance)
        orders, in_tau = search.with_transfers(
            Orders(_LINE_TRANSFERS[0], 1, _LINE_ANGLES[0]), _LINE_TRANSFERS
        )
        orders, in_angle = search.raised(orders, "azimuth", _LINE_ANGLES)
        term = Term(exchange_with(orders), self._transfer, max(T_min, self._T_min), T_max, has_lines=True)
        return Terms([term], in_omega + in_tau + in_angle)

    def _count_of(self, lines: Lines, probes: Probes) -> tuple[int, float]:
        """The fewest lines that give gamma in a hotter and a colder gas too, and their error."""
        ratios, T = (self._hottest, self._history.ratio * SPREAD), self._mDM / probes.x
        exact = np.array([self._transfer(T, ratio) for ratio in ratios])
        for count in _LINE_COUNTS:
            found = np.array([lines.gamma(each, count, self._tolerance, ratios) for each in T]).T
            if (error := probes.change(found, exact)) < _FOR_LINES * self._tolerance:
                break
        return count, error

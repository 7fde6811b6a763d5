"""One bath species' terms of the exact collision integral, with as few nodes as will do."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from .._numerics.arrays import Array
from .bath_kernel import Orders, bath_kernel
from .exchange import Exchange, Kernel
from .lines import lines_of, lowest_structure
from .mean_amplitude import MeanAmplitude
from .momentum_transfer import MomentumTransfer
from .terms import History, Probes, Term, Terms

_LADDERS = {
    "transfer": (6, 9, 12, 17, 24, 34, 48, 68),
    "energy": (1, 3, 5, 8, 12, 18, 27, 40, 60),
    "azimuth": (2, 3, 5, 8, 13, 20),
}
_LINE_LADDER = (4, *_LADDERS["transfer"])  # a line spans less of tau
_LINE_ANGLES = (6, 9, 13, 19, 28)
_X_HOT = 0.7
_LINE_ERROR = 5e-5  # of the cubics in the scattering angle
_LINES_PER_E_FOLD = (3, 4, 5, 6)
_MANY_TRANSFERS = 17  # from here on, nodes in the logarithm are tried too
_TRANSFERS_AT_FIRST = 12
_MOST_NODES, _SAVED_BY_TABLE = 1500, 3  # for each value of a table. With more, lines are cheaper
_FEWEST_FOR_TABLE = 50  # nodes in all. With fewer, a table of the mean amplitude saves nothing
_TABLE_STEPS = (0.42, 0.3, 0.21)  # the first leaves a bias of about 5e-5, which falls as the sixth power
_ROUGHLY = (
    0.3  # the tolerance of the sum over momenta in a probe, where only the change with the orders counts
)
# Of the tolerance: the change that an order or a table may leave, and the share of gamma that needs no care.
_PER_ORDER, _FOR_TABLE, _NEGLIGIBLE = 0.05, 0.15, 0.02


class BathTerms:
    """Errors are relative to the rate of all species, at the times when that matters most."""

    def __init__(self, transfer: MomentumTransfer, gDM: float, history: History, tolerance: float) -> None:
        self._transfer, self._gDM, self._history, self._tolerance = transfer, gDM, history, tolerance
        self._mDM, self._T_min = transfer.amplitude.mDM, transfer.species.T_min
        self._T = self._mDM / history.x
        self._per_gamma = history.weights * (self._T_min < self._T) / history.gamma
        self._counts = transfer(self._T) * self._per_gamma
        self._narrow = (
            transfer(self._T, narrow_only=True) * self._per_gamma
            if transfer.has_narrow_structure
            else 0 * self._T
        )

    def for_integrals(self) -> Terms:
        """The cheapest terms that are right under an integral over the momenta."""
        negligible = _NEGLIGIBLE * self._tolerance
        most_nodes = _MOST_NODES * math.sqrt(max(_LINE_ERROR / negligible, 1))  # lines have few digits
        if self._narrow.max() < negligible and (found := self._smooth(math.inf, most_nodes, tabulated=True)):
            return found
        counting = self._T[self._counts > negligible / 10]
        structure = lowest_structure(self._transfer, *self._transfer.energies(counting))
        # Once the bath has cooled, it no longer reaches the structure.
        reached = self._transfer.above(structure, self._T) * self._per_gamma > negligible / 10
        T_split = float(self._T[min(np.flatnonzero(reached).max(initial=0) + 1, len(reached) - 1)])
        cold = self._smooth(T_split, math.inf, tabulated=True)
        assert cold is not None
        # A relativistic gas needs many more nodes, so it gets lines of its own.
        hottest, T_hot = float(counting.max()), self._mDM / _X_HOT
        ends = [T_split, T_hot, math.inf] if 2 * T_split < T_hot < hottest / 2 else [T_split, math.inf]
        parts = [cold, *(self._lines(low, high, hottest) for low, high in pairwise(ends))]
        return Terms([term for part in parts for term in part.terms], max(part.error for part in parts))

    def pointwise(self, tabulated: bool) -> Terms:
        if self._narrow.max() > self._tolerance:  # no order would do
            return Terms([], math.inf)
        found = self._smooth(math.inf, math.inf, tabulated)
        assert found is not None
        return found

    def _smooth(self, T_max: float, most_nodes: float, tabulated: bool) -> Terms | None:
        """One term below `T_max`. None if it needs more than `most_nodes` for each value."""
        amplitude, counts = self._transfer.amplitude, self._counts * (T_max > self._T)
        probes, narrow = self._history.probes(counts), float((self._narrow * (T_max > self._T)).max())

        def term(kernel: Kernel) -> list[Term]:
            return [Term(Exchange(kernel, self._mDM), self._transfer, self._T_min, T_max)]

        def terms(orders: Orders) -> list[Term]:
            return term(partial(bath_kernel, amplitude, self._gDM, orders))

        if counts.max() < _NEGLIGIBLE * self._tolerance and self._history.hottest is None:
            return Terms(terms(Orders(_LADDERS["transfer"][0])), float(counts.max()))
        orders, error, rate = self._with_transfers(terms, probes, _LADDERS["transfer"])
        if self._transfer.has_narrow_structure or not amplitude.depends_on_t_alone:
            # The mean over the bath smooths the amplitude, so the transfer may need fewer nodes after it.
            orders, error = Orders(min(orders.transfer, _TRANSFERS_AT_FIRST), 1, 2, orders.logarithmic), 0.0
            rate = probes.heating(terms(orders), _ROUGHLY, self._tolerance)
            for axis in ("energy", "azimuth", "transfer"):
                others = math.prod(orders[:3]) / (own := getattr(orders, axis))
                ladder = [count for count in _LADDERS[axis] if own <= count <= most_nodes / others]
                orders, more, rate = self._raised(terms, probes, orders, rate, axis, ladder)
                if getattr(orders, axis) == ladder[-1] and most_nodes < math.inf:
                    return None
                error += more
        if tabulated and (math.prod(orders[:3]) >= _FEWEST_FOR_TABLE or amplitude.is_slow):
            # A rougher sum would meet the table's nodes at a few phases only.
            precision = min(10 * self._tolerance, 1e-2)
            direct = probes.heating(terms(orders), precision, self._tolerance)
            for step in _TABLE_STEPS:
                if math.prod(orders[:3]) * (_TABLE_STEPS[0] / step) ** 3 > most_nodes:
                    break
                table = term(MeanAmplitude(amplitude, self._gDM, orders, self._T[[-1, 0]], step).kernel)
                changes = probes.changes(probes.heating(table, precision, self._tolerance), direct)
                if (largest := float(changes.max())) < _FOR_TABLE * self._tolerance:
                    return Terms(table, error + narrow + largest)
                if largest * (_TABLE_STEPS[-1] / step) ** 6 > _FOR_TABLE * self._tolerance:
                    break
            if math.prod(orders[:3]) > most_nodes / _SAVED_BY_TABLE:
                return None
        return Terms(terms(orders), error + narrow)

    def _lines(self, T_min: float, T_max: float, hottest: float) -> Terms:
        """A term for each line, acting between two temperatures. Nothing counts above the third."""
        transfer, is_warm = self._transfer, (T_min < self._T) & (T_max >= self._T)
        for count in _LINES_PER_E_FOLD:
            lines = lines_of(transfer, count, *transfer.energies(np.array([T_min, min(T_max, hottest)])))
            rates = [
                partial(transfer.summed, np.array([line.kinetic]), np.array([line.weight])) for line in lines
            ]
            missed = sum(rate(self._T) for rate in rates) - transfer(self._T)
            error = float((np.abs(missed) * self._per_gamma * is_warm).max())
            if error < 2 * _PER_ORDER * self._tolerance:
                break

        def terms(orders: Orders) -> list[Term]:
            exchanges = (
                Exchange(partial(line.kernel, self._gDM, orders), self._mDM, line.reach) for line in lines
            )
            return [
                Term(*pair, max(T_min, self._T_min), T_max) for pair in zip(exchanges, rates, strict=True)
            ]

        # The lines are much alike, so the strongest few stand for all.
        probes = self._history.probes(self._counts * is_warm)
        strongest = set(np.argmax([rate(self._mDM / probes.x) for rate in rates], axis=0).tolist())
        own = np.max([rates[i](self._mDM / probes.x) for i in strongest], axis=0) / transfer(
            self._mDM / probes.x
        )
        few = probes._replace(rate=probes.rate * own)

        def main_terms(orders: Orders) -> list[Term]:
            return [term for i, term in enumerate(terms(orders)) if i in strongest]

        orders, more, rate = self._with_transfers(main_terms, few, _LINE_LADDER, _LINE_ANGLES[0])
        tested = main_terms
        if transfer.species.sign < 0:  # the pole of their occupation number lies in the soft lines
            tested, few = terms, probes
            rate = few.heating(terms(orders), _ROUGHLY, self._tolerance)
        orders, in_angle, _ = self._raised(tested, few, orders, rate, "azimuth", list(_LINE_ANGLES))
        return Terms(terms(orders), error + more + in_angle + _LINE_ERROR)

    def _with_transfers(
        self, terms: Callable[[Orders], list[Term]], probes: Probes, ladder: tuple[int, ...], azimuth: int = 1
    ) -> tuple[Orders, float, Array]:
        """Nodes in the cube root of tau, or in its logarithm if that takes fewer."""
        found = []
        for logarithmic in (False, True):
            lowest = Orders(ladder[0], 1, azimuth, logarithmic)
            rate = probes.heating(terms(lowest), _ROUGHLY, self._tolerance)
            found.append(self._raised(terms, probes, lowest, rate, "transfer", list(ladder)))
            if found[0][0].transfer < _MANY_TRANSFERS:
                break
        return min(found, key=lambda result: (result[0].transfer, result[1]))

    def _raised(
        self,
        terms: Callable[[Orders], list[Term]],
        probes: Probes,
        orders: Orders,
        rate: Array,
        axis: str,
        ladder: list[int],
    ) -> tuple[Orders, float, Array]:
        """Raises one order while that moves the total rate. Gives the error left, and the own rate."""
        change = math.inf
        for count in ladder[1:]:
            higher = orders._replace(**{axis: count})  # type: ignore[arg-type]
            better = probes.heating(terms(higher), _ROUGHLY, self._tolerance)
            if (change := float(probes.changes(rate, better).max())) < _PER_ORDER * self._tolerance:
                break
            orders, rate = higher, better
        return orders, 2 * change, rate

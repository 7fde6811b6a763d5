"""How many nodes a kernel's own integrals need, from trial sums in Maxwellian gases."""

import math
from collections.abc import Callable, Sequence

from .._numerics.arrays import Array
from .bath_kernel import Orders
from .exchange import Exchange
from .heating import fixed_pairs
from .terms import Probes

_MANY_TRANSFERS = 14  # from here on, nodes in the logarithm are tried too
_ROUGHLY = 0.3  # the precision of the trial sums, in which only the change with the orders counts
_PER_ORDER = 0.05  # of the tolerance: the change that an order may leave


class OrderSearch:
    """`exchange_with(orders)` is tested in the `probes`. The `scout` must see a forward peak, if roughly."""

    def __init__(
        self, exchange_with: Callable[[Orders], Exchange], scout: Orders, probes: Probes, tolerance: float
    ) -> None:
        self._exchange_with, self._probes, self._tolerance = exchange_with, probes, tolerance
        self._pairs = fixed_pairs(exchange_with(scout), probes.x, probes.x_gas, _ROUGHLY)
        self._known: dict[Orders, Array] = {}

    def _rates(self, orders: Orders) -> Array:
        if orders not in self._known:
            self._known[orders] = self._pairs.rates(self._exchange_with(orders))
        return self._known[orders]

    def raised(self, orders: Orders, axis: str, ladder: Sequence[int]) -> tuple[Orders, float]:
        """Raises one order while that moves the total rate. Gives the error that is left, too."""
        change = math.inf
        for count in (count for count in ladder if count > getattr(orders, axis)):
            higher = orders._replace(**{axis: count})  # type: ignore[arg-type]
            change = self._probes.change(self._rates(orders), self._rates(higher))
            if change < _PER_ORDER * self._tolerance:
                break
            orders = higher
        return orders, 2 * change

    def with_transfers(self, lowest: Orders, ladder: Sequence[int]) -> tuple[Orders, float]:
        """Nodes in the cube root of tau, or in its logarithm if that takes fewer."""
        found = [self.raised(lowest, "transfer", ladder)]
        if found[0][0].transfer >= _MANY_TRANSFERS:
            found.append(self.raised(lowest._replace(logarithmic=True), "transfer", ladder))
        return min(found, key=lambda result: (result[0].transfer, result[1]))

"""Tables of the thermal averages' logarithms: against one temperature, or the gas's and the plasma's."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._numerics.table import Table
from .shared_panels import SharedPanels

NO_RATE = 1e-150  # in GeV^-2; added to an average that may vanish at some temperature, to have a logarithm

_HOTTER = 0.25  # in ln x: annihilation can leave the gas hotter than the plasma
_UNDERFLOW = 800  # nothing annihilates once the threshold's Boltzmann exponent is this large
_COLDEST_THAT_MATTERS = 30  # in ln x; beyond it a table is 100 times coarser
_TABLE_SHARE = 2e-2  # of the tolerance, for the last terms of a series; what follows them is ten times less
_TRIAL_SPACING = 1.5  # in ln x, of the gases by which the dependence on the plasma's temperature is judged

# From some of a batch's rows and ln x of the gas there, to `Table.with_slopes` of the logarithms.
GasAverages = Callable[[slice, Array], Array]


@dataclass(frozen=True)
class Reach:
    """The plasma has x from `x_low` to `x_high`, and the gas up to `x_coldest`. `tolerance` is Oh2's."""

    x_low: float
    x_high: float
    x_coldest: float
    tolerance: float

    @property
    def lowest_log_x(self) -> float:
        return math.log(self.x_low) - _HOTTER


def allowed_error(log_x: Array, log_sv: Array, tolerance: float) -> Array:
    """For a `Table` of ln <sigma v>. A panel on which that is next to nothing may have any error."""
    error = _TABLE_SHARE * tolerance * np.where(log_x[:, 0] < _COLDEST_THAT_MATTERS, 1, 100)
    return np.where(log_sv.max(axis=-1) < 0.7 * math.log(NO_RATE), np.inf, error)


def _edges(low: float, high: float) -> Array:
    """Panels are narrowest around freeze-out. They are split wherever that is not enough."""
    late = [edge - _HOTTER for edge in (0, 1.5, 3, 4.5, 6, 8, 11, 16, 20, *range(24, math.ceil(high), 10))]
    early = [low + 2 * i for i in range(math.ceil((-1 - low) / 2))]
    edges = sorted({low, *early, *(edge for edge in late if edge > low + 0.1)})
    return np.array([*(edge for edge in edges if edge < high), high])


def average_table(
    function: Callable[[Array], Array], barrier: float, reach: Reach, x_last: float, pieces: int = 2
) -> Table:
    """Logarithms against ln x, from a `function` of x."""
    low, high = reach.lowest_log_x, math.log(x_last)
    if barrier:
        high = min(high, max(math.log(_UNDERFLOW / barrier), low + 7))
    return Table(
        lambda log_x: function(np.exp(log_x)),
        _edges(low, high),
        lambda log_x, values: allowed_error(log_x, values[0], reach.tolerance),
        pieces,
    )


class Unresolved(Exception):
    """The shared panels are too coarse at some temperature."""


class AverageSurface:
    """The averages of a cross-section that depends on T, against the plasma's ln x and the gas's.

    The model is called only at the nodes of `by_plasma`. A table against the gas's ln x has columns for each.
    """

    def __init__(self, shared: SharedPanels, reach: Reach) -> None:
        self._average, self._reach = shared.nodes.average, reach
        self._gas_range = low, high = reach.lowest_log_x, math.log(reach.x_coldest)
        trials = self._average.matrices(np.exp(np.arange(low, high, _TRIAL_SPACING)), False, False)[0]
        seen: dict[float, Array] = {}

        def log_averages(log_x: Array) -> Array:
            values = shared.at(np.exp(log_x))
            if not values.resolved.all():
                raise Unresolved
            assert values.total.scale is not None
            seen.update(zip(log_x.tolist(), values.total.scale, strict=True))
            return np.asarray(np.log(trials @ values.total.scale.T + NO_RATE))

        self.by_plasma = Table(
            log_averages,
            _edges(low, math.log(reach.x_high)),
            lambda log_x, values: allowed_error(log_x, values, reach.tolerance),
        )
        self._scales = np.array([seen[node] for node in self.by_plasma.nodes.ravel().tolist()])
        self._by_gas: dict[bool | None, Table] = {}

    def by_gas(self, moment: bool | None) -> Table:
        """`moment` is None for <sigma v> alone, and otherwise whether the closure is the energy's."""
        second, count = moment is not None, len(self._scales)

        def logarithms(log_x: Array) -> Array:
            matrices = self._average.matrices(np.exp(log_x), second, bool(moment))
            rows = np.log(self._scales @ matrices.swapaxes(1, 2) + NO_RATE)
            rows[1:] -= rows[0]
            return np.asarray(rows)

        def allowed(log_x: Array, values: Array) -> Array:
            return np.tile(allowed_error(log_x, values[:count], self._reach.tolerance), (1 + second, 1))

        if moment not in self._by_gas:
            self._by_gas[moment] = Table(logarithms, _edges(*self._gas_range), allowed)
        return self._by_gas[moment]

    def averages(self, x: Array, moment: bool | None) -> GasAverages:
        table, (nodes, weights) = self.by_gas(moment), self.by_plasma.interpolation(np.log(x))
        columns = nodes[:, None] + len(self._scales) * np.arange(1 + (moment is not None))[:, None]
        return lambda rows, log_x: table.mixed_with_slopes(log_x, columns[rows], weights[rows])

"""The rates of a reaction between two dark matter particles, as the three solvers need them, in GeV^-2."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property

import numpy as np

from .._numerics.arrays import Array
from .._numerics.table import Table
from .average_tables import AverageSurface, GasAverages, Reach, average_table
from .factor_kernel import factor_matrices
from .measures import Group, Measures
from .pair_sums import PairSums
from .statistics import CLASSICAL_FROM, PairFactor
from .thermal import ThermalAverage
from .thermal_cross_section import ThermalCrossSection

# In ln x of the gas. Over the second, a factor's change is linear to 1e-7, which spares Newton's last steps.
_SLOPE_STEP, _LINEAR_RANGE = 1e-4, 1e-3
# What a factor adds to a rate's relative error: in an average, and in a matrix with this step in ln E.
_AVERAGE_ERROR, _KERNEL_ERROR, _ENERGY_STEP = 1e-6, 5e-5, 0.45
_CHEAP_PIECES = 5  # to a split of a table whose values cost less than the call for them


class PairRates(PairSums):
    """The averages as tables, for the temperatures within `reach`, and the fBE's matrices."""

    def __init__(
        self,
        source: Measures | ThermalCrossSection,
        factors: Mapping[int, PairFactor],
        reach: Reach,
        average: ThermalAverage | None = None,
    ) -> None:
        super().__init__(source, factors, average)
        self._reach, self._kernel_error = reach, min(_KERNEL_ERROR, 0.05 * reach.tolerance)
        self._gas_tables: dict[bool, Table] = {}
        self._change_tables: dict[bool, Table] = {}

    @property
    def _surface(self) -> AverageSurface | None:
        return self._source.surface if isinstance(self._source, ThermalCrossSection) else None

    def _classical(self, x: Array, x_gas: Array, moment: bool | None) -> Array:
        if self._fixed:
            return self._fixed.log_averages(x_gas, moment is not None, bool(moment))
        if self._surface:
            return np.asarray(np.vsplit(self._surface.averages(x, moment)(slice(None), np.log(x_gas)), 2)[0])
        return self._summed(self._batch(x), np.arange(len(x)), x_gas, moment)

    def log_sv(self, x: Array, x_gas: Array) -> Array:
        """For gases with `x_gas`, in plasmas with `x`."""
        logarithms = self._classical(x, x_gas, None)
        if self._factors:
            logarithms = logarithms + self._changes(logarithms, x, x_gas, None)
        return np.asarray(logarithms[0])

    @cached_property
    def table(self) -> Table:
        """`log_sv` against ln x, for a gas with the plasma's temperature."""
        pieces = 2 if self.depends_on_T or self._factors else _CHEAP_PIECES
        return average_table(
            lambda x: self.log_sv(x, x), self.barrier, self._reach, self._reach.x_high, pieces
        )

    def _gas_table(self, energy: bool) -> Table:
        """For a fixed measure: the two logarithms without the factors, against the gas's ln x."""
        average, reach = self._fixed, self._reach
        assert average is not None
        if energy not in self._gas_tables:
            self._gas_tables[energy] = average_table(
                lambda x: average.log_averages(x, True, energy),
                self.barrier,
                reach,
                reach.x_coldest,
                _CHEAP_PIECES,
            )
        return self._gas_tables[energy]

    def _change_table(self, energy: bool) -> Table:
        """`_changes` for a gas with the plasma's temperature."""
        if energy not in self._change_tables:
            self._change_tables[energy] = average_table(
                lambda x: self._changes(self._classical(x, x, energy), x, x, energy),
                0.0,
                self._reach,
                CLASSICAL_FROM,
            )
        return self._change_tables[energy]

    def gas_averages(self, x: Array, energy: bool, rough_times: Callable[[], Array]) -> GasAverages:
        """For gases of any temperature, in the plasmas with `x`.

        Where `rough_times` is true, the factors are those of a gas with the plasma's temperature.
        """
        batch, everything = cache(lambda: self._batch(x)), np.arange(len(x))
        ends = self._reach.lowest_log_x, math.log(self._reach.x_coldest)

        def doubled(times: Array, log_x: Array) -> tuple[Array, Array]:
            log_x = np.clip(log_x, *ends)
            return np.tile(times, 2), np.exp(np.concatenate([log_x, log_x + _SLOPE_STEP]))

        def classical(rows: slice, log_x: Array) -> Array:
            if self._fixed:
                return self._gas_table(energy).with_slopes(log_x)
            if tabulated:
                return tabulated(rows, log_x)
            return _with_slopes(self._summed(batch(), *doubled(everything[rows], log_x), energy))

        tabulated = self._surface.averages(x, energy) if self._surface else None
        if not self._factors or x.min() > CLASSICAL_FROM:
            return classical
        # The factors' changes with their slopes, each known at some ln x of the gas.
        changes, known_at, hot = np.zeros((4, len(x))), np.full(len(x), np.inf), x <= CLASSICAL_FROM
        if (rough := hot & rough_times()).any():
            changes[:2, rough] = self._change_table(energy).with_slopes(np.log(x[rough]))[:2]
        exact = hot & ~rough

        def averages(rows: slice, log_x: Array) -> Array:
            found = classical(rows, log_x)
            if (stale := exact[rows] & (np.abs(log_x - known_at[rows]) > _LINEAR_RANGE)).any():
                times, (values, slopes) = everything[rows][stale], np.vsplit(found[:, stale], 2)
                both = np.hstack([values, values + _SLOPE_STEP * slopes])
                change = self._change(both, batch(), *doubled(times, log_x[stale]), energy)
                changes[:, times], known_at[times] = _with_slopes(change), log_x[stale]
            found += changes[:, rows]
            found[:2] += changes[2:, rows] * np.where(exact[rows], log_x - known_at[rows], 0)
            return found

        return averages

    def matrices(self, x: Array) -> Callable[[Array, Array, Array | None], Array]:
        """`PairKernel.matrices`, for the plasmas with `x`."""
        groups = self._batch(x).groups
        step = _ENERGY_STEP * (self._kernel_error / _KERNEL_ERROR) ** (1 / 6)

        def of_group(group: Group, width: Array, pE: Array, offset: Array | None) -> Array:
            total, own_x = group.measures.total, x[group.places]
            matrices = total.nodes.kernel.matrices(width, pE, offset, total.rows(group.rows))
            if active := self._active(group.measures, own_x):
                hot = max((hot for *_, hot in active), key=len)
                corrections = [(each.nodes.kernel, each.rows(group.rows[hot]), G) for _, each, G, _ in active]
                first = np.zeros(len(hot), int) if offset is None else offset[hot]
                matrices[hot] += factor_matrices(corrections, own_x[hot], width[hot], pE[hot], first, step)
            return matrices

        def matrices(width: Array, pE: Array, offset: Array | None) -> Array:
            if len(groups) == 1:
                return of_group(groups[0], width, pE, offset)
            whole = np.empty((*pE.shape, pE.shape[1]))
            for group in groups:
                at = group.places
                whole[at] = of_group(group, width[at], pE[at], None if offset is None else offset[at])
            return whole

        return matrices

    def interpolation_error(self, solver: str, energy: bool, x: Array, x_gas: Array) -> Array:
        """The relative error of the rates that a solver has used."""
        by_factor = self._kernel_error if solver == "fBE" else _AVERAGE_ERROR
        errors = np.where(x < CLASSICAL_FROM, by_factor * bool(self._factors), 0.0)
        if solver == "nBE":
            errors += self.table.error(np.log(x))
        elif solver == "cBE" and self._fixed:
            errors += self._gas_table(energy).error(np.log(x_gas))
        if solver != "fBE" and self._surface:
            errors += self._surface.by_plasma.error(np.log(x))
            errors += self._surface.by_gas(energy if solver == "cBE" else None).error(np.log(x_gas))
        return errors


def _with_slopes(both: Array) -> Array:
    """From values at some ln x and then at ln x + `_SLOPE_STEP`, to the first with their slopes below."""
    here, colder = np.hsplit(both, 2)
    return np.vstack([here, (colder - here) / _SLOPE_STEP])

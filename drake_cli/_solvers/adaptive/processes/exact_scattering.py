"""Elastic scattering by the exact collision term, `FullCel`. `_rates/exchange.py` has its form."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.differences import conserving, jump_sizes
from ...._numerics.few_values import chebyshev
from ...._physics.closure import Closure, Gas
from ...._rates.elastic import speed_up
from ...._rates.exchange import Exchange
from ...._rates.heating import heating_rates
from ...._rates.pair_samples import PairSamples
from ...._rates.preparation import Preparation
from ...._rates.terms import SPREAD, Terms
from ..cells import Cells, ComovingCells
from ..guide import Guide
from ..plasma import Plasma, time_of
from .exact_matrices import downward_rates, jump_rates, samples_for, serves, symmetric
from .exact_schedule import Schedule
from .exact_tables import TabulatedTerms, Tabulation
from .fokker_planck import FokkerPlanck, diffusion, heating
from .process import Course, HeatingTerm

# The cBE's rate is a Chebyshev series in ln(T/T_chi), on windows of this width. Window 0 is centred on zero.
_WINDOW, _WINDOW_POINTS = 2 * math.log(SPREAD), 12
_HOTTEST_WINDOW, _COLDEST_WINDOW = -8, 10  # beyond them, only a stray iteration asks
_NODES, _TO_SERIES = chebyshev(_WINDOW_POINTS)
_TO_SLOPE = np.polynomial.chebyshev.chebder(np.eye(_WINDOW_POINTS), scl=2 / _WINDOW).T
_TOP_OVER_T = 15  # a late tail is tested as a Maxwellian whose temperature is this far below the grid's top


class ExactScattering(FokkerPlanck):
    """Where scattering is far too fast or too slow for its form to matter, Fokker-Planck's stands in."""

    is_exact = True

    def __init__(self, preparation: Preparation) -> None:
        super().__init__(preparation)
        self._windows: dict[tuple[Guide, bool, int], TabulatedTerms] = {}
        self._grids: dict[Callable[[Plasma], Cells], TabulatedTerms] = {}
        self._samples: dict[tuple[Exchange, bytes, float], PairSamples] = {}

    def relaxation(self, plasma: Plasma) -> Array:
        return np.asarray(
            np.exp(self.preparation.elastic_kernel.scattering.table(plasma.log_x) - plasma.log_H)
        )

    def corners(self) -> Array:
        return self.preparation.elastic_kernel.scattering.corners

    def heating(self, plasma: Plasma, guide: Guide, closure: Closure) -> HeatingTerm:
        """<C_el>_2/H, or its like for the energy."""
        matters = self._window(guide, closure.is_energy, 0).schedule.matters(plasma)
        stand_in = heating(plasma, self.relaxation(plasma) * ~matters)
        series, known = np.zeros((len(matters), _WINDOW_POINTS)), np.full(len(matters), np.nan)
        times = np.arange(len(matters))

        def term(rows: slice, gas: Gas) -> tuple[Array, Array]:
            log_ratio = gas.log_x - plasma.log_x[rows]
            position = np.clip(np.nan_to_num(log_ratio) / _WINDOW, _HOTTEST_WINDOW, _COLDEST_WINDOW)
            windows = np.round(position)
            stale = windows != known[rows]
            for window in np.unique(windows[stale]):
                at = times[rows][stale & (windows == window)]
                rates = self._window(guide, closure.is_energy, int(window))(plasma, at)[:, 0]
                series[at] = np.log(np.maximum(rates, 1e-200)) @ _TO_SERIES.T
                known[at] = window
            basis = np.cos(np.arccos(2 * (position - windows))[:, None] * np.arange(_WINDOW_POINTS))
            rate = np.exp(np.vecdot(series[rows], basis))
            log_slope = np.vecdot(series[rows] @ _TO_SLOPE, basis[:, :-1])
            w, w_slope = (1 - gas.one_minus_w, gas.w_slope) if closure.is_energy else (1.0, 0.0)
            lag, (rates, slopes) = np.expm1(log_ratio), stand_in(rows, gas)
            return rates + rate * w * lag, slopes + rate * (lag * (w_slope - w * log_slope) - w * (lag + 1))

        return term

    def _window(self, guide: Guide, of_energy: bool, window: int) -> TabulatedTerms:
        if (guide, of_energy, window) in self._windows:
            return self._windows[guide, of_energy, window]
        ratios = np.exp(_WINDOW * (window + _NODES / 2))

        def compute(exchange: Exchange, log_x: Array, tolerance: float) -> tuple[Array, Array]:
            x = np.exp(log_x)
            rates = heating_rates(exchange, x, np.outer(x, ratios), tolerance, of_energy)
            return rates[:, None], np.ones(rates.shape)

        tabulation = Tabulation(compute, (1, _WINDOW_POINTS), lambda rates: np.abs(rates[:, 0]))
        if window < 0:
            tuned = partial(self.preparation.elastic_kernel.terms_for_hot_gas, math.exp(_WINDOW * window))
            table = self._hot_table(guide, tabulation, partial(np.multiply, ratios.min()), tuned)
        else:
            table = self._thermal_table(guide, tabulation)
        return self._windows.setdefault((guide, of_energy, window), table)

    def matrices(self, cells: Cells) -> Array:
        if cells.at not in self._grids:
            self._grids[cells.at] = self._table_for(cells)
        table, plasma = self._grids[cells.at], cells.plasma
        matters = table.schedule.matters(plasma)
        if not matters.any():
            return diffusion(cells, self.relaxation(plasma))
        rates = table(plasma, np.arange(len(matters)))
        rates = (
            cells.balanced(conserving(rates)) if isinstance(cells, ComovingCells) else symmetric(rates, cells)
        )
        return rates if matters.all() else rates + diffusion(cells, self.relaxation(plasma) * ~matters)

    def _table_for(self, cells: Cells) -> TabulatedTerms:
        """For the grid of these cells, at all times."""

        def cells_at(x: Array) -> Cells:
            return cells.at(Plasma(self.preparation, time_of(self.preparation, x)))

        def compute(exchange: Exchange, log_x: Array, tolerance: float) -> tuple[Array, Array]:
            x, key = np.exp(log_x), (exchange, log_x.tobytes(), tolerance)
            if isinstance(then := cells_at(x), ComovingCells):
                return jump_rates(exchange(x), then, tolerance)
            if key not in self._samples or not serves(self._samples[key], then):
                self._samples[key] = samples_for(exchange(x), then, tolerance)
            return downward_rates(self._samples[key], then)

        def hottest(x: Array) -> Array:
            return np.asarray(_TOP_OVER_T / cells_at(x).kinetic[:, -1])

        tabulation = Tabulation(compute, (cells.count, cells.count), jump_sizes)
        if not isinstance(cells, ComovingCells):
            return self._thermal_table(cells.guide, tabulation)
        if not cells.has_late_tail:
            return self._thermal_table(cells.guide, tabulation, at_many_pairs=True)
        tuned = partial(self.preparation.elastic_kernel.terms_for_fast_particles, hottest)
        return self._hot_table(cells.guide, tabulation, hottest, tuned)

    def _hot_table(
        self,
        guide: Guide,
        tabulation: Tabulation,
        hottest: Callable[[Array], Array],
        tuned: Callable[[], Terms],
    ) -> TabulatedTerms:
        """`hottest(x)` is mDM/T_chi of particles far above the plasma's temperature."""
        boost = speed_up(hottest(guide.plasma.x), guide.plasma.x)
        return TabulatedTerms(Schedule(self.preparation.elastic_kernel, guide, boost), tuned, tabulation)

    def _thermal_table(
        self, guide: Guide, tabulation: Tabulation, at_many_pairs: bool = False
    ) -> TabulatedTerms:
        kernel = self.preparation.elastic_kernel
        schedule = Schedule(kernel, guide)
        return TabulatedTerms(schedule, partial(kernel.terms, schedule.x_first, at_many_pairs), tabulation)

    def rate_errors(self, course: Course) -> dict[str, float]:
        tables = list(self._grids.values())
        if course.solver == "cBE":
            visited = np.round((course.log_x_gas - course.plasma.log_x) / _WINDOW)
            tables = [
                table for key, table in self._windows.items() if visited.min() <= key[-1] <= visited.max()
            ]
        errors = [table.errors() for table in tables]
        return {source: max(each[source] for each in errors) for source in errors[0]} if errors else {}

    def warnings(self, course: Course) -> list[str]:
        return []

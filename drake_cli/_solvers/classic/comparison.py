"""The error of a solve, measured by solving again with one control changed at a time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._settings import Settings
from .grid import DEFAULT_QN
from .rates import TabulatedRates
from .stepping import Track

Solver = Callable[[TabulatedRates, Settings, float], Track]

# Errors fall at least as the square of a step or a cell. So the error is at most a third of the difference
# from a solve twice as coarse, or 4/3 of that from one twice as fine. These factors leave a margin.
_COARSER, _FINER = 0.5, 2.0
_FEWEST_CELLS, _LOWEST_GAMCAP = 100, 1e5
_DEAR_ERR = {"nBE": 1e-6, "cBE": 1e-6, "fBE": 1e-3}
# Looser controls than these follow no such power law, so a finer solve goes at least this far.
_ASYMPTOTIC_ERR, _ASYMPTOTIC_GAMCAP = 2e-3, 1e3


class Comparison:
    """`errors` holds the relative errors of the last (Y, y) by their source.

    The cheaper grid and steps, once compared, are kept for the comparisons after them.
    """

    def __init__(self, solve: Solver, rates: TabulatedRates, start: float, track: Track) -> None:
        self._solve, self._rates, self._start = solve, rates, start
        self._settings, self._base = replace(rates.preparation.settings), track
        self.errors: dict[str, Array] = {}

    def _again(self, source: str, rates: TabulatedRates, settings: Settings, start: float) -> Track:
        try:
            return self._solve(rates, settings, start)
        except SolveError as error:
            raise SolveError(f"The error from the {source} could not be measured. {error}") from None

    def _difference(self, other: Track) -> Array:
        curves = ((other.Y, self._base.Y), (other.y, self._base.y))
        return np.array([0.0 if a is None or b is None else abs(a[-1] / b[-1] - 1) for a, b in curves])

    def _vary(self, source: str, factor: float, keep: bool = False, **changes: Any) -> None:
        settings = replace(self._settings, **changes)
        other = self._again(source, self._rates, settings, self._start)
        self.errors[source] = factor * self._difference(other)
        if keep:
            self._settings, self._base = settings, other

    def grid(self) -> None:
        cells = self._settings.qN or DEFAULT_QN
        if cells >= _FEWEST_CELLS:
            self._vary("grid", _COARSER, keep=True, qN=(cells + 1) // 2)
        else:
            self._vary("grid", _FINER, qN=2 * cells - 1)

    def steps(self, solver: str) -> None:
        """The gap goes as the square of the step. The nBE's control also governs the fBE above gamcap."""
        # Errors of either sign can cancel in a coarser solve, so a finer one is used where it is cheap.
        coarser = getattr(self._settings, f"{solver}err") <= _DEAR_ERR[solver]
        changes = {
            name: 4 * value if coarser else min(value, _ASYMPTOTIC_ERR) / 4
            for name in {"nBEerr", f"{solver}err", f"{solver}errNewton"}
            if (value := getattr(self._settings, name, None))
        }
        self._vary("steps", _COARSER if coarser else _FINER, coarser, **changes)

    def reach(self) -> None:
        """A grid that is too short converges to a wrong result, so cells are added at its end."""
        settings = self._settings
        cells = settings.qN or DEFAULT_QN
        qmax = settings.qmax + (settings.qmax - settings.qmin) / (cells - 1) * (cells // 3)
        self._vary("qmax", _FINER, qN=cells + cells // 3, qmax=qmax)

    def gamcap(self) -> None:
        gamcap = self._settings.gamcap
        if gamcap >= _LOWEST_GAMCAP:
            self._vary("gamcap", _COARSER, gamcap=gamcap / 4)
        else:
            self._vary("gamcap", _FINER, gamcap=4 * max(gamcap, _ASYMPTOTIC_GAMCAP))

    def tables(self) -> None:
        thinned = TabulatedRates(self._rates.preparation, finer=self._rates)
        other = self._again("tables", thinned, self._settings, self._start)
        self.errors["tables"] = _COARSER * self._difference(other)

    def from_start(self, x: float) -> Array:
        """How much the last (Y, y) differ when the solve starts at `x`."""
        return self._difference(self._again("start", self._rates, self._settings, x))

"""The algorithm of arXiv:2103.01944 section 3.2: the cross-check of the adaptive scheme, and its baseline."""

import math
import time

import numpy as np

from ..._errors import SolveError
from ..._rates.preparation import Preparation
from ..._records.result import Result
from ..results import Evolution, build_result, equilibrium_y
from .cbe import solve_cBE
from .comparison import Comparison
from .fbe import solve_fBE
from .nbe import solve_nBE
from .rates import TabulatedRates
from .start import automatic_start
from .stepping import Track

_SOLVERS = {"nBE": solve_nBE, "cBE": solve_cBE, "fBE": solve_fBE}


class Classic:
    def __init__(self, preparation: Preparation) -> None:
        self._preparation, self._settings = preparation, preparation.settings
        self._rates = TabulatedRates(preparation)

    def track(self, solver: str) -> Track:
        """The paper's solve alone, without those that measure its error. This is what a benchmark times."""
        automatic = automatic_start(self._rates, solver)
        start, end = self._preparation.xmin or automatic.x, self._preparation.x_end
        if start >= end:
            raise SolveError(f"The start, x = {start:g}, is not before the end, x = {end:g}.")
        return _SOLVERS[solver](self._rates, self._settings, start)

    def solve(self, solver: str) -> Result:
        try:
            # A trial step may overflow. It is then rejected, and `build_result` checks what was accepted.
            with np.errstate(all="ignore"):
                return self._measured(solver)
        except (OverflowError, ZeroDivisionError):
            raise SolveError(
                "The rates leave the range of floating-point numbers. Check their units."
            ) from None

    def _measured(self, solver: str) -> Result:
        began = time.perf_counter()
        track = self.track(solver)
        measured = self._compare(solver, track).errors
        if solver != "nBE":
            # Neither Y nor y changes faster than in proportion to the scattering rate.
            measured["scattering"] = np.full(2, self._scattering_error())
        errors = {source: float(error[0]) for source, error in measured.items()}
        if not self._settings.KDonly:
            errors |= self._sampling_error(solver, track) | self._end_error(solver, track)
        y_error = float(sum(error[1] for error in measured.values()))
        evolution = Evolution(
            track.x,
            track.Y,
            track.y,
            errors,
            y_error,
            track.counts,
            track.snapshots,
            channel_shares=self._channel_shares(track),
        )
        return build_result(self._preparation, solver, evolution, time.perf_counter() - began)

    def _compare(self, solver: str, track: Track) -> Comparison:
        settings, start = self._settings, float(track.x[0])
        comparison = Comparison(_SOLVERS[solver], self._rates, start, track)
        has_grid = solver == "fBE" or (solver == "cBE" and settings.FullCel)
        if has_grid:
            comparison.grid()
        comparison.steps(solver)
        if has_grid:
            comparison.reach()
        if track.counts.get("nBE_steps"):
            comparison.gamcap()
        comparison.tables()
        automatic = automatic_start(self._rates, solver)
        if start > automatic.x:
            # The user's xmin is honoured, so what it changes is no numerical error.
            shift = comparison.from_start(automatic.x)[int(settings.KDonly)]
            if shift > settings.tolerance:
                self._preparation.warnings.append(
                    f"{solver}: the start, xmin = {start:g}, is not in equilibrium: starting at "
                    f"x = {automatic.x:.3g} makes a relative change of {shift:.2g}."
                )
        elif not automatic.forgotten and 1.5 * start < track.x[-1]:
            comparison.errors["start"] = comparison.from_start(1.5 * start)
        return comparison

    def _scattering_error(self) -> float:
        kernel_error = self._preparation.elastic_kernel.error if self._settings.FullCel else 0.0
        return kernel_error + self._rates.scattering.quadrature_error

    def _sampling_error(self, solver: str, track: Track) -> dict[str, float]:
        """The uncertainty of <sigma v>, averaged over the times at which 1/Y gains its final value."""
        x = track.x if track.y is None else track.x * equilibrium_y(self._preparation, track.x) / track.y
        gained = np.maximum.accumulate(track.Y[-1] / track.Y)
        average = self._rates.average(self._settings.RelThermalAv or solver == "fBE")
        errors = average.relative_error(np.interp(np.arange(0.05, 1, 0.1), gained, x))
        return {"cross-section": float(errors.mean())}

    def _channel_shares(self, track: Track) -> dict[str, float]:
        """Their means over the times at which 1/Y gains its final value."""
        if self._settings.KDonly or not self._preparation.model.channels:
            return {}
        x = track.x if track.y is None else track.x * equilibrium_y(self._preparation, track.x) / track.y
        gained = np.maximum.accumulate(track.Y[-1] / track.Y)
        x_gas = np.interp((np.arange(100) + 0.5) / 100, gained, x)
        return self._preparation.annihilation.shares(np.ones(len(x_gas)), x_gas, x_gas)

    def _end_error(self, solver: str, track: Track) -> dict[str, float]:
        """What one more e-fold of x would annihilate. After a user's xmax, that is only a warning."""
        x, Y = track.x, track.Y
        i = max(int(x.searchsorted(0.9 * x[-1])) - 1, 0)
        fall = abs(math.log(Y[i] / Y[-1])) / math.log(x[-1] / x[i])
        if self._settings.xmax is None:
            return {"end": fall}
        if fall > self._settings.tolerance:
            self._preparation.warnings.append(
                f"{solver}: Y is not frozen at xmax = {x[-1]:g}: it falls by {fall:.1e} per e-fold of x."
            )
        return {}

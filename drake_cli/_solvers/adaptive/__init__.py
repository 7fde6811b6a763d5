"""The default scheme, which picks its start, steps and grid, and measures its error (docs/numerics.md)."""

import time
from functools import cached_property

import numpy as np

from ..._errors import DrakeError, SolveError
from ..._numerics.radau import Stalled
from ..._rates.preparation import Preparation
from ..._records.result import Result
from ..results import USELESS_ERROR, Evolution, build_result
from .cbe import solve_cbe
from .fbe import solve_fbe
from .integration import Integration
from .nbe import solve_nbe
from .start import Start, Starts

_SOLVERS = {"nBE": solve_nbe, "cBE": solve_cbe, "fBE": solve_fbe}
_CLEAR_GAIN = 1.5  # an earlier start is kept only if it lowers the error by this factor
_START_SHARE = 0.3  # of the tolerance: a start that leaves more open is tried again, earlier


class Adaptive:
    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self._preparation)

    def solve(self, solver: str) -> Result:
        began = time.perf_counter()
        # A trial step may overflow. It is then rejected, and `build_result` checks what was accepted.
        with np.errstate(all="ignore"):
            evolution = self._from_best_start(solver)
            self._judge_start(solver, evolution)
            return build_result(self._preparation, solver, evolution, time.perf_counter() - began)

    def _from_best_start(self, solver: str) -> Evolution:
        tried: list[Evolution] = []
        try:
            for start in self._starts.candidates(solver):
                tried.append(_evolve(start, solver))
                if (
                    start.settled
                    or tried[-1].start_error < _START_SHARE * self._preparation.settings.tolerance
                ):
                    break
        except DrakeError:
            if not tried:  # otherwise the later start stands, with its larger error
                raise
        least = min(sum(evolution.errors.values()) for evolution in tried)
        return next((each for each in tried if sum(each.errors.values()) <= _CLEAR_GAIN * least), tried[0])

    def _judge_start(self, solver: str, evolution: Evolution) -> None:
        error, settings = evolution.start_error, self._preparation.settings
        where = f"x = {evolution.x_start:.3g}"
        advice = "To assume equilibrium at some time, give it as xmin or Tmax."
        if settings.start == "empty":
            advice = "Give the temperature at which there was no dark matter as Tmax."
        elif not settings.KDonly:
            advice += ' For freeze-in, set start = "empty".'
        if not error <= max(USELESS_ERROR, 2 * settings.tolerance):
            raise SolveError(
                f"The dark matter is never in equilibrium long enough to forget its state at {where}, "
                f"and no earlier start helps, so the result depends on what came before. {advice}"
            )
        if error > settings.tolerance:
            evolution.warnings.append(
                f"{solver}: the result depends by up to {100 * error:.2g}% on the state at {where}, and "
                f"no earlier start helps. The error includes that. {advice}"
            )


def _evolve(start: Start, solver: str) -> Evolution:
    try:
        return _SOLVERS[solver](Integration(start, solver))
    except Stalled as stalled:
        raise SolveError(
            f"The integration could not get past x = {start.survey.x_at(stalled.time):.4g}. `drake check` shows "
            "the rates there."
        ) from None

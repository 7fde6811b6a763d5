"""The default scheme, which picks its start, steps and grid, and measures its error (docs/numerics.md)."""

import time
from dataclasses import replace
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
            evolution = self._with_start_judged(solver, self._from_each_start(solver))
            return build_result(self._preparation, solver, evolution, time.perf_counter() - began)

    def _from_each_start(self, solver: str) -> list[Evolution]:
        """Ever earlier, until one is good enough."""
        tried: list[Evolution] = []
        good_enough = _START_SHARE * self._preparation.settings.tolerance
        try:
            for start in self._starts.candidates(solver):
                tried.append(_evolve(start, solver))
                if start.settled or tried[-1].start_error < good_enough:
                    break
        except DrakeError:
            if not tried:  # otherwise the later start stands, with its larger error
                raise
        return tried

    def _with_start_judged(self, solver: str, tried: list[Evolution]) -> Evolution:
        """The best one. If its start is not forgotten, its error covers the others too."""
        least = min(sum(each.errors.values()) for each in tried)
        best = next((each for each in tried if sum(each.errors.values()) <= _CLEAR_GAIN * least), tried[0])
        settings, error = self._preparation.settings, best.start_error
        if error <= settings.tolerance:
            return best
        advice = "To assume equilibrium at some time, give it as xmin or Tmax."
        if settings.start == "empty":
            advice = "Give the temperature at which there was no dark matter as Tmax."
        elif not settings.KDonly:
            advice += ' For freeze-in, set start = "empty".'
        if not error <= max(USELESS_ERROR, 2 * settings.tolerance):
            raise SolveError(
                "The dark matter is never in equilibrium long enough to forget its state at x = "
                f"{tried[-1].x_start:.3g} or later, so the result depends on what came before. {advice}"
            )
        spread = max(abs(each.Y[-1] / best.Y[-1] - 1) for each in tried)
        others = f", and by {100 * spread:.2g}% on when it starts" if spread > error else ""
        warning = (
            f"{solver}: the start is never forgotten. The result depends by up to {100 * error:.2g}% on the "
            f"state at x = {best.x_start:.3g}{others}. The error includes that. {advice}"
        )
        errors = best.errors | {"start": best.errors["start"] + float(spread)}
        return replace(best, errors=errors, warnings=[*best.warnings, warning])


def _evolve(start: Start, solver: str) -> Evolution:
    try:
        return _SOLVERS[solver](Integration(start, solver))
    except Stalled as stalled:
        hints = "".join(f" {hint}" for each in start.survey.processes if (hint := each.stall_hint(solver)))
        raise SolveError(
            f"The integration could not get past x = {start.survey.x_at(stalled.time):.4g}. `drake check` "
            f"shows the rates there.{hints}"
        ) from None

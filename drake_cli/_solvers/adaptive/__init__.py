"""The default scheme, which picks its start, steps and grid, and measures its error (docs/numerics.md)."""

import time

import numpy as np

from ..._errors import SolveError
from ..._numerics.radau import Stalled
from ..._rates.preparation import Preparation
from ..._records.result import Result
from ..results import build_result
from .cbe import solve_cbe
from .fbe import solve_fbe
from .nbe import solve_nbe
from .processes import processes_of
from .survey import Survey

_SOLVERS = {"nBE": solve_nbe, "cBE": solve_cbe, "fBE": solve_fbe}


class Adaptive:
    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        self._survey = Survey(preparation)
        self._processes = processes_of(self._survey)

    def solve(self, solver: str) -> Result:
        began = time.perf_counter()
        # A trial step may overflow. It is then rejected, and `build_result` checks what was accepted.
        with np.errstate(all="ignore"):
            try:
                evolution = _SOLVERS[solver](self._survey, self._processes)
            except Stalled as stalled:
                x = self._survey.x_at(stalled.time)
                raise SolveError(
                    f"The integration could not get past x = {x:.4g}. `drake check` shows the rates there."
                ) from None
            return build_result(self._preparation, solver, evolution, time.perf_counter() - began)

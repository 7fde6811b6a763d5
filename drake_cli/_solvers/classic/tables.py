"""The paper's adaptive tabulation of a rate's logarithm against ln x (its appendix A)."""

from bisect import bisect
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._settings import Settings

MAX_ENTRIES = 50_000
_BATCH = 256


class LogTable:
    """The cubic spline through the entries. It is constant outside them."""

    def __init__(self, log_x: Array, values: Array) -> None:
        self.log_x, self.values = log_x, values
        # The solvers ask for one value at a time, for which lists are ten times faster than arrays.
        self._knots: list[float] = log_x.tolist()
        self._cubics: list[list[float]] = CubicSpline(log_x, values).c.T.tolist()

    def __call__(self, log_x: float) -> tuple[float, float]:
        """Value and slope."""
        knots = self._knots
        if not knots[0] < log_x < knots[-1]:
            return float(self.values[0 if log_x <= knots[0] else -1]), 0.0
        i = bisect(knots, log_x) - 1
        (a, b, c, d), t = self._cubics[i], log_x - knots[i]
        return ((a * t + b) * t + c) * t + d, (3 * a * t + 2 * b) * t + c

    def thinned(self) -> "LogTable":
        """The table without every other entry."""
        kept = np.append(np.arange(0, len(self.log_x) - 1, 2), -1)
        return LogTable(self.log_x[kept], self.values[kept])


def tabulate(logarithm: Callable[[Array], Array], low: float, high: float, settings: Settings) -> LogTable:
    """Start from `Nx` entries between two values of ln x; `logarithm` takes x.

    Up to `imax` times, halve each interval in whose middle linear and cubic interpolation differ by `iacc`.
    """

    def evaluate(log_x: Array) -> Array:
        return np.concatenate(
            [logarithm(np.exp(log_x[i : i + _BATCH])) for i in range(0, len(log_x), _BATCH)]
        )

    log_x = np.linspace(low, high, settings.Nx)
    values = evaluate(log_x)
    for _ in range(settings.imax):
        middles = (log_x[:-1] + log_x[1:]) / 2
        gaps = CubicSpline(log_x, values)(middles) - (values[:-1] + values[1:]) / 2
        rough = np.flatnonzero((np.abs(gaps) > settings.iacc) & (np.diff(log_x) > 1e-9))
        if not rough.size:
            break
        if len(log_x) + rough.size > MAX_ENTRIES:
            raise SolveError(f"A table of rates needs over {MAX_ENTRIES} entries. Raise iacc or lower imax.")
        log_x = np.insert(log_x, rough + 1, middles[rough])
        values = np.insert(values, rough + 1, evaluate(middles[rough]))
    return LogTable(log_x, values)

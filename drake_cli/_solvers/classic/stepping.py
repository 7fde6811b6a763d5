"""The step control that the three solvers share (the paper's section 3.2).

Each step solves V = V_last + h [(1 - theta) F_last + theta F(x, V)] twice: with theta = 1, implicit Euler,
and with theta = 1/2, the trapezoid. The latter is accepted if their relative gap is small enough.

The trapezoid does not damp a stiff mode but flips its sign, and the gap then keeps the steps tiny. Once the
gap is seen to alternate, Euler's solution is accepted for one step, which removes that mode.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._records.result import Snapshots
from ..._settings import Settings

EULER, TRAPEZOID = 1.0, 0.5
MAX_ATTEMPTS = {"nBE": 500_000, "cBE": 500_000, "fBE": 40_000}
MAX_NEWTON_ITERATIONS = 12

_MOST_GROWTH, _MOST_SHRINKING = 5.0, 0.2
_RINGING_GAP, _RINGING_FLIPS = 0.05, 2

V = TypeVar("V")


@dataclass(slots=True)
class Point(Generic[V]):
    """The unknowns at `x`, and their derivatives by x."""

    x: float
    value: V
    slope: V


class Track(NamedTuple):
    """One solution. The nBE has no `y`."""

    x: Array
    Y: Array
    y: Array | None
    counts: dict[str, int]
    snapshots: Snapshots | None = None


@dataclass(slots=True)
class Trial(Generic[V]):
    """Both solutions of a step. `gap` is their largest relative difference, with its sign."""

    euler: V
    trapezoid: V
    gap: float
    slope: Callable[[V], V]


# From the last point to a new x. It gives None if either method finds no solution.
Attempt = Callable[[Point[V], float], Trial[V] | None]


def newton_controls(settings: Settings, solver: str) -> tuple[float, float]:
    """The relative change that ends Newton's iteration, and the one that abandons it."""
    converged = getattr(settings, f"{solver}errNewton") or getattr(settings, f"{solver}err") / 10
    return converged, getattr(settings, f"{solver}errMaxNewton")


class Stepper:
    """Keeps the step length, and one budget, through all stretches of a solve."""

    def __init__(self, settings: Settings, solver: str) -> None:
        self._solver = solver
        self._err, self._safety, self._h = (
            float(getattr(settings, solver + control)) for control in ("err", "safety", "hinit")
        )
        # A flat solution would let the steps grow until they leap over a later era of annihilation.
        self._longest = min(1.0, 3 * math.sqrt(self._err))
        self.steps = self.rejected = 0

    @property
    def counts(self) -> dict[str, int]:
        return {"steps": self.steps, "rejected_steps": self.rejected}

    def march(self, attempt: Attempt[V], point: Point[V], end: float) -> Iterator[Point[V]]:
        """The accepted points after `point`, the last of them at `end`."""
        failures, flips, last_gap = 0, 0, 0.0
        while point.x < end:
            h = min(self._h, self._longest * point.x)
            x = end if point.x + 1.001 * h > end else point.x + h
            self._check_budget(point.x, x)
            trial = attempt(point, x)
            gap = trial.gap / self._err if trial else math.inf
            # The gap is Euler's local error, which goes as h^2.
            factor = min(max(self._safety / math.sqrt(abs(gap) + 1e-30), _MOST_SHRINKING), _MOST_GROWTH)
            if trial and abs(gap) < 1:
                self.steps, failures = self.steps + 1, 0
                self._h = max(self._h * (x == end), factor * (x - point.x))
                flips, last_gap = flips + 1 if gap * last_gap < -(_RINGING_GAP**2) else 0, gap
                value = trial.euler if flips >= _RINGING_FLIPS else trial.trapezoid
                yield (point := Point(x, value, trial.slope(value)))
            else:
                # A gap that persists belongs to a stiff mode, which only a far shorter step resolves.
                self.rejected, failures = self.rejected + 1, failures + 1
                self._h = (x - point.x) * (min(factor, 0.95) if failures == 1 else _MOST_SHRINKING)

    def _check_budget(self, x: float, next_x: float) -> None:
        solver = self._solver
        if self.steps + self.rejected >= MAX_ATTEMPTS[solver]:
            problem = f"used up its {MAX_ATTEMPTS[solver]} steps"
        elif next_x <= x:
            problem = "found no step short enough"
        else:
            return
        raise SolveError(
            f"The classic {solver} {problem} at x = {x:.4g}. Raise {solver}err, or use the adaptive scheme."
        )

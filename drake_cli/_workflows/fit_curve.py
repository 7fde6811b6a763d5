"""The function whose root a fit looks for, and why a search on it failed."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from .._errors import InputError, SolveError
from .._numerics.roots import MAX_EVALUATIONS, RootSearch
from .._rates.unitarity import breaks_unitarity
from .._records.goal import FitGoal
from .inputs import Point
from .run import Run, describe_failures, solve_point

GUESS_ACCURACY = 1e-2  # in the logarithm of the quantity, for a root that is not itself a result

Listener = Callable[[str, float], None]


class UnreachableError(SolveError):
    """No value in the bounds reaches the target. The nearest miss is `reached`, at the value `closest`.

    `Oh2_total` is the abundance there, or None under `KDonly`.
    """

    closest: float
    reached: float
    Oh2_total: float | None


class Curve:
    """ln(quantity/target) of one solver, against u = ln |value|.

    `runs` keeps those that hit the target. `unphysical` has the values of u that break unitarity, and
    `frozen_in` those at which the yield never falls.
    """

    def __init__(
        self, point: Point, goal: FitGoal, solver: str, accuracy: float, listener: Listener | None
    ) -> None:
        self._point = replace(point, settings=replace(point.settings, solvers=(solver,)))
        self._goal, self._solver, self._listener = goal, solver, listener
        self._accuracy = accuracy
        self._exact = {math.log(abs(value)): value for value in (*goal.bounds, goal.start)}
        self._reasons: dict[float, str] = {}
        self._abundances: dict[float, float | None] = {}
        self.runs: dict[float, Run] = {}
        self.unphysical: set[float] = set()
        self.frozen_in: set[float] = set()
        self.search = RootSearch(self._miss, min(self._exact), max(self._exact), accuracy)

    def value(self, u: float) -> float:
        return self._exact.get(u) or math.copysign(math.exp(u), self._goal.start)

    def _miss(self, u: float) -> float | None:
        value = self.value(u)
        if self._listener:
            self._listener(self._solver, value)
        try:
            run = solve_point(
                replace(self._point, parameters=self._point.parameters | {self._goal.key: value})
            )
        except InputError as error:
            if not self.search.samples:
                raise  # at the user's own value, so the fault is not one of an extreme trial
            self._reasons[u] = str(error)
            return None
        if run.failures:
            self._reasons[u] = describe_failures(run.failures)
            return None
        if breaks_unitarity(run.warnings):
            self.unphysical.add(u)
        result = run.results[self._solver]
        if result.curves.Y.max() < 1.01 * result.Y:
            self.frozen_in.add(u)
        self._abundances[u], found = result.Oh2_total, getattr(result, self._goal.quantity)
        if not found:
            self._reasons[u] = (
                f"there is no {self._goal.quantity}. It needs a y that has frozen by the end, in a "
                "non-relativistic gas that decoupled during radiation domination."
            )
            return None
        miss = math.log(found) - math.log(self._goal.target)
        if abs(miss) <= max(self._point.settings.tolerance, 4 * self._accuracy):
            self.runs[u] = run
        return miss

    def failure(self) -> SolveError:
        """Why the search found nothing. Only a search that saw enough may call the target unreachable."""
        goal, values, best = self._goal, self.search.values, self.search.best
        key, aim = goal.key, goal.aim
        if best is None:
            return SolveError(
                f"The fit has no result at any value of {key}. {self._reason(next(iter(self._reasons)))}"
            )
        reached = math.exp(math.log(goal.target) + values[best])
        place_of_best = f"{key} = {self.value(best):.6g}"
        closest = f"The closest is {goal.quantity} = {reached:.5g} ({self._solver}), at {place_of_best}."
        if self.search.exhausted:
            return SolveError(f"The fit did not reach {aim} in {MAX_EVALUATIONS} solves. {closest}")
        for (a, ga), (b, gb) in pairwise(sorted(values.items())):
            if ga * gb < 0:
                gap = [u for u in self._reasons if a < u < b]
                if gap:
                    return SolveError(
                        f"The fit failed: {aim} lies between {key} = {self.value(a):.6g} and "
                        f"{self.value(b):.6g}, where there is no result. {self._reason(gap[0])}"
                    )
                return SolveError(
                    f"The fit failed: {goal.symbol} jumps across the target at {key} = {self.value(a):.6g}. "
                    f"{closest}"
                )
        ordered = sorted(self.search.samples)
        place = ordered.index(best)
        for u in ordered[max(place - 1, 0) : place + 2]:
            if u in self._reasons:
                return SolveError(f"The fit failed on its way to {aim}. {closest} {self._reason(u)}")
        skipped = " Wider bounds may reach it." if self.value(best) in goal.bounds else ""
        if self._reasons:
            low, high = sorted(map(self.value, (min(self._reasons), max(self._reasons))))
            which = f"{low:.3g}" if low == high else f"the least was {low:.3g} and the greatest {high:.3g}"
            skipped += f" {len(self._reasons)} of those values gave no result ({which})."
        error = UnreachableError(
            f"No value in the bounds reaches the target {aim}, among the {len(ordered)} values of {key} "
            f"tried from {goal.bounds[0]:.6g} to {goal.bounds[1]:.6g}. {closest}{skipped} "
            "A narrow dip or peak between the values tried could be missed: near a resonance, try narrower "
            "--bounds or another start."
        )
        error.closest, error.reached, error.Oh2_total = self.value(best), reached, self._abundances[best]
        return error

    def _reason(self, u: float) -> str:
        return f"At {self._goal.key} = {self.value(u):.6g}: {self._reasons[u]}"

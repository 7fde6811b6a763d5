"""Fitting one parameter to the observed abundance."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise

from .._errors import InputError, SolveError
from .._numerics.roots import MAX_EVALUATIONS, RootSearch
from .._records.run import Root
from .._records.scan import FitGoal
from .._settings import SOLVERS
from .fit_goal import TARGET, read_goal
from .inputs import Point, Source, read_inputs
from .run import Run, describe_failures, solve_point

_USUAL_SLOPE = -2.0  # Oh2 goes as 1/coupling^2, or 1/coupling^4
_GUESS_ACCURACY = 1e-2  # in ln Oh2, for a root that only starts the next solver
_LARGE_ERROR = 0.05  # a fitted value with a larger relative error gets a warning

Listener = Callable[[str, float], None]


class UnreachableError(SolveError):
    """No value in the bounds reaches the target. The nearest miss is `Oh2_total`, at the value `closest`."""

    closest: float
    Oh2_total: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedRun(Run):
    """The run at the fitted value."""

    fit: Root
    _tried: dict[float, float] = field(default_factory=dict, repr=False)  # the nBE's misses, by ln |value|


def fit(
    model: object,
    parameters: Source = None,
    settings: Source = None,
    *,
    vary: str,
    target: float = TARGET,
    solver: str = "fBE",
    bounds: Sequence[float | str] | str | None = None,
) -> FittedRun:
    """The run at the value of the parameter `vary` for which `solver` gives Oh2_total = `target`.

    The search starts from the value in `parameters`. Other solvers are run at the solution if the settings
    list them. Raises `UnreachableError` if no value within `bounds` will do, and otherwise as `solve` does.
    """
    point, goal = read_goal(read_inputs(model, parameters, settings), vary, target, solver, bounds)
    run = fit_point(point, goal)
    if run.failures:
        error = SolveError(describe_failures(run.failures))
        error.run = run
        raise error
    return run


def fit_point(point: Point, goal: FitGoal, listener: Listener | None = None) -> FittedRun:
    """Each solver starts from the root of the cheaper one. `listener` hears of each solver and value."""
    began = time.perf_counter()
    accuracy = point.settings.tolerance / 4
    u, slope, solves = math.log(abs(goal.start)), None, {}
    for solver in SOLVERS[: SOLVERS.index(goal.solver) + 1]:
        final = solver == goal.solver
        curve = _Curve(point, goal, solver, accuracy if final else max(accuracy, _GUESS_ACCURACY), listener)
        root = curve.search.find(u, slope or _USUAL_SLOPE)
        if root is None and final:
            raise curve.failure()
        if root is not None:
            u, slope = root, curve.search.slope_at(root, slope)
        solves[solver] = len(curve.search.samples)
        if solver == "nBE":
            tried = curve.search.values
    if not slope:
        raise SolveError(
            f"Oh2 does not change with {goal.key} near {curve.value(u):.6g}, so it fixes no value."
        )
    run, value = curve.runs[u], curve.value(u)
    result = run.results[goal.solver]
    assert result.Oh2 and result.Oh2_error is not None
    error = abs(value / slope) * (abs(curve.search.values[u]) + result.Oh2_error / result.Oh2)
    if set(point.settings.solvers) != {goal.solver}:
        run = _with_other_solvers(run, point, goal.solver)
    found = Root(**vars(goal), value=value, error=error, slope=slope, solves=solves)
    parts = {entry.name: getattr(run, entry.name) for entry in fields(run)}
    parts |= {"seconds": time.perf_counter() - began, "fit": found}
    if error > _LARGE_ERROR * abs(value):
        vague = f"Oh2 hardly depends on {goal.key} here, so the fit fixes it only to +- {error:.2g}."
        parts["warnings"] = [*run.warnings, vague]
    return FittedRun(**parts, _tried=tried)


def other_roots(point: Point, run: FittedRun, listener: Listener | None = None) -> list[tuple[float, float]]:
    """Ranges in which the nBE crosses the target, but for the crossing that the fit took."""
    root = run.fit
    curve = _Curve(point, root, "nBE", _GUESS_ACCURACY, listener)
    # Very near the target, noise could pass for more crossings.
    curve.search.samples |= {u: miss for u, miss in run._tried.items() if abs(miss) > _GUESS_ACCURACY}
    taken = math.log(abs(root.value))
    grid = list(curve.search.survey(taken))
    for side in [u for u in grid if u < taken], [u for u in grid if u >= taken]:
        for u in side:
            if curve.search.at(u) is None:
                break
    values, crossings = curve.search.values, curve.search.brackets()
    alike = [(a, b) for a, b in crossings if (values[b] - values[a]) * root.slope > 0]
    own = min(alike, key=lambda ends: max(ends[0] - taken, taken - ends[1]), default=None)
    return [(curve.value(a), curve.value(b)) for a, b in crossings if (a, b) != own]


def _with_other_solvers(run: Run, point: Point, done: str) -> Run:
    settings = replace(point.settings, solvers=tuple(name for name in point.settings.solvers if name != done))
    more = solve_point(replace(point, parameters=run.parameters, settings=settings))
    results = run.results | more.results
    return replace(
        more,
        settings=point.settings.as_dict(),
        results={name: results[name] for name in SOLVERS if name in results},
        warnings=list(dict.fromkeys(run.warnings + more.warnings)),
        _rates=(run if done == point.settings.solvers[-1] else more)._rates,
    )


class _Curve:
    """ln(Oh2_total/target) of one solver, against u = ln |value|."""

    def __init__(
        self, point: Point, goal: FitGoal, solver: str, accuracy: float, listener: Listener | None
    ) -> None:
        self._point = replace(point, settings=replace(point.settings, solvers=(solver,)))
        self._goal, self._solver, self._listener = goal, solver, listener
        self._exact = {math.log(abs(value)): value for value in (*goal.bounds, goal.start)}
        self._reasons: dict[float, str] = {}
        self.runs: dict[float, Run] = {}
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
        total = run.results[self._solver].Oh2_total
        assert total
        miss = math.log(total / self._goal.target)
        if abs(miss) <= self._point.settings.tolerance:
            self.runs[u] = run
        return miss

    def failure(self) -> SolveError:
        """Why the search found nothing. Only a search that saw enough may call the target unreachable."""
        goal, values, best = self._goal, self.search.values, self.search.best
        key, aim = goal.key, f"Oh2_total = {goal.target:g}"
        if best is None:
            return SolveError(
                f"The fit has no result at any value of {key}. {self._reason(next(iter(self._reasons)))}"
            )
        total = goal.target * math.exp(values[best])
        closest = (
            f"The closest is Oh2_total = {total:.5g} ({self._solver}), at {key} = {self.value(best):.6g}."
        )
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
                    f"The fit failed: Oh2 jumps across the target at {key} = {self.value(a):.6g}. {closest}"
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
        error.closest, error.Oh2_total = self.value(best), total
        return error

    def _reason(self, u: float) -> str:
        return f"At {self._goal.key} = {self.value(u):.6g}: {self._reasons[u]}"

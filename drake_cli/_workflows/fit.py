"""Fitting one parameter to the observed abundance, or to a quantity of kinetic decoupling."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

from .._errors import DrakeError, InputError, SolveError
from .._records.goal import ABUNDANCE, FitGoal
from .._records.result import Result
from .._records.run import Root
from .._settings import SOLVERS
from .fit_curve import GUESS_ACCURACY, Curve, Listener
from .fit_goal import TARGET, able_solvers, read_goal
from .inputs import Point, Source, read_inputs
from .run import Run, failure_of, solve_point

# A first guess at dln quantity/dln value. In freeze-out Oh2 goes as 1/coupling^2, or 1/coupling^4. A larger
# coupling also makes kinetic decoupling later, and so the gas warmer and the smallest halos larger.
_USUAL_SLOPES = {ABUNDANCE: -2.0, "y": 0.5, "T_kd": -0.5, "M_cut": 1.5}
_LARGE_ERROR = 0.05  # a fitted value with a larger relative error gets a warning


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedRun(Run):
    """The run at the fitted value."""

    fit: Root
    # The cheapest solver's misses by ln |value|, and those of its trials that break unitarity.
    _tried: dict[float, float] = field(default_factory=dict, repr=False)
    _unphysical: set[float] = field(default_factory=set, repr=False)


def fit(
    model: object,
    parameters: Source = None,
    settings: Source = None,
    *,
    vary: str,
    target: float | str | Mapping[str, float | str] = TARGET,
    solver: str = "fBE",
    bounds: Sequence[float | str] | str | None = None,
) -> FittedRun:
    """The run at the value of the parameter `vary` for which `solver` gives Oh2_total = `target`.

    A target such as `{"M_cut": 1e-6}` aims at "y", "T_kd" or "M_cut" instead.
    The search starts from the value in `parameters`. Other solvers are run at the solution if the settings
    list them. Raises `UnreachableError` if no value within `bounds` will do, and otherwise as `solve` does.
    """
    point, goal = read_goal(read_inputs(model, parameters, settings), vary, target, solver, bounds)
    run = fit_point(point, goal)
    if run.failures:
        raise failure_of(run)
    return run


def fit_point(point: Point, goal: FitGoal, listener: Listener | None = None) -> FittedRun:
    """The fit with the goal's solver. `listener` hears of each solver and value."""
    began = time.perf_counter()
    [(_, run)] = fit_each(point, goal, [goal.solver], listener)
    if isinstance(run, DrakeError):
        raise run
    if set(point.settings.solvers) != {goal.solver}:
        run = _with_other_solvers(run, point)
    return replace(run, seconds=time.perf_counter() - began)


def fit_each(
    point: Point, goal: FitGoal, solvers: Sequence[str], listener: Listener | None = None
) -> Iterator[tuple[str, FittedRun | DrakeError]]:
    """Each of `solvers` with the run at its own root, or with the reason why it has none.

    Each solver starts from the root of the cheaper one, which is fitted roughly if it was not asked for.
    """
    able = able_solvers(goal.quantity)
    accuracy = point.settings.tolerance / 4
    u, slope, curves = math.log(abs(goal.start)), None, dict[str, Curve]()
    for solver in able[: able.index(goal.solver) + 1]:
        wanted = solver in solvers
        curve = Curve(point, goal, solver, accuracy if wanted else max(accuracy, GUESS_ACCURACY), listener)
        try:
            root = curve.search.find(u, slope or _first_slope(goal, curve, u))
        except InputError as error:  # a function that this solver needs is faulty, or a process is beyond it
            if wanted:
                yield solver, error
            continue
        curves[solver] = curve
        if root is not None:
            u, slope = root, curve.search.slope_at(root, slope)
        if not wanted:
            continue
        if root is None:
            yield solver, curve.failure()
        elif not slope:
            flat = f"{goal.symbol} does not change with {goal.key} near {curve.value(u):.6g}"
            yield solver, SolveError(f"{flat}, so it fixes no value.")
        else:
            yield solver, _fitted_run(replace(goal, solver=solver), curves, u, slope)


def _first_slope(goal: FitGoal, curve: Curve, u: float) -> float:
    """In freeze-in the abundance rises with the coupling. A wrong guess costs only a solve."""
    curve.search.at(u)
    return _USUAL_SLOPES[goal.quantity] * (-1 if goal.quantity == ABUNDANCE and u in curve.frozen_in else 1)


def _fitted_run(goal: FitGoal, curves: dict[str, Curve], u: float, slope: float) -> FittedRun:
    curve, cheapest = curves[goal.solver], next(iter(curves.values()))
    run, value = curve.runs[u], curve.value(u)
    doubt = abs(curve.search.values[u]) + _relative_error(run.results[goal.solver], goal.quantity)
    error = abs(value / slope) * doubt
    solves = {solver: len(each.search.samples) for solver, each in curves.items()}
    parts = {entry.name: getattr(run, entry.name) for entry in fields(run)}
    parts["fit"] = Root(**vars(goal), value=value, error=error, slope=slope, solves=solves)
    if error > _LARGE_ERROR * abs(value):
        vague = (
            f"{goal.symbol} hardly depends on {goal.key} here, so the fit fixes it only to +- {error:.2g}."
        )
        parts["warnings"] = [*run.warnings, vague]
    return FittedRun(**parts, _tried=cheapest.search.values, _unphysical=cheapest.unphysical)


def _relative_error(result: Result, quantity: str) -> float:
    """T_kd goes as 1/y, and M_cut at most as y^3."""
    value, error = (result.Oh2, result.Oh2_error) if quantity == ABUNDANCE else (result.y, result.y_error)
    assert value and error is not None
    return error / value * (3 if quantity == "M_cut" else 1)


def _with_other_solvers(run: FittedRun, point: Point) -> FittedRun:
    done = run.fit.solver
    settings = replace(point.settings, solvers=tuple(name for name in point.settings.solvers if name != done))
    try:
        more = solve_point(replace(point, parameters=run.parameters, settings=settings))
    except InputError as error:  # the fit stands, although a function that it did not need is faulty
        more = replace(run, failures=dict.fromkeys(settings.solvers, str(error)), _model_failed=True)
    results = run.results | more.results
    solves = run.fit.solves | {name: run.fit.solves.get(name, 0) + 1 for name in settings.solvers}
    return replace(
        run,
        settings=point.settings.as_dict(),
        results={name: results[name] for name in SOLVERS if name in results},
        failures=more.failures,
        _model_failed=more._model_failed,
        warnings=list(dict.fromkeys(run.warnings + more.warnings)),
        fit=replace(run.fit, solves=solves),
        _rates=(run if done == point.settings.solvers[-1] else more)._rates,
    )

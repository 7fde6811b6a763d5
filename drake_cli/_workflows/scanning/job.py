"""What all points of a scan share, and the work on one of them."""

import pickle
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ..._errors import DrakeError, InputError, SolveError
from ..._models.definition import ModelDefinition
from ..._models.plugins import Plugin
from ..._physics.cosmology import DofTable
from ..._rates.unitarity import breaks_unitarity
from ..._records.goal import FitGoal
from ..._records.result import NAMED
from ..._records.scan import FITTED, QUANTITIES, Outcome
from ..._settings import Settings
from ..._solvers import model_functions
from ..fit import FittedRun, fit_each, fit_point
from ..fit_curve import UnreachableError
from ..inputs import Point, open_model
from ..run import Run, describe_failures, solve_point

_LONGEST_MESSAGE = 2000

Task = tuple[int, dict[str, Any]]  # a point's index and its checked values


@dataclass(frozen=True, eq=False)
class Job:
    """`pickled` is a model that was given as an object. Without it, workers execute the file at `path`.

    `tables` has the dof table for each value of that setting, and `setting_keys` the varied settings' names.
    `other_fits` are the solvers that get a root of their own, besides the goal's.
    """

    name: str
    path: Path | None
    source: str
    pickled: bytes | None
    parameters: dict[str, Any]
    settings: Settings
    tables: dict[str, DofTable]
    setting_keys: dict[str, str]
    goal: FitGoal | None
    time_limit: float
    copied: bool = False  # `path` is a copy on a cluster
    other_fits: tuple[str, ...] = ()

    def load_model(self) -> Plugin:
        if self.pickled is not None:
            try:
                namespace = pickle.loads(self.pickled)
            except Exception as error:
                raise InputError(
                    f"A worker could not rebuild the model {self.name} ({type(error).__name__}: {error}). "
                    "Put the model in a file, and give its path."
                ) from None
            definition = ModelDefinition(self.name, namespace, str(self.path or self.name), model_functions())
            return Plugin(definition, self.path, self.source)
        plugin = open_model(self.path)
        if plugin.source != self.source:
            raise InputError(
                f"{self.path} was edited during the scan. Undo that to resume, or start a new scan."
            )
        return plugin

    def warm_up(self) -> None:
        """Slow imports must not count against the first point's time limit."""
        import_module(f"..._solvers.{self.settings.scheme}", __package__)
        if self.goal:
            import_module("scipy.optimize")

    def solve(self, plugin: Plugin, task: Task) -> Outcome:
        """Depends on no other point, so the numbers are the same in any order and on any worker."""
        index, began = task[0], time.perf_counter()
        try:
            point = self._point(plugin, task[1])
            if self.goal and self.other_fits:
                solvers = *self.other_fits, self.goal.solver
                outcome = _of_fits(index, dict(fit_each(point, self.goal, solvers)), self.goal.solver)
            else:
                outcome = _of_run(index, fit_point(point, self.goal) if self.goal else solve_point(point))
        except Exception as error:
            outcome = Outcome.failure(index, *_classify(error), 0)
        return outcome._replace(
            message=outcome.message[:_LONGEST_MESSAGE], seconds=time.perf_counter() - began
        )

    def _point(self, plugin: Plugin, values: dict[str, Any]) -> Point:
        parameters = self.parameters | {k: v for k, v in values.items() if k not in self.setting_keys}
        changes = {name: values[key] for key, name in self.setting_keys.items()}
        settings = replace(self.settings, **changes) if changes else self.settings
        return Point(plugin, parameters, settings, self.tables[settings.dof], [])


def _of_run(index: int, run: Run) -> Outcome:
    named = {
        f"{solver}/{key}": getattr(result, key) for solver, result in run.results.items() for key in NAMED
    }
    return Outcome(
        index,
        ("input" if run._model_failed else "solver") if run.failures else "",
        describe_failures(run.failures) or " ".join(_gravest_first(run.warnings)),
        0,
        {name: [getattr(result, key) for key in QUANTITIES] for name, result in run.results.items()},
        [getattr(run.fit, key) for key in FITTED] if run.fit else None,
        {},
        named={key: values for key, values in (named | {"derived": run.derived}).items() if values},
    )


def _of_fits(index: int, fits: dict[str, FittedRun | DrakeError], last: str) -> Outcome:
    """A point with a root for each solver. If one has none the point fails, and keeps the others."""
    runs = {solver: run for solver, run in fits.items() if isinstance(run, FittedRun)}
    errors = {solver: _classify(error) for solver, error in fits.items() if isinstance(error, DrakeError)}
    parts = {solver: _of_run(index, run) for solver, run in runs.items()}
    roots = {solver: part.fitted for solver, part in parts.items() if part.fitted}
    named = {key: values for part in parts.values() for key, values in (part.named or {}).items()}
    named["derived"] = {f"{k}_{solver}": v for solver, run in runs.items() for k, v in run.derived.items()}
    failures = describe_failures({solver: reason for solver, (_, reason) in errors.items()})
    warnings = _gravest_first(warning for run in runs.values() for warning in run.warnings)
    return Outcome(
        index,
        min((cause for cause, _ in errors.values()), default=""),  # a fault goes before "unreachable"
        " ".join(filter(None, [failures, *warnings])),
        0,
        {solver: part.results[solver] for solver, part in parts.items()},
        roots.pop(last, None),
        {},
        roots,
        named,
    )


def _gravest_first(warnings: Iterable[str]) -> list[str]:
    """A broken unitarity bound opens the message, where the summary looks for it and no cut removes it."""
    distinct = list(dict.fromkeys(warnings))
    grave = [warning for warning in distinct if breaks_unitarity([warning])]  # one for each fitted solver
    return grave[-1:] + [warning for warning in distinct if warning not in grave]


def _classify(error: Exception) -> tuple[str, str]:
    for kind, cause in (UnreachableError, "unreachable"), (SolveError, "solver"), (InputError, "input"):
        if isinstance(error, kind):
            return cause, str(error)
    return "solver", f"Unexpected {type(error).__name__}: {error}"

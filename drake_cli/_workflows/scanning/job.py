"""What all points of a scan share, and the work on one of them."""

import pickle
import time
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ..._errors import InputError, SolveError
from ..._models.definition import ModelDefinition
from ..._models.plugins import Plugin
from ..._physics.cosmology import DofTable
from ..._records.scan import FITTED, QUANTITIES, FitGoal, Outcome
from ..._settings import Settings
from ..._solvers import model_functions
from ..fit import FittedRun, UnreachableError, fit_point
from ..inputs import Point, open_model
from ..run import describe_failures, solve_point

_LONGEST_MESSAGE = 2000

Task = tuple[int, dict[str, Any]]  # a point's index and its checked values


@dataclass(frozen=True, eq=False)
class Job:
    """`pickled` is a model that was given as an object. Without it, workers execute the file at `path`.

    `tables` has the dof table for each value of that setting, and `setting_keys` the varied settings' names.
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
            run = fit_point(point, self.goal) if self.goal else solve_point(point)
        except Exception as error:
            cause, message = _classify(error)
            return Outcome.failure(index, cause, message[:_LONGEST_MESSAGE], time.perf_counter() - began)
        return Outcome(
            index,
            "solver" if run.failures else "",
            (describe_failures(run.failures) or " ".join(run.warnings))[:_LONGEST_MESSAGE],
            time.perf_counter() - began,
            {name: [getattr(result, key) for key in QUANTITIES] for name, result in run.results.items()},
            [getattr(run.fit, key) for key in FITTED] if isinstance(run, FittedRun) else None,
            {},
        )

    def _point(self, plugin: Plugin, values: dict[str, Any]) -> Point:
        parameters = self.parameters | {k: v for k, v in values.items() if k not in self.setting_keys}
        changes = {name: values[key] for key, name in self.setting_keys.items()}
        settings = replace(self.settings, **changes) if changes else self.settings
        return Point(plugin, parameters, settings, self.tables[settings.dof], [])


def _classify(error: Exception) -> tuple[str, str]:
    for kind, cause in (UnreachableError, "unreachable"), (SolveError, "solver"), (InputError, "input"):
        if isinstance(error, kind):
            return cause, str(error)
    return "solver", f"Unexpected {type(error).__name__}: {error}"

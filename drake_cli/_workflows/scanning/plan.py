"""From what a user asks of a scan to its job and its empty record. Bad input is found here, up front."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..._errors import InputError, shown
from ..._models.notation import notation_of
from ..._models.plugins import Plugin
from ..._physics.cosmology import DofTable
from ..._records.goal import FitGoal
from ..._records.scan import (
    FITTED,
    PENDING,
    QUANTITIES,
    Column,
    Fitted,
    Masked,
    Provenance,
    ScanRecord,
    ScanResult,
    masked,
)
from ..._units import to_number
from ..fit_goal import TARGET, able_solvers, read_fit_solvers, read_goal, read_target
from ..inputs import Inputs, Point
from ..run import prepare_point
from .job import Job, Task
from .points import Points, grid_points, listed_points

Record = TypeVar("Record", bound=ScanRecord)

TIME_LIMIT = 600.0
_LONGEST_TIME_LIMIT = 1e6


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `scan` that decide its numbers, unchecked."""

    grid: Mapping[str, object] | None = None
    points: object = None
    fit: str | None = None
    fit_solver: str | Sequence[str] | None = None
    target: object = None
    bounds: object = None
    time_limit: object = TIME_LIMIT


class Plan:
    """`unsendable` says why the model cannot go to other processes, if that is so."""

    def __init__(self, inputs: Inputs, request: Request) -> None:
        self.plugin = inputs.plugin
        self._points = points = _read_points(inputs, request)
        targets = {key: inputs.target_of(key, "The scan") for key in points.values}
        if clash := [name for group, name in targets.values() if (group, name) in inputs.overrides]:
            raise InputError(
                f"{clash[0]} is both varied and given a fixed value with --set. Keep one of them."
            )
        first = inputs.overridden(points.at(0), "The scan")
        goal, fit_solvers = None, tuple[str, ...]()
        if request.fit is None:
            if any(given is not None for given in (request.fit_solver, request.target, request.bounds)):
                raise InputError("A fit's solver, target or bounds are given, but no parameter to fit.")
            point = first.resolve()
        else:
            point, goal, fit_solvers = _read_fit(first, request.fit, request)
            if ("parameters", goal.key) in targets.values():
                raise InputError(f"{goal.key} is both varied and fitted. Keep one of them.")
        self._point, self._solvers = point, prepare_point(point).solvers  # that checks the model's functions

        setting_keys = {key: name for key, (group, name) in targets.items() if group == "settings"}
        if "KDonly" in setting_keys.values():
            if goal:
                raise InputError("KDonly cannot vary in a scan with a fit. Make a scan for each value.")
            self._solvers = point.settings.solvers
        tables = {point.settings.dof: point.dof}
        for key in (key for key, name in setting_keys.items() if name == "dof"):
            tables = {
                dof: first.overridden({key: dof}, "The scan").resolve().dof for dof in points.values[key]
            }
        self._digests = {f"the dof table {name}": _table_digest(table) for name, table in tables.items()}
        written = {**inputs.parameters.values, **points.written}
        if goal and request.bounds is not None:
            written[goal.key] = request.bounds
        self._notation = notation_of(self.plugin.definition, written)
        self.notices, self.unsendable = point.notices + points.notices, ""
        self.job = Job(
            name=self.plugin.definition.name,
            path=self.plugin.path,
            source=self.plugin.source,
            pickled=self._pickled_model(),
            parameters=point.parameters,
            settings=point.settings,
            tables={name: replace(table) for name, table in tables.items()},  # without their cached splines
            setting_keys=setting_keys,
            goal=goal,
            time_limit=_read_time_limit(request.time_limit),
            other_fits=fit_solvers[:-1],
        )

    def tasks(self, indices: Column) -> Iterator[Task]:
        for index in map(int, indices):
            yield index, self._points.at(index)

    def empty_record(self, kind: type[Record]) -> Record:
        point, points, goal = self._point, self._points, self.job.goal
        size = len(next(iter(points.values.values())))
        varied = [key for key in points.values if key not in self.job.setting_keys] + (
            [goal.key] if goal else []
        )
        declared = self.plugin.definition.declared

        def blank() -> Masked:
            return masked(np.full(size, np.nan))

        return kind(
            model=self.job.name,
            parameters={key: value for key, value in point.parameters.items() if key not in varied},
            settings=_fixed_settings(point, list(self.job.setting_keys.values())),
            axes=points.axes,
            values=points.values,
            fit=goal,
            fitted=Fitted(*(blank() for _ in FITTED)) if goal else None,
            results={
                solver: ScanResult(**dict[str, Any]({name: blank() for name in QUANTITIES}))
                for solver in self._solvers
            },
            status=np.array([PENDING] * size, object),
            cause=np.array([""] * size, object),
            message=np.array([""] * size, object),
            seconds=blank(),
            warnings=self.notices,
            _units={key: declared[key].unit for key in varied if key in declared} | points.units,
            _notation=self._notation,
            _source=self.plugin.source,
            _dof=point.dof,
            _files=dict(self.plugin.files),
            _provenance=Provenance(digests=self._digests),
            _other_fits={solver: Fitted(*(blank() for _ in FITTED)) for solver in self.job.other_fits},
        )

    def _pickled_model(self) -> bytes | None:
        if _was_loaded_from_file(self.plugin):
            return None
        from .model_objects import model_digest, pickle_model

        namespace = self.plugin.definition.namespace
        self._digests["the model's code or data"] = model_digest(namespace)
        try:
            return pickle_model(namespace)
        except Exception as error:
            self.unsendable = (
                f"The model cannot be sent to other processes ({type(error).__name__}: {error})."
            )
            return None


def _read_fit(first: Inputs, key: str, request: Request) -> tuple[Point, FitGoal, tuple[str, ...]]:
    """The first point, the goal of the most complete solver, and all solvers that are fitted."""
    target = TARGET if request.target is None else request.target
    quantity, _ = read_target(target)
    solvers = read_fit_solvers(request.fit_solver or able_solvers(quantity)[0], quantity)
    point, goal = read_goal(first, key, target, solvers[-1], request.bounds, alone=len(solvers) > 1)
    if len(solvers) > 1:
        notices = point.notices
        if unused := [name for name in point.settings.solvers if name not in solvers]:
            notices = [
                *notices,
                f"The {unused[0]} is not run: with several fits, each solver needs its own root.",
            ]
        point = replace(point, settings=replace(point.settings, solvers=solvers), notices=notices)
    return point, goal, solvers


def _was_loaded_from_file(plugin: Plugin) -> bool:
    """False for a module that the user imported, and may have changed since."""
    return getattr(plugin.definition.namespace, "__name__", "").startswith("_drake_model_")


def _read_points(inputs: Inputs, request: Request) -> Points:
    if request.grid is not None and not isinstance(request.grid, Mapping):
        raise InputError(f"The grid must be a dictionary of axes, not {shown(request.grid)}.")
    if bool(request.grid) == (request.points is not None):
        raise InputError(
            "A scan needs either a grid (--grid KEY=SPEC) or a list of points (--points FILE.csv)."
        )
    return grid_points(inputs, request.grid) if request.grid else listed_points(inputs, request.points)


def _read_time_limit(value: object) -> float:
    seconds = float(to_number(value, "The time limit", ""))
    if not 0 < seconds <= _LONGEST_TIME_LIMIT:
        raise InputError(f"The time limit must be above 0 and at most 1e6 seconds, not {seconds:g}.")
    return seconds


def _fixed_settings(point: Point, varied: list[str]) -> dict[str, Any]:
    settings = point.settings.as_dict()
    if "scheme" in varied:
        settings |= replace(point.settings, scheme="classic").as_dict()
    return {name: value for name, value in settings.items() if name not in varied}


def _table_digest(table: DofTable) -> str:
    # Rounded, since a derived column may differ in its last bits from one machine to another.
    return hashlib.sha256(np.array([table.T, table.heff, table.geff], "<f4").tobytes()).hexdigest()

"""Solving one point."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from .._errors import InputError, SolveError
from .._models.derived_values import derived_values
from .._models.notation import notation_of
from .._models.notices import collecting_notices
from .._numerics.threads import one_blas_thread
from .._rates.preparation import Preparation
from .._rates.public import Rates
from .._rates.unitarity import unitarity_warnings
from .._records.result import Result
from .._records.run import RunRecord
from .._solvers import open_scheme
from .._solvers.overview import run_rates
from .._solvers.requirements import require_functions
from .inputs import Point, Source, read_inputs


@dataclass(frozen=True, eq=False)
class Run(RunRecord):
    """The results of one point, by solver, with the input that gave them."""

    # Whether a fault of the model stopped a solver, after another that does not need that function succeeded.
    _model_failed: bool = field(default=False, repr=False, kw_only=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file. It replaces an earlier run once it is complete, but never a scan."""
        from .._storage.run_file import write_run  # h5py is slow to import
        from .destination import check_replaceable

        check_replaceable(path)
        write_run(self, path)


def solve(model: object, parameters: Source = None, settings: Source = None) -> Run:
    """Compute the relic abundance with each solver that the settings name.

    `model` is a name, a path, a module or any object with a model's functions. `parameters` and `settings`
    are dictionaries, names or paths. Raises `InputError` on bad input, and `SolveError` if any solver has no
    trustworthy result; either error's `run` holds the results of the solvers that succeeded, if any.
    """
    run = solve_point(read_inputs(model, parameters, settings).resolve())
    if run.failures:
        raise failure_of(run)
    return run


def failure_of(run: Run) -> InputError | SolveError:
    """The error for a run in which some solvers failed."""
    error = (InputError if run._model_failed else SolveError)(describe_failures(run.failures))
    error.run = run
    return error


def prepare(model: object, parameters: Source = None, settings: Source = None) -> Rates:
    """The rates of a point, computed on demand. The arguments are those of `solve`."""
    return Rates(prepare_point(read_inputs(model, parameters, settings).resolve()))


def prepare_point(point: Point) -> Preparation:
    model = point.plugin.definition.bind(point.parameters)
    preparation = Preparation(model, point.dof.cosmology, point.settings)
    require_functions(preparation)
    preparation.warnings += model.cautions
    return preparation


def solve_point(point: Point, starting: Callable[[str], None] | None = None) -> Run:
    """A run in which a solver's failure is recorded, not raised. `starting` hears of each solver."""
    began = time.perf_counter()
    results: dict[str, Result] = {}
    failures, model_failed = {}, False
    preparation = prepare_point(point)
    with one_blas_thread(), collecting_notices(preparation.warnings):
        scheme = open_scheme(preparation)
        for solver in preparation.solvers:
            if starting:
                starting(solver)
            try:
                results[solver] = scheme.solve(solver)
            except SolveError as error:
                failures[solver] = str(error)
            except InputError as error:
                if not results:
                    raise
                failures[solver], model_failed = str(error), True
        with suppress(InputError):  # a solver that needed the cross-section has reported its fault
            preparation.warnings += unitarity_warnings(preparation)
    derived = derived_values(preparation.model, preparation.warnings)
    return Run(
        model=point.plugin.definition.name,
        parameters=point.parameters,
        settings=point.settings.as_dict(),
        results=results,
        failures=failures,
        warnings=list(dict.fromkeys(point.notices + preparation.warnings)),
        seconds=time.perf_counter() - began,
        _source=point.plugin.source,
        _dof=point.dof,
        _rates=partial(run_rates, preparation, results),
        _files=point.plugin.files,
        derived=derived,
        _notation=notation_of(point.plugin.definition, {}),
        _model_failed=model_failed,
    )


def describe_failures(failures: dict[str, str]) -> str:
    """One line per reason, after the solvers that share it."""
    solvers: dict[str, list[str]] = {}
    for solver, reason in failures.items():
        solvers.setdefault(reason, []).append(solver)
    return "\n".join(f"{', '.join(names)}: {reason}" for reason, names in solvers.items())

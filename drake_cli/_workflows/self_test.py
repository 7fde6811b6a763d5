"""Recomputing a model's benchmarks against its references, and recording those."""

import os
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError, SolveError, match_name, shown, suggestion
from .._input.bundled import SETTINGS
from .._models.plugins import Plugin
from .._settings import SOLVERS
from .._storage.atomic import check_writable
from .._storage.references import FILE_NAME, QUANTITIES, Reference, read_references, write_references
from .inputs import find_input_file, read_inputs
from .run import Run, describe_failures, solve_point

# The tolerance is that of Oh2. The step control does not hold y as tightly.
_ALLOWANCE = {"Oh2": 1, "y": 5}


@dataclass(frozen=True)
class Comparison:
    """`computed` is None where the solver gave no number. `allowed` is the relative deviation that passes."""

    solver: str
    quantity: str
    computed: float | None
    reference: float
    allowed: float
    seconds: float | None

    @property
    def deviation(self) -> float | None:
        return None if self.computed is None else self.computed / self.reference - 1

    @property
    def passed(self) -> bool:
        return self.deviation is not None and abs(self.deviation) <= self.allowed


def reference_path(plugin: Plugin) -> Path:
    assert plugin.path is not None  # the command loads models from files
    return plugin.path.with_name(FILE_NAME)


def references_of(plugin: Plugin) -> dict[str, Reference]:
    return read_references(reference_path(plugin), plugin.definition.name)


def choose(plugin: Plugin, references: dict[str, Reference], parameters: str | None) -> dict[str, Reference]:
    """The benchmark that `parameters` names, or all of them."""
    name = plugin.definition.name
    if not references:
        raise InputError(f"{name} has no reference values. Write them with: drake test {name} --record")
    if parameters is None:
        return references
    stem = Path(parameters).stem
    found = match_name(parameters, references) or match_name(stem, references)
    found = found or match_name("bm1" if stem == f"bm_{name}" else stem, references)
    if found is None:
        raise InputError(
            f"{reference_path(plugin)} has no benchmark {shown(parameters)}. {suggestion(stem, references)}"
        )
    if os.path.isfile(parameters):  # the user means this file, whatever the reference was made from
        return {
            found: Reference(
                os.path.abspath(parameters), references[found].settings, references[found].values
            )
        }
    return {found: references[found]}


def recompute(plugin: Plugin, reference: Reference, settings: str | None) -> tuple[Run, list[Comparison]]:
    """`settings` names a file whose keys replace those that the reference was made with."""
    folder = reference_path(plugin).parent
    inputs = read_inputs(
        plugin.path,
        find_input_file(reference.parameters, [folder], "parameters"),
        find_input_file(reference.settings, [folder, SETTINGS], "settings"),
    )
    if settings is not None:
        inputs = inputs.with_settings_of(read_inputs(plugin.path, {}, settings))
    solvers = [name for name in SOLVERS if any(name in values for values in reference.values.values())]
    point = inputs.overridden({"settings.solvers": solvers}, FILE_NAME).resolve()
    run = solve_point(point)
    return run, [
        Comparison(
            solver,
            quantity,
            getattr(run.results.get(solver), quantity, None),
            values[solver],
            _ALLOWANCE[quantity] * point.settings.tolerance,
            getattr(run.results.get(solver), "seconds", None),
        )
        for quantity, values in reference.values.items()
        for solver in solvers
        if solver in values
    ]


def record(plugin: Plugin, parameters: str | None, settings: str | None) -> dict[str, Run]:
    """Solve one benchmark, or all of them, and write the results to the model's references. Others stay."""
    path, name = reference_path(plugin), plugin.definition.name
    if plugin.is_bundled:
        raise InputError(
            f"The references of {name} come from an independent solver. --record is for your own models."
        )
    references, runs = references_of(plugin), {}
    check_writable(path)
    for source in [parameters] if parameters else list(map(str, plugin.benchmarks)) or ["bm1"]:
        file = read_inputs(plugin.path, source, {}).parameters_path
        assert file is not None
        own = next(path.parent.glob(f"settings_{file.stem}.*"), None)
        inputs = read_inputs(plugin.path, file, settings or own)
        run = runs[file.stem] = solve_point(inputs.resolve())
        if run.failures:
            raise SolveError(
                f"{file.stem} failed, so nothing was recorded.\n{describe_failures(run.failures)}"
            )
        assert inputs.settings_path is not None
        references[file.stem] = Reference(
            _name_from(path.parent, file), _name_from(path.parent, inputs.settings_path), _values(run)
        )
    write_references(path, name, references)
    return runs


def _name_from(folder: Path, file: Path) -> str:
    return file.stem if file.parent == SETTINGS else Path(os.path.relpath(file, folder)).as_posix()


def _values(run: Run) -> dict[str, dict[str, float]]:
    values = {
        quantity: {name: v for name, result in run.results.items() if (v := getattr(result, quantity))}
        for quantity in QUANTITIES
    }
    return {quantity: by_solver for quantity, by_solver in values.items() if by_solver}

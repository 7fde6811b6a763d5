"""`drake test`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import DrakeError, InputError
from .arguments import OptionalModelArgument
from .run_report import emit_summary, format_number
from .terminal import (
    Status,
    activity,
    emit,
    emit_table,
    model_output_to_stderr,
    report_error,
    report_warnings,
)

if TYPE_CHECKING:
    from .._workflows.self_test import Comparison

_HEADER = ["Benchmark", "Value", "Computed", "Reference", "Deviation", "Time", ""]


@dataclass
class _Tally:
    rows: list[list[str]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    passed: int = 0
    failed: int = 0

    def add(self, label: str, comparisons: "list[Comparison]") -> None:
        good = all(comparison.passed for comparison in comparisons)
        self.passed, self.failed = self.passed + good, self.failed + (not good)
        has_Oh2 = any(comparison.quantity == "Oh2" for comparison in comparisons)
        for c in comparisons:
            if c.quantity == "Oh2" or not has_Oh2 or not c.passed:
                numbers = [format_number(c.computed, 6), format_number(c.reference, 6)]
                deviation = "-" if c.deviation is None else f"{c.deviation:+.1e}"
                time = "-" if c.seconds is None else f"{c.seconds:.2f} s"
                verdict = "ok" if c.passed else "FAIL"
                self.rows.append([label, f"{c.quantity} {c.solver}", *numbers, deviation, time, verdict])

    def add_error(self, label: str, error: DrakeError) -> None:
        self.failed += 1
        self.rows.append([label, *["-"] * (len(_HEADER) - 2), "FAIL"])
        self.errors.append(f"{label}: {error}")


def command(
    model: OptionalModelArgument = None,
    params: Annotated[
        str | None, typer.Argument(metavar="PARAMS", help="One benchmark. Default: all of them.")
    ] = None,
    settings: Annotated[
        str | None, typer.Argument(metavar="SETTINGS", help="Settings to lay over the benchmark's own.")
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Write your model's present results to its reference.toml.")
    ] = False,
) -> None:
    """Recompute benchmarks against reference.toml. Without MODEL: the bundled ones and ./models."""
    from .._models.plugins import bundled_models, locate_model, models_under

    if record:
        _record(model, params, settings)
        return
    paths = [*bundled_models().values(), *models_under(Path("models")).values()]
    tally = _Tally()
    with model_output_to_stderr(), activity("Testing") as describe:
        for path in [locate_model(model)] if model else dict.fromkeys(path.resolve() for path in paths):
            _test_model(path, params, settings, tally, describe, named=bool(model))
    emit_table(_HEADER, tally.rows, left=(0, 1, 6))
    emit(f"\n{tally.passed} of {tally.passed + tally.failed} benchmarks passed.")
    report_warnings(f"{name} has no reference values, and was not tested." for name in tally.untested)
    for error in tally.errors:
        report_error(error)
    if tally.failed:
        raise typer.Exit(Status.SOME_FAILED)


def _test_model(
    path: Path,
    params: str | None,
    settings: str | None,
    tally: _Tally,
    describe: Callable[[str], None],
    named: bool,
) -> None:
    from .._workflows.inputs import open_model, read_inputs
    from .._workflows.self_test import choose, recompute, references_of

    try:
        plugin = open_model(path)
        references = references_of(plugin)
    except InputError as error:
        tally.add_error(path.stem, error)
        return
    if not (references or named or plugin.is_bundled):
        tally.untested.append(path.stem)
        return
    read_inputs(path, {}, settings or {})  # a mistake on the command line is bad input, not a failed test
    for name, reference in choose(plugin, references, params).items():
        label = f"{path.stem} {name}"
        describe(f"Testing {label}")
        try:
            run, comparisons = recompute(plugin, reference, settings)
        except DrakeError as error:
            tally.add_error(label, error)
        else:
            tally.add(label, comparisons)
            tally.errors += [f"{label}, {solver}: {reason}" for solver, reason in run.failures.items()]


def _record(model: str | None, params: str | None, settings: str | None) -> None:
    from .._workflows.inputs import open_model
    from .._workflows.self_test import record, reference_path

    if model is None:
        raise InputError("--record needs the MODEL whose references it is to write.")
    with model_output_to_stderr(), activity("Recording"):
        plugin = open_model(model)
        runs = record(plugin, params, settings)
    for run in runs.values():
        report_warnings(run.warnings)
        emit_summary(run)
        emit()
    emit(f"Recorded {', '.join(runs)} in {reference_path(plugin)}")

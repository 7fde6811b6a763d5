"""`drake scan`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from .._errors import InputError, shown
from .arguments import (
    JsonOption,
    ModelArgument,
    ParamsArgument,
    SetOption,
    SettingsArgument,
    SolversOption,
    gather_inputs,
)
from .fit import TARGET_HELP, BoundsOption
from .scan_progress import ScanProgress
from .terminal import Status, model_output_to_stderr, notify


def command(
    model: ModelArgument,
    out: Annotated[str, typer.Option(metavar="FILE", help="The HDF5 file. The same command resumes it.")],
    params: ParamsArgument = None,
    settings: SettingsArgument = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=SPEC", help="An axis: lin:START:STOP:N, log:START:STOP:N or V1,V2,... Repeatable."
        ),
    ] = None,
    points: Annotated[
        str | None, typer.Option(metavar="FILE", help="A CSV file with a column for each varied key.")
    ] = None,
    fit: Annotated[str | None, typer.Option(metavar="KEY", help="Fit this parameter at each point.")] = None,
    fit_solver: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="The solver to fit with, or several for a root each. Default: nBE."
        ),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="VALUE", help=TARGET_HELP)] = None,
    bounds: BoundsOption = None,
    solvers: SolversOption = None,
    assignments: SetOption = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="For each point, with its fit. Default: 600.")
    ] = None,
    retry: Annotated[bool, typer.Option("--retry", help="On a resume, compute failed points again.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Solve a grid or a list of points, with a fit at each if asked."""
    from .._workflows.scan import Execution, run_scan
    from .._workflows.scanning.plan import TIME_LIMIT, Plan, Request
    from .scan_report import show_scan

    limit = TIME_LIMIT if time_limit is None else time_limit
    request = Request(_split_grid(grid or []), points, fit, fit_solver, target, bounds, limit)
    progress = ScanProgress()
    try:
        with _termination_as_interrupt(), model_output_to_stderr(), progress:
            plan = Plan(gather_inputs(model, params, settings, assignments, solvers), request)
            for notice in plan.notices:
                progress.notice(notice)
            scan = run_scan(plan, Execution(out, jobs, scheduler, retry, progress.update, progress.notice))
    except KeyboardInterrupt:
        if progress.total:
            notify(
                f"Interrupted with {progress.done} of {progress.total} points done. The same command resumes."
            )
        raise typer.Exit(Status.INTERRUPTED) from None
    show_scan(scan, as_json, out)
    if not as_json:
        notify(f"Saved {out}")
    if scan.counts["failed"]:
        raise typer.Exit(Status.SOME_FAILED)


def _split_grid(axes: list[str]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for axis in axes:
        key, _, spec = (part.strip() for part in axis.partition("="))
        if not key or not spec:
            raise InputError(
                f"--grid: expected KEY=SPEC, as in --grid mDM=log:10:1000:21; got {shown(axis)}."
            )
        if key in grid:
            raise InputError(f"--grid: {shown(key)} is given twice. Keep one of them.")
        grid[key] = spec
    return grid


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A batch system sends SIGTERM before it kills, which leaves time to bring the file up to date."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)

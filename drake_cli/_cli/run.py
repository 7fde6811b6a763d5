"""`drake run`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from .arguments import (
    JsonOption,
    ModelArgument,
    ParamsArgument,
    SetOption,
    SettingsArgument,
    SolversOption,
    gather_inputs,
)
from .run_report import emit_summary, run_json
from .terminal import activity, emit_json, model_output_to_stderr, notify, report_warnings


def command(
    model: ModelArgument,
    params: ParamsArgument = None,
    settings: SettingsArgument = None,
    assignments: SetOption = None,
    solvers: SolversOption = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="The HDF5 file. Default: results/MODEL_PARAMS.h5.")
    ] = None,
    no_save: Annotated[bool, typer.Option("--no-save", help="Write no HDF5 file.")] = False,
    as_json: JsonOption = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the run too, as a .png of the same name.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Add the sources of the error, and the work done.")
    ] = False,
) -> None:
    """Compute the relic abundance at one parameter point."""
    from .._storage.atomic import check_writable
    from .._workflows.destination import check_destination, result_path
    from .._workflows.run import failure_of, solve_point

    gc.freeze()  # the libraries then need no collecting at exit, which a shell loop pays at every point
    if no_save and out is not None and not plot:
        raise InputError("--out names a file, but --no-save writes none. Keep one of them.")
    with model_output_to_stderr(), activity("Loading the model") as describe:
        inputs = gather_inputs(model, params, settings, assignments, solvers)
        point = inputs.resolve()
        path = result_path(inputs, point) if out is None else out
        if not no_save:
            check_destination(path, inputs)
        if plot:
            check_writable(_picture_path(path))
        run = solve_point(point, lambda solver: describe(f"Solving the {solver}"))
        saved, unsaved = None, None
        if run.results and not no_save:
            try:
                run.save(path)
                saved = path
            except InputError as error:
                unsaved = error  # the numbers are shown all the same
    report_warnings(run.warnings)
    if as_json:
        emit_json(run_json(run, saved))
    elif run.results:
        emit_summary(run, verbose)
    if saved and not as_json:
        notify(f"Saved {saved}")
    if plot and run.results:
        from .._plots import plot_run

        with model_output_to_stderr():
            plot_run(run, _picture_path(path))
        notify(f"Saved {_picture_path(path)}")
    if unsaved:
        raise unsaved
    if run.failures:
        raise failure_of(run)


def _picture_path(path: str) -> Path:
    return Path(path.removesuffix(".h5").removesuffix(".hdf5") + ".png")

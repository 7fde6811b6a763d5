"""`drake fit`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from .._errors import SolveError
from .arguments import JsonOption, ModelArgument, ParamsArgument, SetOption, SettingsArgument, gather_inputs
from .fit_report import emit_root, root_json
from .run_report import emit_summary, run_json
from .terminal import activity, emit_json, model_output_to_stderr, notify, report_warnings

TARGET_HELP = "The value of Oh2_total to reach (default: 0.120), or T_kd=30MeV, M_cut=1e-6 or y=5."
BoundsOption = Annotated[
    str | None,
    typer.Option(
        metavar="LOW:HIGH",
        help="Where the fit may search. Default: a factor 1e8 around its start, or 1e14 with freeze-in.",
    ),
]


def command(
    model: ModelArgument,
    vary: Annotated[str, typer.Option(metavar="KEY", help="The parameter to fit. Its value is the start.")],
    params: ParamsArgument = None,
    settings: SettingsArgument = None,
    target: Annotated[str | None, typer.Option(metavar="VALUE", help=TARGET_HELP)] = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="nBE, cBE or fBE.")] = "fBE",
    bounds: BoundsOption = None,
    assignments: SetOption = None,
    solvers: Annotated[
        str | None, typer.Option(metavar="LIST", help="More solvers to run at the solution.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Save the solution's run as HDF5.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit one parameter to the observed relic abundance, or to T_kd or M_cut."""
    from .._workflows.destination import check_destination
    from .._workflows.fit import fit_point
    from .._workflows.fit_curve import UnreachableError
    from .._workflows.fit_goal import TARGET, read_goal
    from .._workflows.fit_survey import with_other_roots
    from .._workflows.run import failure_of

    try:
        with model_output_to_stderr(), activity("Loading the model") as describe:
            inputs = gather_inputs(model, params, settings, assignments, solvers)
            point, goal = read_goal(inputs, vary, TARGET if target is None else target, solver, bounds)
            if out is not None:
                check_destination(out, inputs)
            run = fit_point(point, goal, lambda name, value: describe(f"{name} at {goal.key} = {value:.6g}"))
            describe("Looking for other roots")
            run = with_other_roots(point, run)
    except SolveError as error:
        if as_json:
            outcome: dict[str, Any] = {"status": "failed", "message": str(error)}
            if isinstance(error, UnreachableError):
                outcome |= {
                    "status": "unreachable",
                    "closest": error.closest,
                    "reached": error.reached,
                    "Oh2_total": error.Oh2_total,
                }
            emit_json({"model": inputs.plugin.definition.name, "results": {}, "fit": asdict(goal) | outcome})
        raise
    report_warnings(run.warnings)
    if out is None and point.settings.outpath:
        notify("Warning: a fit does not use the setting outpath. Give --out to save its run.")
    saved = None
    try:
        if out is not None:
            with model_output_to_stderr():
                run.save(out)
            saved = out
    finally:  # the numbers are shown even if they cannot be saved
        if as_json:
            emit_json(run_json(run, saved) | {"fit": root_json(run)})
        else:
            emit_root(run)
            emit_summary(run)
    if saved and not as_json:
        notify(f"Saved {saved}")
    if run.failures:
        raise failure_of(run)

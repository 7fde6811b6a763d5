"""`drake plot`."""

from typing import Annotated

import typer

from .derived import FileArgument, derived_name, destination, open_result, protect_results
from .terminal import notify, report_warnings


def command(
    file: FileArgument,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg file. Default: a .png beside the result."),
    ] = None,
) -> None:
    """Draw a saved run or scan."""
    from .._plots import plot_run, plot_scan
    from .._records.run import RunRecord

    record = open_result(file)
    path = destination(file, out, derived_name(file, ".png"))
    protect_results(path)
    if isinstance(record, RunRecord):
        plot_run(record, path)
    else:
        report_warnings(plot_scan(record, path))
    notify(f"Saved {path}")

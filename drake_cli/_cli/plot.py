"""`drake plot`."""

from typing import Annotated

import typer

from .derived import FileArgument, derived_name, destination, open_result, protect_results
from .terminal import notify, report_warnings

_QUANTITY = (
    "The panels. Of a run: Y, y, rates, f. Of a scan: Oh2, ratio, the fitted parameter, T_kd, M_cut and "
    "more; a wrong name lists them all."
)


def command(
    file: FileArgument,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg file. Default: a .png beside the result."),
    ] = None,
    quantity: Annotated[str | None, typer.Option(metavar="NAME,...", help=_QUANTITY)] = None,
    solvers: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Draw only these of nBE, cBE and fBE.")
    ] = None,
    xlim: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The horizontal range, in the unit of the axis.")
    ] = None,
    ylim: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="The vertical range of the first panel, or of a map."),
    ] = None,
) -> None:
    """Draw a saved run or scan."""
    from .._plots import Choice, plot_to_file

    record = open_result(file)
    path = destination(file, out, derived_name(file, ".png"))
    protect_results(path)
    report_warnings(plot_to_file(record, path, Choice(quantity, solvers, xlim, ylim)))
    notify(f"Saved {path}")

"""`drake show`."""

from typing import Annotated

import typer

from .arguments import JsonOption
from .fit_report import emit_root, root_json
from .run_report import emit_summary, run_json
from .terminal import emit_json, report_warnings


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The HDF5 file of a run or a scan.")],
    as_json: JsonOption = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Add the sources of a run's error, and the work done.")
    ] = False,
) -> None:
    """Print a saved run or scan. Nothing in the file is executed."""
    from .._records.run import RunRecord
    from .._workflows.load import load

    record = load(file)
    if not isinstance(record, RunRecord):
        from .scan_report import show_scan

        show_scan(record, as_json)
        return
    report_warnings([*record.warnings, *(f"{name} failed: {why}" for name, why in record.failures.items())])
    if as_json:
        emit_json(run_json(record, file) | ({"fit": root_json(record)} if record.fit else {}))
        return
    if record.fit:
        emit_root(record)
    emit_summary(record, verbose)

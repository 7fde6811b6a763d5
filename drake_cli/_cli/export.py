"""`drake export`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, match_name, shown
from .derived import FileArgument, checked_out, derived_name, destination, open_result, protect_results
from .terminal import emit, notify, report_warnings

if TYPE_CHECKING:
    from .._records.run import RunRecord
    from .._records.scan import ScanRecord
    from .._storage.exports import Export


def command(
    file: FileArgument,
    form: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="csv|toml|class",
            help="csv: the curves and snapshots, or a scan's points. toml: the input that repeats it. "
            "class: the final distribution, for CLASS.",
        ),
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="A file, or a folder for toml. Default: standard output for csv, else beside the result.",
        ),
    ] = None,
) -> None:
    """Write a saved run or scan for other programs."""
    name = match_name(form, _FORMATS)
    if name is None:
        raise InputError(f"--format must be one of {', '.join(_FORMATS)}, not {shown(form)}.")
    export = _FORMATS[name](open_result(file), file, out)
    for path in export.files:
        protect_results(path)
    export.write()
    report_warnings(export.warnings)
    for path in export.files:
        notify(f"Saved {path}")
    for notice in export.notices:
        notify(notice)
    for line in export.lines:
        emit(line)


def _csv(record: "RunRecord | ScanRecord", file: str, out: str | None) -> "Export":
    from .._storage.atomic import check_writable
    from .._storage.exports.tables import csv_export, is_exported, printed_csv

    if out is None:
        return printed_csv(record)
    export = csv_export(record, destination(file, out, derived_name(file, ".csv")))
    # The user named none of these, and the points of scan.h5 may well have come from scan.csv.
    for path in export.files.keys() - {Path(os.path.expanduser(out))}:
        check_writable(path)
        if path.exists() and not is_exported(path):
            raise InputError(f"{path} exists and is no earlier export. Choose another name with --out.")
    return export


def _toml(record: "RunRecord | ScanRecord", file: str, out: str | None) -> "Export":
    from .._storage.exports.repeat import toml_export

    folder = destination(file, None, derived_name(file, "_input")) if out is None else Path(checked_out(out))
    return toml_export(record, folder)


def _class(record: "RunRecord | ScanRecord", file: str, out: str | None) -> "Export":
    from .._storage.exports.class_psd import INI_MARKS, class_export

    name = derived_name(file, "_psd.dat").translate(dict.fromkeys(map(ord, INI_MARKS), "_"))
    return class_export(record, destination(file, out, name))


_FORMATS = {"csv": _csv, "toml": _toml, "class": _class}

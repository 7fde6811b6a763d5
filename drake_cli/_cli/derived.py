"""What `plot` and `export` share: a saved result, and the names of the files made from it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, shown
from .terminal import report_warnings

if TYPE_CHECKING:
    from .._records.run import RunRecord
    from .._records.scan import ScanRecord

FileArgument = Annotated[str, typer.Argument(metavar="FILE", help="The HDF5 file of a run or a scan.")]


def open_result(file: str) -> "RunRecord | ScanRecord":
    """Repeats the result's warnings, since they hold for whatever is made from it."""
    from .._records.run import RunRecord
    from .._workflows.load import load

    record = load(file)
    report_warnings(record.warnings)
    if isinstance(record, RunRecord):
        report_warnings(f"{solver} failed: {reason}" for solver, reason in record.failures.items())
    return record


def derived_name(file: str, ending: str) -> str:
    return os.path.basename(file).removesuffix(".h5").removesuffix(".hdf5") + ending


def destination(file: str, out: str | None, name: str) -> Path:
    """`out`, or else `name` in the folder `out` or beside `file`."""
    if out is None:
        return Path(os.path.expanduser(file)).with_name(name)
    path = Path(checked_out(out))
    return path / name if out.endswith(("/", os.sep)) or os.path.isdir(path) else path


def checked_out(out: str) -> str:
    if out in ("", "-") or "\0" in out:
        raise InputError(f"--out must name a file or a folder, not {shown(out)}.")
    return os.path.expanduser(out)


def protect_results(path: Path) -> None:
    from .._storage.hdf5 import may_hold_results

    if may_hold_results(path):
        raise InputError(
            f"{path} is an HDF5 file, or may be one, and would be lost. Choose another name with --out."
        )

"""Runs and scans as CSV."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from io import StringIO
from itertools import repeat
from pathlib import Path
from typing import TextIO

import numpy as np

from ..._records.run import RunRecord
from ..._records.scan import PENDING, ScanRecord
from ..scan_csv import write_scan_csv
from . import Content, Export

_CURVES = ("solver", "x", "Y", "Yeq", "y", "yeq")
_RATES = ("x", "H", "sv", "sv2", "gamma")
_SNAPSHOTS = ("x", "q", "f", "q2f")


def csv_export(record: RunRecord | ScanRecord, path: Path) -> Export:
    """`path` gets a scan's points or a run's curves. The run's other tables go beside it."""
    if isinstance(record, ScanRecord):
        pending = record.counts[PENDING]
        warning = f"{pending} of the {record.status.size} points are not computed yet, and have no row."
        return Export({path: partial(write_scan_csv, record)}, warnings=[warning] if pending else [])
    curves = (
        (solver, *row)
        for solver, result in record.results.items()
        for row in _rows(result.curves, _CURVES[1:])
    )
    files: dict[Path, Content] = {path: partial(write_table, _CURVES, curves)}
    files[path.with_stem(f"{path.stem}_rates")] = partial(write_table, _RATES, _rows(record.rates, _RATES))
    if "fBE" in record.results and (snapshots := record.results["fBE"].snapshots):
        columns = np.broadcast_arrays(snapshots.x[:, None], snapshots.q, snapshots.f, snapshots.q2f)
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        files[path.with_stem(f"{path.stem}_snapshots")] = partial(write_table, _SNAPSHOTS, rows)
    return Export(files)


def printed_csv(record: RunRecord | ScanRecord) -> Export:
    """The first table alone, as text."""
    export, stream = csv_export(record, Path("table.csv")), StringIO()
    first, *others = export.files.values()
    assert callable(first)
    first(stream)
    rest = "the rates and the snapshots" if len(others) > 1 else "the rates"
    notices = [f"These are the curves. With --out FILE.csv, {rest} are written too."] if others else []
    return Export({}, [stream.getvalue().removesuffix("\n")], export.warnings, notices)


def is_exported(path: Path) -> bool:
    """Whether the file has the header of one of these tables."""
    with path.open(encoding="utf-8", errors="replace") as file:
        header = tuple(file.readline(10_000).strip().split(","))
    return header in (_CURVES, _RATES, _SNAPSHOTS) or {"Oh2_error_fBE", "status"} <= set(header)


def write_table(header: Iterable[str], rows: Iterable[Iterable[object]], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)


def _rows(arrays: object, names: Sequence[str]) -> Iterator[tuple[object, ...]]:
    columns = (getattr(arrays, name) for name in names)
    return zip(*(repeat(None) if column is None else column.tolist() for column in columns), strict=False)

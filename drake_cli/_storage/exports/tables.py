"""Runs and scans as CSV."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from io import StringIO
from itertools import repeat, takewhile
from pathlib import Path
from typing import TextIO

import numpy as np

from ..._numerics.arrays import Array
from ..._records.run import RunRecord
from ..._records.scan import PENDING, ScanRecord
from ..scan_csv import text_cell, write_scan_csv
from . import Content, Export

_CURVES = ("solver", "x", "Y", "Yeq", "y", "yeq")
_RATES = ("x", "H", "sv", "sv2", "gamma")
_SNAPSHOTS = ("x", "q", "f", "q2f")
_DERIVED = ("derived", "value")


def csv_export(record: RunRecord | ScanRecord, path: Path) -> Export:
    """`path` gets a scan's points or a run's curves. The run's other tables go beside it."""
    if isinstance(record, ScanRecord):
        pending = record.counts[PENDING]
        warning = f"{pending} of the {record.status.size} points are not computed yet, and have no row."
        return Export({path: partial(write_scan_csv, record)}, warnings=[warning] if pending else [])
    partners = dict.fromkeys(name for result in record.results.values() for name in result.curves.Y_partners)
    curves = (
        (solver, *row)
        for solver, result in record.results.items()
        for row in _rows(result.curves, _CURVES[1:], map(result.curves.Y_partners.get, partners))
    )
    header = *_CURVES, *(text_cell(f"Y_partners.{name}") for name in partners)
    files: dict[Path, Content] = {path: partial(write_table, header, curves)}
    over_H = record.rates.over_H
    header = *_RATES, *(text_cell(f"over_H.{name}") for name in over_H)
    rates = _rows(record.rates, _RATES, over_H.values())
    files[path.with_stem(f"{path.stem}_rates")] = partial(write_table, header, rates)
    if record.derived:
        derived = [(text_cell(name), value) for name, value in record.derived.items()]
        files[path.with_stem(f"{path.stem}_derived")] = partial(write_table, _DERIVED, derived)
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
    *rest, last = (f"the {path.stem.removeprefix('table_')}" for path in export.files)
    listed = f"{', '.join(rest[1:])} and {last}" if len(rest) > 1 else last
    listed = listed.replace("derived", "derived values")
    notices = [f"These are the curves. With --out FILE.csv, {listed} are written too."] if others else []
    return Export({}, [stream.getvalue().removesuffix("\n")], export.warnings, notices)


def is_exported(path: Path) -> bool:
    """Whether the file has the header of one of these tables."""
    with path.open(encoding="utf-8", errors="replace") as file:
        header = tuple(file.readline(10_000).strip().split(","))
    fixed = tuple(takewhile(lambda name: not name.lstrip('"').startswith(("Y_partners.", "over_H.")), header))
    return fixed in (_CURVES, _RATES, _SNAPSHOTS, _DERIVED) or {"Oh2_error_fBE", "status"} <= set(header)


def write_table(header: Iterable[str], rows: Iterable[Iterable[object]], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)


def _rows(arrays: object, names: Sequence[str], more: Iterable[Array | None]) -> Iterator[tuple[object, ...]]:
    columns = *(getattr(arrays, name) for name in names), *more
    return zip(*(repeat(None) if column is None else column.tolist() for column in columns), strict=False)

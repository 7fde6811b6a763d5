"""A scan as CSV."""

import csv
import re
from typing import TextIO

import numpy as np

from .._records.scan import PENDING, Column, ScanRecord
from .._settings import SOLVERS

_ROWS_AT_ONCE = 4096
# A spreadsheet set to another separator starts a cell after each semicolon or comma, quoted or not.
_FORMULA = re.compile(r"""(^|[;,])(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""")


def text_cell(text: str) -> str:
    """The text on one line, with an apostrophe wherever a spreadsheet could start a formula."""
    return _FORMULA.sub(r"\1'", "".join(c if c.isprintable() else " " for c in text).strip())


def write_scan_csv(scan: ScanRecord, stream: TextIO) -> None:
    """A row for each point that is ok or failed. A cell without a result is empty."""
    columns = _columns(scan)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(text_cell(name) for name, _ in columns)
    done = np.flatnonzero(scan.status != PENDING)
    for start in range(0, len(done), _ROWS_AT_ONCE):
        rows = done[start : start + _ROWS_AT_ONCE]
        cells = [[None] * len(rows) if column is None else column[rows].tolist() for _, column in columns]
        writer.writerows(map(_cell, row) for row in zip(*cells, strict=True))


def _columns(scan: ScanRecord) -> list[tuple[str, Column | None]]:
    def by_solver(quantity: str, solvers: tuple[str, ...]) -> list[tuple[str, Column | None]]:
        return [(f"{quantity}_{name}", getattr(scan.results.get(name), quantity, None)) for name in solvers]

    columns: list[tuple[str, Column | None]] = list(scan.values.items())
    if scan.fit and scan.fitted:
        columns.append((scan.fit.key, scan.fitted.value))
    columns += by_solver("Oh2", SOLVERS) + by_solver("Oh2_error", SOLVERS)
    columns += [("status", scan.status), ("message", scan.message)]
    for quantity in "Oh2_total", "x_cd", "x_kd":
        columns += by_solver(quantity, SOLVERS[quantity == "x_kd" :])
    return columns


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return text_cell(value) if isinstance(value, str) else value

"""A scan as CSV."""

import csv
import re
from typing import TextIO

import numpy as np

from .._records.result import NAMED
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

    columns: list[tuple[str, Column | None]] = [(scan._heading(k), v) for k, v in scan.values.items()]
    fits = scan.fitted_by_solver
    if scan.fit and len(fits) > 1:
        columns += [(f"{scan.fit.key}_{solver}", fitted.value) for solver, fitted in fits.items()]
    elif scan.fit and scan.fitted:
        columns.append((scan.fit.key, scan.fitted.value))
    columns += by_solver("Oh2", SOLVERS) + by_solver("Oh2_error", SOLVERS)
    columns += [("status", scan.status), ("message", scan.message)]
    columns += by_solver("Oh2_total", SOLVERS) + by_solver("x_cd", SOLVERS)
    for quantity in "x_kd", "y", "T_kd", "M_cut", "mean_p_over_T":
        columns += by_solver(quantity, SOLVERS[1:])
    for quantity in NAMED:
        for solver, result in scan.results.items():
            columns += [(f"{quantity}.{name}_{solver}", v) for name, v in getattr(result, quantity).items()]
    # With a prefix, since a derived value may be called as a parameter or another column is.
    return columns + [(f"derived.{name}", column) for name, column in scan.derived.items()]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return text_cell(value) if isinstance(value, str) else value

"""Rows of numbers, separated by spaces, commas or semicolons, under any lines of text."""

import csv
import math
import re
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .._units import bare_number, looks_numeric
from .text import require_decoded

_COMMENT = re.compile(r"[#%!]|//")


@dataclass(frozen=True)
class NumericRows:
    """The finite `values` of a table, the line of each row, and the lines of text above them."""

    values: Array
    lines: Array
    preamble: list[str]


def parse_numeric_rows(text: str, source: str) -> NumericRows:
    rows: list[list[float]] = []
    lines: list[int] = []
    preamble: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        content = _COMMENT.split(line, maxsplit=1)[0]
        cells = without_margins(split_cells(content))
        if not rows and not _is_data(cells):
            preamble.append(line)
        elif cells:
            rows.append(_numbers(cells, f"{source}, line {number}"))
            lines.append(number)
            if len(cells) != len(rows[0]):
                raise InputError(
                    f"{source}, line {number}: expected {len(rows[0])} columns, as in line {lines[0]}; "
                    f"got {len(cells)}."
                )
    if len(rows) < 2:
        raise InputError(f"{source}: expected a table with at least two rows of numbers; found {len(rows)}.")
    return NumericRows(np.array(rows), np.array(lines), preamble)


def split_cells(line: str) -> list[str]:
    """The cells of a line. Commas separate only where nothing else does, so a decimal comma stays visible."""
    if ";" in line or "|" in line:
        separator = ";" if ";" in line else "|"
    elif "," in line and not re.search(r"[0-9]\s+[-+]?[0-9]", line):
        separator = ","
    else:
        return [cell.strip("\"'") for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().strip("'") for cell in cells]


def without_margins(cells: list[str]) -> list[str]:
    """The cells without the empty ones that a spreadsheet leaves on either side."""
    filled = [i for i, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _is_data(cells: list[str]) -> bool:
    """Whether most cells are numbers: a typo in the first row must not turn it into a title."""
    return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _numbers(cells: list[str], place: str) -> list[float]:
    try:
        row = [float(cell) for cell in cells]
        if math.isfinite(sum(row)):
            return row
    except ValueError:
        pass
    return [_number(cell, f"{place}, column {i}") for i, cell in enumerate(cells, start=1)]


def _number(cell: str, where: str) -> float:
    """The slower reading, for Fortran and Wolfram exponents and for mistakes."""
    value = bare_number(cell)
    if value is not None:
        return float(value)
    require_decoded(cell, where)
    comma = re.search("[0-9],[0-9]", cell)
    fix = "Write a decimal comma as a point." if comma else "Comments start with #."
    raise InputError(f"{where}: expected a finite number; got {shown(cell)}. {fix}")

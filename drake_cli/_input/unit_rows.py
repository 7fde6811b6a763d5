"""A row of a table that holds the units of its columns."""

import csv
import re

from .._errors import InputError, shown
from .._units import is_unit

_NO_UNIT = re.compile(r"(?i)[-\u2013\u2014=_:.]*|1|none|n/?a|unitless|dimensionless")
_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
_LABEL = re.compile(r'(?i)^ *(?:"?[#%!]+|//)? *(?:units?(?: *[:=]|(?= )))?')
_NUMBER_FIRST = re.compile(r"(?!1 ?/)[-+]?[.,]?\d")  # but not 1/GeV^2
_WORD = re.compile(r"""\[[^\]]*\]|\([^)]*\)|"[^"]*"|'[^']*'|[^\s,;|]+""")


def stated_unit(text: str) -> str:
    """The unit without its brackets, or "" for a mark such as `-` that stands for none."""
    text = text.strip().strip("\"'")
    if match := _BRACKETED.fullmatch(text):
        text = (match[1] or match[2] or "").strip()
    return "" if _NO_UNIT.fullmatch(text) else text


def row_of_units(line: str, separator: str, count: int, where: str, expected: bool) -> list[str] | None:
    """The units of `count` columns, or None if the line is something else.

    Where such a row is `expected`, one known unit marks it as one. Elsewhere all its cells must be units.
    """
    text = _LABEL.sub("", line[:10_000], count=1)
    separated = separator != " " and separator in line
    cells = next(csv.reader([text], delimiter=separator), []) if separated else _WORD.findall(text)
    cells = [cell.strip() for cell in cells]
    if not _names_units(cells):
        return None
    units = [stated_unit(cell) for cell in cells]
    if not separated and len(cells) == 2 and _NUMBER_FIRST.match(cells[0]):
        if expected and separator == " " and count == 2 and cells != ["1", "GeV"]:
            raise InputError(
                f"{where}: {shown(text.strip())} could be a value or a row of units. "
                "Put each unit in brackets, or remove the line."
            )
        return None
    only_units = all(is_unit(unit) for unit in units if unit)
    if len(cells) >= count and not any(cells[count:]):
        return units[:count] if only_units or expected else None
    if only_units and set(units) - {"", "GeV"}:
        raise InputError(
            f"{where}: this row of units does not have one for each of the {count} columns. "
            "Write - where there is none, and put a unit with spaces in brackets."
        )
    return None


def _names_units(cells: list[str]) -> bool:
    """False for a point such as `10^3 GeV, 1`, and for remarks such as `13 TeV`, `masses in GeV` or `NB`."""
    numbers = [cell for cell in cells if _NUMBER_FIRST.match(cell)]
    if "in" in cells or any(cell != "1" and not is_unit(cell) for cell in numbers):
        return False
    words = [cell for cell in cells if cell not in numbers and stated_unit(cell) and cell != "NB"]
    if any(is_unit(stated_unit(word)) for word in words):
        return True
    return bool(words) and all(word.startswith("[") for word in words)

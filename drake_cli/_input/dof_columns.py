"""What the columns of a degrees-of-freedom table are, from its header or the setting `dof_columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._errors import InputError, shown
from .._units import ENERGY_EXPONENTS
from .ecsv import ecsv_units, is_ecsv
from .numeric_rows import split_cells, without_margins
from .unit_rows import row_of_units

HOW_TO_NAME = (
    'Name the columns in order with the setting dof_columns, e.g. dof_columns = ["T", "heff", "geff"]. '
    "Valid names: T (in GeV, or as T[MeV] or log10(T/MeV), with eV to TeV), heff, geff, sqrt_geff, "
    "geff/heff, gstar, sqrt_gstar, skip."
)

# Spellings in lower case, with * as "star", and without brackets, underscores and spaces.
_HEFF = r"(?:h|heff|hstar|gs|gseff|geffs|gstars|gsstar|gentropy)"
_GEFF = r"(?:g|geff|grho|geffrho|grhoeff|gstarrho|ge|geffe|genergy)"
_ROOT = r"(?:sqrt|√){0}|{0}\^(?:1/2|0?\.5)"
_SPELLINGS = {
    "heff": _HEFF,
    "geff": _GEFF,
    "sqrt_geff": _ROOT.format(_GEFF),
    "geff/heff": f"{_GEFF}/{_HEFF}",
    "gstar": "gstar",
    "sqrt_gstar": _ROOT.format("gstar") + "|gstar1/2",
    "skip": "skip",
}
_TEMPERATURE = r"(?P<log>log10)?(?:temperature|temp|t)(?:/|in)?(?P<unit>[kmgt]?ev)?"
# A comma within brackets, or before a subscript as in g_*,s.
_COMMA_IN_NAME = r"(?i), *(?=[^,(){}\[\]]*[)}\]])|(?:(?<=\*)|(?<=star)|(?<=eff)),(?=(?:s|e|rho|\u03c1)\b)"
_ENERGY_SOURCES = ("geff", "sqrt_geff", "geff/heff", "gstar", "sqrt_gstar")


@dataclass(frozen=True)
class Column:
    """A quantity, and for T its unit in GeV (None where it is not stated) and whether it is a logarithm."""

    quantity: str
    unit: float | None = None
    is_log10: bool = False


def columns_from_header(preamble: list[str], count: int, source: str) -> list[Column]:
    header = _header(preamble, count, source)
    if header is None:
        raise InputError(
            f"{source}: the columns are ambiguous, because no header line names all {count} of them. "
            + HOW_TO_NAME
        )
    _require_complete(header, f"{source}: the header")
    return header


def columns_from_setting(names: Sequence[str], preamble: list[str], count: int, source: str) -> list[Column]:
    columns = []
    for name in names:
        if (column := _column(name)) is None:
            raise InputError(f"{source}: dof_columns has the unknown name {shown(name)}. {HOW_TO_NAME}")
        columns.append(column)
    if len(columns) != count:
        raise InputError(
            f"{source}: the table has {count} columns, but dof_columns names {len(columns)}. {HOW_TO_NAME}"
        )
    _require_complete(columns, f"{source}: dof_columns")
    # A plain "T" says which column it is; the header may still say its unit.
    if Column("T") in columns and (header := _header(preamble, count, source)):
        i = columns.index(Column("T"))
        if header[i].quantity == "T":
            columns[i] = header[i]
    return columns


def _header(preamble: list[str], count: int, source: str) -> list[Column] | None:
    """The last line above the numbers that has a word for each column, and T among them."""
    for row in reversed(range(len(preamble))):
        for words in _ways_to_split(preamble[row]):
            columns = [_column(word) or Column("skip") for word in words]
            if len(columns) == count and any(column.quantity == "T" for column in columns):
                for i, column in enumerate(columns):
                    if column.quantity == "T" and column.unit is None:
                        columns[i] = replace(column, unit=_unit_apart(preamble, row, words, i, source))
                return columns
    return None


def _ways_to_split(line: str) -> list[list[str]]:
    """The number of columns decides between them. A comma is part of a name only if it must be."""
    line = re.sub(r"(?i)^[\s#%!/]*(columns?\s*:)?", "", line[:1000])
    joined = re.sub(r"\s+(?=[\[(/^])|(?<=[\[(/^])\s+|\s+(?=[\])])|\s+in\s+(?=\w?eV)", "", line)
    cells = split_cells(joined)
    return [
        without_margins(cells),
        cells,
        re.split(r"\s*\t\s*", line.strip()),
        without_margins(split_cells(re.sub(_COMMA_IN_NAME, "", joined))),
        re.split(r",\s+", joined.strip()),
        [word.strip("\"'") for word in re.sub(_COMMA_IN_NAME, "", joined).split()],
    ]


def _unit_apart(preamble: list[str], row: int, names: list[str], i: int, source: str) -> float | None:
    """In GeV, the unit that an ECSV header or a row of units under the header's `row` gives to column `i`."""
    if is_ecsv(preamble):
        stated = ecsv_units(preamble, [names[i]], source)
    else:
        rows = (
            row_of_units(
                line, "," if "," in line else ";", len(names), f"{source}, line {number}", expected=False
            )
            for number, line in enumerate(preamble[row + 1 :], row + 2)
        )
        stated = [units[i] for units in rows if units]
    if not any(stated):
        return None
    column = _column(f"T[{stated[0]}]")
    if column is None or column.unit is None:
        raise InputError(f"{source}: T has the unit {shown(stated[0])}, not one of eV to TeV. {HOW_TO_NAME}")
    return column.unit


def _column(name: str) -> Column | None:
    plain = name.replace("*", "star").replace("\N{GREEK SMALL LETTER RHO}", "rho").replace("(T)", "")
    plain = re.sub(r"[\s_,$\\(){}\[\]]", "", plain).lower()
    if temperature := re.fullmatch(_TEMPERATURE, plain):
        if "meV" in name:
            return None
        units = {unit.lower(): 10.0**exponent for unit, exponent in ENERGY_EXPONENTS.items()}
        return Column("T", units.get(temperature["unit"]), bool(temperature["log"]))
    for quantity, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, plain):
            return Column(quantity)
    return None


def _require_complete(columns: list[Column], subject: str) -> None:
    named = [column.quantity for column in columns if column.quantity != "skip"]
    for quantity in named:
        if named.count(quantity) > 1:
            raise InputError(f"{subject} names {quantity} twice. {HOW_TO_NAME}")
    has_heff = "heff" in named or {"geff", "geff/heff"} <= set(named)
    if "T" not in named or not has_heff or not any(source in named for source in _ENERGY_SOURCES):
        found = ", ".join(named) or "none"
        raise InputError(f"{subject} must name T, heff, and geff or g*; it names {found}. {HOW_TO_NAME}")

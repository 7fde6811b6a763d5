"""What the columns of a degrees-of-freedom table are, from its header or the setting `dof_columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .._errors import InputError, shown
from .._units import ENERGY_EXPONENTS
from .numeric_rows import split_cells, without_margins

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
_ENERGY_SOURCES = ("geff", "sqrt_geff", "geff/heff", "gstar", "sqrt_gstar")


@dataclass(frozen=True)
class Column:
    """A quantity, and for T its unit in GeV (None where it is not stated) and whether it is a logarithm."""

    quantity: str
    unit: float | None = None
    is_log10: bool = False


def columns_from_header(preamble: list[str], count: int, source: str) -> list[Column]:
    header = _header(preamble, count)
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
    for i, stated in enumerate(_header(preamble, count) or []):
        if stated.quantity == "T" and columns[i] == Column("T"):
            columns[i] = stated
    return columns


def _header(preamble: list[str], count: int) -> list[Column] | None:
    """The last line above the numbers that has a word for each column, and T among them."""
    for line in reversed(preamble):
        line = re.sub(r"(?i)^[\s#%!/]*(columns?\s*:)?", "", line[:1000])
        joined = re.sub(r"\s+(?=[\[(/^])|(?<=[\[(/^])\s+|\s+(?=[\])])|\s+in\s+(?=\w?eV)", "", line)
        cells = split_cells(joined)
        for words in without_margins(cells), cells, re.split(r"\s*\t\s*", line.strip()):
            columns = [_column(word) or Column("skip") for word in words]
            if len(columns) == count and any(column.quantity == "T" for column in columns):
                return columns
    return None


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

"""The units of a points file, wherever it states them. None may be dropped in silence."""

import re
from collections.abc import Mapping, Sequence

from .._errors import InputError, shown
from .._units import is_unit, looks_numeric

_OTHER_THAN_GEV = re.compile(r"(?<![A-Za-z])(?:[kKmMT]?eV|[afpn]b(?:arn)?|cm\^?[23²³])(?![A-Za-z])")


def agreed_unit(
    name: str, in_header: str, in_rows: Mapping[int, str], first: tuple[int, str], source: str
) -> str:
    """A column's one unit. By line, `in_rows` has its cell in each row of units, and `first` its value."""
    agreed, (first_line, first_value) = in_header, first
    for number, unit in sorted(in_rows.items()):
        where = f"{source}, line {number}"
        if unit and not (is_unit(unit) and looks_numeric(first_value)):
            raise InputError(
                f"{where}: this is read as a row of units, but {shown(unit)} is no unit for {name} = "
                f"{shown(first_value)}. Write eV to TeV, cm^3/s, pb, GeV^-2, or - for none. "
                "If it is a remark, reword it."
            )
        if number < first_line and not (agreed and unit):
            agreed = agreed or unit
        elif _spelling(unit or in_header) != _spelling(agreed):
            raise InputError(
                f"{where}: {name} is in {unit or 'powers of GeV'} here, but in {agreed or 'powers of GeV'} "
                "above. A column has one unit: give it once, or write it in each cell."
            )
    return agreed


def check_remarks(remarks: Mapping[int, str], without_unit: Sequence[str], source: str) -> list[str]:
    """Prose is not read, so a remark that ties a unit to a column is refused, and any other gets a notice."""
    mentions = {number: m[0] for number, line in remarks.items() if (m := _OTHER_THAN_GEV.search(line))}
    for number in mentions:
        for name in without_unit:
            tied = (
                rf"(?<!\w)(?i:{re.escape(name)})(?: *[:=/(\[]|(?: is)? in)? *{_OTHER_THAN_GEV.pattern}[])]?"
            )
            if match := re.search(tied, remarks[number]):
                raise InputError(
                    f"{source}, line {number}: a remark says {shown(match[0])}, but remarks are not read. "
                    f'Give the unit in the header, as in "{name} [TeV]", even if it is GeV.'
                )
    return [
        f"{source}, line {number}: a remark mentions {unit}, but numbers without a unit are read in powers "
        'of GeV. A column\'s unit goes in the header, as in "mDM [TeV]".'
        for number, unit in list(mentions.items())[:1]
    ]


def _spelling(unit: str) -> str:
    """No unit means GeV."""
    return re.sub(r"[ ^]", "", unit) or "GeV"

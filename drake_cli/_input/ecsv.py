"""The units in the commented YAML header of astropy's ECSV."""

import re
from collections.abc import Iterator, Sequence

from .._errors import InputError, shown

_QUOTED = r"""'(?:[^']|'')*'|"(?:[^"\\]|\\.)*\""""
# A column is `- {key: value, ...}`, which may be wrapped, or has a line for each key.
_IN_BRACES = re.compile(rf"(\w+): +({_QUOTED}|\{{[^{{}}]*\}}|[^,}}]*)")
_ON_LINES = re.compile(rf"^(?:- |  )(\w+): +({_QUOTED}|.*)", re.MULTILINE)


def is_ecsv(lines: Sequence[str]) -> bool:
    return any(re.match(r'"?# *(%ECSV|datatype: *$)', line) for line in lines)


def ecsv_units(lines: Sequence[str], names: Sequence[str], source: str) -> list[str]:
    """The unit of each of the named columns, or "" where it has none."""
    units: dict[str, str] = {}
    for entry in _column_entries(lines):
        pairs = _IN_BRACES.findall(" ".join(entry.split())) if entry[2:].lstrip()[:1] == "{" else None
        fields = {key: value.strip().strip("'\"") for key, value in pairs or _ON_LINES.findall(entry)}
        name, unit = fields.get("name", ""), fields.get("unit", "")
        if units.setdefault(name, unit) != unit:  # files joined end to end
            raise InputError(f"{source}: the ECSV headers give {shown(name)} two different units.")
    if missing := [name for name in names if name not in units]:
        raise InputError(
            f"{source}: the ECSV header does not describe the column {shown(missing[0])}, so its unit is "
            "unknown. Write the file again with astropy, or remove that header."
        )
    return [units[name] for name in names]


def _column_entries(lines: Sequence[str]) -> Iterator[str]:
    """The text of each item of the list `datatype`, without the comment marks and the list's indent."""
    yaml = "".join(re.sub(r"^# ?", "", line) + "\n" for line in lines if line.startswith("#"))
    for listing in re.finditer(r"^datatype: *\n((?:(?: |- ).*\n|\n)*)", yaml, re.MULTILINE):
        indent = len(listing[1]) - len(listing[1].lstrip(" "))
        text = re.sub(rf"(?m)^ {{{indent}}}", "", listing[1])
        yield from filter(str.strip, re.split(r"(?m)^(?=- )", text))

"""Telling decimal commas from thousands separators, by the evidence of a whole table."""

import re
from collections.abc import Callable

from .._errors import InputError, shown

_DIGITS = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '\u2019\xa0\u202f](?=\d{3}(?!\d)))*)(?P<rest>.*)",
    re.DOTALL,
)
_SPACED = re.compile(r"\d{1,3}([ '\u2019\xa0\u202f]\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def with_decimal_points(
    rows: list[list[str]], place: Callable[[int], str], semicolons: bool
) -> tuple[list[list[str]], bool]:
    """The rows with plain decimal points, and whether they had decimal commas. `place` names a row.

    1,500 and 1.500 are each a fraction in some countries and a whole number in others. The other cells must
    settle which. 1.500 is a fraction where neither they nor `semicolons` suggest decimal commas.
    """
    numbers = {}  # by text: row, sign, digits, what follows
    for row, cells in enumerate(rows):
        for cell in cells:
            if cell not in numbers and (match := _DIGITS.fullmatch(cell)):
                digits = match["digits"]
                digits = re.sub(r"[^\d.,]", "", digits) if _SPACED.fullmatch(digits) else digits
                numbers[cell] = row, match["sign"], digits, match["rest"]

    witnesses: dict[str, str] = {}
    unclear, grouped = [], False
    for cell, (_, _, digits, rest) in numbers.items():
        if _EITHER.fullmatch(digits) and not re.match(r"[eEdD][-+]?\d", rest):
            unclear.append(cell)
        elif marks := [
            mark
            for mark, form in _GROUPED.items()
            if not _EITHER.fullmatch(digits) and form.fullmatch(digits)
        ]:
            witnesses.setdefault(marks[0], cell)
            grouped = True
        elif len(marks := re.findall("[.,]", digits)) == 1:
            witnesses.setdefault(marks[0], cell)
    if len(witnesses) == 2:
        point, comma = witnesses["."], witnesses[","]
        raise InputError(
            f"{place(numbers[comma][0])}: {shown(comma)} has a decimal comma, but {shown(point)} "
            f"({place(numbers[point][0])}) has a decimal point. Use one of the two throughout."
        )
    decimal = next(iter(witnesses), None if semicolons else ".")
    for cell in unclear:
        digits = numbers[cell][2]
        if digits[-4] != decimal and not grouped:
            raise InputError(
                f"{place(numbers[cell][0])}: {shown(cell)} could be "
                f"{digits[:-4]}{decimal or '.'}{digits[-3:]}0 or {digits[:-4]}{digits[-3:]}. "
                "Write it as one of those."
            )

    plain = {}
    for cell, (_, sign, digits, rest) in numbers.items():
        if decimal and _GROUPED[decimal].fullmatch(digits):
            digits = digits.replace("," if decimal == "." else ".", "")
        plain[cell] = sign + (digits.replace(",", ".") if decimal == "," else digits) + rest
    return [[plain.get(cell, cell) for cell in cells] for cells in rows], decimal == ","

"""Values from NumPy, pandas, mpmath and the like, as Python's own. None of those libraries is needed."""

import sys
from collections.abc import Iterable
from decimal import Decimal
from numbers import Complex, Integral
from typing import Any, Protocol, runtime_checkable

from ._errors import InputError, shown


@runtime_checkable
class Row(Protocol):
    """Values by name: a dictionary, or a row of a data frame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


def by_name(row: Row, where: str) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in row.items():
        if str(key) in values:  # a data frame may have two columns of one name
            raise InputError(f"{where}: {shown(str(key))} is given twice. Keep one of them.")
        values[str(key)] = value
    return values


def single_value(value: Any, where: str) -> Any:
    """The int, float, bool or str in a library's scalar or one-element array. Anything else is unchanged.

    A quantity becomes text with its unit, which is then read like any other.
    """
    if type(value) in (int, float, bool, str):
        return value
    if hasattr(value, "__array__") and getattr(value, "size", None) == 1:
        import numpy as np  # not at the top: `drake --help` does without it

        if _is_masked(value):
            raise InputError(f"{where}: the value is masked. Leave out the masked entries.")
        content = np.asarray(value).item()
        return with_unit(_real(content, where), unit_of(value))
    return _real(value, where)


def plain_values(value: Any, where: str) -> Any:
    """As `single_value`, for what may be a list: an array with an axis stays one, whatever its length."""
    if isinstance(value, list | tuple) or (_is_array(value) and value.ndim):
        return [plain_values(item, where) for item in elements(value)]
    return single_value(value, where)


def elements(column: Iterable[Any]) -> Iterable[Any]:
    """With the unit that a column of astropy's keeps apart from its numbers."""
    unit = unit_of(column)
    return (item if unit_of(item) or _is_masked(item) else with_unit(item, unit) for item in column)


def unit_of(value: object) -> str:
    """That of astropy, pint or unyt, or "" if there is none."""
    unit = getattr(value, "unit", None) or getattr(value, "units", None)
    return "" if unit is None or str(unit) == "dimensionless" else str(unit)


def with_unit(number: object, unit: str) -> object:
    return f"{number} {unit}" if unit else number


def _is_array(value: object) -> bool:
    return "numpy" in sys.modules and isinstance(value, sys.modules["numpy"].ndarray)


def _is_masked(value: object) -> bool:
    return "numpy" in sys.modules and bool(sys.modules["numpy"].ma.is_masked(value))


def _real(value: Any, where: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, Complex | Decimal):
        return value
    if isinstance(value, Integral):
        return int(value)
    real: Any = getattr(value, "real", value)
    if getattr(value, "imag", 0) != 0:
        raise InputError(f"{where}: expected a real number; got {shown(value)}, which has an imaginary part.")
    try:
        number = float(real)
    except (OverflowError, ValueError):
        return value  # it is refused as a number later
    if number == 0 and real != 0:
        raise InputError(f"{where}: {shown(value)} is too small to represent. Write 0, or at least 1e-308.")
    return number

"""The numbers that a model's `derived(...)` adds to each point, such as a width or today's sigma v."""

import math

from .._errors import InputError, shown
from .._python_values import Row, by_name, single_value
from .model import Model

MAX_VALUES = 100
_LONGEST_NAME = 200


def derived_values(model: Model, warnings: list[str]) -> dict[str, float]:
    """What is unusable is left out, and explained in `warnings`: the abundance does not depend on it."""
    if not model.defines("derived"):
        return {}
    try:
        returned = _read_dictionary(model)
    except InputError as error:
        warnings.append(f"No derived values are stored. {error}")
        return {}
    values = {}
    for name, value in returned.items():
        try:
            values[name] = _read_number(name, value)
        except InputError as error:
            warnings.append(f"{error} It is left out.")
    return values


def _read_dictionary(model: Model) -> dict[str, object]:
    returned = model.value("derived")
    if not isinstance(returned, Row):
        example = '{"width": 0.1}'
        raise InputError(
            f"{model.origin}: derived must return a dictionary such as {example}, not {shown(returned)}."
        )
    values = by_name(returned, f"{model.origin}: derived")
    if len(values) > MAX_VALUES:
        raise InputError(f"{model.origin}: derived may return at most {MAX_VALUES} values.")
    return values


def _read_number(name: str, value: object) -> float:
    where = f"The derived value {shown(name)}"
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"{where} needs a name of 1 to {_LONGEST_NAME} characters.")
    number = single_value(value, where)
    try:
        if isinstance(number, int | float) and math.isfinite(number):
            return float(number)
    except OverflowError:
        pass
    raise InputError(f"{where} must be a finite number, but is {shown(value)}.")

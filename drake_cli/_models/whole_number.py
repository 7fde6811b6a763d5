"""Integer parameters, as a model receives them."""

import operator
from collections.abc import Callable
from typing import Any

_LARGEST = 2**53


def _staying_whole(operation: Callable[[Any, Any], float], reflected: bool = False) -> Any:
    def apply(self: float, other: object) -> Any:
        if not isinstance(other, int | WholeNumber):
            return getattr(float, f"__{'r' * reflected}{operation.__name__}__")(self, other)
        operands = (float(self), float(other))
        return as_whole(operation(*(operands[::-1] if reflected else operands)))

    return apply


class WholeNumber(float):
    """A float that also serves as a count or an index.

    People write `Lambda = 100000` and mean a real number. Given an int, np.power(Lambda, 4) overflows in
    silence and np.power(Lambda, -4) raises. Given a plain float, range(n + 1) would raise.
    """

    def __index__(self) -> int:
        return int(self)

    def __repr__(self) -> str:
        return str(int(self))

    def __format__(self, specification: str) -> str:
        return format(int(self) if specification[-1:] in ("", "d") else float(self), specification)

    def __neg__(self) -> float:
        return as_whole(0 - float(self))

    __add__, __radd__ = _staying_whole(operator.add), _staying_whole(operator.add, True)
    __sub__, __rsub__ = _staying_whole(operator.sub), _staying_whole(operator.sub, True)
    __mul__, __rmul__ = _staying_whole(operator.mul), _staying_whole(operator.mul, True)
    __floordiv__, __rfloordiv__ = _staying_whole(operator.floordiv), _staying_whole(operator.floordiv, True)
    __mod__, __rmod__ = _staying_whole(operator.mod), _staying_whole(operator.mod, True)


def as_whole(number: float) -> float:
    return WholeNumber(number) if abs(number) <= _LARGEST else float(number)


def for_model(value: object) -> object:
    """A parameter's value with its integers as `WholeNumber`."""
    if isinstance(value, list):
        return [for_model(item) for item in value]
    return as_whole(value) if isinstance(value, int) and not isinstance(value, bool) else value

"""What the names of a function's arguments mean."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

_SPELLINGS = {
    "s": {"s"},
    "v": {"v", "vrel", "vlab", "vel", "velocity"},
    "x": {"x"},
    "T": {"t", "temp", "temperature", "tgamma", "tsm"},
    "sqrt s": {"sqrts", "roots", "ecm", "ecms", "e", "energy"},
}


def meaning_of(argument: str) -> str | None:
    """The variable that physicists mean by this name, if any."""
    spelling = argument.casefold().replace("_", "")
    return next((meaning for meaning, spellings in _SPELLINGS.items() if spelling in spellings), None)


def names_another_variable(expected: str, argument: str) -> bool:
    return meaning_of(argument) not in (None, expected)


def signature_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Empty for compiled code, which has no signature to read."""
    try:
        plain = function.pyfunc if isinstance(function, np.vectorize) else function
        return list(inspect.signature(plain).parameters.values())
    except (TypeError, ValueError):
        return []


class GivenTemperature:
    """A function that has T anywhere among its arguments, as one that takes it last."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.func = getattr(function, "func", function)  # as in a partial, so that messages find its line

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments[:-1], T=arguments[-1])

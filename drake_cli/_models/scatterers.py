"""A model's `Scatterer` items, checked."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._declarations.scatterer import Scatterer
from .._errors import InputError, shown
from .declared_values import checked_amount, statistics_sign
from .model_function import ModelFunction, Runner
from .notices import give_notice


@dataclass(frozen=True)
class BathSpecies:
    """A checked `Scatterer`, whose occupation number is 1/(exp(omega/T) + sign).

    The arguments of `amplitude` are (omega, t), (s, t) or (s, t, u).
    """

    mass: float
    sign: int
    amplitude: ModelFunction
    T_min: float


def read_scatterer(item: object, position: int, origin: str, run: Runner) -> BathSpecies:
    label = f"scatterer {position}"
    if not isinstance(item, Scatterer):
        raise InputError(f"{origin}: scatterers must return drake_cli.Scatterer items, not {shown(item)}.")
    sign = statistics_sign(item.statistics, label, origin)
    if not callable(item.amplitude):
        raise InputError(f"{origin}: the amplitude of {label} must be a function of (omega, t) or (s, t).")
    name = f"the amplitude of {label}"
    return BathSpecies(
        checked_amount(item.mass, f"the mass of {label}", origin),
        sign,
        ModelFunction(item.amplitude, name, _arguments(item.amplitude, name), origin, run),
        checked_amount(item.T_min, f"T_min of {label}", origin),
    )


def _arguments(amplitude: Callable[..., Any], name: str) -> tuple[str, ...]:
    """Mandelstam's variables if the function names them, and else (omega, t)."""
    try:
        signature = inspect.signature(amplitude.pyfunc if isinstance(amplitude, np.vectorize) else amplitude)
    except (TypeError, ValueError):
        return ("omega", "t")  # compiled code has no signature to read
    names = tuple(key for key, given in signature.parameters.items() if given.kind < given.VAR_POSITIONAL)
    for known in (("s", "t", "u"), ("s", "t")):
        if names[: len(known)] == known:
            return known
    if any(key.casefold() in ("s", "u") for key in names[:2]):
        give_notice(
            f"The arguments of {name} are called ({', '.join(names[:2])}), but they are given omega and t. "
            "For Mandelstam's variables, call them (s, t) or (s, t, u)."
        )
    return ("omega", "t")

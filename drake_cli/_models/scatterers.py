"""A model's `Scatterer` items, checked."""

from dataclasses import dataclass

from .._declarations.scatterer import Scatterer
from .._errors import InputError, shown
from .declared_values import checked_amount, statistics_sign
from .model_function import ModelFunction, Runner


@dataclass(frozen=True)
class BathSpecies:
    """A checked `Scatterer`, whose occupation number is 1/(exp(omega/T) + sign)."""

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
        raise InputError(f"{origin}: the amplitude of {label} must be a function of (omega, t).")
    return BathSpecies(
        checked_amount(item.mass, f"the mass of {label}", origin),
        sign,
        ModelFunction(item.amplitude, f"the amplitude of {label}", ("omega", "t"), origin, run),
        checked_amount(item.T_min, f"T_min of {label}", origin),
    )

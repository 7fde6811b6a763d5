"""A model's `SemiAnnihilation` items, checked."""

from typing import NamedTuple

from .._declarations.semi_annihilation import SemiAnnihilation
from .._errors import InputError, shown
from .declared_values import checked_amount
from .model import Model
from .model_function import ModelFunction


class SemiChannel(NamedTuple):
    """A checked `SemiAnnihilation`."""

    mass: float
    sv: ModelFunction


def read_semi_annihilations(model: Model) -> list[SemiChannel]:
    origin, channels = model.origin, []
    for position, item in enumerate(model.listed("semi_annihilations"), 1):
        label = f"semi-annihilation {position}"
        if not isinstance(item, SemiAnnihilation):
            raise InputError(
                f"{origin}: semi_annihilations must return drake_cli.SemiAnnihilation items, "
                f"not {shown(item)}."
            )
        if not callable(item.sv):
            raise InputError(f"{origin}: the sv of {label} must be a function of s.")
        mass = checked_amount(item.mass, f"the mass of {label}", origin)
        channels.append(
            SemiChannel(mass, ModelFunction(item.sv, f"the sv of {label}", ("s",), origin, model.run))
        )
    return channels

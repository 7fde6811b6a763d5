"""A model's `Channel` items, checked."""

import inspect
import numbers
from dataclasses import dataclass

from .._declarations.channel import Channel
from .._errors import InputError, shown
from .arguments import GivenTemperature, names_another_variable, signature_of
from .declared_values import checked_amount, statistics_sign
from .model_function import ModelFunction, Runner

_LONGEST_NAME = 100


@dataclass(frozen=True)
class FinalState:
    """A checked `Channel`, whose particles have the occupation number 1/(exp(E/T) + sign).

    `sv` takes s or v, and then T if it depends on that. `label` stands for it in messages.
    """

    name: str
    label: str
    mass: float
    sign: int
    sv: ModelFunction

    @property
    def depends_on_T(self) -> bool:
        return len(self.sv.arguments) > 1

    def sv_at(self, T: float) -> ModelFunction:
        return self.sv.fixed(T) if self.depends_on_T else self.sv


def read_channel(item: object, position: int, origin: str, run: Runner) -> FinalState:
    if not isinstance(item, Channel):
        raise InputError(f"{origin}: channels must return drake_cli.Channel items, not {shown(item)}.")
    name = item.name
    if not (isinstance(name, str) and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise InputError(
            f"{origin}: the name of channel {position} must be one line of at most {_LONGEST_NAME} "
            f"characters, not {shown(name)}."
        )
    label = f"channel {name!r}" if name else f"channel {position}"
    return FinalState(
        name,
        label,
        checked_amount(item.mass, f"the mass of {label}", origin),
        statistics_sign(item.statistics, label, origin),
        _read_sv(item.sv, f"the sv of {label}", origin, run),
    )


def _read_sv(sv: object, label: str, origin: str, run: Runner) -> ModelFunction:
    if isinstance(sv, numbers.Real):
        return ModelFunction(lambda _: sv, label, ("s",), origin, run)
    if not callable(sv):
        raise InputError(f"{origin}: {label} must be a function of (s) or (s, T), not {shown(sv)}.")
    arguments = signature_of(sv)
    # An interpolator from a library calls its argument x, whatever it stands for.
    first = arguments[0].name if arguments and inspect.isroutine(getattr(sv, "func", sv)) else "s"
    if names_another_variable("s", first):
        raise InputError(f"{origin}: {label} takes s, but its first argument is called {first}.")
    if any(other.name == "T" and other.default is other.empty for other in arguments[1:]):
        return ModelFunction(GivenTemperature(sv), label, ("s", "T"), origin, run)
    return ModelFunction(sv, label, ("s",), origin, run)

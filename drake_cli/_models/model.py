"""A model at one parameter point: what the rates are computed from."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, shown
from .channels import FinalState, read_channel
from .declared_values import checked_amount
from .model_function import ModelFunction, Runner, call_guarded, run_directly
from .scatterers import BathSpecies, read_scatterer

# The functions that a model may define, each with the kinematic arguments that precede its parameters.
Kinematics = Mapping[str, tuple[str, ...]]

MAX_ITEMS = 500
_TYPICAL_X = 20  # of freeze-out


class Model:
    """`functions` have their parameters bound. `run` calls the model's code in its own surroundings.

    The functions in `taking_T` have the plasma's temperature as one more argument. `final_states`, `poles_at`
    and `thresholds_at` keep that dependence. `sv`, `sv_of_v`, `poles` and `thresholds` are at `typical_T`.
    """

    def __init__(
        self,
        origin: str,
        functions: Mapping[str, Callable[..., Any]],
        kinematics: Kinematics,
        parameters: Mapping[str, Any],
        run: Runner = run_directly,
        taking_T: Collection[str] = (),
    ) -> None:
        self.origin, self.run = origin, run
        self.parameters = dict(parameters)
        self.mDM = float(parameters["mDM"])
        self.gDM = float(parameters["gDM"])
        self.antiparticle = bool(parameters["antiparticle"])
        self.typical_T = self.mDM / _TYPICAL_X
        self.defined = frozenset(functions)
        self._functions, self._taking_T = functions, taking_T
        self._rate_functions = {
            name: ModelFunction(function, name, kinematics[name] + ("T",) * (name in taking_T), origin, run)
            for name, function in functions.items()
            if kinematics[name]
        }
        self.sv, self.sv_of_v, self.gam, self.sv_theta, self.W = map(
            self.function, ("sv", "sv_of_v", "gam", "sv_theta", "W")
        )

    def defines(self, *names: str) -> bool:
        """Whether the model has at least one of these functions."""
        return any(name in self._functions for name in names)

    def function(self, name: str) -> ModelFunction | None:
        """A function with kinematic arguments, if the model has it."""
        if name in self._taking_T:
            return self._rate_functions[name].fixed(self.typical_T)
        return self._rate_functions.get(name)

    def value(self, name: str) -> Any:
        """What a function without kinematic arguments returns, unchecked."""
        return self.run(lambda: call_guarded(self._functions[name], f"in {name}", self.origin))

    def listed(self, name: str, T: float | None = None) -> list[Any]:
        """The items that a function returns or yields, unchecked. None if the model lacks the function."""
        if name not in self._functions:
            return []

        def collect() -> list[Any]:
            items = self._functions[name](*[T] * (name in self._taking_T))
            if items is None:
                raise TypeError(f"{name} returned None; return [] if there are none")
            if is_dataclass(items) or np.isscalar(items):
                return [items]
            return [item for item, _ in zip(items, range(MAX_ITEMS + 1), strict=False)]

        items: list[Any] = self.run(lambda: call_guarded(collect, f"in {name}", self.origin))
        if len(items) > MAX_ITEMS:
            raise InputError(f"{self.origin}: {name} may return at most {MAX_ITEMS} items.")
        return items

    @cached_property
    def poles(self) -> list[tuple[float, float]]:
        return self.poles_at(self.typical_T)

    def poles_at(self, T: float) -> list[tuple[float, float]]:
        """Declared (mass, width) pairs, in GeV."""
        items = self.listed("poles", T)
        if len(items) == 2 and all(np.isscalar(item) for item in items):
            items = [items]
        if not all(isinstance(item, tuple | list | np.ndarray) and len(item) == 2 for item in items):
            raise InputError(f"{self.origin}: poles must return (mass, width) pairs, not {shown(items)}.")
        return [
            (
                checked_amount(M, "a pole's mass", self.origin),
                checked_amount(G, "a pole's width", self.origin),
            )
            for M, G in items
        ]

    @cached_property
    def thresholds(self) -> list[float]:
        return self.thresholds_at(self.typical_T)

    def thresholds_at(self, T: float) -> list[float]:
        """Declared values of sqrt(s), in GeV. A channel's mass declares one too."""
        listed = [checked_amount(item, "a threshold", self.origin) for item in self.listed("thresholds", T)]
        implied = {2 * channel.mass for channel in self.channels if channel.mass > self.mDM}
        return listed + sorted(implied.difference(listed))

    @cached_property
    def channels(self) -> list[FinalState]:
        items = enumerate(self.listed("channels"), 1)
        return [read_channel(item, position, self.origin, self.run) for position, item in items]

    @cached_property
    def final_states(self) -> list[FinalState]:
        """What the dark matter annihilates into: its channels, or else one classical state without a name."""
        own = self._rate_functions.get("sv_of_v") or self._rate_functions.get("sv")
        return self.channels or ([FinalState("", own.name, 0.0, 0, own)] if own else [])

    @cached_property
    def cautions(self) -> list[str]:
        """What the model itself warns of at this point."""
        items = self.listed("cautions")
        if not all(isinstance(item, str) for item in items):
            raise InputError(f"{self.origin}: cautions must return strings, not {shown(items)}.")
        return items

    @cached_property
    def scatterers(self) -> list[BathSpecies]:
        items = enumerate(self.listed("scatterers"), 1)
        return [read_scatterer(item, position, self.origin, self.run) for position, item in items]

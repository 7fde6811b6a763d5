"""A model at one parameter point: what the rates are computed from."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, shown
from .declared_values import checked_amount
from .model_function import ModelFunction, Runner, call_guarded, run_directly
from .scatterers import BathSpecies, read_scatterer

# The functions that a model may define, each with the kinematic arguments that precede its parameters.
Kinematics = Mapping[str, tuple[str, ...]]

MAX_ITEMS = 500


class Model:
    """`functions` have their parameters bound. `run` calls the model's code in its own surroundings."""

    def __init__(
        self,
        origin: str,
        functions: Mapping[str, Callable[..., Any]],
        kinematics: Kinematics,
        parameters: Mapping[str, Any],
        run: Runner = run_directly,
    ) -> None:
        self.origin, self.run = origin, run
        self.parameters = dict(parameters)
        self.mDM = float(parameters["mDM"])
        self.gDM = float(parameters["gDM"])
        self.antiparticle = bool(parameters["antiparticle"])
        self._functions = functions
        self._rate_functions = {
            name: ModelFunction(function, name, kinematics[name], origin, run)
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
        return self._rate_functions.get(name)

    def value(self, name: str) -> Any:
        """What a function without kinematic arguments returns, unchecked."""
        return self.run(lambda: call_guarded(self._functions[name], f"in {name}", self.origin))

    def listed(self, name: str) -> list[Any]:
        """The items that a function returns or yields, unchecked. None if the model lacks the function."""
        if name not in self._functions:
            return []

        def collect() -> list[Any]:
            items = self._functions[name]()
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
        """Declared (mass, width) pairs, in GeV."""
        items = self.listed("poles")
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
        """Declared values of sqrt(s), in GeV."""
        return [checked_amount(item, "a threshold", self.origin) for item in self.listed("thresholds")]

    @cached_property
    def scatterers(self) -> list[BathSpecies]:
        items = enumerate(self.listed("scatterers"), 1)
        return [read_scatterer(item, position, self.origin, self.run) for position, item in items]

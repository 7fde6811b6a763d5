"""A model at one parameter point: what the rates are computed from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._declarations import Scatterer
from .._errors import InputError, match_name, shown, suggestion
from .model_function import ModelFunction, Runner, call_guarded, run_directly

# The functions that a model may define, with the kinematic arguments that precede their parameters.
KINEMATICS: dict[str, tuple[str, ...]] = {
    "sv": ("s",),
    "sv_of_v": ("v",),
    "gam": ("x",),
    "scatterers": (),
    "poles": (),
    "thresholds": (),
    "sv_theta": ("p", "pt"),
    "W": ("p", "pt", "T"),
}
MAX_HINTS = 500

_SIGNS = {"fermion": 1, "boson": -1, "classical": 0}


@dataclass(frozen=True)
class BathSpecies:
    """A checked `Scatterer`, whose occupation number is 1/(exp(omega/T) + sign)."""

    mass: float
    sign: int
    amplitude: ModelFunction
    T_min: float


class Model:
    def __init__(
        self,
        origin: str,
        functions: Mapping[str, Callable[..., Any]],
        parameters: Mapping[str, Any],
        run: Runner = run_directly,
    ) -> None:
        self.origin, self._run = origin, run
        self.parameters = dict(parameters)
        self.mDM = float(parameters["mDM"])
        self.gDM = float(parameters["gDM"])
        self.antiparticle = bool(parameters["antiparticle"])
        self._functions = functions
        self.sv, self.sv_of_v, self.gam, self.sv_theta, self.W = (
            ModelFunction(functions[name], name, KINEMATICS[name], origin, run) if name in functions else None
            for name in ("sv", "sv_of_v", "gam", "sv_theta", "W")
        )

    def defines(self, *names: str) -> bool:
        """Whether the model has at least one of these functions."""
        return any(name in self._functions for name in names)

    @cached_property
    def poles(self) -> list[tuple[float, float]]:
        """Declared (mass, width) pairs, in GeV."""
        items = self._listed("poles")
        if len(items) == 2 and all(np.isscalar(item) for item in items):
            items = [items]
        if not all(isinstance(item, tuple | list | np.ndarray) and len(item) == 2 for item in items):
            raise InputError(f"{self.origin}: poles must return (mass, width) pairs, not {shown(items)}.")
        return [(self._energy(M, "a pole's mass"), self._energy(G, "a pole's width")) for M, G in items]

    @cached_property
    def thresholds(self) -> list[float]:
        """Declared values of sqrt(s), in GeV."""
        return [self._energy(item, "a threshold") for item in self._listed("thresholds")]

    @cached_property
    def species(self) -> list[BathSpecies]:
        return [self._bath_species(item, i) for i, item in enumerate(self._listed("scatterers"), 1)]

    def _listed(self, name: str) -> list[Any]:
        if name not in self._functions:
            return []

        def collect() -> list[Any]:
            items = self._functions[name]()
            if items is None:
                raise TypeError(f"{name} returned None; return [] if there are none")
            if isinstance(items, Scatterer) or np.isscalar(items):
                return [items]
            return [item for item, _ in zip(items, range(MAX_HINTS + 1), strict=False)]

        items: list[Any] = self._run(lambda: call_guarded(collect, f"in {name}", self.origin))
        if len(items) > MAX_HINTS:
            raise InputError(f"{self.origin}: {name} may return at most {MAX_HINTS} items.")
        return items

    def _energy(self, value: Any, what: str) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not 0 <= number < math.inf:
            raise InputError(f"{self.origin}: {what} must be finite and not negative, but is {shown(value)}.")
        return number

    def _bath_species(self, item: object, position: int) -> BathSpecies:
        label = f"scatterer {position}"
        if not isinstance(item, Scatterer):
            raise InputError(
                f"{self.origin}: scatterers must return drake_cli.Scatterer items, not {shown(item)}."
            )
        statistics = match_name(str(item.statistics), _SIGNS)
        if statistics is None:
            raise InputError(
                f"{self.origin}: {label} has the unknown statistics {shown(item.statistics)}. "
                + suggestion(str(item.statistics), _SIGNS)
            )
        if not callable(item.amplitude):
            raise InputError(f"{self.origin}: the amplitude of {label} must be a function of (omega, t).")
        return BathSpecies(
            self._energy(item.mass, f"the mass of {label}"),
            _SIGNS[statistics],
            ModelFunction(
                item.amplitude, f"the amplitude of {label}", ("omega", "t"), self.origin, self._run
            ),
            self._energy(item.T_min, f"T_min of {label}"),
        )

"""What a model file imports to describe itself."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Scatterer:
    """A bath species on which the dark matter scatters elastically.

    `mass` is in GeV, and `statistics` is "fermion", "boson" or "classical". `amplitude(omega, t)` is |M|^2
    summed over all initial and final states, with omega the bath particle's energy in the dark matter's rest
    frame. The species scatters only while T > `T_min`.
    """

    mass: float
    statistics: str
    amplitude: Callable[..., Any]
    T_min: float = 0.0


@dataclass(frozen=True)
class Parameter:
    """An entry of a model's optional `PARAMETERS` dictionary: what a parameter is, and its valid values.

    `unit` is "GeV", "GeV^-2" or "" for a pure number. `minimum` and `maximum` are inclusive, `above` is
    exclusive, and `choices` lists the values of a parameter that is a word.
    """

    description: str
    unit: str = ""
    _: KW_ONLY
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()

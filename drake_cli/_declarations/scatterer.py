"""What a model's `scatterers` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Scatterer:
    """A bath species on which the dark matter scatters elastically.

    `mass` is in GeV, and `statistics` is "fermion", "boson" or "classical". `amplitude(omega, t)` is |M|^2
    summed over all initial and final states, with omega the bath particle's energy in the dark matter's rest
    frame. Arguments that are called `(s, t)` or `(s, t, u)` get those variables instead.
    The species scatters only while T > `T_min`.
    """

    mass: float
    statistics: str
    amplitude: Callable[..., Any]
    T_min: float = 0.0

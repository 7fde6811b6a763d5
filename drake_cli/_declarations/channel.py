"""What a model's `channels` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Channel:
    """Annihilation into a pair of plasma particles.

    `mass` is that of either, in GeV, and `statistics` is "fermion", "boson" or "classical". `sv(s)` or
    `sv(s, T)` is sigma v_lab in GeV^-2, without Pauli blocking or Bose enhancement: drake adds those.
    Results give the share of each `name`.
    """

    mass: float
    statistics: str
    sv: Callable[..., Any]
    name: str = ""

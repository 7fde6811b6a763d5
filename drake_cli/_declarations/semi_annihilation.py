"""What a model's `semi_annihilations` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SemiAnnihilation:
    """Two dark matter particles turn into one, or its antiparticle, and a classical particle of the plasma.

    `mass` is that particle's, in GeV. `sv(s)` is sigma v_lab in GeV^-2, averaged over the initial states and
    summed over the final ones.
    """

    mass: float
    sv: Callable[..., Any]

"""What a model's `partners` returns.

Each cross-section `sigma(s)` is in GeV^-2, averaged over the initial states and summed over the final ones,
with a factor 1/2 for identical final particles. It is sigma itself, not sigma v.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Conversion:
    """Dark matter + a plasma particle -> the partner + anything in the plasma, and the reverse.

    The plasma particle has this `mass`, in GeV, and `g` states. `sigma(s)` is zero below its threshold.
    """

    mass: float
    g: float
    sigma: Callable[..., Any]


@dataclass(frozen=True)
class Decay:
    """The partner -> `to` + a plasma particle of this `mass` and `statistics`, and the reverse.

    `width` and `mass` are in GeV. `to` is "DM" or a lighter partner's name. With `pair`, a thermal partner
    decays to two dark matter particles instead, or to the particle and its antiparticle.
    """

    width: float
    mass: float = 0.0
    statistics: str = "classical"
    to: str = "DM"
    pair: bool = False


@dataclass(frozen=True)
class Partner:
    """A particle at least as heavy as the dark matter, at the plasma's temperature.

    `mass` is in GeV, and `g` counts its states and those of its antiparticle. `annihilations` maps "DM" or a
    partner's name, its own included, to `sigma(s)` for annihilating with that particle into the plasma.

    A `thermal` partner is held in equilibrium, and any other has a yield of its own. Only a thermal one may
    have the `statistics` "fermion" or "boson", which act in its decays.
    """

    name: str
    mass: float
    g: float
    annihilations: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    conversions: Sequence[Conversion] = ()
    decays: Sequence[Decay] = ()
    thermal: bool = False
    statistics: str = "classical"

"""A model's `Partner` items, checked, as lists of particles and of reactions."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._declarations.partner import Conversion, Decay, Partner
from .._errors import InputError, shown, suggestion
from .declared_values import checked_amount, statistics_sign
from .model import MAX_ITEMS, Model
from .model_function import ModelFunction, call_guarded

Item = TypeVar("Item")

DARK_MATTER = "DM"
MAX_PARTNERS = 20  # each pair of them may annihilate, and each cross-section is sampled and tabulated
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Particle:
    """Its occupation number is 1/(exp(E/T) + `sign`). A `thermal` one has no yield of its own."""

    name: str
    mass: float
    states: float
    thermal: bool = True
    sign: int = 0


@dataclass(frozen=True)
class Collision:
    """`first` + `second` -> the plasma, or -> `product` + the plasma."""

    name: str
    first: Particle
    second: Particle
    sigma: ModelFunction
    product: Particle | None = None


@dataclass(frozen=True)
class TwoBodyDecay:
    """`parent` -> `first` + `second`. The second is a plasma particle, or the dark matter again."""

    name: str
    parent: Particle
    first: Particle
    second: Particle
    width: float


class DarkSector:
    """The partners of a model at one point. Decays of zero width are left out."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.dark_matter = Particle(DARK_MATTER, model.mDM, model.gDM, thermal=False)
        self._particles = {DARK_MATTER: self.dark_matter}
        declared = self._items(model.listed("partners"), Partner, "what partners returns")
        if len(declared) > MAX_PARTNERS:
            raise self._error(f"a model may have at most {MAX_PARTNERS} partners, not {len(declared)}.")
        self.partners = [self._add_particle(item) for item in declared]
        self.collisions: list[Collision] = []
        self.decays: list[TwoBodyDecay] = []
        for item, partner in zip(declared, self.partners, strict=True):
            self._add_annihilations(item.annihilations, partner)
            for name, conversion in self._numbered(item.conversions, Conversion, partner):
                self._add_conversion(name, conversion, partner)
            for name, decay in self._numbered(item.decays, Decay, partner):
                self._add_decay(name, decay, partner)

    def _error(self, text: str) -> InputError:
        return InputError(f"{self._model.origin}: {text}")

    def _items(self, given: Any, kind: type[Item], what: str) -> list[Item]:
        """`given` may be one item, None, or any iterable, whose code is the model's."""
        model, items = self._model, [] if given is None else [given]
        if isinstance(given, Iterable) and not isinstance(given, str | Mapping):

            def collect() -> list[Any]:
                return [item for item, _ in zip(given, range(MAX_ITEMS + 1), strict=False)]

            items = model.run(lambda: call_guarded(collect, f"in {what}", model.origin))
        if len(items) > MAX_ITEMS:
            raise self._error(f"{what} may be at most {MAX_ITEMS} items.")
        for item in items:
            if not isinstance(item, kind):
                raise self._error(f"{what} must be drake_cli.{kind.__name__} items, not {shown(item)}.")
        return items

    def _numbered(self, given: Any, kind: type[Item], partner: Particle) -> Iterator[tuple[str, Item]]:
        """Each item with its name in messages and plots, such as "decay 2 of psi"."""
        word = kind.__name__.lower()
        items = self._items(given, kind, f"the {word}s of {partner.name}")
        for position, item in enumerate(items, 1):
            yield f"{word}{f' {position}' if len(items) > 1 else ''} of {partner.name}", item

    def _amount(self, value: Any, what: str) -> float:
        return checked_amount(value, what, self._model.origin)

    def _states(self, value: Any, owner: str) -> float:
        if not (states := self._amount(value, f"g of {owner}")):
            raise self._error(f"g of {owner} counts states, and must be above 0.")
        return states

    def _flag(self, value: object, what: str) -> bool:
        if not (isinstance(value, int | float | np.bool_ | np.integer) and value in (0, 1)):
            raise self._error(f"{what} must be True or False, not {shown(value)}.")
        return bool(value)

    def _named(self, name: object, where: str) -> Particle:
        if not isinstance(name, str) or name not in self._particles:
            advice = suggestion(str(name), self._particles)
            raise self._error(f"{where} the unknown particle {shown(name)}. {advice}")
        return self._particles[name]

    def _sigma(self, function: Any, reaction: str) -> ModelFunction:
        name = f"sigma of the {reaction}"
        if not callable(function):
            raise self._error(f"{name} must be a function of s, not {shown(function)}.")
        return ModelFunction(function, name, ("s",), self._model.origin, self._model.run)

    def _add_particle(self, item: Partner) -> Particle:
        name: object = item.name
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            raise self._error(
                f"a partner's name must be a text of 1 to {_LONGEST_NAME} characters, not {shown(name)}."
            )
        if name in self._particles:
            owner = "the dark matter" if name == DARK_MATTER else "another partner"
            raise self._error(f"a partner is called {shown(name)}, which is the name of {owner}.")
        label = f"the partner {name}"
        mass = self._amount(item.mass, f"the mass of {label}")
        if mass < self._model.mDM:
            raise self._error(
                f"{label} is lighter than the dark matter: its mass is {mass:.10g} GeV, and mDM is "
                f"{self._model.mDM:.10g} GeV. The dark matter must be the lightest of them."
            )
        thermal = self._flag(item.thermal, f"thermal of {label}")
        sign = statistics_sign(item.statistics, label, self._model.origin)
        if sign and not thermal:
            raise self._error(
                f"{label} has the statistics {shown(item.statistics)}, but only a thermal partner may have "
                "quantum statistics. Leave them out, or set thermal=True."
            )
        self._particles[name] = Particle(name, mass, self._states(item.g, label), thermal, sign)
        return self._particles[name]

    def _add_annihilations(self, given: object, partner: Particle) -> None:
        if given is None:
            return
        if not isinstance(given, Mapping):
            raise self._error(
                f'the annihilations of {partner.name} must be a dictionary such as {{"DM": sigma}}, '
                f"not {shown(given)}."
            )
        for key, sigma in given.items():
            other = self._named(key, f"the annihilations of {partner.name} name")
            name = f"annihilation of {partner.name} with {other.name}"
            if any((known.first, known.second) == (partner, other) for known in self.collisions):
                raise self._error(f"the {name} is declared by both partners. Keep one, or it counts twice.")
            self.collisions.append(Collision(name, other, partner, self._sigma(sigma, name)))

    def _add_conversion(self, name: str, item: Conversion, partner: Particle) -> None:
        owner = f"the plasma particle in the {name}"
        target = Particle("", self._amount(item.mass, f"the mass of {owner}"), self._states(item.g, owner))
        self.collisions.append(
            Collision(name, self.dark_matter, target, self._sigma(item.sigma, name), partner)
        )

    def _add_decay(self, name: str, item: Decay, parent: Particle) -> None:
        width = self._amount(item.width, f"the width of the {name}")
        first = self._named(item.to, f"the {name} leads to")
        mass = self._amount(item.mass, f"the mass of the plasma particle in the {name}")
        second = Particle(
            "", mass, 1, sign=statistics_sign(item.statistics, f"the {name}", self._model.origin)
        )
        if self._flag(item.pair, f"pair of the {name}"):
            if not parent.thermal:
                raise self._error(f"the {name} has pair=True, which only a thermal partner may have.")
            if first is not self.dark_matter or second.mass or second.sign:
                raise self._error(
                    f"the {name} has pair=True, so it gives two dark matter particles and nothing else. "
                    "Leave out its to, mass and statistics."
                )
            second = first
        if not width:
            return
        if parent.mass - first.mass - second.mass <= 0:
            raise self._error(
                f"the {name} is closed: {parent.name} has {parent.mass:.10g} GeV, and its products have "
                f"{first.mass:.10g} and {second.mass:.10g} GeV. Declare a decay only where it is open."
            )
        if width > parent.mass:
            raise self._error(
                f"the width of the {name}, {width:g} GeV, exceeds the particle's mass. Is it a lifetime?"
            )
        self.decays.append(TwoBodyDecay(name, parent, first, second, width))

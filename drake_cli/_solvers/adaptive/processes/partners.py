"""Partners of the dark matter: a reaction for each annihilation, conversion and decay of the model."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ...._models.model import Model
from ...._models.partners import Collision, DarkSector, Particle, TwoBodyDecay
from ...._rates.partners.collision import CollisionRate
from ...._rates.partners.decay import DecayRate
from ...._rates.partners.encounter import EncounterRate
from ...._rates.partners.threshold import opening_energy
from ...._rates.preparation import Preparation
from .pair_decay import PairDecay
from .partner_reactions import DarkMatterReaction, PartnerReaction
from .process import DARK_MATTER, Reaction

_MARGIN = 2.0  # a factor in T, by which the rates reach beyond the preparation's range
# A point's reactions are listed again whenever its rates must reach further back, but open where they did.
_OPENINGS: WeakKeyDictionary[Model, list[tuple[Collision, float | None]]] = WeakKeyDictionary()


class Partners(Reaction):
    """It only lists the reactions. One among particles that are all held in equilibrium does nothing."""

    name = "partners"
    functions = {"partners": ()}
    replaces_scattering = True

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence[Reaction]:
        model = preparation.model
        sector = DarkSector(model)
        heaviest = max((partner.mass for partner in sector.partners), default=0.0)
        if model not in _OPENINGS:
            _OPENINGS[model] = [(collision, _opening(model, collision)) for collision in sector.collisions]
        reactions = [
            _of_collision(preparation, collision, threshold, heaviest)
            for collision, threshold in _OPENINGS[model]
            if threshold is not None
        ]
        reactions += [_of_decay(preparation, decay) for decay in sector.decays]
        acting = [reaction for reaction in reactions if reaction.reactants + reaction.products]
        followed = {species.name for reaction in acting for species in reaction.species}
        preparation.warnings += [
            f"The partner {partner.name} takes part in no reaction at this point, and is left out."
            for partner in sector.partners
            if not partner.thermal and partner.name not in followed
        ]
        return acting


def _temperatures(preparation: Preparation) -> tuple[float, float]:
    m = preparation.model.mDM
    return m / preparation.x_high / _MARGIN, m / preparation.x_low * _MARGIN


def _opening(model: Model, collision: Collision) -> float | None:
    floor = max(
        collision.first.mass + collision.second.mass, collision.product.mass if collision.product else 0
    )
    hints = np.array([*(mass for mass, _ in model.poles), *(1.001 * energy for energy in model.thresholds)])
    return opening_energy(collision.sigma, floor, hints)


def _of_collision(
    preparation: Preparation, collision: Collision, threshold: float, heaviest: float
) -> Reaction:
    model, tolerance = preparation.model, preparation.settings.tolerance
    rate = CollisionRate(model, collision, threshold, _temperatures(preparation), heaviest, tolerance)
    outgoing = [collision.product] if collision.product else []
    return _reaction(preparation, collision.name, rate, [collision.first, collision.second], outgoing)


def _of_decay(preparation: Preparation, decay: TwoBodyDecay) -> Reaction:
    if decay.second is decay.first:
        return PairDecay(preparation, decay)
    share = 0.5 if decay.first.name == DARK_MATTER and preparation.model.antiparticle else 1.0
    rate = DecayRate(decay, share, _temperatures(preparation)[1])
    return _reaction(preparation, decay.name, rate, [decay.first, decay.second], [decay.parent])


def _reaction(
    preparation: Preparation,
    name: str,
    rate: EncounterRate,
    incoming: list[Particle],
    outgoing: list[Particle],
) -> Reaction:
    kind = DarkMatterReaction if incoming[0].name == DARK_MATTER else PartnerReaction
    return kind(preparation, name, rate, incoming, outgoing)

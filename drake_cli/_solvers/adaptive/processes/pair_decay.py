"""A thermal partner's decay to two dark matter particles, and their fusion. It is a pole of zero width."""

import math
from dataclasses import dataclass

import numpy as np

from ...._models.partners import TwoBodyDecay
from ...._numerics.arrays import Array
from ...._numerics.sampling import Samples
from ...._physics.maxwellian import rapidity
from ...._rates.partners.encounter import Encounter
from ...._rates.preparation import Preparation
from ..plasma import Plasma
from .pair_reaction import GivenPairReaction


@dataclass(frozen=True)
class ParentFactor:
    """The parent's occupation number over exp(-E/T). `sign` is +1 for a fermion, and -1 for a boson."""

    sign: int

    def excess(self, E: Array, c: Array, x: Array) -> Array:
        return np.asarray(-self.sign / (np.expm1(np.minimum(x * E, 300)) + (1 + self.sign)))


class PairDecay(GivenPairReaction):
    """n_eq^2 <sigma v> = k n_parent Gamma K1/K2, if a decay makes k particles, antiparticles not counted.

    So Phi has one step, of 2 pi^2 k g M^2 Gamma/(gDM^2 m^5 sinh(z/2)) in GeV^-2, at M = 2 m cosh(z/2).
    """

    def __init__(self, preparation: Preparation, decay: TwoBodyDecay) -> None:
        model, parent = preparation.model, decay.parent
        m, M, made = model.mDM, parent.mass, 1 if model.antiparticle else 2
        self._encounter = Encounter(m, m, M, M - 2 * m)
        z = 2 * rapidity(np.array([M - 2 * m]) / (2 * m))
        step = (
            2
            * math.pi**2
            * made
            * parent.states
            * M**2
            * decay.width
            / (model.gDM**2 * m**5 * np.sinh(z / 2))
        )
        factor = ParentFactor(parent.sign) if parent.sign else None
        super().__init__(preparation, decay.name, Samples(z, step, np.zeros(1)), factor)

    def masses(self) -> list[float]:
        return [self._encounter.threshold]

    def highest_momentum(self, plasma: Plasma, e_folds: Array) -> Array | None:
        return np.asarray(np.sinh(self._encounter.rapidity_range(e_folds * plasma.T)[1]))

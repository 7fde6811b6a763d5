"""The annihilation that a model defines by sv, sv_of_v or channels."""

from collections.abc import Collection, Sequence

import numpy as np

from ...._errors import InputError
from ...._numerics.arrays import Array
from ...._physics.maxwellian import rapidity
from ...._rates.annihilation import AnnihilationRates, plasma_dependence
from ...._rates.preparation import Preparation
from ...._settings import Settings
from ..cells import Cells
from ..pair_matrices import pair_rates
from ..plasma import Plasma
from .pair_reaction import PairReaction, quantiles
from .process import DARK_MATTER, CellRates, Course, Process

CROSS_SECTIONS = ("sv", "sv_of_v", "channels")

_PAIR_REACH = 20  # kinetic energy over T, beyond which a thermal pair is too rare to matter
_QUANTUM_BELOW = 5  # in x: there, statistics change a rate by more than 1%
_LEAST_SHARE_MADE = 0.01  # of the final yield, for a notice about the particles that this process makes


class Annihilation(PairReaction):
    name = "annihilation"
    functions = {
        "sv": ("s",),
        "sv_of_v": ("v",),
        "channels": (),
        "poles": (),
        "thresholds": (),
        "sv_theta": ("p", "pt"),
    }

    def __init__(self, preparation: Preparation) -> None:
        super().__init__(preparation)
        dependence = plasma_dependence(preparation.model)
        self.in_classic, self.refused_as = dependence is None, dependence

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return any(name in defined for name in CROSS_SECTIONS)

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence[Process]:
        model, settings = preparation.model, preparation.settings
        if not model.final_states:
            raise InputError(f"{model.origin}: channels returned none, and there is no sv to use instead.")
        dependence = plasma_dependence(model)
        if dependence and settings.Analyticsvtheta and "fBE" in preparation.solvers:
            raise InputError(
                f"{model.origin}: sv_theta knows nothing of the plasma, so Analyticsvtheta cannot serve "
                f"{dependence}. Set it to false."
            )
        if model.defines("sv_thermal"):
            preparation.warnings.append(
                "The model has both a cross-section and sv_thermal. Only the cross-section is used."
            )
        return [cls(preparation)]

    @property
    def rates(self) -> AnnihilationRates:
        return self.preparation.annihilation

    def masses(self) -> list[float]:
        model = self.preparation.model
        return [*model.thresholds, *(mass for mass, _ in model.poles)]

    def highest_forward(self, plasma: Plasma) -> Array:
        """However the gas cools, no pair beats the highest cross-section that a thermal one can reach."""
        panels = self.rates.sampled.panels
        reach = panels.left.searchsorted(2 * rapidity(_PAIR_REACH / plasma.x)) - 1
        highest = np.maximum.accumulate(panels.values.max(axis=1))[reach]
        bound = np.asarray(highest * np.exp(plasma.log_unit_density - plasma.log_H))
        return np.maximum(bound, self.coefficients(plasma)[0]) if self.rates.depends_on_T else bound

    def cell_rates(self, cells: Cells) -> CellRates:
        model = self.preparation.model
        if self.preparation.settings.Analyticsvtheta and model.sv_theta and not self.rates.vanishes:
            p = model.mDM * cells.p
            return pair_rates(cells, model.sv_theta(p[:, :, None], p[:, None]))
        return super().cell_rates(cells)

    def channel_shares(self, course: Course) -> dict[str, float]:
        return self.rates.shares(*self.deciding(course)) if self.preparation.model.channels else {}

    def warnings(self, course: Course) -> list[str]:
        preparation, (weights, x, x_gas) = self.preparation, self.deciding(course)
        if self.rates.vanishes or not weights.size:
            return []
        tolerance, found = preparation.settings.tolerance, []
        if not preparation.average.vanishes:
            found += preparation.cross_section.continuation_warnings(
                preparation.average, weights, x_gas, tolerance
            )
        if course.started_empty and not preparation.model.channels and self._makes_hot_pairs(course):
            found.append(
                "Freeze-in assumed Maxwell-Boltzmann statistics for the plasma. Light bosons can make about "
                "70% more dark matter, and light fermions 25% less. To include that, give channels(...) "
                "their statistics."
            )
        has_channels = bool(preparation.model.channels)
        if has_channels and self.rates.statistics_on_poles(*quantiles(weights, x, x_gas)[:2]) > tolerance:
            found.append(
                "The channels' quantum statistics matter on a mediator's pole. Its width changes in the "
                "plasma too, which is left out, and is not in Oh2_error. If the mediator is in equilibrium, "
                "declare it as a thermal partner, with a Decay that has pair=True."
            )
        return found

    def _makes_hot_pairs(self, course: Course) -> bool:
        """Whether it makes much of the dark matter in a hot plasma, and that is not forgotten later."""
        plasma = course.plasma
        hot = plasma.x < _QUANTUM_BELOW
        made = (self.coefficients(plasma)[1] * np.gradient(plasma.N))[hot].sum()
        return bool(min(made / course.yields[DARK_MATTER][-1], course.weights[hot].sum()) > _LEAST_SHARE_MADE)

"""The rates against the expansion, along the rough history by which the solvers plan their work."""

from functools import cached_property

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._physics.closure import Closure
from ..._rates.preparation import Preparation
from ..._solvers import overview
from ..._solvers.adaptive.guide import SPACING
from ..._solvers.adaptive.processes import processes_of
from ..._solvers.adaptive.processes.process import DARK_MATTER, Course
from ..._solvers.adaptive.survey import Survey

_KEEPING_UP = 5  # Y exceeds Y_eq by about x H/(2 rate), which is 10% where the rate is 5 x H
_COUPLED = 10  # T_chi lags T by about H/gamma, which is 10% where gamma is 10 H


class History:
    """Arrays are at the survey's values `x`. `obstacles` says why the solvers would give no result."""

    def __init__(self, preparation: Preparation) -> None:
        self.preparation, self.obstacles = preparation, list[str]()
        self.starts_empty = preparation.settings.start == "empty"
        try:
            self.survey = overview(preparation)
        except SolveError as error:
            self.obstacles.append(str(error))
            self.survey = Survey(preparation, processes_of(preparation), self.starts_empty)
        self.x = self.survey.plasma.x

    @cached_property
    def scatters(self) -> bool:
        return self.preparation.model.defines("gam", "scatterers", "W")

    @cached_property
    def x_cd(self) -> float | None:
        """Where the dark matter leaves chemical equilibrium. None if it is never in it, or to the end."""
        if self.obstacles or not self.survey.changes_number:
            return None
        rate = self.survey.chemical_rate
        if rate.max() < (_COUPLED if self.starts_empty else 1):
            return None
        ratio = rate / (_KEEPING_UP * np.maximum(self.x, 1))
        return self.falls_through(ratio / min(ratio.max(), 1))  # a slow reaction: where it does best

    @cached_property
    def x_kd(self) -> float | None:
        """Where elastic scattering stops holding the gas at the plasma's temperature."""
        return self.falls_through(self.survey.mixing / _COUPLED) if self.scatters else None

    def falls_through(self, ratio: Array) -> float | None:
        """Where the ratio falls below 1 for good: the first x if it is never above, None if always."""
        above = np.flatnonzero(ratio >= 1)
        if not len(above):
            return float(self.x[0])
        i = above[-1]
        if i + 1 == len(ratio):
            return None
        before, after = np.log(np.maximum(ratio[i : i + 2], 1e-300))
        return float(self.x[i] * (self.x[i + 1] / self.x[i]) ** (before / (before - after)))

    def at(self, x: Array | float, values: Array) -> Array:
        """Interpolates a quantity that is not negative."""
        return np.asarray(np.exp(np.interp(np.log(x), self.survey.plasma.log_x, np.log(values + 1e-300))))

    @cached_property
    def made(self) -> Array:
        """The yield of dark matter that each reaction makes in each step, with a column per reaction."""
        return self._by_reaction(1)

    @cached_property
    def lost(self) -> Array:
        """The same for what it destroys."""
        return self._by_reaction(-1)

    @property
    def step_yields(self) -> Array:
        """What `made` and `lost` are divided by to give rates per particle, over H."""
        return np.asarray(SPACING * self.survey.yields[:, 0])

    @cached_property
    def own_reactions(self) -> list[int]:
        """The columns of the reactions that need no partner."""
        reactions = enumerate(self.survey.network.reactions)
        return [i for i, reaction in reactions if reaction.reactants.count(DARK_MATTER) > 1]

    def _by_reaction(self, sign: int) -> Array:
        network = self.survey.network
        flows = SPACING * self.survey.events * np.maximum(sign * network.signed_changes[:, 0], 0)
        return np.asarray(flows[:, : network.count] + flows[:, network.count :])

    @cached_property
    def production(self) -> tuple[float, float] | None:
        """For freeze-in, the values of x by which 10% and 90% of the particles are made."""
        if self.obstacles or not self.starts_empty or self.x_cd is not None or not self.made.any():
            return None
        total = np.cumsum(self.made.sum(axis=1))
        first, last = self.x[total.searchsorted([0.1 * total[-1], 0.9 * total[-1]])]
        return float(first), float(last)

    @cached_property
    def channel_shares(self) -> dict[str, float]:
        """Each named channel's share of the annihilations that decide the abundance, as in the nBE."""
        if self.obstacles or not self.preparation.model.channels or not self.survey.changes_number:
            return {}
        survey, Y = self.survey, self.survey.yields[:, 0]
        # A change of Y lasts until later annihilations undo it, each of them twice as fast as Y falls.
        undone = np.log1p(2 * self.lost[:, self.own_reactions].sum(axis=1) / Y)
        weights = np.abs(np.diff(Y, prepend=Y[0])) * np.exp(-np.cumsum(undone[::-1])[::-1]) / Y[-1]
        yields = dict(zip(survey.network.names, survey.yields.T, strict=True))
        plasma, reactions = survey.plasma, survey.network.reactions
        course = Course("nBE", Closure("paper"), plasma, plasma.log_x, yields, weights, self.starts_empty)
        return {name: share for each in reactions for name, share in each.channel_shares(course).items()}

    @cached_property
    def self_scattering(self) -> Array | None:
        """Its rate over H, in a gas with the rough yield and temperature."""
        survey, plasma = self.survey, self.survey.plasma
        own = [process for process in survey.transports if process.name == "self-scattering"]
        if not own or self.obstacles:
            return None
        log_x_gas = plasma.log_x + np.log(survey.guide(plasma.N[0]).temperature_ratio(plasma.N))
        return own[0].over_hubble(plasma, survey.yields[:, 0], log_x_gas)

"""Stepping one solver's equations from one start, at the tolerance of the settings."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array, distinct, increments
from ..._numerics.stepping import Stepper
from ..._physics.maxwellian import log_density
from .guide import Guide
from .rough_yields import rough_yields
from .solution import BoltzmannEquations, Deviation, Solution
from .start import Start
from .step_limits import longest_steps

_NEWTON_SHARE = 1e-2  # of the tolerance
_LONGEST_STEP, _LONGEST_FIRST_STEP = 2.4, 0.1  # in N
# Planned steps are this many times their limits. Tuned on the reference cases, so that one halving mostly
# meets the tolerance.
_PLANNED_STRETCH = 1.2
# The nBE's reach theirs only where little is decided: see `longest_steps`.
_LONGEST_PLANNED_STEP = {"nBE": 2.0, "cBE": 1.0, "fBE": 1.0}
_MESH_SAMPLES = 600
_LATE_GROWTH = 0.3  # of planned steps, per e-fold after a start that lies behind freeze-out
# The local estimate is of order 3 and the result of order 5. The factor is tuned on the reference cases, so
# that one halving of the steps mostly meets the tolerance.
_LOCAL_FACTOR, _LOCAL_POWER = 0.3, 2 / 3
Y_SLACK = 3  # y may be this many times less accurate than Oh2, unless it is the aim
_SUDDEN = 1e8  # a yield that grows by this factor between two points of the survey had no source before
_SEED_SHARE = 0.01  # of the tolerance, which the error of an empty start's seed stays below


class Initial(NamedTuple):
    time: float
    state: Array
    first_step: float


class Integration:
    """It counts the work, and gathers the warnings that hold if its result is the one that is kept."""

    def __init__(self, start: Start, solver: str) -> None:
        self.start, self.survey, self.solver = start, start.survey, solver
        self.counts = Counter[str]()
        self.warnings: list[str] = []
        self.tolerance = self.survey.preparation.settings.tolerance
        self.precision = _NEWTON_SHARE * self.tolerance
        self.seed_error = _SEED_SHARE * self.tolerance if start.empty else 0.0

    @cached_property
    def guide(self) -> Guide:
        return self.survey.guide(self.start.time)

    def exceeds(self, error: Deviation, share: float) -> bool:
        """Whether the error is above this share of the tolerance."""
        worst = max(error.Y, error.y / Y_SLACK) if self.survey.changes_number else error.y
        return not worst <= share * self.tolerance

    def initial(self, equations: BoltzmannEquations) -> Initial:
        if not self.start.empty:
            return self.equilibrium(equations, self.start.time)
        if (seed := self._seed(equations, self.start.time)) is None:
            raise SolveError(
                f"No dark matter is made from x = {self.survey.x_at(self.start.time):.4g} on, so an empty "
                "start stays empty. Check the couplings, and that Tmax lies above the thresholds."
            )
        return seed

    def equilibrium(self, equations: BoltzmannEquations, time: float, cooling: float = 1.0) -> Initial:
        first_step = min(_LONGEST_FIRST_STEP, 1 / self.survey.x_at(time))
        return Initial(time, equations.thermal_state(time, cooling=cooling), first_step)

    def opposite(self, equations: BoltzmannEquations, time: float) -> Initial:
        """No dark matter, or if none can be made from nothing, a gas at half the plasma's temperature."""
        if self._cannibals:  # it must start in chemical equilibrium with itself
            plasma, model = self.survey.plasma_at(time), self.survey.preparation.model
            cold = self.equilibrium(equations, time, cooling=2)
            cold.state[0] = (log_density(2 * plasma.x, model.mDM, model.gDM) - plasma.log_unit_density)[0]
            return cold
        return self._seed(equations, time) or self.equilibrium(equations, time, cooling=2)

    @property
    def _cannibals(self) -> list[int]:
        """The reactions that take no energy from the plasma. The nBE assumes that scattering supplies it."""
        reactions = self.survey.network.reactions if self.solver != "nBE" else []
        return [i for i, reaction in enumerate(reactions) if reaction.keeps_energy]

    def _seed(self, equations: BoltzmannEquations, time: float) -> Initial | None:
        """ln Y cannot hold zero, so one short Euler step makes the first particles.

        Its error is the square of its length over the time in which the rates change.
        """
        survey, network = self.survey, self.survey.network
        heaviest = max([survey.preparation.model.mDM, *(species.mass for species in network.partners)])
        pace = 1 + heaviest / survey.preparation.model.mDM * survey.x_at(time)
        length = min(math.sqrt(_SEED_SHARE * self.tolerance) / pace, (survey.end - time) / 4)
        log_Y = network.log_equilibrium(survey.plasma_at(time))
        initial = np.append(0, np.exp(log_Y[0, 1:]))
        coefficients = network.coefficients(survey.plasma_at(time + length / 2))
        for index in self._cannibals:  # `newborn_state` adds them, at the gas's own temperature
            coefficients[:, index :: network.count] = 0
        if (
            survey.empty
            and (survey.yields[1:, 0] > _SUDDEN * survey.yields[:-1, 0])[survey.plasma.N[1:] > time].any()
        ):
            # Production sets in later, all at once. Until then a trace of thermal particles holds its place.
            trace = math.log(self.seed_error * survey.final_yield)
            return Initial(time, equations.thermal_state(time, np.append(trace, log_Y[0, 1:])), length)
        if not network.creation(coefficients * network.products(initial[None])).any():
            return None
        seed = np.log(rough_yields(network, length * coefficients, initial)[1])
        return Initial(time + length, equations.newborn_state(time + length, seed, length), length)

    def _limits(self, longest: float) -> Array:
        return longest_steps(self.survey, None if self.solver == "nBE" else self.guide, longest)

    @property
    def is_plain(self) -> bool:
        """Whether it is the freeze-out of one species from a forgotten start, whose steps can be planned."""
        return self.start.settled and not self.start.empty and not self.survey.network.partners

    def planned_mesh(self, initial: Initial | None = None) -> Array:
        """Steps as long as the survey allows. They come in batches, so they cost less than adaptive ones."""
        survey, start = self.survey, initial.time if initial else self.start.time
        spacing = (survey.end - start) / (_MESH_SAMPLES - 1)
        N, times = survey.plasma.N, start + spacing * np.arange(_MESH_SAMPLES)
        limits = _PLANNED_STRETCH * self._limits(_LONGEST_PLANNED_STEP[self.solver])
        limit_from_start: Array | float = math.inf
        if initial and self.start.empty:  # ln Y rises as the logarithm of the time since the start
            times = np.union1d(times, start + initial.first_step * np.geomspace(1, 1e2, 20))
            times = times[times <= survey.end]
            limit_from_start = initial.first_step + (times - start)
        elif survey.changes_number and start > N[survey.freeze_out]:  # what creation is left dies within 1/x
            limit_from_start = 1 / survey.x_at(start) + _LATE_GROWTH * (times - start)
        steps = np.minimum(np.interp(times, N, limits), limit_from_start)
        count = (increments(times, start) / steps).cumsum()
        stops = self.stops(start, survey.end)
        low, marks = float(count[0]), list[float]()
        for high in np.interp(stops, times, count).tolist():
            pieces = math.ceil(high - low)
            marks += [low + (high - low) * i / pieces for i in range(1, pieces)]
            low = high
        return distinct([start], np.interp(marks, count, times), stops)

    def stops(self, start: float, end: float) -> Array:
        return self.survey.stops(start, end, with_transport=self.solver != "nBE")

    def adapt(
        self, equations: BoltzmannEquations, initial: Initial | None = None, end: float | None = None
    ) -> Solution:
        time, state, first_step = initial or self.initial(equations)
        stepper = Stepper(equations, time, state, self.precision, self.counts)
        times, limits = self.survey.plasma.N, self._limits(_LONGEST_STEP)
        trajectory = stepper.adapt(
            self.stops(time, self.survey.end if end is None else end),
            first_step,
            lambda N: np.interp(N, times, limits),
            _LOCAL_FACTOR * self.tolerance**_LOCAL_POWER,
        )
        return Solution(equations, trajectory)

    def follow(self, equations: BoltzmannEquations, mesh: Array, state: Array | None = None) -> Solution:
        state = self.initial(equations).state if state is None else state
        return Solution(
            equations, Stepper(equations, mesh[0], state, self.precision, self.counts).follow(mesh)
        )

    def repeat(self, known: Solution, mesh: Array) -> Solution:
        """The same problem on another mesh."""
        stepper = Stepper(known.equations, mesh[0], known.trajectory.states[0], self.precision, self.counts)
        return Solution(known.equations, stepper.follow(mesh, known.trajectory))

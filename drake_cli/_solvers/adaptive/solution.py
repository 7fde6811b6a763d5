"""One numerical solution, and how far apart two of them are."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Equations, Trajectory
from ..._numerics.stepping import Stepper
from .step_limits import longest_steps
from .survey import Survey


class BoltzmannEquations(Equations, Protocol):
    def equilibrium(self, time: float) -> Array:
        """The state in full equilibrium with the plasma."""

    def moments(self, times: Array, states: Array) -> Array:
        """Columns ln Y and, unless it is the nBE, ln y."""


class Deviation(NamedTuple):
    """Relative differences or errors of the final Y and y."""

    Y: float = 0.0
    y: float = 0.0

    def times(self, factor: float) -> "Deviation":
        return Deviation(self.Y * factor, self.y * factor)


@dataclass(frozen=True)
class Solution:
    equations: BoltzmannEquations
    trajectory: Trajectory

    @property
    def mesh(self) -> Array:
        return self.trajectory.mesh

    @cached_property
    def moments(self) -> Array:
        """At the points of the mesh."""
        return self.equations.moments(self.mesh, self.trajectory.states[::3])

    @cached_property
    def influence(self) -> Array:
        """Y_end/Y at the points of the mesh: the share of a relative change in Y that lasts."""
        log_Y = self.moments[:, 0]
        return np.asarray(np.exp(np.minimum(log_Y[-1] - log_Y, 0)))

    def differences(self, other: "Solution") -> Array:
        """Of the moments at the points of this mesh, which the other one must contain."""
        return np.asarray(other.moments[other.mesh.searchsorted(self.mesh - 1e-12)] - self.moments)

    def distance(self, finer: "Solution") -> Deviation:
        """The difference that builds up on the way, added without sign so that nothing cancels by luck."""
        differences = self.differences(finer)
        in_Y = np.abs(np.diff(differences[:, 0] * self.influence, prepend=0)).sum()
        # y also feels the knots of the grid's motion, and converges less regularly.
        return Deviation(float(in_Y), 3 * float(np.abs(differences[:, 1:]).max(initial=0)))


class Integration:
    """Steps one solver's equations at the tolerance of the settings, and counts the work."""

    def __init__(self, survey: Survey, scatters: bool = True) -> None:
        self.survey, self._scatters, self.counts = survey, scatters, Counter[str]()
        self.tolerance = survey.preparation.settings.tolerance
        self.precision = 1e-3 * self.tolerance

    def exceeds(self, error: Deviation, share: float) -> bool:
        """Whether the error is above this share of the tolerance. y counts less, unless it is the aim."""
        worst = max(error.Y, error.y / 3) if self.survey.annihilates else error.y
        return not worst <= share * self.tolerance

    def adapt(self, equations: BoltzmannEquations, start: float, stops: Array) -> Solution:
        """From equilibrium at `start`. The local estimate is of order 3 and the result of order 5."""
        stepper = Stepper(equations, start, equations.equilibrium(start), self.precision, self.counts)
        first_step, times = min(0.1, 1 / self.survey.x_at(start)), self.survey.plasma.N
        limits = longest_steps(self.survey, 2.4, scatters=self._scatters)
        local = 0.3 * self.tolerance ** (2 / 3)
        return Solution(
            equations, stepper.adapt(stops, first_step, lambda N: np.interp(N, times, limits), local)
        )

    def follow(self, equations: BoltzmannEquations, mesh: Array, initial: Array | None = None) -> Solution:
        state = equations.equilibrium(mesh[0]) if initial is None else initial
        return Solution(
            equations, Stepper(equations, mesh[0], state, self.precision, self.counts).follow(mesh)
        )

    def repeat(self, known: Solution, mesh: Array) -> Solution:
        """The same problem on another mesh."""
        stepper = Stepper(known.equations, mesh[0], known.trajectory.states[0], self.precision, self.counts)
        return Solution(known.equations, stepper.follow(mesh, known.trajectory))

"""One numerical solution, how its end depends on earlier times, and how far apart two solutions are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..._numerics.arrays import Array, increments
from ..._numerics.radau import WEIGHTS, Equations, Trajectory
from .plasma import Plasma
from .survey import Survey

# y also feels the knots of the grid's motion, and converges less regularly. Tuned on random points.
_Y_MARGIN = 3
_SUBSTEPS = 4  # implicit Euler steps per stage, which bring the influence within about 10%


class BoltzmannEquations(Equations, Protocol):
    """The unknowns are those of the species' yields, and then those of the gas's shape."""

    survey: Survey

    def thermal_state(self, time: float, log_Y: Array | None = None, cooling: float = 1.0) -> Array:
        """With the plasma's temperature over `cooling`, and with these yields or those of equilibrium."""

    def newborn_state(self, time: float, log_Y: Array, age: float) -> Array:
        """With these yields, and the shape that the reactions have given an empty gas in `age` e-folds."""

    def moments(self, times: Array, states: Array) -> Array:
        """Columns with the yields' unknowns and, unless it is the nBE, ln y."""


class Deviation(NamedTuple):
    """Relative differences or errors of the final Y and y."""

    Y: float = 0.0
    y: float = 0.0

    def times(self, factor: float) -> "Deviation":
        return Deviation(self.Y * factor, self.y * factor)


@dataclass(frozen=True)
class Solution:
    """`plasma` is that at the trajectory's times, if the solver has it at hand."""

    equations: BoltzmannEquations
    trajectory: Trajectory
    plasma: Plasma | None = None

    @property
    def mesh(self) -> Array:
        return self.trajectory.mesh

    @cached_property
    def moments(self) -> Array:
        """At the points of the mesh."""
        return self.equations.moments(self.mesh, self.trajectory.states[::3])

    @cached_property
    def influence(self) -> Array:
        """dln Y_end/dln Y of each species at the points of the mesh, from the linearised equations' adjoint.

        It is about Y_end/Y after freeze-out, and Y/Y_end in freeze-in.
        """
        size = self.equations.leading
        lengths = ((self.mesh[1:] - self.mesh[:-1])[:, None] * WEIGHTS).ravel()
        exponents = self.trajectory.jacobians * lengths[:, None, None]
        if size == 1:
            remaining = exponents[::-1, 0].cumsum(axis=0)[::-1][::3]
            return np.concatenate([np.exp(np.minimum(remaining, 0)), [[1.0]]])
        maps = np.linalg.matrix_power(np.linalg.inv(np.eye(size) - exponents / _SUBSTEPS), _SUBSTEPS)
        rows = [np.eye(size)[0]]
        for step in (maps[2::3] @ maps[1::3] @ maps[::3])[::-1]:
            rows.append(rows[-1] @ step)
        return np.asarray(np.clip(rows[::-1], -1, 1))

    @cached_property
    def weights(self) -> Array:
        """The share of the final Y that is decided in the step before each point of the mesh."""
        return np.asarray(np.abs(increments(self.influence)).sum(axis=1))

    def distance(self, finer: "Solution") -> Deviation:
        """The difference that builds up on the way, added without sign so that nothing cancels by luck."""
        in_Y, in_y = self.differences(finer)
        return Deviation(float(np.abs(increments(in_Y)).sum()), float(np.abs(in_y).max(initial=0)))

    def differences(self, finer: "Solution") -> tuple[Array, Array]:
        """Those of ln Y and ln y at the points of the mesh, as far as they can last. The nBE has no y."""
        differences = finer.moments[finer.mesh.searchsorted(self.mesh - 1e-12)] - self.moments
        size = self.equations.leading
        # The root is a margin: while the influence rises, it is itself uncertain, and errors are irregular.
        lasting = np.vecdot(differences[:, :size], np.sqrt(np.abs(self.influence)))
        if any(reaction.keeps_energy for reaction in self.equations.survey.network.reactions):
            lasting = differences[:, 0]  # a cannibal's Y follows its entropy, which forgets no error
        if differences.shape[1] == size:
            return lasting, np.empty(0)
        # Only the particles that are there already can carry an error of y to the end.
        present = np.exp(np.minimum(self.moments[:, 0] - self.moments[-1, 0], 0))
        return lasting, _Y_MARGIN * present * differences[:, size]

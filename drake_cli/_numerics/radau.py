"""Three-stage Radau IIA collocation (order 5, L-stable) for implicit equations G(t, u, du/dt) = 0.

Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array

ORDER = 5
NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
WEIGHTS = np.array([(16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9])
POWERS = np.arange(1, 4)
# These take a step's three increments to the coefficients of its cubic, and to h du/dt at the nodes.
TO_CUBIC = np.linalg.inv(NODES[:, None] ** POWERS)
TO_SLOPES = (POWERS * NODES[:, None] ** (POWERS - 1)) @ TO_CUBIC


class Stalled(Exception):
    """The integration cannot go on from `time`."""

    def __init__(self, time: float) -> None:
        self.time = time


class Linearised(NamedTuple):
    """G with shape (k, n), and its derivatives by the state and by the slope, with shape (k, n, n)."""

    residual: Array
    by_state: Array
    by_slope: Array


class Instants(Protocol):
    """The equations with all that depends on time alone evaluated. `rows` selects k of those times."""

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array: ...

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised: ...


class Equations(Protocol):
    leading: int  # the first unknowns, whose equations are explicit, and whose Jacobian a trajectory keeps

    def at(self, times: Array) -> Instants: ...

    def weights(self, time: float, state: Array) -> Array:
        """What makes a change of each unknown a relative one."""


def stage_times(mesh: Array) -> Array:
    return np.asarray((mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * NODES).ravel())


def state_times(*meshes: Array) -> Array:
    """The start that the meshes share, and then the stages of each."""
    return np.concatenate([meshes[0][:1], *map(stage_times, meshes)])


def halved(mesh: Array) -> Array:
    finer = mesh.repeat(2)[:-1]
    finer[1::2] += (mesh[1:] - mesh[:-1]) / 2
    return finer


@dataclass(frozen=True)
class Trajectory:
    """The solution on `mesh`. `states` holds the initial state and then the three stages of each step.

    `jacobians` has the derivatives of the leading unknowns' slopes by those unknowns, at each stage.
    """

    mesh: Array
    states: Array
    jacobians: Array

    @property
    def times(self) -> Array:
        return state_times(self.mesh)

    def __call__(self, times: Array) -> Array:
        """The collocation cubics at any times within the mesh."""
        step = self.mesh[1:-1].searchsorted(times)
        share = (times - self.mesh[step]) / (self.mesh[step + 1] - self.mesh[step])
        start = self.states[3 * step]
        increments = self.states[3 * step[:, None] + POWERS] - start[:, None]
        return np.asarray(start + ((share[:, None] ** POWERS @ TO_CUBIC)[:, None] @ increments)[:, 0])

"""The error from the time steps. A local tolerance bounds no global error, so the result itself is compared."""

from collections.abc import Callable

from ..._numerics.arrays import Array
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, halved, stage_times
from .solution import Deviation, Integration, Solution

# Halving gains a factor 32 at full order, but only about 8 where a rate has kinks, as the dof tables do.
GAIN = 7
_MAX_STEPS = 1500

Resolver = Callable[[Solution, Array], Solution]


def refine_steps(
    integration: Integration, coarse: Solution, resolve: Resolver
) -> tuple[Solution, Solution, Deviation]:
    """Halve the steps until that changes little. Returns the last two solutions and the finer one's error."""
    while True:
        fine = resolve(coarse, halved(coarse.mesh))
        error = coarse.distance(fine).times(1 / GAIN)
        if not integration.exceeds(error, 0.4) or len(fine.mesh) > _MAX_STEPS:
            return coarse, fine, error
        coarse = fine


def all_at_once(integration: Integration) -> Resolver:
    """Solves on a new mesh with the old solution as the guess, and by steps if that does not converge."""

    def resolve(known: Solution, mesh: Array) -> Solution:
        equations, trajectory = known.equations, known.trajectory
        guess, initial = trajectory(stage_times(mesh)), trajectory.states[0]
        try:
            return Solution(
                equations,
                collocate(equations, mesh, initial, guess, integration.precision, integration.counts),
            )
        except Stalled:
            return integration.follow(equations, mesh, initial)

    return resolve

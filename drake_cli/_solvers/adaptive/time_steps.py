"""The error from the time steps. A local tolerance bounds no global error, so results are compared."""

from collections.abc import Callable

from ..._numerics.arrays import Array
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, halved, stage_times
from .integration import Integration
from .solution import Deviation, Solution

# Halving gains a factor 32 at full order, but less where a rate is rough, as the dof tables are.
_GAIN = 10
_MAX_STEPS = 1500

Resolver = Callable[[Solution, Array], Solution]


def refine_steps(
    integration: Integration, coarse: Solution, resolve: Resolver, other_errors: float = 0.0
) -> tuple[Solution, Deviation]:
    """The solution and its error, once halving the steps changes little, or little next to `other_errors`."""
    most_steps = _MAX_STEPS * min(1, 60 / coarse.trajectory.states.shape[1]) ** 1.5
    while True:
        fine = resolve(coarse, halved(coarse.mesh))
        error = coarse.distance(fine).times(1 / _GAIN)
        if not integration.exceeds(error, 0.25) or other_errors > 5 * error.Y or len(fine.mesh) > most_steps:
            return fine, error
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

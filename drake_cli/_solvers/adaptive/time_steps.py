"""The error from the time steps. A local tolerance bounds no global error, so results are compared."""

from collections.abc import Callable

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, halved, state_times
from .integration import Y_SLACK, Integration
from .moments import MomentEquations, MomentInstants
from .plasma import time_of
from .solution import Deviation, Solution

# Halving gains a factor 32 at full order, but less where a rate is rough, as the dof tables are.
_GAIN = 10
_GAIN_AT_CORNERS = 2  # derived: T leaves the plateau of a step in heff as a root, which gives order 1.5
_GAIN_UNMIXED = 4  # measured where each momentum freezes out alone, and the tail becomes the relic
_GAIN_RUNAWAY = 4  # measured where the cBE needs adaptive steps, as when annihilation cools the gas suddenly
_GAIN_WITH_CELLS = 5  # measured where the fBE changes its cells in the same pass
_GAIN_REPLANNED = 1  # where the first plan failed, errors fall irregularly: by as little as 2, measured
_MAX_STEPS = 1500  # for up to _FEW_UNKNOWNS; a larger system gets fewer, as each step costs more
_FEW_UNKNOWNS = 60
_STEP_SHARE = 0.35  # of the tolerance
_PLANNED_SHARE = 2.5  # of the tolerance: planned steps whose halving changes more are not trusted
# Of the tolerance, for one step of a second plan. Errors that are too large fall more slowly than at order 5.
_ONE_STEP_SHARE, _OBSERVED_ORDER = 0.1, 4
_MOST_REPLANNED = 1.6  # times the first plan's steps. With more, adaptive ones cost no more, and are surer
_DOMINANT = 5  # times the steps' error: if the other errors are that large, more steps are wasted

Resolver = Callable[[Solution, Array], Solution]


def refine_steps(
    integration: Integration,
    coarse: Solution,
    resolve: Resolver,
    other_errors: float = 0.0,
    fine: Solution | None = None,
) -> tuple[Solution, Deviation]:
    """The solution and its error, once halving the steps changes little, or little next to `other_errors`.

    `fine` is the result of the first halving, if that is known.
    """
    most_steps = _MAX_STEPS * min(1, _FEW_UNKNOWNS / coarse.trajectory.states.shape[1]) ** 1.5
    gain = min(_gain(integration, coarse), _GAIN_RUNAWAY if integration.solver == "cBE" else _GAIN)
    while True:
        fine = fine or resolve(coarse, halved(coarse.mesh))
        error = coarse.distance(fine).times(1 / gain)
        good_enough = not integration.exceeds(error, _STEP_SHARE) or other_errors > _DOMINANT * error.Y
        if good_enough or len(fine.mesh) > most_steps:
            return fine, error
        coarse, fine = fine, None


def planned_error(
    integration: Integration, planned: Solution, fine: Solution, is_replanned: bool = False
) -> Deviation | None:
    """The error of a solution with half the planned steps, or None if it is too large to be trusted."""
    most = _GAIN_WITH_CELLS if integration.solver == "fBE" else _GAIN
    gain = _GAIN_REPLANNED if is_replanned else min(_gain(integration, planned), most)
    error = planned.distance(fine).times(1 / gain)
    return None if integration.exceeds(error, _PLANNED_SHARE / most) else error


def replanned(integration: Integration, planned: Solution, fine: Solution) -> Array | None:
    """The planned mesh, cut in the steps where the two drift apart. None if that would take many more."""
    in_Y, in_y = planned.differences(fine)
    drift = np.maximum(np.abs(np.diff(in_Y)), np.abs(np.diff(in_y)) / Y_SLACK)
    pieces = np.ceil((drift / (_ONE_STEP_SHARE * integration.tolerance) + 1e-9) ** (1 / _OBSERVED_ORDER))
    if not pieces.sum() < _MOST_REPLANNED * len(pieces):
        return None
    counts = np.append(0, pieces.cumsum())
    return np.interp(np.arange(counts[-1] + 1), counts, planned.mesh)


def _gain(integration: Integration, solution: Solution) -> float:
    """By how much halving the steps can be trusted to lower their error."""
    preparation = integration.survey.preparation
    if (corners := preparation.background.corners).size:
        times = time_of(preparation, preparation.model.mDM / corners)
        if ((times > solution.mesh[0]) & (times < solution.mesh[-1])).any():
            return _GAIN_AT_CORNERS
    if integration.solver == "fBE" and integration.guide.unmixed.any():
        return _GAIN_UNMIXED
    return _GAIN


def collocated(
    integration: Integration,
    equations: MomentEquations,
    instants: MomentInstants,
    guess: Array,
    *meshes: Array,
) -> list[Solution]:
    """All steps of all meshes at once. `instants` and `guess` are at the `state_times`. Raises `Stalled`."""
    first, *others = collocate(
        instants, equations.leading, meshes, guess, integration.precision, integration.counts
    )
    plasma = instants.plasma[: len(first.states)]
    return [Solution(equations, first, plasma), *(Solution(equations, other) for other in others)]


def all_at_once(integration: Integration, equations: MomentEquations) -> Resolver:
    """Solves on a new mesh with the old solution as the guess, and by steps if that does not converge."""

    def resolve(known: Solution, mesh: Array) -> Solution:
        times = state_times(mesh)
        guess = known.trajectory(times)
        try:
            return collocated(integration, equations, equations.at(times), guess, mesh)[0]
        except Stalled:
            return integration.follow(equations, mesh, guess[0])

    return resolve


def halved_once(
    integration: Integration, equations: MomentEquations, planned: Solution
) -> tuple[Solution, Deviation] | None:
    """The solution with half the planned steps and its error, or None if that is too large to be trusted."""
    fine = all_at_once(integration, equations)(planned, halved(planned.mesh))
    error = planned_error(integration, planned, fine)
    return None if error is None else (fine, error)

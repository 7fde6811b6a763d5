"""What the result owes to the time before its start.

An automatic start is our choice, so what it leaves open is an error. A user's start is part of the question,
and earns a warning.
"""

import math

import numpy as np

from ..._numerics.radau import Stalled
from .integration import Integration
from .solution import Deviation, Solution
from .start import forgotten_start

_CLEARLY_EARLIER = 0.5  # in N
# In the fBE an empty start is no strict bound near x = 1: slow particles that decoupled earlier are up to
# exp(x) times their equilibrium, and missing slow and fast ones can cancel. Tuned on random resonances.
_MARGIN_PER_X = 9
_TRANSIENT = 0.3  # in N: so long the other start takes steps of its own, and then those of the solution


def start_error(integration: Integration, solution: Solution) -> Deviation:
    start = integration.start
    known = Deviation(start.error, start.error)
    if start.settled:
        return known
    if integration.solver == "nBE":
        other, advice = _number_memory(integration, solution), "Start earlier, until the result settles."
    else:
        other, advice = _from_another_start(integration, solution)
    preparation = integration.survey.preparation
    if not preparation.xmin:
        if integration.solver == "fBE":
            other = other.times(1 + _MARGIN_PER_X * integration.survey.x_at(start.time))
        return Deviation(known.Y + other.Y, known.y + other.y)
    size = other.Y if integration.survey.changes_number else other.y
    if size > integration.tolerance:
        given = "Tmax" if preparation.settings.Tmax else "xmin"
        integration.warnings.append(
            f"{integration.solver}: the start at {given} = {getattr(preparation.settings, given):g} is not "
            f"in equilibrium: what came before can change the result by {100 * min(size, 1):.2g}%, which "
            f"Oh2_error does not include. {advice}"
        )
    return Deviation()


def _number_memory(integration: Integration, solution: Solution) -> Deviation:
    """From the linearised equation. Pairs made from nothing fill up as tanh, which lags twice as far."""
    survey, departure = integration.survey, 2.0
    if survey.preparation.xmin:  # what is asked is the lag behind equilibrium that an earlier start has
        rate = float(np.interp(solution.mesh[0], survey.plasma.N, survey.chemical_rate))
        departure = min(1.0, (1 + survey.x_at(solution.mesh[0])) / max(rate, 1e-300))
        return Deviation(departure * float(np.abs(solution.influence[0]).sum()))
    return Deviation(departure * abs(float(solution.influence[0, 0])))


def _from_another_start(integration: Integration, solution: Solution) -> tuple[Deviation, str]:
    """The change from a forgotten start if there is one, or else a bound: that from the opposite state."""
    survey, equations, mesh = integration.survey, solution.equations, solution.mesh
    safe = forgotten_start(survey)
    if safe is not None and mesh[0] <= safe:
        return Deviation(), ""
    advice = "Start earlier, or leave the start automatic."
    if safe is None:
        advice = 'Start earlier until the result settles, or set start = "empty" if there was no dark matter.'
    earliest = float(survey.plasma.N[0]) if safe is None else safe
    if mesh[0] < earliest + _CLEARLY_EARLIER and safe is None:
        earliest = float(mesh[0])
    joined = min(int(mesh.searchsorted(max(earliest + _TRANSIENT, mesh[0]))), len(mesh) - 2)
    try:
        initial = (
            integration.equilibrium(equations, earliest)
            if safe is not None
            else integration.opposite(equations, earliest)
        )
        before = integration.adapt(equations, initial, float(mesh[joined]))
        other = integration.follow(equations, mesh[joined:], before.trajectory.states[-1])
    except Stalled:
        return Deviation(math.inf, math.inf), advice
    in_Y, in_y = np.abs(np.expm1(other.moments[-1] - solution.moments[-1]))[[0, -1]].tolist()
    return Deviation(in_Y if survey.changes_number else 0.0, in_y), advice

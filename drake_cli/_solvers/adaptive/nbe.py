"""The number density equation (arXiv:2103.01944, eq. 9), and those of any partners."""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Stalled, halved, state_times
from ..results import Evolution
from .budget import evolution_of
from .guide import SPACING
from .integration import Initial, Integration
from .moments import NumberEquations, NumberInstants
from .network import yields_of
from .plasma import Plasma
from .rough_yields import SMALLEST, rough_yields
from .solution import Deviation, Solution
from .start_error import start_error
from .survey import Survey
from .time_steps import all_at_once, collocated, halved_once, refine_steps


def solve_nbe(integration: Integration) -> Evolution:
    equations = NumberEquations(integration.survey)
    fine, time_error = _on_planned_mesh(integration, equations) or refine_steps(
        integration, integration.adapt(equations), all_at_once(integration, equations)
    )
    errors = {"time steps": time_error, "start": start_error(integration, fine)}
    return evolution_of(integration, fine, errors)


def _on_planned_mesh(
    integration: Integration, equations: NumberEquations
) -> tuple[Solution, Deviation] | None:
    """All at once, which is faster than adaptive steps. None if the history is too rich for that."""
    survey = integration.survey
    if integration.start.empty and not survey.network.partners:
        return None
    initial = integration.initial(equations)
    mesh = integration.planned_mesh(initial)
    resolve = all_at_once(integration, equations)
    try:
        if not survey.network.partners and initial.time == survey.plasma.N[0]:
            meshes = halved(mesh), mesh
            instants = equations.at(state_times(*meshes))
            guess = _guess_from_survey(survey, instants.plasma)
            fine, first = collocated(integration, equations, instants, guess, *meshes)
            return refine_steps(integration, first, resolve, fine=fine)
        instants = equations.at(state_times(mesh))
        (first,) = collocated(
            integration, equations, instants, _guess_by_steps(survey, instants, initial), mesh
        )
        if survey.network.partners:
            return halved_once(integration, equations, first)
        return refine_steps(integration, first, resolve)
    except Stalled:
        return None


def _guess_from_survey(survey: Survey, plasma: Plasma) -> Array:
    """For one species from the survey's start. The excess over Y_eq is smooth between its points."""
    excess = np.maximum(survey.yields[:, 0] - np.exp(survey.plasma.log_Yeq), SMALLEST)
    later = plasma.N + SPACING  # implicit steps lag by about their length
    guess = np.logaddexp(plasma.log_Yeq, np.interp(later, survey.plasma.N, np.log(excess)))
    guess[0] = plasma.log_Yeq[0]
    return np.asarray(guess[:, None])


def _guess_by_steps(survey: Survey, instants: NumberInstants, initial: Initial) -> Array:
    """From any start, by rough steps from one stage to the next."""
    N, floor = instants.plasma.N, survey.partner_floor
    strengths = instants.coefficients[1:] * (N[1:] - N[:-1])[:, None]
    rough = rough_yields(survey.network, strengths, yields_of(initial.state[None], floor).Y[0])
    guess = np.column_stack([np.log(rough[:, 0]), np.log1p(rough[:, 1:] / floor)])
    guess[0] = initial.state
    return guess

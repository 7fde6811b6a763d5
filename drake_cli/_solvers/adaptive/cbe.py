"""The equations for the number and the temperature of a Maxwellian gas (arXiv:2103.01944, eqs. 10, 11)."""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Stalled, state_times
from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import CoupledEquations
from .plasma import Plasma
from .processes import closure_of
from .solution import Deviation, Solution
from .start_error import start_error
from .time_steps import all_at_once, collocated, halved_once, refine_steps

_Passes = tuple[Solution, tuple[Solution, Deviation]]  # the first solution, and the last with its error


def solve_cbe(integration: Integration) -> Evolution:
    survey = integration.survey
    closure = closure_of(survey.processes, survey.preparation.settings)
    equations = CoupledEquations(survey, integration.guide, closure)
    first, (fine, time_error) = _on_planned_mesh(integration, equations) or _by_steps(integration, equations)
    errors = {"time steps": time_error, "start": start_error(integration, first)}
    return evolution_of(integration, fine, errors, closure)


def _by_steps(integration: Integration, equations: CoupledEquations) -> _Passes:
    first = integration.adapt(equations)
    return first, refine_steps(integration, first, all_at_once(integration, equations))


def _on_planned_mesh(integration: Integration, equations: CoupledEquations) -> _Passes | None:
    """All at once, from the survey's yield and temperature. None if the gas does what the survey missed."""
    if not integration.is_plain:
        return None
    mesh = integration.planned_mesh()
    instants = equations.at(state_times(mesh))
    guess = _guess(integration, instants.plasma, equations.thermal_state(mesh[0]))
    try:
        (first,) = collocated(integration, equations, instants, guess, mesh)
        last = halved_once(integration, equations, first)
    except Stalled:
        return None
    return None if last is None else (first, last)


def _guess(integration: Integration, plasma: Plasma, initial: Array) -> Array:
    guide, log_Y = integration.guide, np.full(len(plasma.N), initial[0])
    if integration.survey.changes_number:  # the survey's points are too far apart to follow Y_eq
        log_Y = np.interp(plasma.N, guide.plasma.N, guide.log_Y)
        early = guide.plasma.N[integration.survey.freeze_out] > plasma.N
        excess = np.interp(plasma.N, guide.plasma.N, guide.log_Y - guide.plasma.log_Yeq)
        log_Y[early] = (plasma.log_Yeq + excess)[early]
    guess = np.column_stack([log_Y, plasma.log_yeq - np.log(guide.temperature_ratio(plasma.N))])
    guess[0] = initial
    return guess

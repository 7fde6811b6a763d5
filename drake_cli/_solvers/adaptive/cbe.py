"""The equations for the number and the temperature of a Maxwellian gas (arXiv:2103.01944, eqs. 10, 11)."""

import numpy as np

from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, halved, stage_times
from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import CoupledEquations
from .processes import closure_of
from .solution import Deviation, Solution
from .start_error import start_error
from .time_steps import all_at_once, planned_error, refine_steps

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
    return first, refine_steps(integration, first, all_at_once(integration))


def _on_planned_mesh(integration: Integration, equations: CoupledEquations) -> _Passes | None:
    """All at once, from the survey's yield and temperature. None if the gas does what the survey missed."""
    if not integration.is_plain:
        return None
    mesh, guide = integration.planned_mesh(), integration.guide
    instants, initial = equations.at(stage_times(mesh)), equations.thermal_state(mesh[0])
    plasma, precision, counts = instants.plasma, integration.precision, integration.counts
    log_Y = np.full(len(plasma.N), initial[0])
    if integration.survey.changes_number:  # the survey's points are too far apart to follow Y_eq
        log_Y = np.interp(plasma.N, guide.plasma.N, guide.log_Y)
        early = guide.plasma.N[integration.survey.freeze_out] > plasma.N
        excess = np.interp(plasma.N, guide.plasma.N, guide.log_Y - guide.plasma.log_Yeq)
        log_Y[early] = (plasma.log_Yeq + excess)[early]
    guess = np.column_stack([log_Y, plasma.log_yeq - np.log(guide.temperature_ratio(plasma.N))])
    try:
        first = Solution(equations, collocate(equations, mesh, initial, guess, precision, counts, instants))
        fine = all_at_once(integration)(first, halved(mesh))
    except Stalled:
        return None
    error = planned_error(integration, first, fine)
    return None if error is None else (first, (fine, error))

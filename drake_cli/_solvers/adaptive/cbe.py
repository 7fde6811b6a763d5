"""The equations for the number and the temperature of a Maxwellian gas (arXiv:2103.01944, eqs. 10, 11)."""

from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import CoupledEquations
from .processes import closure_of
from .start_error import start_error
from .time_steps import all_at_once, refine_steps


def solve_cbe(integration: Integration) -> Evolution:
    survey = integration.survey
    closure = closure_of(survey.processes, survey.preparation.settings)
    first = integration.adapt(CoupledEquations(survey, integration.guide, closure))
    fine, time_error = refine_steps(integration, first, all_at_once(integration))
    errors = {"time steps": time_error, "start": start_error(integration, first)}
    return evolution_of(integration, fine, errors, closure)

"""The coupled equations for the number and the temperature of a Maxwellian gas."""

from ..results import Evolution
from .budget import evolution_of
from .moments import MomentEquations
from .processes.process import Process
from .solution import Integration
from .span import start_error
from .survey import Survey
from .time_steps import all_at_once, refine_steps


def solve_cbe(survey: Survey, processes: list[Process]) -> Evolution:
    integration, equations = Integration(survey), MomentEquations(survey.preparation, processes, 2)
    first = integration.adapt(equations, survey.start, survey.stops(survey.start, survey.end))
    fine, time_error = refine_steps(integration, first, all_at_once(integration))
    errors = {"time steps": time_error, "start": start_error(integration, first)}
    return evolution_of(integration, "cBE", fine, errors)

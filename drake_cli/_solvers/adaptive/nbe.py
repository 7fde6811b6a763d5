"""The number density equation (arXiv:2103.01944, eq. 9), and those of any partners."""

import numpy as np

from ..._numerics.arrays import increments
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, halved, stage_times
from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import NumberEquations
from .network import yields_of
from .rough_yields import rough_yields
from .solution import Deviation, Solution
from .start_error import start_error
from .time_steps import all_at_once, planned_error, refine_steps


def solve_nbe(integration: Integration) -> Evolution:
    equations = NumberEquations(integration.survey)
    fine, time_error = _on_planned_mesh(integration, equations) or refine_steps(
        integration, integration.adapt(equations), all_at_once(integration)
    )
    errors = {"time steps": time_error, "start": start_error(integration, fine)}
    return evolution_of(integration, fine, errors)


def _on_planned_mesh(
    integration: Integration, equations: NumberEquations
) -> tuple[Solution, Deviation] | None:
    """All at once, which is faster than adaptive steps. None if the history is too rich for that."""
    survey, network = integration.survey, integration.survey.network
    if integration.start.empty and not network.partners:
        return None
    initial = integration.initial(equations)
    mesh = integration.planned_mesh(initial)
    times = stage_times(mesh)
    instants = equations.at(times)
    strengths = instants.coefficients * increments(times, mesh[0])[:, None]
    rough = rough_yields(network, strengths, yields_of(initial.state[None], survey.partner_floor).Y[0])[1:]
    guess = np.column_stack([np.log(rough[:, 0]), np.log1p(rough[:, 1:] / survey.partner_floor)])
    precision, counts = integration.precision, integration.counts
    try:
        first = Solution(
            equations, collocate(equations, mesh, initial.state, guess, precision, counts, instants)
        )
        if not network.partners:
            return refine_steps(integration, first, all_at_once(integration))
        fine = all_at_once(integration)(first, halved(mesh))
    except Stalled:
        return None
    error = planned_error(integration, first, fine)
    return None if error is None else (fine, error)

"""The number density equation (arXiv:2103.01944, eq. 9), and those of any partners."""

import numpy as np

from ..._numerics.arrays import increments
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, stage_times
from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import NumberEquations
from .rough_yields import rough_yields
from .solution import Solution
from .start_error import start_error
from .time_steps import all_at_once, refine_steps


def solve_nbe(integration: Integration) -> Evolution:
    equations = NumberEquations(integration.survey)
    coarse = _on_planned_mesh(integration, equations) or integration.adapt(equations)
    fine, time_error = refine_steps(integration, coarse, all_at_once(integration))
    return evolution_of(
        integration, fine, {"time steps": time_error, "start": start_error(integration, fine)}
    )


def _on_planned_mesh(integration: Integration, equations: NumberEquations) -> Solution | None:
    """A plain freeze-out needs no adaptive steps, and is solved faster all at once."""
    survey = integration.survey
    if integration.start.empty or survey.network.partners:
        return None
    mesh = integration.planned_mesh()
    times, initial = stage_times(mesh), equations.thermal_state(mesh[0])
    instants = equations.at(times)
    strengths = instants.coefficients * increments(times, mesh[0])[:, None]
    guess = np.log(rough_yields(survey.network, strengths, np.exp(initial))[1:])
    precision, counts = integration.precision, integration.counts
    try:
        return Solution(equations, collocate(equations, mesh, initial, guess, precision, counts, instants))
    except Stalled:
        return None

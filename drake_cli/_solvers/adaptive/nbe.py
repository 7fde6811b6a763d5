"""The number density equation, dY/dN = (s <sigma v>/H) (Y_eq^2 - Y^2)."""

import math

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, stage_times
from ..results import Evolution
from .budget import evolution_of
from .moments import MomentEquations
from .plasma import Plasma
from .processes.process import Process
from .solution import Integration, Solution
from .span import start_error_of_nbe
from .step_limits import longest_steps
from .survey import Survey
from .time_steps import all_at_once, refine_steps


def solve_nbe(survey: Survey, processes: list[Process]) -> Evolution:
    integration, equations = (
        Integration(survey, scatters=False),
        MomentEquations(survey.preparation, processes, 1),
    )
    mesh = _mesh(survey)
    rough = survey.rough_log_yield(Plasma(survey.preparation, np.append(mesh[0], stage_times(mesh))))[:, None]
    try:
        first = collocate(equations, mesh, rough[0], rough[1:], integration.precision, integration.counts)
        coarse = Solution(equations, first)
    except Stalled:
        coarse = integration.adapt(equations, mesh[0], mesh[-1:])
    fine, time_error = refine_steps(integration, coarse, all_at_once(integration))
    errors = {"time steps": time_error, "start": start_error_of_nbe(survey, fine)}
    return evolution_of(integration, "nBE", fine, errors)


def _mesh(survey: Survey) -> Array:
    N = survey.plasma.N
    start = survey.start if survey.preparation.settings.xmin else float(N[0])
    times = np.linspace(start, survey.end, 600)
    steps = np.interp(times, N, longest_steps(survey, 1.0, scatters=False))
    if start > N[survey.freeze_out]:  # what pair creation is left dies out within 1/x
        steps = np.minimum(steps, 1 / survey.x_at(start) + 0.3 * (times - start))
    count = np.cumsum(np.diff(times, prepend=start) / steps)
    return np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 2), count, times)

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
from .survey import SPACING, Survey
from .time_steps import all_at_once, refine_steps


def solve_nbe(survey: Survey, processes: list[Process]) -> Evolution:
    integration, equations = Integration(survey), MomentEquations(survey.preparation, processes, 1)
    mesh = _graded_mesh(survey)
    rough = survey.rough_log_yield(Plasma(survey.preparation, np.append(mesh[0], stage_times(mesh))))[:, None]
    try:
        first = collocate(equations, mesh, rough[0], rough[1:], integration.precision, integration.counts)
        coarse = Solution(equations, first)
    except Stalled:
        coarse = integration.adapt(equations, mesh[0], mesh[-1:])
    fine, time_error = refine_steps(integration, coarse, all_at_once(integration))
    errors = {"time steps": time_error, "start": start_error_of_nbe(survey, fine)}
    return evolution_of(integration, "nBE", fine, errors)


def _graded_mesh(survey: Survey) -> Array:
    """Steps that are shortest at freeze-out, which lasts for one e-fold of the annihilation rate."""
    settings, N = survey.preparation.settings, survey.plasma.N
    start = survey.start if settings.xmin else float(N[0])
    i = min(max(survey.freeze_out, int(N.searchsorted(start))), len(N) - 2)
    log_rate = survey.plasma.log_annihilation[i : i + 2] + survey.plasma.log_Yeq[i : i + 2]
    fall = max((log_rate[0] - log_rate[1]) / SPACING, survey.plasma.x[i], 5)
    fine = np.linspace(start, survey.end, 600)
    steps = np.minimum(2 / fall + 0.3 * np.abs(fine - N[i]), 1.0) * (settings.tolerance / 1e-3) ** 0.2
    count = np.cumsum(np.diff(fine, prepend=start) / steps)
    return np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 2), count, fine)

"""The number density equation (arXiv:2103.01944, eq. 9), and those of any partners."""

import math

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.collocation import collocate
from ..._numerics.radau import Stalled, stage_times
from ..results import Evolution
from .budget import evolution_of
from .integration import Integration
from .moments import NumberEquations
from .plasma import Plasma
from .rough_yields import rough_yields
from .solution import Solution
from .start_error import start_error
from .step_limits import longest_steps
from .time_steps import all_at_once, refine_steps

_LONGEST_STEP = 1.0  # in N. Tuned on the reference cases, so that one halving mostly meets the tolerance
_MESH_SAMPLES = 600
_LATE_GROWTH = 0.3  # of the steps, per e-fold after a start that lies behind freeze-out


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
    mesh = _mesh(integration)
    times, initial = stage_times(mesh), equations.thermal_state(mesh[0])
    strengths = survey.network.coefficients(Plasma(survey.preparation, times))
    strengths *= np.diff(times, prepend=mesh[0])[:, None]
    guess = np.log(rough_yields(survey.network, strengths, np.exp(initial))[1:])
    try:
        return Solution(
            equations, collocate(equations, mesh, initial, guess, integration.precision, integration.counts)
        )
    except Stalled:
        return None


def _mesh(integration: Integration) -> Array:
    survey, start = integration.survey, integration.start.time
    N, times = survey.plasma.N, np.linspace(start, survey.end, _MESH_SAMPLES)
    steps = np.interp(times, N, longest_steps(survey, None, _LONGEST_STEP))
    if start > N[survey.freeze_out]:  # what pair creation is left dies out within 1/x
        steps = np.minimum(steps, 1 / survey.x_at(start) + _LATE_GROWTH * (times - start))
    count = np.cumsum(np.diff(times, prepend=start) / steps)
    mesh = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 2), count, times)
    return np.union1d(mesh[:-1], integration.stops(start, survey.end))

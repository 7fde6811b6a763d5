"""From a converged solution to its curves, the breakdown of its error, and its warnings."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._physics.closure import Closure
from ..._physics.maxwellian import k2e, log_density, mean_momentum
from ..results import Evolution
from .end_error import end_error
from .integration import Integration
from .network import yields_of
from .plasma import Plasma
from .processes.process import DARK_MATTER, Course, Process
from .solution import Deviation, Solution

# Newton's iteration leaves about this share of its precision in the result.
_NEWTON_REMAINDER = 0.3
_COSMOLOGY_ERROR = 2e-7  # of the straight lines between the samples of the degrees of freedom
_COUPLED = 10  # times H: a rate above it brings an empty start into equilibrium
_PAPER = Closure("paper")


def evolution_of(
    integration: Integration, solution: Solution, errors: dict[str, Deviation], closure: Closure = _PAPER
) -> Evolution:
    """Adds the errors that all solvers share to the given ones."""
    survey, trajectory, start = integration.survey, solution.trajectory, integration.start
    preparation, size = survey.preparation, survey.network.size
    plasma = solution.plasma or Plasma(preparation, trajectory.times)
    moments = solution.equations.moments(plasma.N, trajectory.states)
    course = _course(integration, solution, closure, plasma[::3])
    errors = _rate_errors(integration, course) | errors
    for process in _processes(integration):
        integration.warnings += process.warnings(course)
    for source, more in (
        ("time steps", _NEWTON_REMAINDER * integration.precision),
        ("start", integration.seed_error),
    ):
        errors[source] = Deviation(errors[source].Y + more, errors[source].y + more)
    if survey.changes_number:
        errors["end"] = Deviation(end_error(integration, solution))
    if start.empty:
        integration.warnings += _occupation_warnings(integration, course)
    integration.warnings += _leftover_warnings(integration, course)
    x, x_start = plasma.x.copy(), preparation.xmin or float(f"{survey.x_at(start.time):.10g}")
    x[0], x[-1] = x[0] if start.empty else x_start, preparation.x_end  # without round-off
    yields = yields_of(moments[:, :size], survey.partner_floor).Y * np.exp(plasma.log_dilution)[:, None]
    resolved = moments[:, 1:size] > 1  # nearer to its floor, a partner is gone
    has_y = moments.shape[1] > size
    return Evolution(
        x,
        yields[:, 0],
        np.exp(moments[:, -1] + 2 / 3 * plasma.log_dilution) if has_y else None,
        {source: error.Y for source, error in errors.items()},
        sum(error.y for error in errors.values()) if has_y else None,
        dict(integration.counts),
        log_Yeq=plasma.log_Yeq + plasma.log_dilution,
        x_start=x_start,
        start_error=errors["start"].Y if survey.changes_number else errors["start"].y,
        mean_p_over_T=float(mean_momentum(np.exp(course.log_x_gas[-1])) * x[-1]) if has_y else None,
        Y_partners=dict(zip(survey.network.names[1:], np.where(resolved, yields[:, 1:], 0).T, strict=True)),
        channel_shares={
            name: share
            for each in survey.network.reactions
            for name, share in each.channel_shares(course).items()
        },
        was_in_equilibrium=not start.empty or bool(survey.chemical_rate.max() > _COUPLED),
        was_thermal=not start.empty
        or (has_y and bool((survey.mixing + survey.chemical_rate).max() > _COUPLED)),
        warnings=integration.warnings,
    )


def error_of_rates(integration: Integration, solution: Solution) -> float:
    """What the rates' quadratures and tables will add to the relative error of this solution."""
    course = _course(integration, solution, _PAPER, Plasma(integration.survey.preparation, solution.mesh))
    return sum(error.Y for error in _rate_errors(integration, course).values())


def _processes(integration: Integration) -> Sequence[Process]:
    survey = integration.survey
    return survey.network.reactions if integration.solver == "nBE" else survey.processes


def _course(integration: Integration, solution: Solution, closure: Closure, plasma: Plasma) -> Course:
    survey, network = integration.survey, integration.survey.network
    log_x_gas = plasma.log_x if integration.solver == "nBE" else 2 * plasma.N - solution.moments[:, -1]
    yields = yields_of(solution.moments[:, : network.size], survey.partner_floor).Y
    by_name = dict(zip(network.names, yields.T, strict=True))
    return Course(
        integration.solver,
        closure,
        plasma,
        log_x_gas,
        by_name,
        solution.weights,
        integration.start.empty,
        survey.made_fast(plasma.N),
    )


def _rate_errors(integration: Integration, course: Course) -> dict[str, Deviation]:
    survey = integration.survey
    background = survey.preparation.background.error(course.plasma.N - np.log(survey.preparation.model.mDM))
    errors = Counter({"quadrature": 0.0, "interpolation": _COSMOLOGY_ERROR + float(background.max())})
    for process in _processes(integration):
        errors.update(process.rate_errors(course))
    return {source: Deviation(error, error) for source, error in errors.items()}


def _occupation_warnings(integration: Integration, course: Course) -> list[str]:
    """Blocking or stimulation changes the production by about the mean f of a Maxwellian this dense."""
    model, x = integration.survey.preparation.model, np.exp(course.log_x_gas)
    log_n = np.log(course.yields[DARK_MATTER]) + course.plasma.log_unit_density
    occupation = np.exp(log_n - log_density(x, model.mDM, model.gDM) - x) * k2e(2 * x) / (2 * k2e(x))
    mean = float(course.weights @ np.minimum(occupation, 1))
    if mean < integration.tolerance:
        return []
    return [
        f"The dark matter's occupation number f is about {mean:.1g} while it is made. The equations neglect "
        "its quantum statistics, which change Oh2 by about that share, and Oh2_error does not include that."
    ]


def _leftover_warnings(integration: Integration, course: Course) -> list[str]:
    """Oh2 counts the dark matter alone."""
    model = integration.survey.preparation.model
    own = model.mDM * course.yields[DARK_MATTER][-1] * (2 if model.antiparticle else 1)
    shares = {
        each.name: each.mass * course.yields[each.name][-1] / own
        for each in integration.survey.network.partners
    }
    return [
        f"{integration.solver}: the partner {name} is left over at the end, with {100 * share:.3g}% of the "
        "dark matter's mass density. Oh2 does not count it."
        for name, share in shares.items()
        if share > integration.tolerance
    ]

"""From a converged solution to its curves and the breakdown of its error."""

import numpy as np

from ..._numerics.arrays import Array
from ..._rates.cross_section import Z_RESOLVED
from ..._rates.preparation import Preparation
from ..results import Evolution
from .plasma import Plasma
from .solution import Deviation, Integration, Solution
from .span import end_error

# Newton's iteration leaves about this share of its precision in the result.
_NEWTON_REMAINDER = 0.3
_COSMOLOGY_ERROR = 2e-7


def evolution_of(
    integration: Integration, solver: str, solution: Solution, errors: dict[str, Deviation]
) -> Evolution:
    """Adds the errors that all solvers share to the given ones."""
    survey, trajectory = integration.survey, solution.trajectory
    preparation = survey.preparation
    errors = _rate_errors(preparation, solver, solution) | errors
    newton = _NEWTON_REMAINDER * integration.precision
    errors["time steps"] = Deviation(errors["time steps"].Y + newton, errors["time steps"].y + newton)
    if survey.annihilates:
        errors["end"] = Deviation(end_error(survey, solution, solver))
    times = trajectory.times
    x = Plasma(preparation, times).x
    x[0], x[-1] = preparation.settings.xmin or round(x[0], 10), preparation.x_end  # without round-off
    Y, *y = np.exp(solution.equations.moments(times, trajectory.states)).T
    return Evolution(
        x,
        Y,
        y[0] if y else None,
        {source: error.Y for source, error in errors.items()},
        sum(error.y for error in errors.values()) if y else None,
        dict(integration.counts),
    )


def _rate_errors(preparation: Preparation, solver: str, solution: Solution) -> dict[str, Deviation]:
    """Y goes about as 1/<sigma v>, and neither Y nor y changes by more than gamma does."""
    plasma = Plasma(preparation, solution.mesh)
    log_x_gas = plasma.log_x if solver == "nBE" else 2 * plasma.N - solution.moments[:, 1]
    quadrature, interpolation = 0.0, _COSMOLOGY_ERROR
    if not preparation.settings.KDonly:
        weights = np.abs(np.diff(solution.influence, prepend=0))
        matters = weights > 1e-8
        weights, log_x = weights[matters], log_x_gas[matters]
        quadrature += weights @ preparation.average.relative_error(np.exp(log_x))
        if solver != "fBE":
            interpolation += weights @ preparation.average_table(solver == "cBE").error(log_x)
        _warn_of_continuation(preparation, weights, np.exp(log_x))
    if solver != "nBE" and preparation.settings.FullCel:
        quadrature += preparation.elastic_kernel.error
    elif solver != "nBE":
        heating = plasma.scattering * np.exp(log_x_gas - plasma.log_x)
        decoupling = np.minimum(heating, 1) * np.minimum(10 / plasma.scattering, 1)
        quadrature += preparation.scattering.quadrature_error
        interpolation += (decoupling * preparation.scattering.table.error(plasma.log_x)).max()
    return {
        "quadrature": Deviation(float(quadrature), float(quadrature)),
        "interpolation": Deviation(float(interpolation), float(interpolation)),
    }


def _warn_of_continuation(preparation: Preparation, weights: Array, x: Array) -> None:
    """A rise towards v = 0 has to level off somewhere, and a model in s cannot tell where."""
    cross_section = preparation.cross_section
    if cross_section.in_velocity or cross_section.continuation.power > -0.1:
        return
    unresolved = int(cross_section.measure.nodes.searchsorted(Z_RESOLVED))
    if weights @ preparation.average.share_of_first(unresolved, x) > preparation.settings.tolerance:
        preparation.warnings.append(
            f"Velocities below {Z_RESOLVED:g} matter here, and s cannot resolve them: sigma v was continued "
            f"as v^{cross_section.continuation.power:.3g}. Write the model as sv_of_v(v, ...) to be sure."
        )

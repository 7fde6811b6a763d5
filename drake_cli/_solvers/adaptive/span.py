"""What the result owes to the time before its start, and what would happen after its end."""

import math

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array
from .plasma import Plasma
from .solution import Deviation, Integration, Solution
from .survey import Survey

_LATER_START = 0.5  # in N
_LOOK_AHEAD_STEP = 0.25


def start_error_of_nbe(survey: Survey, solution: Solution) -> Deviation:
    return _judged_start(survey, Deviation(_chemical_memory(survey, solution)))


def _chemical_memory(survey: Survey, solution: Solution) -> float:
    """The initial departure from Y_eq, about H/rate, decays as exp(-2 Int s Y <sigma v>/H dN)."""
    plasma = Plasma(survey.preparation, solution.mesh)
    rate = np.exp(plasma.log_annihilation + solution.moments[:, 0])
    decay = 2 * np.minimum(rate[1:], rate[:-1]) @ np.diff(solution.mesh)
    departure = min(1.0, (1 + float(plasma.x[0])) / max(float(rate[0]), 1e-300))
    return departure * math.exp(min(-decay - math.log(solution.influence[0]), 0))


def start_error(integration: Integration, solution: Solution) -> Deviation:
    """How far another start moves the result: the automatic one if `xmin` is later, or else a later one."""
    survey, equations, mesh = integration.survey, solution.equations, solution.mesh
    safe = survey.forgotten_start
    if safe is not None and mesh[0] <= safe:
        return Deviation()
    earliest = float(survey.plasma.N[0]) if safe is None else safe
    if mesh[0] > earliest + _LATER_START:
        before = integration.adapt(equations, earliest, survey.stops(earliest, mesh[0]))
        other = integration.follow(equations, mesh, before.trajectory.states[-1])
    else:
        other = integration.follow(
            equations, mesh[min(mesh.searchsorted(mesh[0] + _LATER_START), len(mesh) - 2) :]
        )
    in_Y, in_y = np.abs(np.expm1(other.moments[-1] - solution.moments[-1])).tolist()
    return _judged_start(
        survey, Deviation(max(in_Y, _chemical_memory(survey, solution)) if survey.annihilates else 0.0, in_y)
    )


def _judged_start(survey: Survey, deviation: Deviation) -> Deviation:
    """An automatic start is our error. A user's `xmin` is part of the question, and earns a warning."""
    preparation = survey.preparation
    xmin, size = preparation.settings.xmin, deviation.Y if survey.annihilates else deviation.y
    if xmin is None:
        if size > 0.1:
            raise SolveError(
                "The dark matter is never in equilibrium long enough to forget its state at x = "
                f"{preparation.x_low:g}, so the result depends on what came before. To assume equilibrium at "
                "some x, set xmin."
            )
        return deviation
    if size > preparation.settings.tolerance:
        preparation.warnings.append(
            f"The start at xmin = {xmin:g} is not in equilibrium: the result depends on it by more than the "
            "tolerance, which Oh2_error does not include. Lower xmin, or leave it automatic."
        )
    return Deviation()


def end_error(survey: Survey, solution: Solution, solver: str) -> float:
    """The relative fall of Y that is still to come. A user's `xmax` turns it into a warning."""
    preparation = survey.preparation
    still = _remaining_annihilation(survey, solution.moments[-1])
    fall, xmax = still / (1 + still), preparation.settings.xmax
    if fall > preparation.settings.tolerance:
        where = f"xmax = {xmax:g}" if xmax else "T = 1 eV, where radiation domination and these equations end"
        percent = float(f"{100 * fall:.2g}")
        preparation.warnings.append(
            f"{solver}: Y is not frozen at {where}. It would fall by about {percent:g}% more."
        )
    if xmax and xmax > preparation.x_matter:
        preparation.warnings.append(
            f"xmax = {xmax:g} lies below T = 1 eV, but matter domination is not modelled."
        )
    return 0.0 if xmax else fall


def _remaining_annihilation(survey: Survey, final: Array) -> float:
    """Int s Y_end <sigma v>/H dN from the end on. The rate shows an era that Y does not show yet."""
    preparation = survey.preparation
    last = max(float(survey.plasma.N[-1]), survey.end + 2 * _LOOK_AHEAD_STEP)
    plasma = Plasma(preparation, np.arange(survey.end, last, _LOOK_AHEAD_STEP))
    x = plasma.x
    if len(final) > 1:
        y = [math.exp(final[1])]
        for strength, yeq in zip(
            plasma.scattering[1:] * _LOOK_AHEAD_STEP, np.exp(plasma.log_yeq[1:]), strict=True
        ):
            y.append((y[-1] + strength * yeq) / (1 + strength))
        x = np.exp(2 * plasma.N) / y
    log_sv = preparation.average.log_averages(x, False)[0] - preparation.average.barrier * x
    log_rate = log_sv + plasma.log_s - plasma.log_H + final[0]
    rate = np.exp(log_rate)
    # Matter domination makes even a constant rate over H fall, as exp(-N/2).
    steepness = max((log_rate[-2] - log_rate[-1]) / _LOOK_AHEAD_STEP, 0.25)
    return float(np.trapezoid(rate, plasma.N) + rate[-1] / steepness)

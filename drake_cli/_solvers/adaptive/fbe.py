"""The full phase-space equation: solved on ever finer and longer grids, until two agree."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import SolveError
from ..._numerics.radau import Stalled
from ..results import Evolution, snapshot_positions
from .budget import evolution_of
from .grid import Grid
from .phase_space import PhaseSpaceEquations
from .plasma import time_of
from .processes.process import Process
from .solution import Deviation, Integration, Solution
from .span import start_error
from .survey import Survey
from .time_steps import refine_steps

_MOST_CELLS = 260
_MORE_CELLS, _MORE_EXTENT = 1.45, 6
# At order 8 the next grid gains a factor 7. Less is counted on, since coarse grids are not yet asymptotic.
_CELL_GAIN = 4
_ASYMPTOTIC_CELLS = 35


class Resolution(NamedTuple):
    cells: int
    extent: float

    def finer(self, too_short: bool = False) -> "Resolution":
        return Resolution(
            round(self.cells * _MORE_CELLS), self.extent * (1.5 if too_short else 1) + _MORE_EXTENT
        )


def solve_fbe(survey: Survey, processes: list[Process]) -> Evolution:
    integration, preparation = Integration(survey), survey.preparation
    equations, coarse, errors = _refine_grid(integration, processes)
    fine, errors["time steps"] = refine_steps(
        integration,
        coarse,
        integration.repeat,
        sum(error.Y for error in errors.values()),
    )
    integration.counts["cells"] = equations.grid.cells
    evolution = evolution_of(integration, "fBE", fine, errors)
    x = snapshot_positions(preparation, evolution.x, evolution.Y, evolution.y)
    times = np.clip(time_of(preparation, x), fine.mesh[0], fine.mesh[-1])
    return replace(evolution, snapshots=equations.snapshots(x, times, fine.trajectory(times)))


def _refine_grid(
    integration: Integration, processes: list[Process]
) -> tuple[PhaseSpaceEquations, Solution, dict[str, Deviation]]:
    """Successive grids share their time steps, so that their difference is the grids' alone."""
    survey = integration.survey
    fixed, stops = survey.preparation.settings.qN, survey.stops(survey.start, survey.end)
    resolution, previous = _first_resolution(survey), None
    while True:
        equations = PhaseSpaceEquations(survey, processes, Grid(survey, *resolution))
        is_last = resolution.cells == fixed if fixed else resolution.finer().cells > _MOST_CELLS
        too_short = False
        try:
            solution = None
            if previous is not None:
                solution = integration.follow(equations, previous.mesh)
                cell_error = previous.distance(solution).times(1 / _cell_gain(survey, resolution.cells))
                edge_error = _edge_error(equations, solution)
                too_short = integration.exceeds(edge_error, 0.05)
                if is_last or not (too_short or integration.exceeds(cell_error, 0.6)):
                    errors = {"cell size": cell_error, "grid extent": edge_error}
                    close_enough = previous if cell_error.Y < 0.01 else solution  # and cheaper
                    return equations, solution, errors | {"start": start_error(integration, close_enough)}
            if is_last:
                raise SolveError(
                    f"The distribution has structure that {resolution.cells} momentum cells do not resolve."
                )
            # Steps that were chosen for a much different gas are chosen anew.
            if solution is None or cell_error.Y > 0.01:
                solution = integration.adapt(equations, survey.start, stops)
            previous = solution
        except Stalled:
            if is_last:
                raise
            previous = None  # a gas that is not resolved can turn negative
        resolution = resolution.finer(too_short)
        if fixed:
            resolution = resolution._replace(cells=fixed)


def _first_resolution(survey: Survey) -> Resolution:
    """The grid for comparison. The result comes from a finer one."""
    settings = survey.preparation.settings
    if settings.qN:
        return Resolution(round(settings.qN / _MORE_CELLS), min(10 + 0.4 * settings.qN, 44))
    digits = -math.log10(settings.tolerance)
    return Resolution(round(27 * 1.27 ** (digits - 3)), 24 + 2.6 * (digits - 3))


def _cell_gain(survey: Survey, cells: int) -> float:
    if survey.preparation.settings.Analyticsvtheta:
        return 0.5  # a model's sv_theta is taken at the centres only, which converges slowly at a kink
    return _CELL_GAIN if cells > _ASYMPTOTIC_CELLS else 1.0


def _edge_error(equations: PhaseSpaceEquations, solution: Solution) -> Deviation:
    """The last cells' share of the particles and reactions. A short grid converges to a wrong answer."""
    states, edge = solution.trajectory.states[::3], slice(-max(equations.grid.cells // 20, 2), None)
    shares = np.abs(states[:, edge.start - 1 : -1]).sum(axis=1)
    in_y = 20 * float(shares[-1])  # they carry that much more than the mean energy
    in_Y = 3 * float((shares * solution.influence).max())  # with those that never fitted on the grid
    # Eight equal parts of 1/Y_end, and the last percent.
    influence = np.maximum.accumulate(solution.influence)
    picks = np.unique(influence.searchsorted(np.append(np.arange(1, 16, 2) / 16, 0.99)))
    weights = np.diff(influence[picks], prepend=0)
    for reaction in equations.reactions(equations.cells(solution.mesh[picks])):
        activity = np.abs(reaction.linearised(slice(None), states[picks, :-1], states[picks, -1:])[2])
        in_Y += float(weights @ (activity[:, edge].sum(axis=1) / (activity.sum(axis=1) + 1e-300)))
    return Deviation(in_Y, in_y)

"""The full phase-space equation: solved on ever finer and longer grids, until two agree."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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
from .time_steps import GAIN, refine_steps

_MOST_CELLS = 260
_MORE_CELLS, _MORE_EXTENT = 1.45, 6
# At order 8 the next grid gains a factor 7. Less is counted on, since coarse grids are not yet asymptotic.
_CELL_GAIN = 2.5


class Resolution(NamedTuple):
    cells: int
    extent: float

    def finer(self, too_short: bool = False) -> "Resolution":
        return Resolution(
            round(self.cells * _MORE_CELLS), self.extent * (1.5 if too_short else 1) + _MORE_EXTENT
        )


def solve_fbe(survey: Survey, processes: list[Process]) -> Evolution:
    integration, preparation = Integration(survey), survey.preparation

    def equations_at(resolution: Resolution) -> PhaseSpaceEquations:
        return PhaseSpaceEquations(preparation, processes, Grid(survey, *resolution))

    resolution, fixed = _first_resolution(survey), preparation.settings.qN
    stops = survey.stops(survey.start, survey.end)
    for retries in (2, 1, 0):
        try:
            first = integration.adapt(equations_at(resolution), survey.start, stops)
            coarse, fine, time_error = refine_steps(
                integration, first, lambda known, mesh: integration.follow(known.equations, mesh)
            )
            break
        except Stalled:
            if fixed or not retries:
                raise
            resolution = resolution.finer(too_short=True)  # a gas that is not resolved can turn negative

    grids, too_short = 1, False
    while True:
        resolution = resolution.finer(too_short)
        equations = equations_at(resolution._replace(cells=fixed or resolution.cells))
        previous, fine = fine, integration.follow(equations, fine.mesh)
        grids += 1
        cell_error = previous.distance(fine).times(1 / _cell_gain(survey))
        edge_error = _edge_error(equations, fine)
        too_short = integration.exceeds(edge_error, 0.05)
        converged = not (too_short or integration.exceeds(cell_error, 0.4))
        if converged or fixed or resolution.finer().cells > _MOST_CELLS:
            break
    if grids > 2:  # the steps were chosen for a gas that the first grid did not describe well
        coarse = integration.follow(equations, coarse.mesh)
        time_error = coarse.distance(fine).times(1 / GAIN)
        if integration.exceeds(time_error, 0.4):
            _, fine, time_error = refine_steps(
                integration, fine, lambda _, mesh: integration.follow(equations, mesh)
            )

    integration.counts["cells"] = equations.grid.cells
    errors = {"time steps": time_error, "cell size": cell_error, "grid extent": edge_error}
    evolution = evolution_of(integration, "fBE", fine, errors | {"start": start_error(integration, coarse)})
    x = snapshot_positions(preparation, evolution.x, evolution.Y, evolution.y)
    times = np.clip(time_of(preparation, x), fine.mesh[0], fine.mesh[-1])
    return replace(evolution, snapshots=equations.snapshots(x, times, fine.trajectory(times)))


def _first_resolution(survey: Survey) -> Resolution:
    """The grid for comparison. The result comes from a finer one."""
    settings = survey.preparation.settings
    if settings.qN:
        return Resolution(round(settings.qN / _MORE_CELLS), min(10 + 0.4 * settings.qN, 44))
    digits = -math.log10(settings.tolerance)
    return Resolution(round(28 * 1.25 ** (digits - 3)), 26 + 2.3 * (digits - 3))


def _cell_gain(survey: Survey) -> float:
    """A model's sv_theta is taken at the centres only, which converges slowly if it has a kink."""
    return 0.5 if survey.preparation.settings.Analyticsvtheta else _CELL_GAIN


def _edge_error(equations: PhaseSpaceEquations, solution: Solution) -> Deviation:
    """The last cells' share of the particles and of the reactions. A short grid converges to a wrong answer."""
    states, edge = solution.trajectory.states[::3], slice(-max(equations.grid.cells // 20, 2), None)
    shares = np.abs(states[:, edge.start - 1 : -1]).sum(axis=1)
    in_y = 20 * float(shares[-1])  # they carry that much more than the mean energy
    in_Y = float((shares * solution.influence).max())
    # Eight equal parts of 1/Y_end, and the last percent.
    influence = np.maximum.accumulate(solution.influence)
    picks = np.unique(influence.searchsorted(np.append(np.arange(1, 16, 2) / 16, 0.99)))
    weights = np.diff(influence[picks], prepend=0)
    for reaction in equations.reactions(equations.cells(solution.mesh[picks])):
        activity = np.abs(reaction.linearised(slice(None), states[picks, :-1], states[picks, -1:])[2])
        in_Y += float(weights @ (activity[:, edge].sum(axis=1) / (activity.sum(axis=1) + 1e-300)))
    return Deviation(in_Y, in_y)

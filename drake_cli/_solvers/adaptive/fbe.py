"""The full phase-space equation: solved on ever finer and longer grids, until two agree."""

import math
from dataclasses import replace

import numpy as np

from ..._errors import SolveError
from ..._numerics.radau import Stalled, halved
from ..results import Evolution, snapshot_positions
from .budget import error_of_rates, evolution_of
from .colliding_guide import guide_for_cells
from .grids import USUAL_EXTENT, GridPlan, Resolution
from .integration import Integration
from .phase_space import PhaseSpaceEquations
from .plasma import time_of
from .solution import Deviation, Solution
from .start_error import start_error
from .time_steps import planned_error, refine_steps, replanned

# The first grid at a tolerance of 1e-3, and its growth with each further digit. Tuned on the reference cases,
# so that the second grid mostly meets the tolerance.
_FIRST_CELLS, _CELLS_PER_DIGIT = 27, 1.27
_EXTENT_PER_DIGIT = 2.6
# With a user's qN, the extent is what that many cells resolve. Tuned likewise.
_LEAST_EXTENT, _EXTENT_PER_CELL, _MOST_EXTENT = 10, 0.4, 44
_MOST_CELLS = 260  # beyond it, a step takes 20 ms
_MORE_CELLS, _MORE_EXTENT, _TOO_SHORT_FACTOR = 1.45, 6, 1.5
# At order 8 the next grid gains a factor 7. Less is counted on, since coarse grids are not yet asymptotic.
_CELL_GAIN = 4
_ASYMPTOTIC_CELLS = 35
_KINK_GAIN = 0.5  # a model's sv_theta is taken at the centres only, which converges slowly at a kink
# Shares of the tolerance. The time steps take 0.35, and the rest is for the rates and the start.
_CELL_SHARE, _EDGE_SHARE = 0.6, 0.05
_LEAST_CELL_SHARE, _CELLS_AND_RATES = 0.15, 0.95  # where the rates take more, as exact scattering does
_THINNEST_PLANNED = 1e-4  # if a thinner part of the gas can become the relic, planned steps mostly fail
_SIMILAR = 0.01  # two solutions that agree this well can share their time steps
# The last cells stand for all that lies beyond. Derived for a Maxwellian, with a margin: their particles have
# 20 times the mean energy, and are a third of those that the grid misses or distorts.
_EDGE_ENERGY, _EDGE_NUMBER = 20, 3
_DECIDED_SHARES = np.append(np.arange(1, 16, 2) / 16, 0.99)  # eight equal parts of Y, and its last percent

_Converged = tuple[PhaseSpaceEquations, Solution, dict[str, Deviation]]


def solve_fbe(integration: Integration) -> Evolution:
    preparation = integration.survey.preparation
    plan = GridPlan(integration.start, guide_for_cells(integration))
    equations, fine, errors = _in_two_passes(integration, plan) or _by_refinement(integration, plan)
    integration.counts["cells"] = equations.grid.count
    evolution = evolution_of(integration, fine, errors)
    x = snapshot_positions(preparation, evolution.x, evolution.Y, evolution.y)
    times = np.clip(time_of(preparation, x), fine.mesh[0], fine.mesh[-1])
    return replace(
        evolution,
        snapshots=equations.snapshots(x, times, fine.trajectory(times)),
        mean_p_over_T=equations.mean_momentum(fine.mesh[-1], fine.trajectory.states[-1]) * preparation.x_end,
    )


def _in_two_passes(integration: Integration, plan: GridPlan) -> _Converged | None:
    """The first grid, against the second with half its steps. None unless they agree, or are likely to.

    That is so for comoving cells, and for a plain freeze-out, whose steps can even be planned.
    """
    survey, first = integration.survey, _first_resolution(integration)
    second, settings = _finer(first), survey.preparation.settings
    guide = integration.guide
    is_smooth = guide.surviving_shares[guide.unmixed].min(initial=1) > _THINNEST_PLANNED
    is_likely = is_smooth and (integration.is_plain or plan.is_comoving)
    if not is_likely or settings.qN or settings.Analyticsvtheta:
        return None
    rough, equations = (PhaseSpaceEquations(survey, plan.grid(each)) for each in (first, second))

    def compared(coarse: Solution, is_replanned: bool = False) -> tuple[Solution, Solution, Deviation | None]:
        fine = integration.follow(equations, halved(coarse.mesh))
        return coarse, fine, planned_error(integration, coarse, fine, is_replanned)

    try:
        if plan.is_comoving:
            coarse, fine, error = compared(integration.adapt(rough))
        else:
            coarse, fine, error = compared(integration.follow(rough, integration.planned_mesh()))
            # The survey cannot foresee all, such as when a cooling gas leaves a resonance.
            if error is None and (mesh := replanned(integration, coarse, fine)) is not None:
                coarse, fine, error = compared(integration.follow(rough, mesh), is_replanned=True)
    except Stalled:
        return None
    if error is None:
        return None
    edge_error = _edge_error(equations, fine)
    if integration.exceeds(edge_error, _EDGE_SHARE) or _is_too_coarse(integration, fine, error):
        return None
    half = error.times(0.5)  # the two are not told apart
    start = start_error(integration, coarse)
    return equations, fine, {"cell size": half, "grid extent": edge_error, "start": start, "time steps": half}


def _by_refinement(integration: Integration, plan: GridPlan) -> _Converged:
    equations, coarse, errors = _refine_grid(integration, plan)
    others = sum(error.Y for error in errors.values())
    fine, errors["time steps"] = refine_steps(integration, coarse, integration.repeat, others)
    return equations, fine, errors


def _refine_grid(integration: Integration, plan: GridPlan) -> _Converged:
    """Successive grids share their time steps, so that their difference is the grids' alone."""
    survey, fixed = integration.survey, integration.survey.preparation.settings.qN
    resolution, previous = _first_resolution(integration), None
    while True:
        equations = PhaseSpaceEquations(survey, plan.grid(resolution, fixed and resolution.cells))
        count, too_short = equations.grid.count, False
        is_last = count == fixed if fixed else previous is not None and count * _MORE_CELLS > _MOST_CELLS
        is_last |= not fixed and resolution.cells * _MORE_CELLS > _MOST_CELLS
        try:
            solution = None
            if previous is not None:
                solution = integration.follow(equations, previous.mesh)
                cell_error = previous.distance(solution).times(1 / _cell_gain(integration, resolution.cells))
                edge_error = _edge_error(equations, solution)
                too_short = integration.exceeds(edge_error, _EDGE_SHARE)
                if is_last or not (too_short or _is_too_coarse(integration, solution, cell_error)):
                    # The coarser grid is cheaper, and tells the start's error as well if it is similar.
                    start = start_error(integration, previous if cell_error.Y < _SIMILAR else solution)
                    return (
                        equations,
                        solution,
                        {"cell size": cell_error, "grid extent": edge_error, "start": start},
                    )
            if is_last:
                raise SolveError(
                    f"The distribution has structure that {count} momentum cells do not resolve."
                )
            previous = (
                integration.adapt(equations) if solution is None or cell_error.Y > _SIMILAR else solution
            )
        except Stalled:
            if is_last or count > _MOST_CELLS:
                raise
            previous = None  # a gas that is not resolved can turn negative
        resolution = _finer(resolution, too_short)
        if fixed:
            resolution = resolution._replace(cells=fixed)


def _finer(resolution: Resolution, too_short: bool = False) -> Resolution:
    extent = resolution.extent * (_TOO_SHORT_FACTOR if too_short else 1) + _MORE_EXTENT
    return Resolution(round(resolution.cells * _MORE_CELLS), extent)


def _first_resolution(integration: Integration) -> Resolution:
    """The grid for comparison. The result comes from a finer one."""
    if fixed := integration.survey.preparation.settings.qN:
        return Resolution(
            round(fixed / _MORE_CELLS), min(_LEAST_EXTENT + _EXTENT_PER_CELL * fixed, _MOST_EXTENT)
        )
    digits = -math.log10(integration.tolerance) - 3
    return Resolution(
        round(_FIRST_CELLS * _CELLS_PER_DIGIT**digits), USUAL_EXTENT + _EXTENT_PER_DIGIT * digits
    )


def _cell_gain(integration: Integration, cells: int) -> float:
    if integration.survey.preparation.settings.Analyticsvtheta:
        return _KINK_GAIN
    return _CELL_GAIN if cells > _ASYMPTOTIC_CELLS else 1.0


def _is_too_coarse(integration: Integration, solution: Solution, error: Deviation) -> bool:
    """Whether the cells' `error` is above its share, or is what takes the result past the tolerance."""
    if not integration.exceeds(error, _LEAST_CELL_SHARE):
        return False
    left = _CELLS_AND_RATES - error_of_rates(integration, solution) / integration.tolerance
    return integration.exceeds(error, min(left, _CELL_SHARE) if left > 0 else _CELL_SHARE)


def _edge_error(equations: PhaseSpaceEquations, solution: Solution) -> Deviation:
    """The last cells' share of the particles and reactions. A short grid converges to a wrong answer."""
    states, edge = solution.trajectory.states[::3], slice(-equations.grid.edge_cells, None)
    shares, influence = np.abs(states[:, edge]).sum(axis=1), np.abs(solution.influence[:, 0])
    energies = np.abs(states[-1, equations.leading :]) * equations.cells(solution.mesh[-1:]).kinetic[0]
    in_y = max(_EDGE_ENERGY * float(shares[-1]), float(energies[edge].sum() / energies.sum()))
    in_Y = _EDGE_NUMBER * float((shares * influence).max())
    decided = np.maximum.accumulate(influence)
    picks = np.unique(decided.searchsorted(_DECIDED_SHARES))
    events = equations.at(solution.mesh[picks]).events(slice(None), states[picks])[2]
    total, at_edge = np.full(len(picks), 1e-300), np.zeros(len(picks))
    for r, (_, forward, backward) in events.items():
        total += (np.abs(forward) + np.abs(backward)).sum(axis=1)
        at_edge += np.abs(forward[:, edge]).sum(axis=1)
        # What a partner makes beyond the grid is put into the last cells. If it stays, the shares show it.
        if not equations.survey.network.reactions[r].products:
            at_edge += np.abs(backward[:, edge]).sum(axis=1)
    in_Y += float(np.diff(decided[picks], prepend=0) @ (at_edge / total))
    return Deviation(in_Y, in_y)

"""The fBE by the method of lines. For the unknowns u of the grid, with its weights w,

    du/dx = (C_el/E) u/(x H~) + drift (q d/dq + 3) u + s/(x H~) [u_eq K (w u_eq) - u K (w u)],

where K is <sigma v>_theta, and drift = dln(a p/q)/dx vanishes on the comoving grid.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq

from ..._numerics.arrays import Array
from ..._records.result import Snapshots
from ..._settings import Settings
from ..results import equilibrium_y, snapshot_positions
from .annihilation import pairs
from .elastic import ElasticTerm
from .grid import Grid
from .nbe import NumberEquation
from .rates import TabulatedRates
from .stepping import EULER, MAX_NEWTON_ITERATIONS, TRAPEZOID, Point, Stepper, Track, Trial, newton_controls

# The far tail changes sign, so errors are relative to a value plus this share of the largest.
_SMALL_SHARE = 1e-6


def relative_change(change: Array, u: Array) -> float:
    """The largest one, with its sign."""
    size = np.abs(u)
    relative = change / (size + _SMALL_SHARE * size.max())
    return float(relative[np.abs(relative).argmax()])


class Instant:
    """The equation at one x: du/dx = linear u + created - u (pairing u)."""

    def __init__(self, rates: TabulatedRates, grid: Grid, elastic: ElasticTerm | None, x: float) -> None:
        self._x, plasma = x, rates.plasma(x)
        gamma, exact = elastic.matrix(plasma) if elastic else (rates.gamma(x), None)
        self._linear = gamma * plasma.dt_dx * grid.fokker_planck(x)
        if exact is not None:
            self._linear += plasma.dt_dx * exact
        if not grid.comoving:
            self._linear += (plasma.expansion - 1 / (2 * x)) * grid.dilation
        self._pairing = _sv_theta(rates, grid, x) * (plasma.s * plasma.dt_dx * grid.weights)
        equilibrium = grid.maxwellian(x) * (math.exp(-x) / _occupation(rates, grid, x) if x < 200 else 0)
        self._created = equilibrium * (self._pairing @ equilibrium)

    def slope(self, u: Array) -> Array:
        return np.asarray(self._linear @ u + self._created - u * (self._pairing @ u))

    def jacobian(self, u: Array) -> Array:
        matrix = self._linear - u[:, None] * self._pairing
        matrix.flat[:: len(u) + 1] -= self._pairing @ u
        return np.asarray(matrix)

    def solve(self, last: Point[Array], theta: float, converged: float, abandoned: float) -> Array | None:
        h, u = self._x - last.x, last.value
        known = u + (1 - theta) * h * last.slope
        for _ in range(MAX_NEWTON_ITERATIONS):
            # Newton's equation, divided by -theta h.
            matrix = self.jacobian(u)
            matrix.flat[:: len(u) + 1] -= 1 / (theta * h)
            *_, step, singular = dgesv(matrix, self.slope(u) - (u - known) / (theta * h))
            u = u - step
            change = abs(relative_change(step, u))
            if singular or not change <= abandoned:
                return None
            if change < converged:
                return np.asarray(u)
        return None


def _occupation(rates: TabulatedRates, grid: Grid, x: float) -> float:
    """f/u."""
    model = rates.preparation.model
    s = float(rates.preparation.cosmology.entropy(model.mDM / x))
    return 2 * math.pi**2 * s / (model.gDM * (model.mDM * grid.unit(x)) ** 3)


def _sv_theta(rates: TabulatedRates, grid: Grid, x: float) -> Array:
    model, settings = rates.preparation.model, rates.preparation.settings
    if settings.KDonly:
        return np.zeros_like(grid.dilation)
    if settings.Analyticsvtheta and model.sv_theta:
        p, (i, j, position) = model.mDM * grid.unit(x) * grid.q_nonzero, pairs(len(grid.q))
        return np.asarray(model.sv_theta(p[i], p[j])[position])
    return rates.cell_average(grid.unit(x) * grid.edges)


class State(NamedTuple):
    """`temperature` is T_chi/T. A gas that is taken to be in kinetic equilibrium has no `u`."""

    x: float
    Y: float
    temperature: float
    grid: Grid
    u: Array | None

    def distribution(self) -> Array:
        return self.grid.with_yield(self.grid.maxwellian(self.x), self.Y) if self.u is None else self.u


class _Solve:
    def __init__(self, rates: TabulatedRates, settings: Settings, start: float) -> None:
        self._rates, self._settings = rates, settings
        self._thermal_grid = Grid(rates.preparation, settings)
        self._stepper, self._capped_stepper = Stepper(settings, "fBE"), Stepper(settings, "nBE")
        self._controls = newton_controls(settings, "fBE")
        self._use(self._thermal_grid)
        self._switches = 0
        self.states = [State(start, rates.plasma(start).Yeq, 1.0, self._grid, None)]

    @property
    def counts(self) -> dict[str, int]:
        return self._stepper.counts | {
            "nBE_steps": self._capped_stepper.steps,
            "grid_switches": self._switches,
            "cells": len(self._grid.q),
        }

    def _use(self, grid: Grid) -> None:
        self._grid = grid
        self._elastic = ElasticTerm(self._rates, grid) if self._settings.FullCel else None

    def _attempt(self, last: Point[Array], x: float) -> Trial[Array] | None:
        instant = Instant(self._rates, self._grid, self._elastic, x)
        euler = instant.solve(last, EULER, *self._controls)
        if euler is None or (u := instant.solve(last, TRAPEZOID, *self._controls)) is None:
            return None
        return Trial(euler, u, relative_change(u - euler, u), instant.slope)

    def in_kinetic_equilibrium(self, x: float, end: float) -> None:
        self._use(self._thermal_grid)
        equation = NumberEquation(self._rates, relativistic=True)
        for point in equation.march(self._capped_stepper, x, self.states[-1].Y, end):
            self.states.append(State(point.x, point.value, 1.0, self._grid, None))

    def in_phase_space(self, x: float, end: float) -> None:
        while x < end:  # each pass takes a step, so the stepper's budget bounds this loop
            u, grid = self._on_suitable_grid(self.states[-1]), self._grid
            first = Point(x, u, Instant(self._rates, grid, self._elastic, x).slope(u))
            for point in self._stepper.march(self._attempt, first, end):
                x, u = point.x, point.value
                self.states.append(State(x, float(grid.weights @ u), grid.temperature(x, u), grid, u))
                grid.require_fit(x, u)
                if self._other_grid_due(self.states[-1]):
                    break

    def _other_grid_due(self, state: State) -> bool:
        """The way back asks for half the departure, lest the two grids alternate."""
        departure, limit = abs(1 - 1 / state.temperature), self._settings.qATOqB
        return departure < limit / 2 if state.grid.comoving else departure >= limit

    def _on_suitable_grid(self, state: State) -> Array:
        u = state.distribution()
        if not self._other_grid_due(state):
            return u
        self._switches += 1
        if state.grid.comoving:
            self._use(self._thermal_grid)
            return self._grid.moved_from(state.grid, state.x, u)
        self._use(state.grid.comoving_from(state.x))
        return u


def _stops(rates: TabulatedRates, settings: Settings, low: float, high: float) -> list[float]:
    """The ends of a smooth stretch, and between them the snapshots and where gamma/H crosses gamcap."""

    def excess(x: float) -> float:
        return math.log(rates.gamma_over_H(np.array([x]))[0] / settings.gamcap)

    x = np.geomspace(low, high, 2 + int(20 * math.log(high / low)))
    crossings = np.flatnonzero(np.diff(rates.gamma_over_H(x) > settings.gamcap))
    inside = [brentq(excess, x[i], x[i + 1], rtol=1e-6) for i in crossings] + list(settings.snapshots or [])
    return sorted({low, high, *(stop for stop in inside if low < stop < high)})


def _snapshots(rates: TabulatedRates, states: list[State]) -> Snapshots:
    rows = []
    for state in states:
        grid, u = state.grid, np.maximum(state.distribution(), 0)  # the far tail has errors of either sign
        to_q_A = grid.unit(state.x) * math.sqrt(state.x)
        q2f = grid.q**2 * grid.with_yield(u, 1 / to_q_A)
        rows.append((to_q_A * grid.q, u * _occupation(rates, grid, state.x), q2f))
    return Snapshots(np.array([state.x for state in states]), *np.array(rows).swapaxes(0, 1))


def solve_fBE(rates: TabulatedRates, settings: Settings, start: float) -> Track:
    preparation, solve = rates.preparation, _Solve(rates, settings, start)
    for stretch in rates.smooth_stretches(start, preparation.x_end):
        for low, high in pairwise(_stops(rates, settings, *stretch)):
            if rates.gamma_over_H(np.sqrt([low * high]))[0] > settings.gamcap:
                solve.in_kinetic_equilibrium(low, high)
            else:
                solve.in_phase_space(low, high)
    x, Y, temperature = np.array([state[:3] for state in solve.states]).T
    y = temperature * equilibrium_y(preparation, x)
    snapshots = None
    if settings is preparation.settings and Y.min() > 0:  # a comparison needs none
        nearest = np.interp(snapshot_positions(preparation, x, Y, y), x, np.arange(len(x))).round()
        snapshots = _snapshots(rates, [solve.states[int(i)] for i in np.unique(nearest)])
    return Track(x, Y, y, solve.counts, snapshots)

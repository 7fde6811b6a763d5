"""Reactions that remove or add one dark matter particle, at a rate that depends on its momentum alone:

    df/dt = -loss(p) f + source(p).

A subclass gives those two functions. The terms of all three solvers follow from them here.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._numerics.arrays import Array
from ...._physics.closure import Closure, Gas
from ...._physics.maxwellian import (
    THERMAL_REACH,
    kinetic_energy,
    rapidity,
    rapidity_nodes,
    thermal_rapidities,
)
from ..cells import Cells
from ..plasma import Plasma
from .process import DARK_MATTER, CellRates, GasRates, GasTerm, Reaction

# A reaction this many times faster than H both ways is in equilibrium. A faster one is slowed to this, or the
# round-off of its two directions would swamp the slow reactions that set the total number.
FASTEST = 1e10
# A source is sampled at the centres if its standard deviation spans the larger number of cells, which misses
# exp(-2 pi^2 1.5^2) of it. Below the smaller number it is spread over the cells, and between them both.
_NARROW, _WIDE = 1.0, 1.5
# It is spread too if more than about this share lies beyond the grid, so that its particles are not lost.
_OFF_GRID = 1e-3
_KERNEL_REACH = 9  # cells, beyond which what is spread falls below round-off


class _Source(NamedTuple):
    """The backward coefficient, and its shares at the rapidities `eta`."""

    total: Array
    eta: Array
    shares: Array


class OneBodyReaction(Reaction):
    """The dark matter is the first of the `reactants`.

    The loss is per unit density (GeV^3) of each other reactant, and the source of each product. Both are in
    GeV. They take the plasma's x = mDM/T as a column, and the particle's rapidity with a row for each x.
    """

    reactants: tuple[str, ...] = (DARK_MATTER,)
    changes = {DARK_MATTER: -1.0}

    def log_loss(self, x: Array, eta: Array) -> Array:
        raise NotImplementedError

    def log_source(self, x: Array, eta: Array) -> Array:
        """By default that of detailed balance with the plasma: the loss times exp(-E/T)."""
        return np.asarray(self.log_loss(x, eta) - x * np.cosh(eta))

    def log_loss_and_source(self, x: Array, eta: Array) -> tuple[Array, Array]:
        """A subclass overrides this if the two share their work."""
        return self.log_loss(x, eta), self.log_source(x, eta)

    def source_range(self, x: Array, e_folds: Array | float) -> tuple[Array, Array]:
        """The rapidities outside which the source is down by exp(-`e_folds`), for a flat array x."""
        return np.zeros(len(x)), rapidity(e_folds / x)

    def log_mean_rates(self, plasma: Plasma) -> tuple[Array, Array]:
        """ln of the thermal mean of the loss, and of gDM Int d^3p/(2 pi)^3 source, which is in GeV^4.

        A subclass that has a cheaper form of these overrides this.
        """
        x = plasma.x[:, None]
        eta, shares = thermal_rapidities(plasma.x)
        loss = np.vecdot(shares, np.exp(self.log_loss(x, eta)))
        return np.log(loss), np.log(self._source(plasma, np.zeros(len(x))).total)

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        return coefficients_of(self, plasma, self.log_mean_rates(plasma))

    def _source(self, plasma: Plasma, log_unit: Array) -> _Source:
        eta, spacing = rapidity_nodes(*self.source_range(plasma.x, THERMAL_REACH))
        return self._summed(eta, spacing, self.log_source(plasma.x[:, None], eta), log_unit)

    def _summed(self, eta: Array, spacing: Array, log_source: Array, log_unit: Array) -> _Source:
        model, log_source = self.preparation.model, np.maximum(log_source, -1e300)
        peak = log_source.max(axis=1)
        numbers = spacing * np.sinh(eta) ** 2 * np.cosh(eta) * np.exp(log_source - peak[:, None])
        total = numbers.sum(axis=1)
        states = model.gDM * model.mDM**3 / (2 * math.pi**2)
        return _Source(states * total * np.exp(peak + log_unit), eta, numbers / total[:, None])

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        loss_unit, source_unit = log_units(self, plasma, self.log_mean_rates(plasma))
        source = self._source(plasma, source_unit)
        theta_made = np.vecdot(source.shares, closure.moment(source.eta))

        def rates(rows: slice, gas: Gas) -> GasRates:
            x_gas, theta = np.exp(gas.log_x), np.exp(gas.log_theta)
            eta, shares = thermal_rapidities(x_gas)
            log_loss = np.maximum(self.log_loss(plasma.x[rows, None], eta), -1e300)
            peak = log_loss.max(axis=1)
            lost = shares * np.exp(log_loss - peak[:, None])
            total = lost.sum(axis=1)
            lost /= total[:, None]
            # A hotter Maxwellian weights each particle by (E - <E>)/T_chi more.
            excess = x_gas[:, None] * kinetic_energy(eta)
            mean_lost = np.vecdot(lost, excess)
            moment = closure.moment(eta) / theta[:, None]
            removed, added = np.vecdot(lost, moment), theta_made[rows] / theta
            removed_slope = np.vecdot(lost * moment, excess) - removed * (mean_lost + gas.theta_slope)
            return GasRates(
                total * np.exp(peak + loss_unit[rows]),
                source.total[rows],
                mean_lost - np.vecdot(shares, excess),
                np.zeros(len(total)),
                1 - removed,
                added - 1,
                -removed_slope,
                -added * gas.theta_slope,
            )

        return rates

    def cell_rates(self, cells: Cells) -> CellRates:
        plasma, x = cells.plasma, cells.plasma.x[:, None]
        loss_unit, source_unit = log_units(self, plasma, self.log_mean_rates(plasma))
        per_cell = source_unit + plasma.log_unit_density + cells.log_unit_yield
        eta, spacing = rapidity_nodes(*self.source_range(plasma.x, THERMAL_REACH))
        log_loss, log_source = self.log_loss_and_source(x, np.hstack([cells.eta, eta]))
        gain = cells.volume * np.exp(log_source[:, : cells.count] + per_cell[:, None])
        source = self._summed(eta, spacing, log_source[:, cells.count :], source_unit)
        positions = cells.positions(np.sinh(source.eta))
        spread = _unresolved(positions, source.shares, cells.count)
        if (rows := spread > 0).any():
            deposited = source.total[rows, None] * _deposit(positions[rows], source.shares[rows], cells.count)
            gain[rows] += spread[rows, None] * (deposited - gain[rows])
        return CellRates(np.exp(log_loss[:, : cells.count] + loss_unit[:, None]), gain)

    def highest_momentum(self, plasma: Plasma, e_folds: Array) -> Array | None:
        return np.asarray(np.sinh(self.source_range(plasma.x, e_folds)[1]))


def coefficients_of(
    reaction: Reaction, plasma: Plasma, log_rates: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The reaction's coefficients, from ln of the rates of both directions at unit densities."""
    forward, backward = np.exp(np.add(log_rates, log_units(reaction, plasma, log_rates)))
    return forward, backward


def log_units(reaction: Reaction, plasma: Plasma, log_rates: tuple[Array, Array]) -> tuple[Array, Array]:
    """What turns the rates of both directions, at unit densities, into the reaction's coefficients."""
    forward = (len(reaction.reactants) - 1) * plasma.log_unit_density - plasma.log_H
    backward = (len(reaction.products) - 1) * plasma.log_unit_density - plasma.log_H
    if not (reaction.reactants and reaction.products):
        return forward, backward
    slower = np.minimum(log_rates[0] + forward, log_rates[1] + backward)
    slowing = np.logaddexp(0, slower - math.log(FASTEST))
    return forward - slowing, backward - slowing


def _unresolved(positions: Array, shares: Array, count: int) -> Array:
    """From 0 for a source that the centres sample well, smoothly to 1 for one too narrow or too high."""
    mean = np.vecdot(shares, positions)
    deviation = np.sqrt(np.vecdot(shares, (positions - mean[:, None]) ** 2))
    narrow = np.clip((_WIDE - deviation) / (_WIDE - _NARROW), 0, 1)
    beyond = np.vecdot(shares, np.clip(positions - count + 1, 0, 1))
    step = np.maximum(narrow, np.clip(beyond / _OFF_GRID - 1, 0, 1))
    return np.asarray(step**3 * (10 - 15 * step + 6 * step**2))


def _deposit(positions: Array, shares: Array, count: int) -> Array:
    """Shares of the cells, by a Gaussian one cell wide whose second and fourth moments are cancelled.

    A narrow line sweeps through comoving cells, so what it leaves behind is smooth, and right to order 6.
    """
    positions = np.minimum(positions, count - 0.5)[..., None]
    cells = positions.astype(int) + np.arange(-_KERNEL_REACH, _KERNEL_REACH + 1)
    squares = (cells + 0.5 - positions) ** 2
    kernel = np.exp(-squares / 2) * (15 - 10 * squares + squares**2) * (cells < count)
    kernel *= (shares / kernel.sum(axis=-1))[..., None]
    mirrored = np.minimum(np.maximum(cells, -1 - cells), count - 1)
    slots = mirrored + count * np.arange(len(shares))[:, None, None]
    return np.bincount(slots.ravel(), kernel.ravel(), count * len(shares)).reshape(-1, count)

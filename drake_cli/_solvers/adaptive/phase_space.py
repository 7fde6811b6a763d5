"""The fBE on a grid. Its state is each cell's share phi_i of the yield, and then ln Y:

    dphi/dN + phi dln Y/dN = transport phi + reactions,        dln Y/dN = sum(reactions).

Transport conserves the number, so it is absent from the second equation, and its round-off cannot move Y at
any gamma/H. That makes one of the first equations redundant, and sum(phi) = 1 takes its place.
"""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Linearised
from ..._records.result import Snapshots
from .grid import Cells, Grid
from .plasma import Plasma
from .processes.process import Process, Reaction
from .survey import Survey

# A cell with less than this share of the fullest one's lasting content is held to an absolute error.
_SMALL_SHARE = 0.05


class PhaseSpaceEquations:
    def __init__(self, survey: Survey, processes: list[Process], grid: Grid) -> None:
        self._preparation, self._processes, self.grid = survey.preparation, processes, grid
        self._survey = survey

    def cells(self, times: Array) -> Cells:
        return self.grid.at(Plasma(self._preparation, times))

    def reactions(self, cells: Cells) -> list[Reaction]:
        return [reaction for process in self._processes if (reaction := process.reaction(cells))]

    def at(self, times: Array) -> "_Instants":
        cells = self.cells(times)
        transport, *others = (m for process in self._processes if (m := process.transport(cells)) is not None)
        for matrices in others:
            transport += matrices
        return _Instants(transport, self.reactions(cells))

    def weights(self, time: float, state: Array) -> Array:
        shares = np.abs(state)
        weights = 1 / (shares + _SMALL_SHARE * self._survey.surviving_share(time) * shares[:-1].max())
        weights[-1] = 1
        return np.asarray(weights)

    def equilibrium(self, time: float) -> Array:
        cells = self.cells(np.array([time]))
        total = cells.thermal.sum()
        return np.append(cells.thermal / total, np.log(total) + cells.log_unit_yield - cells.plasma.x)

    def moments(self, times: Array, states: Array) -> Array:
        """Columns ln Y and ln y, with T_chi = <p^2/E>/3."""
        cells = self.cells(times)
        temperature = np.vecdot(states[:, :-1], cells.p**2 / cells.E) / 3
        return np.column_stack([states[:, -1], np.log(temperature) + 2 * times])

    def snapshots(self, x: Array, times: Array, states: Array) -> Snapshots:
        cells, root_x = self.cells(times), np.sqrt(x)[:, None]
        shares = np.maximum(states[:, :-1], 0)  # the far tail holds round-off of either sign
        f = shares * np.exp(states[:, -1] - cells.log_unit_yield)[:, None] / (cells.p**2 * cells.E)
        return Snapshots(x, cells.p * root_x, f, shares / (root_x * cells.E * cells.width[:, None]))


class _Instants:
    def __init__(self, transport: Array, reactions: list[Reaction]) -> None:
        self._transport, self._reactions = transport, reactions
        count = transport.shape[-1]
        self._replaced = count // 5  # near the peak, where it takes up the others' round-off unharmed
        self._by_slope = np.eye(count + 1)[None]

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        rates = [reaction.rate(rows, states[:, :-1], states[:, -1:]) for reaction in self._reactions]
        return self._residual(rows, states, slopes, rates)

    def _residual(self, rows: slice, states: Array, slopes: Array, rates: list[Array]) -> Array:
        shares, residual = states[:, :-1], slopes.copy()
        residual[:, :-1] += shares * slopes[:, -1:] - (self._transport[rows] @ shares[..., None])[..., 0]
        for rate in rates:
            residual[:, :-1] -= rate
            residual[:, -1] -= rate.sum(axis=1)
        residual[:, self._replaced] = shares.sum(axis=1) - 1
        return residual

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        by_slope = self._by_slope.repeat(len(states), axis=0)
        by_slope[:, :-1, -1] = states[:, :-1]
        by_state = self._by_slope * slopes[:, -1, None, None]
        by_state[:, -1, -1] = 0
        by_state[:, :-1, :-1] -= self._transport[rows]
        rates = []
        for reaction in self._reactions:
            rate, by_shares, by_log_Y = reaction.linearised(rows, states[:, :-1], states[:, -1:])
            rates.append(rate)
            by_state[:, :-1, :-1] -= by_shares
            by_state[:, :-1, -1] -= by_log_Y
            by_state[:, -1, :-1] -= by_shares.sum(axis=1)
            by_state[:, -1, -1] -= by_log_Y.sum(axis=1)
        by_slope[:, self._replaced] = 0
        by_state[:, self._replaced] = 1 - self._by_slope[0, -1]
        return Linearised(self._residual(rows, states, slopes, rates), by_state, by_slope)

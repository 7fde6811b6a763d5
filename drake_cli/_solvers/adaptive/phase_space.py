"""The fBE on a grid (arXiv:2103.01944, eq. 1). After the yields' unknowns come the cells' shares phi_i of Y:

    dphi/dN + phi dln Y/dN = transport + reactions,        dln Y/dN = sum(reactions).

Transport conserves the number, so it is absent from the second equation, and its round-off cannot move Y at
any gamma/H. That makes one of the first equations redundant, and sum(phi) = 1 takes its place.
"""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Linearised
from ..._records.result import Snapshots
from .cells import Cells
from .grids import Grid
from .moments import yield_weights
from .network import Yields, unknowns_of, yields_of
from .plasma import Plasma
from .processes.process import CellRates
from .survey import Survey

# A cell with less than this share of the fullest one's lasting content is held to an absolute error.
_SMALL_SHARE = 0.05


class PhaseSpaceEquations:
    def __init__(self, survey: Survey, grid: Grid) -> None:
        self.survey, self.grid, self.leading = survey, grid, survey.network.size
        self._only_pairs = survey.network.orders.tolist() == [[2], [0]]

    def cells(self, times: Array) -> Cells:
        return self.grid.at(Plasma(self.survey.preparation, times))

    def at(self, times: Array) -> "PhaseSpaceInstants":
        kind = AnnihilatingInstants if self._only_pairs else PhaseSpaceInstants
        return kind(self, self.cells(times))

    def weights(self, time: float, state: Array) -> Array:
        shares = np.abs(state[self.leading :])
        floor = _SMALL_SHARE * self.grid.guide.surviving_share(time) * self.grid.fullest(time, shares)
        return np.concatenate([yield_weights(state[: self.leading]), 1 / (shares + floor)])

    def thermal_state(self, time: float, log_Y: Array | None = None, cooling: float = 1.0) -> Array:
        cells = self.cells(np.array([time]))
        if log_Y is None:
            log_Y = self.survey.network.log_equilibrium(cells.plasma)[0]
            log_Y[0] = (np.log(cells.thermal.sum()) + cells.log_unit_yield - cells.plasma.x)[0]
        numbers = cells.volume * np.exp(-cooling * cells.plasma.x * cells.kinetic)
        return np.append(unknowns_of(log_Y, self.survey.partner_floor), numbers / numbers.sum())

    def newborn_state(self, time: float, log_Y: Array, age: float) -> Array:
        """By an implicit Euler step in each cell, so that a slow momentum stays empty beside a full one."""
        network, state = self.survey.network, self.thermal_state(time, log_Y)
        yields, _, events = self.at(np.array([time])).events(slice(None), state[None])
        made, loss = np.zeros((2, self.grid.count))
        for r, (depletion, _, backward) in events.items():
            made += backward[0] * (not network.orders[network.count + r, 0])
            loss += depletion[0] / yields.Y[0, 0]
        if made.sum() > 0:
            numbers = made / (1 + age * loss)
            state[self.leading :] = numbers / numbers.sum()
        return state

    def moments(self, times: Array, states: Array) -> Array:
        """T_chi is <p^2/E>/3."""
        cells = self.cells(times)
        temperature = np.vecdot(states[:, self.leading :], cells.p**2 / cells.E) / 3
        return np.column_stack([states[:, : self.leading], np.log(temperature) + 2 * times])

    def mean_momentum(self, time: float, state: Array) -> float:
        """<p>/mDM."""
        return float(self.cells(np.array([time])).p[0] @ state[self.leading :])

    def snapshots(self, x: Array, times: Array, states: Array) -> Snapshots:
        cells, root_x = self.cells(times), np.sqrt(x)[:, None]
        shares = _not_negative(states[:, self.leading :])
        f = shares * np.exp(states[:, 0] - cells.log_unit_yield)[:, None] / cells.volume
        return Snapshots(x, cells.p * root_x, f, shares / (root_x * cells.spacing))


def _not_negative(shares: Array) -> Array:
    """The far tail holds round-off of either sign, and the edge of a decay line rings.

    What is negative is taken from the cells below it, which keeps the number, and nearly the energy.
    """
    above = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    falling = np.maximum(np.minimum.accumulate(above, axis=1), 0)
    return np.asarray(-np.diff(falling, axis=1, append=0))


def _depletion(rates: CellRates, rows: slice, shares: Array) -> Array:
    """Truncation can make a sum over pairs negative in the far tail, and the tail would then explode."""
    if rates.loss.ndim == 2:
        return rates.loss[rows]
    return np.asarray(np.maximum(rates.loss[rows] @ shares[..., None], 0)[..., 0])


class PhaseSpaceInstants:
    """`cell_rates` has the reactions of the dark matter, by their index in the network."""

    def __init__(self, equations: PhaseSpaceEquations, cells: Cells) -> None:
        survey, times = equations.survey, len(cells.p)
        self._network, self._floor, self._size = survey.network, survey.partner_floor, survey.network.size
        matrices = [m for transport in survey.transports if (m := transport.matrices(cells)) is not None]
        self._transport = matrices[0] if matrices else None
        for more in matrices[1:]:
            matrices[0] += more
        self._collisions = [c for transport in survey.transports if (c := transport.collision(cells))]
        self.cell_rates: dict[int, CellRates] = {}
        self._of_partners: dict[int, tuple[Array, Array]] = {}
        for r, reaction in enumerate(self._network.reactions):
            if self._network.changes[r, 0]:
                self.cell_rates[r] = reaction.cell_rates(cells)
            else:
                self._of_partners[r] = reaction.coefficients(cells.plasma)
        # Near the peak, where it takes up the others' round-off unharmed.
        self._replaced = self._size + equations.grid.typical_cell(cells.plasma.N[times // 2])
        self._identity = np.eye(self._size + cells.count)[None]

    def events(
        self, rows: slice, states: Array
    ) -> tuple[Yields, Array, dict[int, tuple[Array, Array, Array]]]:
        """The yields, their products, and by reaction each cell's depletion, forward and backward events."""
        shares, count = states[:, self._size :], self._network.count
        yields = yields_of(states[:, : self._size], self._floor)
        products, events = self._network.products(yields.Y), {}
        for r, rates in self.cell_rates.items():
            depletion = products[:, r, None] * _depletion(rates, rows, shares)
            events[r] = depletion, depletion * shares, products[:, count + r, None] * rates.gain[rows]
        return yields, products, events

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        yields, products, events = self.events(rows, states)
        residual = self._residual(rows, states, slopes, yields, products, events)[0]
        return self._completed_residual(rows, states, yields.Y[:, :1], residual)

    def _completed_residual(self, rows: slice, states: Array, Y: Array, residual: Array) -> Array:
        """With the collisions, and with sum(phi) = 1."""
        for collision in self._collisions:
            residual[:, self._size :] -= collision.rate(rows, states[:, self._size :], Y)
        residual[:, self._replaced] = states[:, self._size :].sum(axis=1) - 1
        return residual

    def _residual(
        self,
        rows: slice,
        states: Array,
        slopes: Array,
        yields: Yields,
        products: Array,
        events: dict[int, tuple[Array, Array, Array]],
    ) -> tuple[Array, Array]:
        """Without the collisions; and the yields' rates."""
        size, network = self._size, self._network
        shares, residual = states[:, size:], slopes.copy()
        residual[:, size:] += shares * slopes[:, :1]
        if self._transport is not None:
            residual[:, size:] -= (self._transport[rows] @ shares[..., None])[..., 0]
        net = np.empty((len(states), network.count))
        for r, (_, forward, backward) in events.items():
            by_cell = forward - backward
            residual[:, size:] += by_cell / yields.Y[:, :1]
            net[:, r] = by_cell.sum(axis=1)
        for r, (forward, backward) in self._of_partners.items():
            net[:, r] = forward[rows] * products[:, r] - backward[rows] * products[:, network.count + r]
        rates = net @ network.changes / yields.scale
        residual[:, :size] -= rates
        return residual, rates

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        size, network, shares = self._size, self._network, states[:, self._size :]
        yields, products, events = self.events(rows, states)
        residual, rates = self._residual(rows, states, slopes, yields, products, events)
        by_state = np.zeros((*states.shape, states.shape[1]))
        among_cells, diagonal = by_state[:, size:, size:], np.einsum("kii->ki", by_state)
        if self._transport is not None:
            among_cells -= self._transport[rows]
        diagonal[:, size:] += slopes[:, :1]
        diagonal[:, :size] = rates if size == 1 else slopes[:, :size]  # see Network.linearised
        Y, per_yield = yields.Y[:, :1], (yields.scale / yields.Y)[:, None]
        for r, (depletion, forward, backward) in events.items():
            changes = (network.changes[r] / yields.scale)[..., None]
            by_yields = (
                forward[..., None] * network.orders[r]
                - backward[..., None] * network.orders[network.count + r]
            )
            by_yields *= per_yield
            by_state[:, :size, :size] -= changes * by_yields.sum(axis=1)[:, None]
            by_yields[..., 0] -= forward - backward
            by_state[:, size:, :size] += by_yields / Y[..., None]
            diagonal[:, size:] += depletion / Y
            if (loss := self.cell_rates[r].loss).ndim == 3:
                pairs = (products[:, r, None] / Y * shares * (depletion > 0))[..., None] * loss[rows]
                among_cells += pairs
                depletion = depletion + Y * pairs.sum(axis=1)
            by_state[:, :size, size:] -= changes * depletion[:, None]
        for r, coefficients in self._of_partners.items():
            forward, backward = (
                (coefficient[rows] * products[:, column])[:, None] * network.orders[column]
                for coefficient, column in zip(coefficients, (r, network.count + r), strict=True)
            )
            changes = (network.changes[r] / yields.scale)[..., None]
            by_state[:, :size, :size] -= changes * (forward - backward)[:, None] * per_yield
        return self._completed(rows, shares, Y, residual, by_state)

    def _completed(
        self, rows: slice, shares: Array, Y: Array, residual: Array, by_state: Array
    ) -> Linearised:
        """With the collisions, and with sum(phi) = 1."""
        size, by_slope = self._size, self._identity.repeat(len(shares), axis=0)
        by_slope[:, size:, 0] = shares
        for collision in self._collisions:
            rate, by_shares, by_log_Y = collision.linearised(rows, shares, Y)
            residual[:, size:] -= rate
            by_state[:, size:, size:] -= by_shares
            by_state[:, size:, 0] -= by_log_Y
        residual[:, self._replaced] = shares.sum(axis=1) - 1
        by_slope[:, self._replaced] = by_state[:, self._replaced, :size] = 0
        by_state[:, self._replaced, size:] = 1
        return Linearised(residual, by_state, by_slope)


class AnnihilatingInstants(PhaseSpaceInstants):
    """The same equations in half the operations, where the only reaction is the annihilation of pairs."""

    def _terms(self, rows: slice, states: Array, slopes: Array) -> tuple[Array, Array, Array, Array]:
        """The residual, Y, and per particle each cell's depletion and all its events."""
        Y, shares, rates = np.exp(states[:, :1]), states[:, 1:], self.cell_rates[0]
        depletion = Y * _depletion(rates, rows, shares)
        lost, made = depletion * shares, rates.gain[rows] / Y
        net, residual = lost - made, slopes.copy()
        residual[:, 0] += net.sum(axis=1)
        net += shares * slopes[:, :1]
        if self._transport is not None:
            net -= (self._transport[rows] @ shares[..., None])[..., 0]
        residual[:, 1:] += net
        return residual, Y, depletion, lost + made

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        residual, Y, _, _ = self._terms(rows, states, slopes)
        return self._completed_residual(rows, states, Y, residual)

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        residual, Y, depletion, events = self._terms(rows, states, slopes)
        (times, n), shares, loss = states.shape, states[:, 1:], self.cell_rates[0].loss[rows]
        partners, by_state = Y * shares * (depletion > 0), np.empty((times, n, n))
        by_state[:, 0, 0], by_state[:, 1:, 0] = events.sum(axis=1), events
        by_state[:, 0, 1:] = depletion + (partners[:, None] @ loss)[:, 0]
        among_cells = partners[..., None] * loss
        if self._transport is not None:
            among_cells -= self._transport[rows]
        among_cells.reshape(times, -1)[:, ::n] += depletion + slopes[:, :1]  # the diagonal
        by_state[:, 1:, 1:] = among_cells
        return self._completed(rows, shares, Y, residual, by_state)

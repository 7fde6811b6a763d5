"""The reactions of one point as a network: how their events change the yields of all species.

The solvers' first unknowns are ln Y of the dark matter, and ln(1 + Y/floor) of each partner. The floor lets a
partner's yield fall to zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from .plasma import Plasma
from .processes.process import DARK_MATTER, Reaction

_NOT_ZERO = 1e-150  # the least |Y/floor|, so that a product's derivative is the product divided by Y


class Yields(NamedTuple):
    """Y with a row per time and a column per species, and its derivative by that species' unknown."""

    Y: Array
    scale: Array


def yields_of(unknowns: Array, floor: float) -> Yields:
    scale = np.exp(unknowns)
    if unknowns.shape[1] == 1:
        return Yields(scale, scale)
    scale[:, 1:] *= floor
    shares = np.expm1(unknowns[:, 1:])
    shares[np.abs(shares) < _NOT_ZERO] = _NOT_ZERO
    return Yields(np.column_stack([scale[:, 0], floor * shares]), scale)


def unknowns_of(log_Y: Array, floor: float) -> Array:
    return np.concatenate([log_Y[:1], np.logaddexp(0, log_Y[1:] - np.log(floor))])


class Network:
    """The dark matter is species 0. Each reaction has two directions: all forward ones, then all backward.

    `orders` says how often each species enters the rate of each direction, and `changes` what one forward
    event of each reaction does to each species.
    """

    def __init__(self, reactions: Sequence[Reaction]) -> None:
        self.reactions = list(reactions)
        self.partners = list(dict.fromkeys(species for each in reactions for species in each.species))
        self.names = [DARK_MATTER, *(species.name for species in self.partners)]
        sides = [each.reactants for each in reactions] + [each.products for each in reactions]
        self.size, self.count = len(self.names), len(reactions)
        self.orders = self._matrix([[side.count(name) for name in self.names] for side in sides])
        self.changes = self._matrix(
            [[each.changes.get(name, 0) for name in self.names] for each in reactions]
        )
        self.signed_changes = np.concatenate([self.changes, -self.changes])

    def _matrix(self, rows: Sequence[Sequence[float]]) -> Array:
        return np.array(rows, float).reshape(-1, self.size)

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> Array:
        """With a row per time, and a column per direction."""
        pairs = [reaction.coefficients(plasma, log_x_gas) for reaction in self.reactions]
        return np.array(pairs).reshape(-1, 2, len(plasma.N)).T.reshape(len(plasma.N), -1)

    def log_equilibrium(self, plasma: Plasma) -> Array:
        others = (plasma.log_Yeq_of(species.mass, species.states) for species in self.partners)
        return np.array([plasma.log_Yeq, *others]).T

    def products(self, Y: Array) -> Array:
        """For each direction, the product of the yields that enter its rate."""
        if self.size == 1 and Y.ndim == 2:  # NumPy is much faster along the times
            return np.asarray(Y.T**self.orders).T
        return np.asarray((Y[..., None, :] ** self.orders).prod(axis=-1))

    def net(self, by_direction: Array) -> Array:
        """Forward minus backward. All species are fed from this one difference, which conserves numbers."""
        return np.asarray(by_direction[:, : self.count] - by_direction[:, self.count :])

    def linearised(self, events: Array, yields: Yields, slopes: Array) -> tuple[Array, Array]:
        """The unknowns' rates of change, and the Jacobian at fixed coefficients.

        With partners, the term from d(1/Y) has the `slopes`, which equal the rates on the solution. Next to
        it a fast conversion makes the rates huge. They would damp Newton's change of the total number,
        and the iteration would seem to have converged.
        """
        if self.size == 1:
            rates = events @ self.signed_changes / yields.Y
            return rates, (events @ (self.signed_changes * (self.orders - 1)) / yields.Y)[..., None]
        rates = self.net(events) @ self.changes / yields.scale
        jacobian = self.changes.T @ self.net(events[..., None] * self.orders)
        jacobian *= (yields.scale / yields.Y)[:, None] / yields.scale[..., None]
        np.einsum("kii->ki", jacobian)[...] -= slopes
        return rates, jacobian

    def creation(self, events: Array) -> Array:
        """The yield of dark matter that each direction makes per e-fold."""
        return np.asarray(events * np.maximum(self.signed_changes[:, 0], 0))

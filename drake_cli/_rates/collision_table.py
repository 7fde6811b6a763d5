"""The collision tensor of a grid that changes with time, interpolated in u = ln(p/m) of the grid's top.

Tensors are dear, so the knots are chosen on something cheap that varies as they do: the rates of a few pairs
of cells. A knot's tensor is built when a solver first comes near it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import binom

from .._numerics.arrays import Array
from .collision_tensor import Shape, collision_tensor, rate_between

MOST_CELLS = 200  # the tensors of one time then take 190 MB at most
FEW_CELLS = 60  # a whole table then takes about 20 MB

_MEMORY = 170e6  # bytes of tensors that a table keeps
_WIDEST, _FINEST = 4, 1 / 16  # gaps in u: between the first knots, and between the points that test them
_LOOSEST = 25  # times the tolerance, where the rate matters only to the late shape of f
_NEAR = 0.3  # in u: how well the grid's course is known beforehand
_SMEARING = 16  # a binomial mean over this many gaps is 0.12 wide in ln p, as the tail of a Maxwellian is
_MINOR = 0.03  # a pair with less than this share of the mean rate is held to an absolute error


class GridFamily(NamedTuple):
    """Cells with p = scale sinh(width xi). `width` is None if it changes with time, with scale = 1.

    `probes` are rising values of xi that span the gas, and u runs from `low` to `high`.
    """

    cells: int
    width: float | None
    probes: tuple[float, ...]
    low: float
    high: float

    def at(self, u: Array) -> tuple[Array, Array]:
        """The scale and the width."""
        if self.width is None:
            return np.ones(u.shape), np.arcsinh(np.exp(u)) / self.cells
        return np.exp(u) / math.sinh(self.width * self.cells), np.full(u.shape, self.width)


class Interpolation(NamedTuple):
    """At each time, Q is exp(`log_unit`) times the sum of `weights` times the knots' tensors."""

    weights: Array
    log_unit: Array


class CollisionTable:
    """The rates of the probes are interpolated to the relative `tolerance`, where the knots allow it.

    `importance` has the values of u that the grid passes through, and how much the rate matters at each, from
    0 to 1. It loosens the tolerance.
    """

    def __init__(
        self,
        shape: Shape,
        family: GridFamily,
        tolerance: float,
        importance: tuple[Array, Array] | None = None,
    ) -> None:
        self._shape, self._family = shape, family
        self._order = 4 if tolerance > 2e-4 else 6  # each knot in use adds to the cost of every evaluation
        self._tensors: dict[int, Array] = {}
        low, high = _WIDEST * math.floor(family.low / _WIDEST), _WIDEST * math.ceil(family.high / _WIDEST)
        self._u = np.arange(min(low, high - self._order * _WIDEST), high + _FINEST / 2, _FINEST)
        scale, width = family.at(self._u[0] + _FINEST * (np.arange(len(self._u) + _SMEARING) - _SMEARING / 2))
        p = scale[:, None] * np.sinh(width[:, None] * np.array(family.probes))
        rates = np.hstack([rate_between(shape, p[:, :-gap], p[:, gap:]) for gap in (1, 3)])
        # A pole makes a step in the rate of one pair, but a gas sums over many.
        binomial = binom(_SMEARING, np.arange(_SMEARING + 1)) / 2**_SMEARING
        rates = sliding_window_view(rates, _SMEARING + 1, axis=0) @ binomial
        allowed = np.full(len(self._u), tolerance)
        if importance is not None:
            near = np.abs(self._u[:, None] - importance[0]) < _NEAR
            allowed /= np.maximum((near * importance[1]).max(axis=1), 1 / _LOOSEST)
        self._choose_knots(rates, np.arange(0, len(self._u), round(_WIDEST / _FINEST)), allowed)

    def _choose_knots(self, rates: Array, chosen: Array, allowed: Array) -> None:
        """Halve the gaps in which `rates`, with a row for each u, are missed."""
        units = rates.mean(axis=1, keepdims=True)
        while True:
            self._knots, self._log_units = self._u[chosen], np.log(units[chosen, 0])
            window, weights = self._stencils(self._u)
            unit = np.exp(np.vecdot(weights, self._log_units[window]))[:, None]
            found = unit * np.einsum("uj,ujp->up", weights, (rates / units)[chosen][window])
            self._errors = (np.abs(found - rates) / (rates + _MINOR * units)).max(axis=1)
            worst, gaps = np.maximum.reduceat(self._errors / allowed, chosen[:-1]), np.diff(chosen)
            # A wide gap next to a narrow one would magnify the narrow one's errors.
            uneven = gaps > 2 * np.minimum(np.append(gaps[1:], gaps[-1]), np.append(gaps[0], gaps[:-1]))
            split = ((worst > 1) | uneven) & (gaps > 2)
            if not split.any():
                return
            chosen = np.union1d(chosen, (chosen[:-1] + gaps // 2)[split])

    def _stencils(self, u: Array) -> tuple[Array, Array]:
        """The knots around each u, and their Lagrange weights."""
        first = np.clip(self._knots.searchsorted(u) - self._order // 2, 0, len(self._knots) - self._order)
        window = first[:, None] + np.arange(self._order)
        knots, own = self._knots[window], np.eye(self._order, dtype=bool)
        gaps = np.where(own, 1.0, knots[:, :, None] - knots[:, None])
        return window, np.where(own, 1.0, (u[:, None] - knots)[:, None] / gaps).prod(axis=-1)

    def at(self, u: Array) -> Interpolation:
        window, weights = self._stencils(np.clip(u, self._knots[0], self._knots[-1]))
        spread = np.zeros((len(u), len(self._knots)), np.float32)
        np.put_along_axis(spread, window, weights, axis=1)
        return Interpolation(spread, np.vecdot(weights, self._log_units[window]))

    def error(self, u: Array) -> Array:
        """The relative error of the worst probe."""
        return np.asarray(np.interp(u, self._u, self._errors))

    def contract(self, weights: Array, vectors: Array) -> Array:
        """sum_k Q[k, l, i] vectors[r, k], with shape (r, l, i). Each row r has its own `weights`."""
        count = self._family.cells
        sizes = np.abs(vectors).max(axis=1, keepdims=True) + 1e-300
        scaled = vectors / sizes
        scaled = np.where(np.abs(scaled) > 1e-15, scaled, 0).astype(np.float32)  # subnormals are slow
        total = np.zeros((len(vectors), count**2), np.float32)
        for knot in np.flatnonzero(weights.any(axis=0)).tolist():
            total += (weights[:, knot, None] * scaled) @ self._tensor(knot)
        return np.asarray((total * sizes).reshape(-1, count, count))

    def _tensor(self, knot: int) -> Array:
        if knot not in self._tensors:
            count = self._family.cells
            if len(self._tensors) >= max(_MEMORY / (4 * count**3), self._order):
                # The solver sweeps through the knots again and again. So the oldest stay, for the next sweep.
                out_of_use = [other for other in self._tensors if abs(other - knot) > self._order]
                del self._tensors[
                    (out_of_use or [max(self._tensors, key=lambda other: abs(other - knot))])[-1]
                ]
            scale, width = map(float, self._family.at(self._knots[knot]))
            tensor = collision_tensor(self._shape, count, scale, width, math.exp(self._log_units[knot]))
            self._tensors[knot] = tensor.reshape(count, -1)
        return self._tensors[knot]


def constant_table(family: GridFamily, tolerance: float) -> CollisionTable:
    """For sigma = 1. That of a usual grid is kept, since it serves every model with a constant sigma."""
    if family.width is None and family.cells <= FEW_CELLS:
        return _shared_table(family, tolerance)
    return CollisionTable(Shape(), family, tolerance)


@lru_cache(maxsize=6)
def _shared_table(family: GridFamily, tolerance: float) -> CollisionTable:
    return CollisionTable(Shape(), family, tolerance)

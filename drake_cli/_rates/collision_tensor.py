"""The relativistic collision term of isotropic self-scattering, on cells with p = scale sinh(width xi).

In units of the mass, with a <= b the momenta of the more unequal of the pairs (1, 2) and (3, 4),

    df1/dt = gDM/(8 pi^2 p1 E1) Int dE2 dE3 S (f3 f4 - f1 f2),    S = Int_{b-a}^{b+a} dP s sigma(s),

where s = (E1 + E2)^2 - P^2. For the cells' densities this is dn_i/dt = sum_kl Q[k, l, i] n_k n_l, with

    Q[k, l, i] = Int dE3 S/(4 p_k E_k p_l E_l) [L_i(xi3) - (delta_ik + delta_il)/2].

L_i is the cardinal function of eight-point Lagrange interpolation in xi. It needs no logarithm of f, and no
positive f.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._numerics.arrays import Array, powers
from .._numerics.quadrature import legendre

_STENCIL = 8
_GAUSS = 2  # points between two centres. Their error is of fourth order, like that of the sum over pairs
_ABOVE = _STENCIL + 1  # cells beyond the grid that a stencil can touch
_BELOW = _STENCIL // 2
_BLOCK = 3000  # pairs times nodes
_DEEPEST = 14  # e-folds of s - s_min that the rule for S grades towards

# The gaps xi_b - xi_a at which sigma's mean is tabulated are geometric below this many cells, and even above.
_GAP_SCALE, _SMALLEST_GAP = 12.0, 0.15


def _lagrange_polynomials(count: int) -> Array:
    """From the powers of t to the weights of `count` points one apart, the middle two at t = 0 and 1."""
    return np.asarray(np.linalg.inv(np.vander(np.arange(count) + 1.0 - count // 2, increasing=True)))


_TO_STENCIL, _TO_CUBIC = _lagrange_polynomials(_STENCIL), _lagrange_polynomials(4)


@dataclass(frozen=True)
class Shape:
    """sigma as a function of (p_cm/m)^2, or None for sigma = 1. A sharp one gets finer rules."""

    sigma: Callable[[Array], Array] | None = None
    is_sharp: bool = False

    def mean(self, a: Array, b: Array) -> Array:
        """S over its value for sigma = 1."""
        if self.sigma is None:
            return np.ones(np.broadcast_shapes(a.shape, b.shape))
        lowest = _lowest_h2(a, b)[..., None]
        a, total = a[..., None], (a + b)[..., None]
        # With P = a + b - t, the nodes are even in ln(t + offset): sigma may peak at the lowest s.
        offset = np.maximum(2 * lowest / total, 2 * a * np.exp(-_DEEPEST))
        nodes, weights = legendre(64 if self.is_sharp else 12)
        t = offset * np.expm1(np.log1p(2 * a / offset) * nodes)
        h2 = lowest + t * (2 * total - t) / 4
        measure = (t + offset) * (1 + h2)
        return np.asarray((measure * self.sigma(h2)) @ weights / (measure @ weights))


def kinetic(p: Array) -> Array:
    return np.asarray(p**2 / (np.sqrt(1 + p**2) + 1))


def _lowest_h2(a: Array, b: Array) -> Array:
    """(p_cm/m)^2 of two particles that move in the same direction."""
    return kinetic((b - a) * (b + a) / (b * np.sqrt(1 + a**2) + a * np.sqrt(1 + b**2))) / 2


def _plain_strength(a: Array, b: Array) -> Array:
    """S for sigma = 1."""
    return np.asarray(8 * a * (1 + _lowest_h2(a, b) + a * (a / 6 + b / 2)))


def rate_between(shape: Shape, a: Array, b: Array) -> Array:
    """The part of <sigma v> of the momenta a < b that leaves both products between them."""
    flux = 4 * a * b * np.sqrt(1 + a**2) * np.sqrt(1 + b**2)
    return np.asarray(_plain_strength(a, b) * shape.mean(a, b) * (kinetic(b) - kinetic(a)) / flux)


@lru_cache(maxsize=8)
def _folding(count: int) -> Array:
    """From the cells that stencils touch to those of the grid: mirrored at 0, and heaped up at the top."""
    cells = np.arange(-_BELOW, count + _ABOVE)
    return np.asarray(np.eye(count)[np.minimum(np.maximum(cells, -1 - cells), count - 1)])


def _deposit(positions: Array, amounts: Array, count: int) -> Array:
    """sum_j amounts[r, j] L_i(positions[r, j]), with shape (rows, cells)."""
    shifted = np.minimum(positions + 0.5, count + _BELOW)
    first = shifted.astype(int)
    weights = powers((shifted - first).ravel(), _STENCIL) @ _TO_STENCIL * amounts.reshape(-1, 1)
    length = _BELOW + count + _ABOVE
    cells = (first + length * np.arange(len(first))[:, None]).reshape(-1, 1) + np.arange(_STENCIL)
    sums = np.bincount(cells.ravel(), weights.ravel(), length * len(first))
    return np.asarray(sums.reshape(-1, length) @ _folding(count))


class _MeanTable:
    """`Shape.mean` for each of the slower particle's `positions`, against the gap to the faster one."""

    def __init__(self, shape: Shape, momenta: Callable[[Array], Array], positions: Array, widest: float):
        self._step = 0.08 if shape.is_sharp else 0.2
        first, last = self._variable(np.array([_SMALLEST_GAP, widest])).tolist()
        self._first: float = first - self._step
        variable = np.arange(self._first, last + 3 * self._step, self._step)
        faster = positions[:, None] + _GAP_SCALE * np.logaddexp(0, variable)
        values = np.log(shape.mean(momenta(positions)[:, None], momenta(faster)))
        windows = np.lib.stride_tricks.sliding_window_view(values, 4, axis=1)
        self._windows, windows = windows.shape[1], windows.reshape(-1, 4).T.copy()
        # The coefficients, and a ceiling: a cubic overshoots next to a closed channel.
        self._cubics = np.vstack([_TO_CUBIC @ windows, windows.max(axis=0) + 0.1])

    @staticmethod
    def _variable(gaps: Array) -> Array:
        return np.asarray(np.log(np.expm1(gaps / _GAP_SCALE)))

    def __call__(self, gaps: Array) -> Array:
        """Column j of `gaps` belongs to the position j."""
        place = (self._variable(np.maximum(gaps, _SMALLEST_GAP)) - self._first) / self._step - 1
        window = np.minimum(place.astype(int), self._windows - 1)
        t, slower = np.minimum(place - window, 1), np.arange(gaps.shape[1])
        a, b, c, d, ceiling = self._cubics.take(window + self._windows * slower, axis=1)
        return np.asarray(np.exp(np.minimum(a + t * (b + t * (c + t * d)), ceiling)))


def collision_tensor(shape: Shape, count: int, scale: float, width: float, unit: float = 1.0) -> Array:
    """Q/`unit`, in single precision. The solver conserves number and energy whatever its errors."""

    def momenta(positions: Array) -> Array:
        return np.asarray(scale * np.sinh(width * positions))

    centres = np.arange(count) + 0.5
    p = momenta(centres)
    energies, flux = kinetic(p), 2 * p * np.sqrt(1 + p**2)

    # The slower product's nodes, `_GAUSS` of them in the interval below each centre.
    nodes, weights = legendre(_GAUSS)
    lengths = np.diff(centres, prepend=0)[:, None]
    slow = (centres[:, None] - lengths * (1 - nodes)).ravel()
    a = momenta(slow)
    dE = (lengths * weights).ravel() * width * np.hypot(scale, a) * a / np.sqrt(1 + a**2)
    slow_energies, slow_cells = kinetic(a), _deposit(slow[:, None], dE[:, None], count)
    up_to = np.cumsum(slow_cells, axis=0)[_GAUSS - 1 :: _GAUSS]  # Int L_i dE from rest to each centre
    means = _MeanTable(shape, momenta, slow, count) if shape.sigma else None

    tensor = np.empty((count, count, count), np.float32)
    for k, l in _pair_blocks(count):  # noqa: E741
        # Where a product is slower than particle k, the other is faster than l, and both are deposited.
        slower = slice(_GAUSS * (k[-1] + 1))
        given = energies[k, None] - slow_energies[slower]
        fast_energies = energies[l, None] + np.maximum(given, 0)
        b = np.sqrt(fast_energies * (fast_energies + 2))
        fast = np.arcsinh(b / scale) / width
        strength = _plain_strength(a[slower], b) * (given > 0)
        if means:
            strength *= means(fast - slow[slower])
        gain = strength @ slow_cells[slower] + _deposit(fast, strength * dE[slower], count)
        # Between the two, S is constant.
        gain += (_plain_strength(p[k], p[l]) * shape.mean(p[k], p[l]))[:, None] * (up_to[l] - up_to[k])
        loss, pairs = gain.sum(axis=1) / 2, np.arange(len(k))
        gain[pairs, k] -= loss
        gain[pairs, l] -= loss
        gain /= (unit * flux[k] * flux[l])[:, None]
        # Products of tiny entries would be subnormal numbers, which are slow.
        tensor[k, l] = tensor[l, k] = np.where(np.abs(gain) > 1e-20, gain, 0)
    return tensor


def _pair_blocks(count: int) -> Iterator[tuple[Array, Array]]:
    """The pairs of cells k <= l, in blocks whose arrays stay in the cache."""
    lower, upper = np.triu_indices(count)
    work = np.cumsum(_GAUSS * (lower + 1))
    cuts = work.searchsorted(np.arange(_BLOCK, work[-1], _BLOCK))
    return zip(np.split(lower, cuts), np.split(upper, cuts), strict=True)

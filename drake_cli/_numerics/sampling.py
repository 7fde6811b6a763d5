"""Adaptive sampling of a non-negative function, as a positive measure on few nodes.

The function may hide a pole far narrower than any panel. Its tail then shows only in the last digits, so a
panel counts as smooth only when its Legendre series reaches round-off. A lone rough panel is pursued until
its roughness has fallen several times in a row, as that of a kink does, or has long failed to grow, as
that of a jump does. That of a pole grows sixteenfold with each split.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import EPS, Array, distinct, fourth_differences, increments
from .quadrature import compress, lagrange_weights, legendre

ORDER = 16
MAX_EVALUATIONS = 400_000

_SPLIT = 4
_DECLINES, _STALLS = 4, 6
_MAX_SPIKES = 300
_REJOINED_MISFIT = 1e-10  # relative, and a tenth of the least error that a cross-section is allowed
# Noise gives a roughness of up to 5 standard deviations, and a measured one may be 3 times too low.
_NOISE_MARGIN = 15
_NODES, _WEIGHTS = legendre(ORDER)
# Two probes next to the ends see what lies between the outermost nodes and the edges.
PROBES = np.concatenate([_NODES, [1e-7, 1 - 1e-7]])


def _roughness_matrix() -> Array:
    """From probe values to the last two Legendre coefficients and the misfits at the two ends."""
    vander = np.polynomial.legendre.legvander(2 * PROBES - 1, ORDER - 1)
    coefficients = np.linalg.inv(vander[:ORDER])
    tail = np.hstack([coefficients[-2:], np.zeros((2, 2))])
    return np.vstack([tail, np.hstack([vander[ORDER:] @ coefficients, -np.eye(2)]) / 8]).T


ROUGHNESS = _roughness_matrix()
# From values at a panel's nodes to their polynomial at those of its pieces, and back with the same moments.
_TO_PIECES = lagrange_weights(_NODES, ((np.arange(_SPLIT)[:, None] + _NODES) / _SPLIT).ravel()).T
_FROM_PIECES = _TO_PIECES.T * np.tile(_WEIGHTS, _SPLIT)[:, None] / (_SPLIT * _WEIGHTS)


@dataclass(frozen=True)
class Samples:
    """Integral f(t) g(t) dt = sum(weights * g(nodes)) for smooth g, to the relative `errors`."""

    nodes: Array
    weights: Array
    errors: Array


@dataclass(frozen=True)
class Panels:
    """The accepted panels in order, each with the base panel that it lies in and its absolute error."""

    left: Array
    width: Array
    base: Array
    values: Array
    error: Array

    @property
    def nodes(self) -> Array:
        return np.asarray(self.left[:, None] + self.width[:, None] * _NODES)

    def samples(self, compressed: bool = True) -> Samples:
        """The measure. Compressed, it has `ORDER` nodes per base panel however finely that was resolved."""
        nodes, weights = self.nodes, self.values * (self.width[:, None] * _WEIGHTS)
        totals = np.bincount(self.base, weights.sum(axis=1))
        relative = np.bincount(self.base, self.error) / np.where(totals > 0, totals, 1)
        counts = np.bincount(self.base) * (totals > 0) * compressed
        if (split_once := (counts == _SPLIT).nonzero()[0]).size:
            rows, values = self._rejoined(split_once)
            width = self.width[rows].sum(axis=1, keepdims=True)
            nodes[rows[:, 0]] = self.left[rows[:, :1]] + width * _NODES
            weights[rows[:, 0]], weights[rows[:, 1:]] = values * width * _WEIGHTS, 0
        t, w, errors = nodes.ravel(), weights.ravel(), relative[self.base].repeat(ORDER)
        for base in (counts > 2 * _SPLIT).nonzero()[0].tolist():
            first, end = (ORDER * self.base.searchsorted([base, base + 1])).tolist()
            few_nodes, few_weights = compress(t[first:end], w[first:end], ORDER)
            last = first + len(few_nodes)
            t[first:last], w[first:last], w[last:end] = few_nodes, few_weights, 0
        kept = (w > 1e-200 * w.max()).nonzero()[0]
        kept = kept[t[kept].argsort(kind="stable")]
        return Samples(t[kept], w[kept], errors[kept])

    def _rejoined(self, bases: Array) -> tuple[Array, Array]:
        """The pieces of those `bases` that one polynomial fits, and its values at the base panels' nodes.

        A power law is often split once, only to make sure that it hides no pole.
        """
        rows = self.base.searchsorted(bases)[:, None] + np.arange(_SPLIT)
        values = self.values[rows].reshape(len(bases), -1)
        whole = values @ _FROM_PIECES
        fits = (np.abs(whole @ _TO_PIECES - values) < _REJOINED_MISFIT * values).all(axis=1)
        return rows[fits], whole[fits]


def sample(
    function: Callable[[Array], Array],
    base_edges: Array,
    hints: Array,
    tolerance: Callable[[Array], Array],
    jitter: Callable[[Array], Array],
    round_off: Callable[[Array], Array | float] = lambda _: 0.0,
) -> Panels:
    """Resolve `function` between `base_edges`, which are cut further at `hints`.

    `tolerance(t)` is the relative error allowed on a base panel's integral. `jitter(t)` is the uncertainty
    that rounding gives to t, and `round_off(t)` the function's own relative noise. Together they set the
    roughness below which nothing is pursued.
    """
    edges = distinct(base_edges, hints[(hints > base_edges[0]) & (hints < base_edges[-1])])
    left, width = edges[:-1], edges[1:] - edges[:-1]
    base = base_edges.searchsorted(left, side="right") - 1
    allowance = tolerance(base_edges[:-1]) * (base_edges[1:] - base_edges[:-1])
    level = calmest = np.full(len(left), np.inf)
    declines = stalls = np.zeros(len(left), int)
    parent_roughness = None
    accepted, evaluations = [], 0
    while True:
        points = left[:, None] + width[:, None] * PROBES
        values = function(points)
        evaluations += values.size
        by_probe = values.T.copy()  # NumPy reduces much faster over a first axis
        roughness = np.abs(ROUGHNESS.T @ by_probe).max(axis=0)
        top, error = by_probe.max(axis=0), roughness * width
        middle = left + width / 2
        blur = jitter(middle)
        noise = top * (100 * EPS + 2 * blur / middle) + 4 * (top - by_probe.min(axis=0)) * blur / width
        if isinstance(own_noise := round_off(points), np.ndarray) or own_noise:
            noise += _NOISE_MARGIN * (values * own_noise).max(axis=1)
        split = (roughness > noise) & (width > 16 * blur) & (top > 1e-150)
        if not split.any():
            break
        mean = _WEIGHTS @ by_probe[:ORDER]
        # A pole must be resolved relative to the background around it, so the lowest level met is inherited.
        level = np.where(mean > 0, np.minimum(level, mean), level)
        allowed = allowance[base] * np.minimum(level, top + 1e-300)
        if parent_roughness is not None:  # at first, any roughness is suspect
            declines = (declines + 1) * (roughness < 0.7 * parent_roughness)
            family_calm = np.sort(roughness.reshape(-1, _SPLIT), axis=1)[:, 1].repeat(_SPLIT)
            stalls = (stalls + 1) * (roughness < 30 * calmest)
            suspect = (roughness > 30 * family_calm) & (declines < _DECLINES) & (stalls < _STALLS)
            split &= suspect | (error > allowed)
        calmest = np.minimum(calmest, roughness)
        if evaluations + np.count_nonzero(split) * _SPLIT * len(PROBES) > MAX_EVALUATIONS:
            # Spend half of what is left on the worst panels. The others keep their error, which is reported.
            affordable = (MAX_EVALUATIONS - evaluations) // (2 * _SPLIT * len(PROBES))
            split[np.argsort(-np.where(split, error / allowed, 0))[max(affordable, 0) :]] = False
        if not (parents := split.nonzero()[0].repeat(_SPLIT)).size:
            break
        done = ~split
        accepted.append((left[done], width[done], base[done], values[done, :ORDER], error[done]))
        width = width[parents] / _SPLIT
        left = left[parents] + width * (np.arange(len(parents)) % _SPLIT)
        base, level, declines, stalls, calmest, parent_roughness = (
            column[parents] for column in (base, level, declines, stalls, calmest, roughness)
        )
    accepted.append((left, width, base, values[:, :ORDER], error))
    columns = [np.concatenate(column) for column in zip(*accepted, strict=True)]
    order = columns[0].argsort()
    return Panels(*(column[order] for column in columns))


def spikes(points: Array, values: Array, size: Array | float) -> Array:
    """Edges around the places where evenly spaced values bend abruptly, by more than `size`.

    A peak without tails, in a table for instance, leaves no trace in a panel unless a node falls on it.
    """
    bend = np.abs(fourth_differences(values)) / (np.full(values.shape, size)[2:-2] + 1e-250)
    if not (bend > 1).any():
        return points[:0]
    peaks = 3 + ((bend[1:-1] > 1) & (bend[1:-1] > bend[:-2]) & (bend[1:-1] >= bend[2:])).nonzero()[0]
    peaks = peaks[increments(peaks, -9) > 2][:_MAX_SPIKES]
    return np.asarray(points[np.concatenate([peaks - 2, peaks, peaks + 2])])

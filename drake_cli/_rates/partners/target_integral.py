"""One particle's rate against a Maxwellian target, by quadrature. With the symbols of `encounter.py`,

    G(p) = g_b T/(8 pi^2 p E) Int ds sigma F [exp(-w_low/T) - exp(-w_high/T)].

sigma is sampled in z, with s = s0 cosh^2(z/2) above its threshold.
"""

import math
from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.quadrature import compress, legendre
from ..._numerics.sampling import ORDER, Samples
from ..._physics.maxwellian import rapidity
from ..cross_section import SampledFunction
from .encounter import OpenEncounter

_PER_PANEL = 12  # Gauss nodes for a factor 4 in s - s0
_NEGLIGIBLE = 1e-7  # the share of G that the slowest samples may have, to be left out
# The target's Boltzmann factor is a peak in s that can fall between the samples, if T is below this share of
# the target's mass and the threshold is down by this many e-folds.
_COLD_TARGET, _DETACHED = 0.15, 8.0
_REACH = 45.0  # in the target's kinetic energy over T: even on a strong pole, faster ones do not count
_CUTS = np.array([-1, -0.35, 0, 0.35, 1])  # of that peak, in shares of its reach
_TO_LEGENDRE = np.linalg.inv(np.polynomial.legendre.legvander(2 * legendre(ORDER)[0] - 1, ORDER - 1)).T


class TargetIntegral:
    """`samples` are those of `sigma`, and the target has this many `states`."""

    def __init__(
        self, encounter: OpenEncounter, sigma: SampledFunction, samples: Samples, states: float
    ) -> None:
        self._encounter, self._sigma, self._samples, self._states = encounter, sigma, samples, states

    def log_prefactor(self, T: Array, p: Array) -> Array:
        """ln G plus the least w/T, with a row for each T and a column for each p/m.

        The temperatures share their nodes, and may differ by a factor 10.
        """
        encounter, eta, coldest = self._encounter, np.arcsinh(p), float(T.min())
        drop = encounter.target_kinetic(encounter.target_momentum(encounter.a0, encounter.F0, eta))
        peaked = (eta > encounter.eta_target) & (drop > _DETACHED * coldest)
        peaked &= coldest < _COLD_TARGET * encounter.target_mass
        z, weights = self._counted_samples(coldest)
        integrals = np.empty((len(T), len(p)))
        integrals[:, ~peaked] = self._sums(T, eta[~peaked, None], z, weights)
        if peaked.any():
            column, z, weights = self._around_resting_target(float(T.max()), eta[peaked])
            pieces = self._sums(T, eta[peaked][column, None], z, weights)
            integrals[:, peaked] = [np.bincount(column, row, peaked.sum()) for row in pieces]
        factor = self._states / (8 * math.pi**2 * encounter.mass**2)
        return np.asarray(np.log(factor * T[:, None] / (p * np.hypot(1, p))) + np.log(integrals + 1e-290))

    def _sums(self, T: Array, eta: Array, z: Array, weights: Array) -> Array:
        """The integral for each T, over the last axis of the nodes z with the `weights` sigma dz."""
        encounter = self._encounter
        rise = encounter.rise(z)
        F = encounter.invariants(rise)[1]
        extra, spread = encounter.extra_energy(rise, eta), 2 * np.sinh(eta) * F / encounter.mass
        weights = -weights * F * encounter.threshold**2 * np.sinh(z) / 2
        # Clipped, since exp is slow where it underflows.
        rows = [
            np.vecdot(np.exp(np.maximum(extra / -t, -500)) * np.expm1(np.maximum(spread / -t, -40)), weights)
            for t in T.tolist()
        ]
        return np.array(rows)

    @cached_property
    def _few_samples(self) -> tuple[Array, Array]:
        """Gauss rules of the measure sigma dz on even panels, with far fewer nodes than the sampler's."""
        z, weights = self._samples.nodes, self._samples.weights
        starts = np.flatnonzero(np.diff(np.floor(np.log2(np.sinh(z / 2))))) + 1
        rules = [
            compress(nodes, shares, _PER_PANEL) if len(nodes) > ORDER else (nodes, shares)
            for nodes, shares in zip(np.split(z, starts), np.split(weights, starts), strict=True)
        ]
        return np.concatenate([rule[0] for rule in rules]), np.concatenate([rule[1] for rule in rules])

    def _counted_samples(self, T: float) -> tuple[Array, Array]:
        """The samples reach down to the coldest plasma, and a warmer one has no use for the slowest."""
        z, weights = self._few_samples
        at_rest = np.cumsum(self._sums(np.array([T]), np.array(1e-30), z[:, None], weights[:, None]))
        first = int(at_rest.searchsorted(_NEGLIGIBLE * at_rest[-1]))
        return z[first:], weights[first:]

    def _around_resting_target(self, T: float, eta: Array) -> tuple[Array, Array, Array]:
        """Nodes and weights for each rapidity, in pieces: the index of its rapidity, and a row of each.

        The range of s that the targets reach is cut around its peak, and at the edges of the sampler's
        panels. sigma comes from the sampler's polynomials, so that the model is not called again.
        """
        encounter, panels = self._encounter, self._sigma.panels
        rise = encounter.rise_at(eta + rapidity(_REACH * T / encounter.target_mass) * _CUTS[:, None])
        cuts = np.minimum(2 * np.arcsinh(np.sqrt(rise) / encounter.threshold), self._sigma.z_max)
        # Next to the threshold, where the panels crowd, phase space vanishes.
        cuts = np.maximum(cuts, 1e-3 * cuts[len(_CUTS) // 2])
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
        first, last = (panels.left.searchsorted(end, side="right") - 1 for end in (low, high))
        counts = np.where(high > low, last - first + 1, 0)
        part = np.repeat(np.arange(len(low)), counts)
        panel = np.arange(len(part)) + (last + 1 - np.cumsum(counts))[part]
        left, width = panels.left[panel, None], panels.width[panel, None]
        start, end = np.maximum(left, low[part, None]), np.minimum(left + width, high[part, None])
        nodes, weights = legendre(ORDER)
        z, sigma = start + (end - start) * nodes, panels.values[panel]
        cut = ((start > left) | (end < left + width))[:, 0]
        series = (sigma[cut] @ _TO_LEGENDRE).T[..., None]
        sigma[cut] = np.polynomial.legendre.legval(2 * (z - left)[cut] / width[cut] - 1, series, tensor=False)
        return part % len(eta), z, np.maximum(sigma * (end - start) * weights, 0)

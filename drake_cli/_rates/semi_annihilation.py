"""The thermal averages of chi chi <-> chi phi, for a gas with x = m/T_chi in a plasma with x_T = m/T.

In units of mDM, phi has the mass r, sqrt(s) = 2c, and the products have p_chi.p_phi = W = (s - 1 - r^2)/2.
Their Boltzmann factors, exp(-x E_chi - x_T E_phi), integrate in closed form over the motion of the pair:

    A(x, x_T) = Int dPhi sinh z K1(q)/q,        q^2 = x^2 + 2 x x_T W + x_T^2 r^2,

with dPhi as for annihilation. The mean energy of phi is -dln A/dx_T. Forward events number (n^2/2) <sigma v>
per volume, with <sigma v> = x^2 A(x, x)/K2(x)^2, and backward ones n gDM m^3 x A(x, x_T)/(4 pi^2 K2(x)).
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import k0e, k1e

from .._models.semi_annihilations import SemiChannel
from .._numerics.arrays import Array
from .._numerics.quadrature import compress
from .._numerics.table import Table
from .._physics.maxwellian import k2e, kinetic_energy
from .cross_section import SampledFunction
from .preparation import Preparation

_UNDERFLOW = 600
# Eight nodes for each factor 4 in the pairs' energy give 1e-8. Backward events have ceased long before a gas
# is cold enough to resolve the first bin.
_FIRST_BIN, _NODES_PER_BIN = 1 / 256, 8


class Direction(NamedTuple):
    """ln of an average, and `release` = 1 - <E_phi>/mDM. The slopes are their derivatives by ln T_chi."""

    log_average: Array
    slope: Array
    release: Array
    release_slope: Array


class SemiAnnihilationRates:
    def __init__(self, preparation: Preparation, channel: SemiChannel) -> None:
        model = preparation.model
        self._preparation, self._r = preparation, channel.mass / model.mDM
        c0 = max(1, (1 + self._r) / 2)
        sampled = SampledFunction(
            [channel.sv],
            2 * model.mDM * c0,
            c0 * preparation.x_low,
            c0 * preparation.x_coldest,
            1e-3 * preparation.settings.tolerance,
            model.poles,
            model.thresholds,
        )
        samples = sampled.samples()
        above = 2 * c0 * kinetic_energy(samples.nodes / 2)
        self.vanishes = not above.size
        # sqrt(s) - 2 is split into the `barrier` of the first sample, and each one's excess over that.
        first = float(above[0]) if above.size else 0.0
        self.barrier, self._excess = 2 * (c0 - 1) + first, above - first
        lift = (self.barrier + self._excess) / 2  # c - 1
        h2 = lift * (lift + 2)
        measure = samples.weights * (1 + 2 * h2) * c0**2 * np.sinh(samples.nodes)
        weights = measure * 2 * (1 + lift) * np.sqrt(h2)
        scale = float(weights.max(initial=1e-300))
        self._weights, self._log_scale, self._errors = weights / scale, math.log(scale), samples.errors

    def _forward_terms(self, x: Array) -> tuple[Array, Array, Array]:
        """The terms of A(x, x) without the barrier's factor, with q and c - 1 for each."""
        count = self._excess.searchsorted(_UNDERFLOW / x.min()) + 1
        lift = (self.barrier + self._excess[:count]) / 2
        q = 2 * x[:, None] * (1 + lift)
        boltzmann = np.exp(-np.minimum(x[:, None] * self._excess[:count], _UNDERFLOW))
        return self._weights[:count] * boltzmann * k1e(q) / q, q, lift

    def _forward_columns(self, log_x: Array) -> Array:
        x = np.exp(log_x)
        terms, q, lift = self._forward_terms(x)
        at_rest = lift + (self._r**2 - 1) / (4 * (1 + lift))  # E_phi - 1 in the pair's frame
        # The pair's mean Lorentz factor is K2/K1. Its excess over 1 cancels in a cold gas.
        boost = np.where(q < 1e4, k0e(q) / k1e(q) - 1 + 2 / q, (1.5 + 0.375 / q) / q)
        total = terms.sum(axis=1)
        release = -np.vecdot(terms, at_rest + (1 + at_rest) * boost) / total
        log_average = np.log(total) + 2 * np.log(x / k2e(x)) + self._log_scale
        return np.array([log_average, release / self._release_scale(x)])

    def _release_scale(self, x: Array) -> Array:
        return np.asarray(abs(1 - self._r**2) / 4 + self.barrier + 1 / x)

    @cached_property
    def _forward_table(self) -> Table:
        preparation = self._preparation
        low, high = math.log(preparation.x_low) - 0.25, math.log(preparation.x_coldest)
        if self.barrier:
            high = min(high, max(math.log(800 / self.barrier), low + 7))
        inner = np.concatenate([np.arange(-64, 8, 2), np.arange(8, high, 8)])
        edges = np.concatenate([[low], inner[(inner > low + 0.5) & (inner < high - 0.5)], [high]])
        tolerance = 3e-3 * preparation.settings.tolerance

        def columns(log_x: Array) -> Array:
            parts = np.array_split(log_x, math.ceil(len(log_x) / 20))  # a cold gas needs few of the samples
            return np.hstack([self._forward_columns(part) for part in parts])

        return Table(columns, edges, lambda log_x, _: np.where(log_x[:, 0] < 30, tolerance, 100 * tolerance))

    def forward(self, log_x: Array) -> Direction:
        """The average is <sigma v>, in GeV^-2."""
        log_average, scaled, slope, scaled_slope = self._forward_table.with_slopes(log_x)
        x = np.exp(log_x)
        scale, suppression = self._release_scale(x), self.barrier * x
        return Direction(
            log_average - suppression, suppression - slope, scaled * scale, scaled / x - scaled_slope * scale
        )

    def errors(self, log_x: Array) -> tuple[Array, Array]:
        """The relative errors of <sigma v> from sampling and from interpolation."""
        terms = self._forward_terms(np.exp(log_x))[0]
        return terms @ self._errors[: terms.shape[1]] / terms.sum(axis=1), self._forward_table.error(log_x)

    @cached_property
    def _few_samples(self) -> tuple[Array, Array]:
        """W and the weights. A(x, x_T) is summed anew at each step of the cBE, so its nodes are merged."""
        bins = np.ceil(np.log2(np.maximum(self._excess / _FIRST_BIN, 1)) / 2)
        cuts = np.flatnonzero(np.diff(bins)) + 1
        parts = [
            compress(nodes, weights, _NODES_PER_BIN) if len(nodes) > _NODES_PER_BIN else (nodes, weights)
            for nodes, weights in zip(
                np.split(self._excess, cuts), np.split(self._weights, cuts), strict=True
            )
        ]
        excess, weights = np.hstack(parts)
        return ((2 + self.barrier + excess) ** 2 - 1 - self._r**2) / 2, weights

    def backward(self, log_x: Array, x_T: Array) -> Direction:
        """The average is the rate per particle over gDM mDM^3/(4 pi^2), in GeV^-2."""
        W, weights = self._few_samples
        x, x_T = np.exp(log_x)[:, None], x_T[:, None]
        from_plasma, from_gas = x_T * self._r**2 + x * W, x + x_T * W  # q dq/dx_T and q dq/dx
        rest = x_T * (from_plasma + x * W)
        q = np.sqrt(x**2 + rest)
        exponents = rest / (q + x)  # q - x
        lowest = exponents[:, :1]
        factors = weights * np.exp(np.maximum(lowest - exponents, -_UNDERFLOW))
        # K_n(q)/q^n, each of which is minus the derivative of the one before by q^2/2.
        first = k1e(q) / q
        second = (k0e(q) + 2 * first) / q**2
        third = (first + 4 * second) / q**2
        total = np.vecdot(factors, first)
        energy, fall, mixed = (
            np.vecdot(factors, terms) / total
            for terms in (
                second * from_plasma,
                second * from_gas,
                second * W - third * from_plasma * from_gas,
            )
        )
        x = x[:, 0]
        bessel = k2e(x)
        return Direction(
            np.log(total * x / bessel) - lowest[:, 0] + self._log_scale,
            x * (fall - k1e(x) / bessel) - 3,
            1 - energy,
            x * (mixed + energy * fall),
        )

"""How fast the exact elastic term changes the temperature of a Maxwellian gas.

The rate is (d<h>/dt)/(T_chi (T/T_chi - 1)) in GeV, where h is p^2/3E, or 2 (E - mDM)/3 for the energy. Where
Fokker-Planck's form holds, the first gives gamma w and the second gamma. It is the sum over pairs of
rapidities in <C_el>_2 (arXiv:2103.01944 section 2.2), with detailed balance built in.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._numerics.arrays import Array
from .._numerics.gaps import inverse_softplus, rule_between, softplus
from .._physics.maxwellian import k2e, kinetic_energy, rapidity, states
from .exchange import (
    RELATIVISTIC,
    Collisions,
    Exchange,
    Kernel,
    energy_gap,
    exchange_of,
    logarithmic_step,
    thermal_gap,
)
from .pair_samples import Coverage, PairSamples

_E_FOLDS = 40  # of the Boltzmann factor, that the pairs span
_MINOR_PAIR = 1e-3  # of a rough sum's precision, for a pair's share of it


class _Gases:
    """`x_gas` has a row for each time. The arrays here have the axes (gas,) part, lower rapidity and gap."""

    def __init__(self, collisions: Collisions, x_gas: Array, tolerance: float) -> None:
        self._collisions, self._tolerance = collisions, tolerance
        self._plasma = collisions.x[collisions.times, None, None]
        self._gas = x_gas[collisions.times].T[..., None, None]
        hottest = x_gas.min(axis=1)
        self.coverage = Coverage(
            rapidity(tolerance ** (2 / 3) / 2 / x_gas.max(axis=1)),
            rapidity(_E_FOLDS / hottest),
            rapidity(_E_FOLDS / np.minimum(hottest, collisions.x)),
            np.full(len(x_gas), RELATIVISTIC * logarithmic_step(tolerance)),
            x_gas.max(axis=1),
        )

    def lows(self, gap: Array, with_kink: bool) -> tuple[Array, Array]:
        """A rule over the lower rapidity, with the weight zero where no gas has particles."""
        hottest, coldest = self._gas.min(axis=0), np.maximum(self._gas.max(axis=0), self._plasma)
        first, last = (
            inverse_softplus(rapidity(kinetic) / RELATIVISTIC)
            for kinetic in (self._tolerance ** (2 / 3) / 20 / coldest, _E_FOLDS / hottest)
        )
        count = math.ceil((last - first).max() / logarithmic_step(self._tolerance))
        edges, kink = first + (last - first) * np.linspace(0, 1, count + 1)[:, None], None
        if with_kink:
            beyond = np.maximum(self._collisions.widest[:, None, None] - gap, 1e-300)
            kink = inverse_softplus(beyond / (2 * RELATIVISTIC))
        u, widths = rule_between(edges, kink, 3)
        low = RELATIVISTIC * softplus(u)
        exponent = hottest * kinetic_energy(low) + np.minimum(self._plasma, hottest) * energy_gap(low, gap)
        return low, widths * RELATIVISTIC * -np.expm1(-low / RELATIVISTIC) * (exponent < _E_FOLDS)

    def factors(self, parts: Array, low: Array, gap: Array, of_energy: bool) -> Array:
        """What the strength of each pair is multiplied with, for flat arrays. It has a row for each gas."""
        gas, plasma = self._gas[:, :, 0, 0], self._plasma[:, 0, 0]
        norm = plasma * gas**2 / (3 * k2e(gas))
        gas, plasma, slow, rise = gas[:, parts], plasma[parts], kinetic_energy(low), energy_gap(low, gap)
        # p^2/E = E - 1/E, so its difference is that of the energies times this slope.
        slope = 2 if of_energy else 1 + 1 / ((1 + slow) * (1 + slow + rise))
        balance = np.exp(-gas * slow - np.minimum(gas, plasma) * rise) * exprel(-np.abs(gas - plasma) * rise)
        return np.asarray(states(slow) * states(slow + rise) * rise**2 * slope * balance * norm[:, parts])


def heating_rates(
    exchange: Exchange, x: Array, x_gas: Array, tolerance: float, of_energy: bool = False
) -> Array:
    """For the gases with mDM/T_chi = `x_gas`, which has a row for each `x`."""
    collisions = exchange(x)
    gases = _Gases(collisions, x_gas, tolerance)
    samples = PairSamples(collisions, gases.coverage, tolerance)
    gap = samples.gaps[:, None]
    low, widths = gases.lows(gap, collisions.reach is not None)
    terms = samples.strength(widths > 0, low) * widths * samples.weights[:, None]
    parts, low, gap, terms = _nonzero_pairs(low, gap, terms)
    by_gas = gases.factors(parts, low, gap, of_energy) * terms
    return np.array([np.bincount(collisions.times[parts], each, len(x)) for each in by_gas], float).T


def _nonzero_pairs(low: Array, gap: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """The part, the lower rapidity, the gap and the weight of each, as flat arrays."""
    kept = weights != 0
    parts = np.arange(len(weights))[:, None, None]
    parts, low, gap = (np.broadcast_to(each, kept.shape)[kept] for each in (parts, low, gap))
    return parts, low, gap, weights[kept]


def relaxation_rate(kernel: Kernel, mDM: float, x: Array, tolerance: float) -> Array:
    """How fast T_chi returns to T, in GeV. It is gamma w where Fokker-Planck's form holds."""
    return heating_rates(exchange_of(kernel, mDM), x, x[:, None], tolerance)[:, 0]


class FixedPairs(NamedTuple):
    """A sum for one gas at each time. It is the same for similar kernels, so it shows how they differ."""

    x: Array
    parts: Array
    low: Array
    gap: Array
    weights: Array

    def rates(self, exchange: Exchange) -> Array:
        collisions = exchange(self.x)
        terms = collisions.strength(self.parts, self.low, self.gap) * self.weights
        return np.bincount(collisions.times[self.parts], terms, len(self.x)).astype(float)


def fixed_pairs(exchange: Exchange, x: Array, x_gas: Array, precision: float) -> FixedPairs:
    """Those that count for this exchange, in a sum of the given precision."""
    collisions, blocks = exchange(x), []
    gases = _Gases(collisions, x_gas[:, None], precision)

    def sizes(gaps: Array, weights: Array) -> Array:
        low, widths = gases.lows(gaps[:, None], with_kink=False)
        weights = widths * weights[:, None]
        parts, low, gap, flat = _nonzero_pairs(low, gaps[:, None], weights)
        flat = flat * gases.factors(parts, low, gap, of_energy=False)[0]
        terms = np.abs(collisions.strength(parts, low, gap)) * flat
        blocks.append((parts, low, gap, flat, terms))
        weights[weights != 0] = terms
        return np.asarray(weights.sum(axis=1))

    highest, spacing = (
        each[collisions.times, None] for each in (gases.coverage.high, gases.coverage.spacing)
    )
    bulk = thermal_gap(x)[collisions.times, None]
    collisions.gaps(spacing, precision, bulk, highest, collisions.widest[:, None]).descend(sizes)
    *columns, terms = (np.concatenate(column) for column in zip(*blocks, strict=True))
    times = collisions.times[columns[0]]
    kept = terms > _MINOR_PAIR * min(precision, 0.01) * np.bincount(times, terms, len(x))[times]
    return FixedPairs(x, *(column[kept] for column in columns))

"""A first rough look at the whole history, from which the solvers choose their start, steps and grid."""

import math
from functools import cached_property

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._rates.preparation import Preparation
from ..results import never_in_equilibrium
from .plasma import Plasma, time_of

SPACING = 0.1

# Relaxing through this many e-folds erases the initial state, even from the tail of the distribution.
_FORGOTTEN = 30


class Survey:
    def __init__(self, preparation: Preparation) -> None:
        self.preparation = preparation
        x = np.array([preparation.x_low, preparation.x_high, preparation.x_end])
        first, last, self.end = time_of(preparation, x).tolist()
        self.plasma = Plasma(
            preparation, first + SPACING * np.arange(math.ceil((last - first) / SPACING) + 1)
        )
        self.annihilates = not preparation.settings.KDonly

    def x_at(self, time: float) -> float:
        return float(Plasma(self.preparation, np.array([time])).x[0])

    @cached_property
    def chemical_rate(self) -> Array:
        """n_eq <sigma v>/H. Raises `SolveError` if it never reaches 1."""
        if self.preparation.average.vanishes:
            raise never_in_equilibrium(self.preparation, 0.0)
        rate = np.exp(np.minimum(self.plasma.log_annihilation + self.plasma.log_Yeq, 300))
        if rate.max() < 1:
            raise never_in_equilibrium(self.preparation, float(rate.max()))
        if rate.max() > 1e60:
            raise SolveError(f"The annihilation rate reaches {rate.max():.1e} H. Check the units of sigma v.")
        return np.asarray(rate)

    @cached_property
    def freeze_out(self) -> int:
        """The last point at which annihilation still keeps up with the fall of Y_eq."""
        keeping_up = self.chemical_rate / (1 + self.plasma.x)
        return int(np.flatnonzero(keeping_up >= min(1, keeping_up.max()))[-1])

    def rough_log_yield(self, plasma: Plasma) -> Array:
        """ln Y of the nBE by implicit Euler steps, from equilibrium at the first of the plasma's times."""
        strengths = np.exp(plasma.log_annihilation[1:]) * np.diff(plasma.N)
        equilibrium = np.exp(plasma.log_Yeq)
        yields = [Y := float(equilibrium[0])]
        for a, created in zip(strengths.tolist(), (strengths * equilibrium[1:] ** 2).tolist(), strict=True):
            b = Y + created
            yields.append(Y := 2 * b / (1 + math.sqrt(1 + 4 * a * b)))
        return np.log(yields)

    @cached_property
    def log_yield(self) -> Array:
        return self.rough_log_yield(self.plasma)

    @cached_property
    def _thermalised(self) -> list[float]:
        """The share of the gas that takes on the plasma's temperature in each interval.

        Pair creation brings it in as scattering does, so its rate per particle adds to gamma.
        """
        rate = self.plasma.scattering
        if self.annihilates:
            rate = rate + self.chemical_rate * np.exp(self.plasma.log_Yeq - self.log_yield)
        shares = -np.expm1(-SPACING * (rate[1:] + rate[:-1]) / 2)
        return [float(share) for share in np.where(self.plasma.N[:-1] <= self.start, 1, shares)]

    def relaxed(self, thermal: Array) -> Array:
        """A comoving quantity of the gas, given the value that it would have in kinetic equilibrium."""
        values = [value := float(thermal[0])]
        for share, target in zip(self._thermalised, thermal[1:].tolist(), strict=True):
            values.append(value := value + share * (target - value))
        return np.array(values)

    @cached_property
    def _log_coldness(self) -> Array:
        return np.asarray(self.plasma.log_yeq - np.log(self.relaxed(np.exp(self.plasma.log_yeq))))

    def coldness(self, times: Array) -> Array:
        """About T/T_chi."""
        return np.asarray(np.exp(np.interp(times, self.plasma.N, self._log_coldness)))

    @cached_property
    def surviving_shares(self) -> Array:
        """How thin a part of the gas can be and yet, unmixed by scattering, become most of the relic."""
        if not self.annihilates:
            return np.ones(len(self.plasma.N))
        mixing = np.cumsum(self.plasma.scattering[::-1])[::-1] * SPACING
        return np.asarray(np.exp(np.clip(self.log_yield[self.freeze_out] - self.log_yield + mixing, -23, 0)))

    def surviving_share(self, time: float) -> float:
        return float(self.surviving_shares[int((time - self.plasma.N[0]) / SPACING)])

    @cached_property
    def forgotten_start(self) -> float | None:
        """The latest start that leaves no trace in the cBE and fBE, or None if there is none."""
        plasma = self.plasma
        rates = [plasma.scattering, self.chemical_rate] if self.annihilates else [plasma.scattering]
        safe = plasma.x <= min(
            self.preparation.x_end / 2, *(self.preparation.settings.snapshots or [1e2]), 1e2
        )
        if self.annihilates:
            safe &= plasma.x <= plasma.x[self.freeze_out] / 2
        for rate in rates:
            # Each rate must hold equilibrium at the start, and go on acting for long enough.
            lowest = np.minimum(rate[:-1], rate[1:]) * (self.end > plasma.N[1:])
            safe[:-1] &= (lowest > 100) & (np.cumsum(lowest[::-1])[::-1] * SPACING > _FORGOTTEN)
        return float(plasma.N[safe][-1]) if safe.any() else None

    @cached_property
    def start(self) -> float:
        """Where the cBE and fBE start in equilibrium."""
        if xmin := self.preparation.settings.xmin:
            return float(time_of(self.preparation, xmin))
        return float(self.plasma.N[0]) if self.forgotten_start is None else self.forgotten_start

    def stops(self, start: float, end: float) -> Array:
        """The times at which a step must end: just before each jump of gamma, and at the end."""
        jumps = time_of(self.preparation, np.exp(self.preparation.scattering.corners)) - 1e-7
        jumps = jumps[(jumps > start + 1e-5) & (jumps < end - 1e-5)]
        return np.append(jumps[np.diff(jumps, prepend=-np.inf) > 1e-5], end)

"""A rough course of the gas from a given start, by which the solvers place their grid and their steps."""

from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from .plasma import Plasma

SPACING = 0.1  # of the rough history, in N

_THIN_SHARE = 0.01  # tuned on random narrow resonances
_THINNEST_SHARE = -23  # as a logarithm: 1e-10 of the fullest cell is near the round-off of the others


class Guide:
    """All arrays are at the times of `plasma`.

    `mixing` is the rate over H at which scattering brings the gas to the plasma's temperature, and `renewal`
    that at which new particles arrive, per particle. `log_Y` is the rough yield, and `freeze_out` the index
    at which it leaves equilibrium, if it does.
    """

    def __init__(
        self,
        plasma: Plasma,
        start: float,
        mixing: Array,
        renewal: Array,
        log_Y: Array,
        freeze_out: int | None,
    ) -> None:
        self.plasma, self.start, self.mixing, self.renewal, self.log_Y = plasma, start, mixing, renewal, log_Y
        self._freeze_out = freeze_out
        rate = mixing + renewal
        shares = -np.expm1(-SPACING * (rate[1:] + rate[:-1]) / 2)
        self._thermalised = np.where(plasma.N[:-1] <= start, 1, shares).tolist()

    def relaxed(self, thermal: Array) -> Array:
        """A comoving quantity of the gas, given the value that it would have in kinetic equilibrium."""
        values = [value := float(thermal[0])]
        for share, target in zip(self._thermalised, thermal[1:].tolist(), strict=True):
            values.append(value := value + share * (target - value))
        return np.array(values)

    def comoving_momentum(self, extent: float) -> Array:
        """p exp(N)/mDM of a particle whose kinetic energy is `extent` times the gas's temperature.

        Its square P relaxes towards the thermal one, dP/dN = (rate/H)(P_eq - P). So it follows the plasma
        while the gas does, and afterwards redshifts with the gas.
        """
        kinetic = extent / self.plasma.x
        return np.asarray(np.sqrt(self.relaxed(kinetic * (kinetic + 2) * np.exp(2 * self.plasma.N))))

    @cached_property
    def _log_cooling(self) -> Array:
        kinetic = 1 / self.plasma.x
        thermal = np.sqrt(kinetic * (kinetic + 2))
        actual = self.comoving_momentum(1.0) * np.exp(-self.plasma.N)
        return np.asarray(2 * np.log(thermal / actual) + np.log((np.hypot(1, actual) + 1) / (kinetic + 2)))

    def temperature_ratio(self, times: Array) -> Array:
        """About T/T_chi."""
        return np.asarray(np.exp(np.interp(times, self.plasma.N, self._log_cooling)))

    def maxwellian(self) -> tuple[Array, Array]:
        """About ln Y and ln(mDM/T_chi)."""
        return self.log_Y, self.plasma.log_x + self._log_cooling

    @cached_property
    def surviving_shares(self) -> Array:
        """How thin a part of the gas can be and yet, unmixed by scattering, become most of the relic."""
        if self._freeze_out is None:
            return np.ones(len(self.log_Y))
        mixed = np.cumsum(self.mixing[::-1])[::-1] * SPACING
        log_shares = self.log_Y[self._freeze_out] - self.log_Y + mixed
        log_shares[self._freeze_out :] = 0
        return np.asarray(np.exp(np.clip(log_shares, _THINNEST_SHARE, 0)))

    @cached_property
    def unmixed(self) -> Array:
        """Whether, from the start on, so thin a part can become the relic that each momentum counts."""
        return np.asarray((self.surviving_shares < _THIN_SHARE) & (self.start - SPACING < self.plasma.N))

    def index(self, time: float) -> int:
        """That of the last point up to this time."""
        return int((time - self.plasma.N[0]) / SPACING)

    def surviving_share(self, time: float) -> float:
        return float(self.surviving_shares[self.index(time)])

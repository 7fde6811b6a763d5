"""A bath species' |M|^2, against its kinetic energy in the dark matter's rest frame, and t.

Where the model's values are not sound, they are continued at a fixed angle as a power of that energy.
"""

import math
from functools import cached_property

import numpy as np

from .._models.scatterers import BathSpecies
from .._numerics.arrays import EPS, Array
from .._numerics.soundness import GROSS, Cause, Limit, PowerLaw, SoundRange, power_law
from .._numerics.table import Table

# -t/(4 kcm^2) at which the amplitude is examined. No common amplitude vanishes at this angle.
PROBED_SHARE = 0.37
# Kinetic energies, over the larger of the two masses, at which a formula must hold as it is,
_TYPICAL = (0.03, 1.0)
# and over mDM, between which it may fail by round-off and overflow only.
_REQUIRED = (1e-14, 50.0)
_TABLE_ERROR = 1e-7
_POWERS = (-3.5, 12.0)


class Amplitude:
    """The model is examined for kinetic energies from `lowest` to `highest`, in GeV."""

    def __init__(self, species: BathSpecies, mDM: float, lowest: float, highest: float) -> None:
        self.species, self.mDM, self.lowest, self.highest = species, mDM, lowest, highest
        self._of_t: Table | None = None

    def t_range(self, kinetic: Array) -> Array:
        """4 kcm^2, the largest -t."""
        m, mass = self.mDM, self.species.mass
        return np.asarray(4 * m**2 * kinetic * (kinetic + 2 * mass) / ((m + mass) ** 2 + 2 * m * kinetic))

    def _arguments(self, kinetic: Array, t: Array) -> tuple[Array, ...]:
        m, mass, names = self.mDM, self.species.mass, self.species.amplitude.arguments
        if names[0] == "omega":
            return mass + kinetic, t
        s = (m + mass) ** 2 + 2 * m * kinetic
        return (s, t, (m - mass) ** 2 - 2 * m * kinetic - t) if len(names) == 3 else (s, t)

    @cached_property
    def sound(self) -> SoundRange:
        def probed(kinetic: Array) -> tuple[Array, ...]:
            return self._arguments(kinetic, -PROBED_SHARE * self.t_range(kinetic))

        function, scale = self.species.amplitude, max(self.mDM, self.species.mass)
        return SoundRange(
            lambda kinetic: function.unchecked(*probed(kinetic)),
            lambda kinetic: function.overflows(*probed(kinetic)),
            lambda kinetic: np.full(len(kinetic), 2 * EPS),
            Limit(self.lowest, Cause.RANGE),
            Limit(self.highest, Cause.RANGE),
            (_TYPICAL[0] * scale, _TYPICAL[1] * scale),
            (_REQUIRED[0] * self.mDM, _REQUIRED[1] * self.mDM),
        )

    @cached_property
    def _laws(self) -> list[tuple[PowerLaw, int]]:
        """Each with the side on which it holds: -1 below its limit, and 1 above."""

        def over_angles(kinetic: Array) -> Array:
            """With the weight -t, as in gamma. The forward peak of a light mediator shows as a logarithm."""
            share = 1 / (1 + np.exp(np.arange(-8.0, 30)))
            values = self._from_model(kinetic[:, None], -self.t_range(kinetic)[:, None] * share)
            return np.asarray(values @ (share**2 * (1 - share)))

        return [
            (power_law(over_angles, limit, side < 0, _POWERS), side)
            for limit, side in ((self.sound.low, -1), (self.sound.high, 1))
            if limit.cause is not Cause.RANGE
        ]

    def _from_model(self, kinetic: Array, t: Array) -> Array:
        values = self.species.amplitude.unchecked(*self._arguments(kinetic, t))
        if values.min(initial=0) >= 0 and values.max(initial=0) < math.inf:
            return values
        bad = ~((values >= 0) & (values < math.inf))
        kinetic, t = (np.broadcast_to(array, values.shape)[bad] for array in (kinetic, t))
        # Collisions count with the square of this share, and a t built from s and u may have no digit left.
        share = -t / self.t_range(kinetic)
        is_lost = (-t < 8 * EPS * (self.mDM + self.species.mass + kinetic) ** 2) & (share < 1e-3)
        is_zero = np.abs(values[bad]) * share**2 <= self.sound.negligible(kinetic)
        wrong = ~np.where(np.isfinite(values[bad]), is_zero, is_lost)
        if wrong.any():
            noisy = np.median(self.sound.noise(kinetic[wrong])) > GROSS
            self.species.amplitude.refuse(*self._arguments(kinetic[wrong], t[wrong]), noisy=bool(noisy))
        values[bad] = 0
        return values

    def spare_the_model(self) -> None:
        """Tabulates an amplitude of t alone that takes one number at a time, and has no pole in omega."""
        if self.species.amplitude.takes_arrays or self._laws or not self.depends_on_t_alone:
            return
        low, high = np.log(self.t_range(np.array([self.lowest, self.highest])))
        edges = np.append(
            low + np.arange(-120, 0, 30), np.linspace(low, high, math.ceil((high - low) / 4) + 1)
        )
        table = Table(
            lambda u: np.log(self(np.array(self.highest), -np.exp(u)) + 1e-300),
            edges,
            lambda *_: _TABLE_ERROR,
        )
        if table.error(table.edges[:-1]).max() <= _TABLE_ERROR:
            self._of_t = table

    @property
    def is_slow(self) -> bool:
        return self._of_t is None and not self.species.amplitude.takes_arrays

    def __call__(self, kinetic: Array, t: Array) -> Array:
        if self._of_t and -t.min(initial=0) <= math.exp(self._of_t.high):
            values = np.exp(self._of_t(np.log(-t).ravel())).reshape(t.shape)
            return np.broadcast_to(values, np.broadcast_shapes(kinetic.shape, t.shape))
        if not self._laws:
            return self._from_model(kinetic, t)
        asked, factor = kinetic, np.ones(kinetic.shape)
        for law, side in self._laws:
            beyond = side * kinetic > side * law.limit.energy
            asked = np.where(beyond, law.limit.energy, asked)
            factor[beyond] = (kinetic[beyond] / law.limit.energy) ** law.power
        return np.asarray(factor * self._from_model(asked, t * (self.t_range(asked) / self.t_range(kinetic))))

    @cached_property
    def depends_on_t_alone(self) -> bool:
        kinetic = np.geomspace(self.sound.low.energy, self.sound.high.energy, 40)
        t = -PROBED_SHARE * self.t_range(kinetic[:-1])
        return bool(np.allclose(self(kinetic[:-1], t), self(kinetic[1:], t), rtol=1e-9, atol=0))

    def doubt(self, kinetic: Array) -> Array:
        """The relative error of the continued values."""
        doubt = np.zeros(kinetic.shape)
        for law, side in self._laws:
            doubt += law.error(kinetic) * (side * kinetic > side * law.limit.energy)
        return doubt

"""A model's function of s or of v_lab, as a function of z, with s = s0 cosh^2(z/2) and v_lab = tanh z.

Where the model's values are not sound, they are continued as a power of the excess s/s0 - 1 = sinh^2(z/2).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._models.model_function import ModelFunction
from .._numerics.arrays import EPS, Array
from .._numerics.soundness import GROSS, Cause, Limit, PowerLaw, SoundRange, fitted_energies, power_law

# Searched for peaks without tails: the pairs that a gas has at freeze-out, up to sqrt(s) = 1.35 sqrt(s0).
# The step in z grows from 0.002 to 0.006, where such pairs are rare.
SWEEP = 0.5 * np.sinh(np.arange(1, 471) * 4e-3)
# At the first, s - s0 keeps four digits. At the second, 1 - v does.
Z_RESOLVED, _Z_LIGHTLIKE = 2e-6, 14.0
# Freeze-out is decided between these values of z, so nothing there is ever continued.
_TYPICAL = (0.1, 1.5)
# A model must have values between these, save for round-off and overflow. The second is sqrt(s/s0) = 25.
_REQUIRED = (1e-6, 7.8)
# Of the excess. A steeper rise towards rest could not be integrated.
_POWERS_AT_REST, _POWERS_AT_HIGH_ENERGY = (-1.25, 6.0), (-8.0, 4.0)
_MOST_AT_AN_OPENING = 400  # of the points in one call


@dataclass(frozen=True)
class Continuation:
    """Below z = `limit`, the function is its value at z = `anchor` times (z/`anchor`)^`power`."""

    limit: float
    anchor: float
    power: float
    cause: Cause


def _excess(z: Array | float) -> Array:
    return np.asarray(np.sinh(z / 2) ** 2)


def _z(excess: Array | float) -> Array:
    return np.asarray(2 * np.arcsinh(np.sqrt(excess)))


def _limit_at(z: float, cause: Cause) -> Limit:
    return Limit(math.sinh(z / 2) ** 2, cause)


_TYPICAL_EXCESS, _REQUIRED_EXCESS = (tuple(_excess(np.array(z)).tolist()) for z in (_TYPICAL, _REQUIRED))
_S_RESOLVED = _limit_at(Z_RESOLVED, Cause.ARGUMENT)
# Nearly every function is asked for the first of these excesses, and one of s for both.
_USUAL_REQUESTS = (_excess(SWEEP), fitted_energies(_S_RESOLVED, downwards=True))


class PairFunction:
    """`threshold` is sqrt(s0), in GeV. The model is examined for z from `z_min` to `z_max`."""

    def __init__(self, function: ModelFunction, threshold: float, z_min: float, z_max: float) -> None:
        self.function, self._s0 = function, threshold**2
        self.in_velocity = function.arguments[0] == "v"
        self._z_min, self._z_max = z_min, z_max
        self._fetched: dict[bytes, Array] | None = None

    def _argument(self, excess: Array) -> Array:
        return np.asarray(np.tanh(_z(excess)) if self.in_velocity else self._s0 + self._s0 * excess)

    def _unchecked(self, excess: Array) -> Array:
        """A call costs as much as hundreds of values, so the first one takes the usual requests along."""
        if self._fetched is not None:
            known = self._fetched.pop(excess.tobytes(), None)
            return self.function.unchecked(self._argument(excess)) if known is None else known
        requests = _USUAL_REQUESTS[: 1 if self.in_velocity else 2]
        values = self.function.unchecked(self._argument(np.concatenate([*requests, excess.ravel()])))
        self._fetched = {}
        for request in requests:
            self._fetched[request.tobytes()], values = values[: len(request)], values[len(request) :]
        return values.reshape(excess.shape)

    @cached_property
    def _sound(self) -> SoundRange:
        low = _limit_at(self._z_min, Cause.RANGE) if self.in_velocity else _S_RESOLVED
        high = _limit_at(max(self._z_max, _TYPICAL[0]), Cause.RANGE)
        if self.in_velocity and self._z_max > _Z_LIGHTLIKE:
            high = _limit_at(_Z_LIGHTLIKE, Cause.ARGUMENT)
        return SoundRange(
            self._unchecked,
            lambda excess: self.function.overflows(self._argument(excess)),
            lambda excess: EPS * (2 + (4 * excess**2 if self.in_velocity else 1 / excess)),
            low,
            high,
            _TYPICAL_EXCESS,
            _REQUIRED_EXCESS,
        )

    @cached_property
    def _laws(self) -> list[tuple[PowerLaw, int]]:
        """Each with the side on which it holds: -1 below its limit, and 1 above."""
        ends = ((self._sound.low, -1, _POWERS_AT_REST), (self._sound.high, 1, _POWERS_AT_HIGH_ENERGY))
        return [
            (power_law(self._from_model, limit, side < 0, powers), side)
            for limit, side, powers in ends
            if limit.cause is not Cause.RANGE
        ]

    def _from_model(self, excess: Array) -> Array:
        values = self._unchecked(excess)
        if values.min(initial=0) >= 0 and values.max(initial=0) < math.inf:
            return values
        wrong = ~np.isfinite(values) | (values < -self._sound.negligible(excess))
        wrong[wrong] = ~self._is_at_an_opening(excess[wrong], values[wrong])
        if wrong.any():
            noisy = np.median(self._sound.noise(excess[wrong])) > GROSS
            self.function.refuse(self._argument(excess[wrong]), noisy=bool(noisy))
        return np.asarray(np.maximum(values, 0))

    def _is_at_an_opening(self, excess: Array, values: Array) -> Array:
        """Where a channel opens, its terms cancel too. Values are then slightly negative in a tiny range."""
        if len(excess) > _MOST_AT_AN_OPENING:
            return np.zeros(len(excess), bool)
        nearby = self.function.unchecked(self._argument(excess[:, None] * np.array([0.999, 1.001, 1.03])))
        return np.asarray((nearby >= 0).all(axis=1) & (np.abs(values) < 1e-2 * nearby[:, -1]))

    def __call__(self, z: Array) -> Array:
        excess = _excess(z)
        if not self._laws:
            return self._from_model(excess)
        values, sound = np.empty(excess.shape), np.ones(excess.shape, bool)
        for law, side in self._laws:
            if (beyond := excess > law.limit.energy if side > 0 else excess < law.limit.energy).any():
                values[beyond], sound[beyond] = law(excess[beyond]), False
        values[sound] = self._from_model(excess[sound])
        return values

    def at_velocity(self, v: Array) -> Array:
        """For a function of v, which the non-relativistic averages need beyond v = 1 too."""
        slow = v < math.tanh(_TYPICAL[0])
        values = np.empty(v.shape)
        values[slow], values[~slow] = self(np.arctanh(v[slow])), self.function(v[~slow])
        return values

    @cached_property
    def limits(self) -> list[tuple[float, int, Cause]]:
        """The values of z at which a power law takes over, with its side and the cause."""
        return [(float(_z(law.limit.energy)), side, law.limit.cause) for law, side in self._laws]

    @property
    def continuation(self) -> Continuation:
        for law, side in self._laws:
            if side < 0:
                limit, anchor = float(_z(law.limit.energy)), float(_z(law.anchor))
                return Continuation(limit, anchor, 2 * law.power, law.limit.cause)
        return Continuation(0.0, 1.0, 0.0, Cause.RANGE)

    def doubt(self, z: Array) -> Array:
        """The relative error of the continued values."""
        excess, doubt = _excess(z), np.zeros(z.shape)
        for law, side in self._laws:
            beyond = side * excess > side * law.limit.energy
            doubt[beyond] += law.error(excess[beyond])
        return doubt

    def round_off(self, z: Array) -> Array | float:
        """The relative noise of the values, beyond what `jitter` explains."""
        return 0.0 if self._sound.is_clean else self._sound.noise(_excess(z))

    def jitter(self, z: Array) -> Array:
        """How far rounding of the model's argument moves z."""
        if self.in_velocity:
            return np.where(z < _Z_LIGHTLIKE, EPS * np.sinh(2 * z) / 2, EPS * z)
        return np.where(z > Z_RESOLVED, EPS * (z + 1 / np.tanh(z / 2)), EPS * z)

"""Where a formula's values can be trusted, and power laws that continue it beyond.

Textbook formulas cancel or overflow at very small and very large energies. To find out where, tight clusters
of points are evaluated on a geometric ladder. What a cubic leaves unexplained in a cluster is its noise.
Going outwards from the typical energies, two noisy or failed rungs in a row end the sound range.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .arrays import EPS, Array

# Irregular, so that they cannot keep step with the rounding.
_OFFSETS = np.array([0.01, 0.1373, 0.3209, 0.4931, 0.6577, 0.8419, 0.99])
_CUBICS = np.vander(_OFFSETS, 4)
_TO_RESIDUALS = np.eye(len(_OFFSETS)) - _CUBICS @ np.linalg.pinv(_CUBICS)
# A cluster's relative width. A narrower one would sit on a single stair of a coarsely rounded difference.
_WIDTH = 1e-3
# Ratios between rungs. The fine ladder is used if the coarse one meets more noise than `_NOTICEABLE`.
_COARSE, _FINE, _NOTICEABLE = 16.0, 2.0, 1e-8
# Noise that ends the sound range, and noise at which hardly a digit is left.
_NOISY, GROSS = 1e-5, 0.03
_STEADY = 7  # rungs in a row. The kinks of a table do not show in so many.
_SUBNORMAL = 1e-290


class Cause(Enum):
    """Why a sound range ends."""

    RANGE = "nothing beyond is needed"
    ARGUMENT = "its argument cannot resolve more"
    ROUND_OFF = "it turns to round-off"
    OVERFLOW = "it overflows"
    FAILURE = "it has no valid value"


@dataclass(frozen=True)
class Limit:
    energy: float
    cause: Cause


class SoundRange:
    """The part of the range from `low` to `high` in which the unchecked `function` of an energy is sound.

    It is never cut inside `typical`. Inside `required` it is cut for round-off and overflow, but not for
    other failures, which are mistakes. `blur` is the relative rounding of the function's true argument.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        overflows: Callable[[Array], bool],
        blur: Callable[[Array], Array],
        low: Limit,
        high: Limit,
        typical: tuple[float, float],
        required: tuple[float, float],
    ) -> None:
        self._function, self._overflows, self._blur, self._required = function, overflows, blur, required
        span = (low.energy, *(min(max(each, low.energy), high.energy) for each in typical), high.energy)
        for ratio in (_COARSE, _FINE):
            self._rungs = _ladder(span, ratio)
            noise, self._failed, self._size = self._probe()
            if noise.max() < _NOTICEABLE and not self._failed.any():
                break
        self._noise = _running_median(noise)  # a lone rough rung lies on a pole or a kink
        self.is_clean = not self._noise.any()
        self.low, self.high = low, high
        if ratio == _FINE:  # otherwise no rung is bad
            first, last = self._rungs.searchsorted(span[1:3])
            self.low = self._limit(np.arange(first, -1, -1), noise) or low
            self.high = self._limit(np.arange(last, len(noise)), noise) or high

    def _probe(self) -> tuple[Array, Array, Array]:
        """For each rung: its noise beyond that of the argument, whether it failed, and the values' size."""
        blur = self._blur(self._rungs)
        width = np.maximum(_WIDTH, 100 * blur)
        width[-1] *= -1  # so as to stay inside the range
        self._clusters = self._rungs[:, None] * np.exp(width[:, None] * _OFFSETS)
        values = self._function(self._clusters)
        if values.min() > _SUBNORMAL and values.max() < math.inf:
            return self._scatter(values, blur, width), np.zeros(len(values), bool), values.min(axis=1)
        finite = np.asarray(np.isfinite(values).all(axis=1))
        values = np.where(finite[:, None] & (np.abs(values) > _SUBNORMAL), values, 0)
        signs = np.sign(values)
        lowest = signs.min(axis=1)
        mixed = signs.max(axis=1) > lowest
        sizes = np.where((mixed | (lowest == 0))[:, None], 1, np.abs(values))
        noise = np.where(mixed, 1, self._scatter(sizes, blur, width))
        return noise, ~finite | (lowest < 0), np.abs(values).min(axis=1)

    @staticmethod
    def _scatter(sizes: Array, blur: Array, width: Array) -> Array:
        """Of each cluster's positive values, or zero if the argument's `blur` explains it."""
        logarithms = np.log(sizes / sizes[:, :1])
        residuals = logarithms @ _TO_RESIDUALS
        noise = np.sqrt(np.vecdot(residuals, residuals) / (len(_OFFSETS) - 4))
        return np.where(noise > 3 * blur * (1 + np.abs(logarithms[:, -1] / width)) + 10 * EPS, noise, 0)

    def _limit(self, outwards: Array, noise: Array) -> Limit | None:
        """The last sound one of these rungs, unless all are sound or the fault is to be refused."""
        usual = self._noise[outwards[0]]
        noisy = noise[outwards] > min(max(30 * usual, _NOISY), GROSS)
        noisy |= self._has_become_stairs(outwards)
        bad = noisy | self._failed[outwards]
        ends = np.flatnonzero(bad & np.append(bad[1:], True))
        if not ends.size or ends[0] == 0:
            return None
        sound, beyond = outwards[ends[0] - 1 : ends[0] + 1]
        energy = float(self._rungs[sound])
        if noisy[ends[0]] and (noise[beyond] < 1 or noise[sound] > 0):
            return Limit(energy, Cause.ROUND_OFF)
        if self._overflows(self._clusters[beyond, [0, -1]]):
            return Limit(energy, Cause.OVERFLOW)
        if self._required[0] < self._rungs[beyond] < self._required[1]:
            return None
        return Limit(energy, Cause.FAILURE)

    def _has_become_stairs(self, outwards: Array) -> Array:
        """Noise that grew steadily and then is gone: the stairs are now wider than a cluster."""
        noise, stairs = self._noise[outwards], np.zeros(len(outwards), bool)
        visible = 1e3 * self._blur(self._rungs[outwards])
        for i in np.flatnonzero((noise[1:] == 0) & (noise[:-1] > np.maximum(visible[1:], _NOTICEABLE))) + 1:
            if i >= _STEADY and noise[i - _STEADY : i].all() and noise[i - 1] > 5 * noise[i - _STEADY]:
                stairs[i:] = True
        return stairs

    def _around(self, values: Array, energy: Array) -> Array:
        """The larger of the values at the rungs on either side."""
        gap = self._rungs[1:-1].searchsorted(energy)
        return np.asarray(np.maximum(values[:-1], values[1:])[gap])

    def noise(self, energy: Array) -> Array | float:
        """The relative noise of the values, which is zero where they are continued."""
        if self.is_clean:
            return 0.0
        inside = (energy >= self.low.energy) & (energy <= self.high.energy)
        return np.asarray(self._around(self._noise, energy) * inside)

    def negligible(self, energy: Array) -> Array:
        """The size up to which a negative value is a rounded zero, as at the threshold of a channel."""
        noise = np.minimum(30 * self.noise(energy), 1e-3)
        return np.asarray((1e-7 + noise) * self._around(_running_median(self._size), energy))


@lru_cache  # the points of a scan share them
def _ladder(edges: tuple[float, ...], ratio: float) -> Array:
    """Rungs at most `ratio` apart, among them all the `edges`."""
    rungs = set(edges)
    for low, high in pairwise(edges):
        count = math.ceil(math.log(high / low, ratio) - 1e-9)
        rungs.update([low * (high / low) ** (i / count) for i in range(1, count)])
    return np.array(sorted(rungs))


def _running_median(values: Array) -> Array:
    """Of three neighbours. The ends stay as they are."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    inner = np.minimum(np.maximum(here, np.minimum(before, after)), np.maximum(before, after))
    return np.concatenate([values[:1], inner, values[-1:]])


@dataclass(frozen=True)
class PowerLaw:
    """`value` (energy/`anchor`)^`power`, beyond `limit`.

    Its relative error is `offset` at the limit. The true power may change by `drift` in each e-fold, and that
    drift may grow at the rate `growth`, as it does on the way to a mass scale.
    """

    limit: Limit
    anchor: float
    value: float
    power: float
    offset: float = 0.0
    drift: float = 0.0
    growth: float = 0.0

    def __call__(self, energy: Array) -> Array:
        return np.asarray(self.value * (energy / self.anchor) ** self.power)

    def error(self, energy: Array) -> Array:
        distance = np.abs(np.log(energy / self.limit.energy))
        drift = 2 * self.drift * np.exp(np.minimum(self.growth * distance, 50))
        return np.asarray(np.minimum(self.offset + drift * distance * (1 + distance / 2), 1))


def fitted_energies(limit: Limit, downwards: bool) -> Array:
    """Those at which `power_law` calls its function."""
    ratio = 9.0 if limit.cause is Cause.ARGUMENT else 4.0
    return np.array([limit.energy * ratio ** (k if downwards else -k) for k in range(4)])


def power_law(
    function: Callable[[Array], Array], limit: Limit, downwards: bool, powers: tuple[float, float]
) -> PowerLaw:
    """Fitted to four values just inside the limit. A power that is no multiple of 1/2 is kept in `powers`."""
    is_argument = limit.cause is Cause.ARGUMENT
    energies = fitted_energies(limit, downwards)
    values, step = function(energies), math.log(energies[1] / energies[0])
    unknown = float(limit.cause is Cause.FAILURE)
    if not values.all():
        return PowerLaw(limit, limit.energy, float(values[0]), 0.0, unknown)
    outer, inner, innermost = ((b - a) / step for a, b in pairwise(np.log(values).tolist()))
    # Partial waves, Coulomb factors and propagators tend to whole powers of the momentum.
    whole = round(2 * outer) / 2
    near, far = outer - whole, inner - whole
    if max(abs(near), abs(far)) < 1e-3 or (abs(near) < 0.03 and near * far > 1.8 * near**2):
        at = int(is_argument)  # where the argument is less blurred
        offset = max(2 * abs(near), unknown)
        return PowerLaw(limit, float(energies[at]), float(values[at]), whole, offset)
    power = float(np.clip(outer, *powers))
    drift, drift_inside = abs((outer - inner) / step) + abs(power - outer), abs((inner - innermost) / step)
    growth = np.clip(math.log((drift + EPS) / (drift_inside + EPS)) / abs(step), 0, 2)
    return PowerLaw(limit, limit.energy, float(values[0]), power, unknown, float(drift), float(growth))

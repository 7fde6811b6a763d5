"""A model's function of s or of v_lab, as a function of z, with s = s0 cosh^2(z/2) and v_lab = tanh z."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._models.model_function import ModelFunction
from .._numerics.arrays import EPS, Array

# Here s - s0 keeps four digits. Below, a function of s is continued as a power of z.
Z_RESOLVED = 2e-6


@dataclass(frozen=True)
class Continuation:
    """Below z = `limit`, the function is `value` (z/`anchor`)^`power`. The power is uncertain by `doubt`."""

    limit: float
    anchor: float
    value: float
    power: float
    doubt: float


class PairFunction:
    """`threshold` is sqrt(s0), in GeV."""

    def __init__(self, function: ModelFunction, threshold: float) -> None:
        self.function, self._s0 = function, threshold**2
        self.in_velocity = function.arguments[0] == "v"

    def __call__(self, z: Array) -> Array:
        if self.in_velocity:
            return self.function(np.tanh(z))
        resolved = z >= Z_RESOLVED
        if resolved.all():
            return self._from_s(z)
        law = self.continuation
        values = np.asarray(law.value * (z / law.anchor) ** law.power)
        values[resolved] = self._from_s(z[resolved])
        return values

    def _from_s(self, z: Array) -> Array:
        return self.function(self._s0 + self._s0 * np.sinh(z / 2) ** 2)

    @cached_property
    def continuation(self) -> Continuation:
        if self.in_velocity:
            return Continuation(0.0, 1.0, 0.0, 0.0, 0.0)
        z = Z_RESOLVED * np.array([1.0, 3.0, 9.0])
        values = self._from_s(z)
        if not values.all():
            return Continuation(Z_RESOLVED, Z_RESOLVED, float(values[0]), 0.0, 0.0)
        power, next_power = np.diff(np.log(values)) / math.log(3)
        # Partial waves and Coulomb factors go as whole powers. Anchor those where s is less noisy.
        if max(abs(power - round(power)), abs(next_power - round(power))) < 2e-3:
            return Continuation(Z_RESOLVED, float(z[1]), float(values[1]), float(round(power)), 0.0)
        clipped, doubt = float(np.clip(power, -2.5, 12)), float(abs(power - next_power))
        return Continuation(Z_RESOLVED, Z_RESOLVED, float(values[0]), clipped, doubt)

    def doubt(self, z: Array) -> Array:
        """The relative error of the continued values."""
        law = self.continuation
        return np.asarray(np.minimum(law.doubt * np.log(np.maximum(law.limit / z, 1)), 1))

    def jitter(self, z: Array) -> Array:
        """How far rounding of the model's argument moves z."""
        if self.in_velocity:
            return np.asarray(EPS * np.sinh(2 * z) / 2)
        return np.where(z > Z_RESOLVED, EPS * (z + 1 / np.tanh(z / 2)), EPS * z)

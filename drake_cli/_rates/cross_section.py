"""The annihilation cross-section, sampled once per parameter point.

The variable is the pair's relative rapidity z: v_lab = tanh z and s = 4 m^2 cosh^2(z/2). Every average is a
sum over the measure dPhi = sigma v_lab sinh z cosh z dz.
"""

import math
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._numerics.arrays import EPS, Array
from .._numerics.sampling import Panels, Samples, sample, spikes
from .._physics.maxwellian import rapidity
from .thermal import NonRelativisticAverage, RelativisticAverage, ThermalAverage

# Here s - 4 m^2 keeps four digits. Below, a model in s is continued as a power of z.
Z_RESOLVED = 2e-6
# The pairs that a gas has at freeze-out, up to sqrt(s) = 2.7 mDM.
_SWEEP = np.arange(1, 2001) * 8e-4


def rapidity_of_energy(sqrt_s: float, mDM: float) -> float:
    """z at the given centre-of-mass energy, or 0 below 2 mDM."""
    return 2 * float(rapidity(max(sqrt_s - 2 * mDM, 0) / (2 * mDM)))


def base_edges(low: float, high: float) -> Array:
    """Panels in geometric progression from the power of four `low`, densest where features are common."""
    top = np.arange(-8, math.ceil(2 * math.log2(high))) / 2
    edges = 2.0 ** np.concatenate([np.arange(round(math.log2(low)), -10, 2), np.arange(-10, -4), top])
    return np.concatenate([[0], edges, [high]])


class CrossSection:
    """sigma v_lab, resolved for gases with x from `x_low` to `x_high`, to the relative `tolerance`."""

    def __init__(self, model: Model, x_low: float, x_high: float, tolerance: float) -> None:
        if not model.defines("sv", "sv_of_v"):
            raise InputError(
                f"{model.origin}: the model has no annihilation. Add sv(s, ...) or sv_of_v(v, ...)."
            )
        self.model, self.x_low, self.x_high, self._tolerance = model, x_low, x_high, tolerance
        self.in_velocity = model.sv_of_v is not None
        self.z_max = 2 * float(rapidity(25 / x_low))
        self._z_min = 4.0 ** math.floor(math.log(min(0.2 / math.sqrt(x_high), 1e-7), 4))

    def __call__(self, z: Array) -> Array:
        """sigma v_lab in GeV^-2."""
        if self.model.sv_of_v is not None:
            return self.model.sv_of_v(np.tanh(z))
        resolved = z >= Z_RESOLVED
        if resolved.all():
            return self._from_s(z)
        z_anchor, value, power, _ = self.continuation
        values = np.asarray(value * (z / z_anchor) ** power)
        values[resolved] = self._from_s(z[resolved])
        return values

    def _from_s(self, z: Array) -> Array:
        assert self.model.sv is not None
        threshold = 4 * self.model.mDM**2
        return self.model.sv(threshold + threshold * np.sinh(z / 2) ** 2)

    @cached_property
    def continuation(self) -> tuple[float, float, float, float]:
        """(z, sigma v, power, uncertainty of the power) of the law that continues a model in s."""
        z = Z_RESOLVED * np.array([1.0, 3.0, 9.0])
        values = self._from_s(z)
        if not values.all():
            return Z_RESOLVED, float(values[0]), 0.0, 0.0
        power, next_power = np.diff(np.log(values)) / math.log(3)
        # Partial waves and Coulomb factors go as whole powers. Anchor those where s is less noisy.
        if max(abs(power - round(power)), abs(next_power - round(power))) < 2e-3:
            return float(z[1]), float(values[1]), float(round(power)), 0.0
        return Z_RESOLVED, float(values[0]), float(np.clip(power, -2.5, 12)), float(abs(power - next_power))

    def _jitter(self, z: Array) -> Array:
        """How far rounding of the model's argument moves z."""
        if self.in_velocity:
            blur = EPS * np.sinh(2 * z) / 2
        else:
            blur = np.where(z > Z_RESOLVED, EPS * (z + 1 / np.tanh(z / 2)), EPS * z)
        return self._blurred_at_rest(z, blur)

    def _blurred_at_rest(self, z: Array, blur: Array) -> Array:
        """The first panel is never split: no gas is that slow, and sigma v may diverge there."""
        return np.where(z < self._z_min, z, blur)

    def _hints(self) -> Array:
        """Edges graded geometrically towards the declared poles and thresholds, and around any spikes."""
        m, swept = self.model.mDM, self(_SWEEP)
        hints = [np.array([] if self.in_velocity else [Z_RESOLVED]), spikes(_SWEEP, swept, 1e-3 * swept)]
        for mass, width in self.model.poles:
            z = rapidity_of_energy(mass, m)
            if z > 0:
                half_width = max(rapidity_of_energy(mass + width / 2, m) - z, EPS * z)
                steps = half_width * 2.0 ** np.arange(max(math.log2(z / half_width / 4), 1))
                hints += [z - steps, z + steps]
        for threshold in self.model.thresholds:
            z = rapidity_of_energy(threshold, m)
            hints += [np.array([z]), z * (1 + 3.0 ** -np.arange(2, 12))]
        edges = np.concatenate(hints)
        return edges[edges > self._z_min]

    @cached_property
    def panels(self) -> Panels:
        def tolerance(z: Array) -> Array:
            # Energetic pairs are Boltzmann-suppressed at any x of interest.
            return np.asarray(self._tolerance * np.exp(np.minimum(2 * (np.cosh(z / 2) - 1), 7)))

        return sample(self, base_edges(self._z_min, self.z_max), self._hints(), tolerance, self._jitter)

    def samples(self, compressed: bool = True) -> Samples:
        """sigma v_lab dz."""
        samples = self._from_panels(self.panels, compressed)
        if self.in_velocity:
            return samples
        doubt = self.continuation[3] * np.log(np.maximum(Z_RESOLVED / samples.nodes, 1))
        return Samples(samples.nodes, samples.weights, samples.errors + np.minimum(doubt, 1))

    @cached_property
    def measure(self) -> Samples:
        """dPhi."""
        return _as_measure(self.samples())

    def thermal_average(self, relativistic: bool, compressed: bool = True) -> ThermalAverage:
        if not relativistic:
            return NonRelativisticAverage(self.velocity_samples(compressed))
        return RelativisticAverage(self.measure if compressed else _as_measure(self.samples(compressed)))

    def velocity_samples(self, compressed: bool = True) -> Samples:
        """sigma v dv, for the non-relativistic averages. A model in s has no value from v = 1 on."""
        if self.model.sv_of_v is None:
            samples = self.samples(compressed)
            return Samples(
                np.tanh(samples.nodes), samples.weights / np.cosh(samples.nodes) ** 2, samples.errors
            )
        edges = base_edges(self._z_min, math.sqrt(200 / self.x_low))
        panels = sample(
            self.model.sv_of_v,
            edges,
            np.tanh(self._hints()),
            lambda v: np.full(len(v), self._tolerance),
            lambda v: self._blurred_at_rest(v, EPS * v),
        )
        return self._from_panels(panels, compressed)

    def _from_panels(self, panels: Panels, compressed: bool) -> Samples:
        samples = panels.samples(compressed)
        # Phase space goes as z^2, so the first panel is integrated well even where it looks rough.
        errors = np.where(samples.nodes < self._z_min, np.minimum(samples.errors, 1e-2), samples.errors)
        return Samples(samples.nodes, samples.weights, errors)


def _as_measure(samples: Samples) -> Samples:
    """From sigma v_lab dz to dPhi."""
    return Samples(samples.nodes, samples.weights * np.sinh(2 * samples.nodes) / 2, samples.errors)

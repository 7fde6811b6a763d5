"""A cross-section, sampled once per parameter point.

The variable is z, with s = s0 cosh^2(z/2). For two equal masses it is their relative rapidity, and
v_lab = tanh z. Every average of annihilation is a sum over the measure dPhi = sigma v_lab sinh z cosh z dz.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._models.model_function import ModelFunction
from .._numerics.arrays import EPS, Array
from .._numerics.sampling import Panels, Samples, sample, spikes
from .._numerics.soundness import Cause
from .._physics.maxwellian import kinetic_energy, rapidity
from .pair_function import SWEEP, Continuation, PairFunction
from .thermal import NonRelativisticAverage, RelativisticAverage, ThermalAverage

# Above this z, the energy is exponential in z. A panel of the widest kind then spans one e-fold of it.
_Z_RELATIVISTIC, _WIDEST = 8.0, 2.0
# A run that reaches below the first x may be decided there. Otherwise little before the second one lasts.
_X_HOT, _X_FORGOTTEN = 0.01, 3.0
# In the logarithm of the distance from a declared pole. Panels this narrow resolve it to round-off at once.
_POLE_STEP = 0.3
# Relative distances in z. They go on until rounding hides the root with which a channel opens, since the
# sampling would otherwise pursue that root with one call of the model after another.
_ABOVE_THRESHOLD = 3.0 ** -np.arange(1, 26)
_SOLVER_NOISE = 1e-8  # the default tolerance of scipy.integrate.quad


def rapidity_of_energy(sqrt_s: float, mDM: float) -> float:
    """z at the given centre-of-mass energy, or 0 below 2 mDM."""
    return 4 * math.asinh(math.sqrt(max(sqrt_s - 2 * mDM, 0) / (4 * mDM)))


@lru_cache  # the points of a scan share them
def base_edges(low: float, high: float) -> Array:
    """Panels in geometric progression from the power of four `low`, densest where features are common."""
    top = np.arange(-8, math.ceil(2 * math.log2(high))) / 2
    edges = 2.0 ** np.concatenate([np.arange(round(math.log2(low)), -10, 2), np.arange(-10, -4), top])
    return np.concatenate([[0], edges, [high]])


class SampledFunction:
    """The sum of `functions` of s or v, resolved in z to the relative `tolerance`.

    `threshold` is sqrt(s0) in GeV. The pairs come from gases with x = sqrt(s0)/2T from `x_low` to `x_high`.
    `poles` are (mass, width) pairs and `thresholds` are values of sqrt(s), all in GeV.
    """

    def __init__(
        self,
        functions: Sequence[ModelFunction],
        threshold: float,
        x_low: float,
        x_high: float,
        tolerance: float,
        poles: Sequence[tuple[float, float]] = (),
        thresholds: Sequence[float] = (),
    ) -> None:
        self.threshold, self.x_low, self.x_high, self._tolerance = threshold, x_low, x_high, tolerance
        self._poles, self._thresholds = poles, thresholds
        self.z_max = 2 * float(rapidity(25 / x_low))
        self._z_min = 4.0 ** math.floor(math.log(min(0.2 / math.sqrt(x_high), 1e-7), 4))
        self.terms = [PairFunction(function, threshold, self._z_min, self.z_max) for function in functions]
        self.in_velocity = all(term.in_velocity for term in self.terms)

    def __call__(self, z: Array) -> Array:
        """The function's values, in its own units."""
        return reduce(np.add, [term(z) for term in self.terms])

    @property
    def continuation(self) -> Continuation:
        """The law towards z = 0 of the term that rises most steeply there."""
        return min((term.continuation for term in self.terms), key=lambda law: law.power)

    def _jitter(self, z: Array) -> Array:
        return self._blurred_at_rest(z, reduce(np.maximum, [term.jitter(z) for term in self.terms]))

    def _round_off(self, z: Array) -> Array | float:
        noise = reduce(np.maximum, (term.round_off(z) for term in self.terms))
        if self.x_low < _X_HOT or all(term.function.takes_arrays for term in self.terms):
            return noise
        # A function of single numbers may hold an adaptive integral or ODE, whose tiny jumps are dear to
        # follow. They count as noise as far as the pairs are Boltzmann-suppressed before freeze-out.
        suppression = np.minimum(2 * _X_FORGOTTEN * kinetic_energy(z / 2), math.log(_SOLVER_NOISE / EPS))
        return np.asarray(np.maximum(noise, EPS * np.exp(suppression)))

    def _refuse_if_continued(self, z: float, mass: float) -> None:
        """A power law would leave out the declared pole at this z."""
        for term in self.terms:
            for limit, side, cause in term.limits:
                if cause is not Cause.ARGUMENT and side * z > side * limit and z < self.z_max:
                    raise InputError(
                        f"The pole at {mass:.12g} GeV lies where {term.function.name} cannot be used: "
                        f"{cause.value} there. Write it so that its terms neither cancel nor overflow."
                    )

    def _blurred_at_rest(self, z: Array, blur: Array) -> Array:
        """The first panel is never split: no gas is that slow, and the function may diverge there."""
        return np.where(z < self._z_min, z, blur)

    def _hints(self) -> Array:
        """Edges graded geometrically towards the declared poles and thresholds, and around any spikes."""
        m, swept = self.threshold / 2, self(SWEEP)
        limits = np.array([z for term in self.terms for z, _, _ in term.limits])
        hints = [limits, spikes(SWEEP, swept, (1e-3 + 50 * self._round_off(SWEEP)) * swept)]
        for mass, width in self._poles:
            z = rapidity_of_energy(mass, m)
            if z > 0:
                self._refuse_if_continued(z, mass)
                half_width = max(rapidity_of_energy(mass + width / 2, m) - z, EPS * z)
                farthest = math.asinh(min(z, _Z_RELATIVISTIC) / half_width)
                steps = half_width * np.sinh(np.arange(_POLE_STEP / 2, farthest, _POLE_STEP))
                hints += [z - steps, z + steps]
        for threshold in self._thresholds:
            z = rapidity_of_energy(threshold, m)
            hints += [np.array([z]), z * (1 + _ABOVE_THRESHOLD)]
        edges = np.concatenate(hints)
        return edges[edges > self._z_min]

    @cached_property
    def panels(self) -> Panels:
        def tolerance(z: Array) -> Array:
            # Pairs that are Boltzmann-suppressed even in the hottest gas need less care.
            suppression = 2 * min(self.x_low, 1) * kinetic_energy(z / 2)
            return np.asarray(self._tolerance * np.exp(np.minimum(suppression, 7)))

        edges = base_edges(self._z_min, min(self.z_max, _Z_RELATIVISTIC))
        if self.z_max > _Z_RELATIVISTIC:
            count = math.ceil((self.z_max - _Z_RELATIVISTIC) / _WIDEST)
            edges = np.append(edges, np.linspace(_Z_RELATIVISTIC, self.z_max, count + 1)[1:])
        return sample(self, edges, self._hints(), tolerance, self._jitter, self._round_off)

    def samples(self, compressed: bool = True) -> Samples:
        """The function times dz."""
        samples = self._from_panels(self.panels, compressed)
        doubt = reduce(np.maximum, [term.doubt(samples.nodes) for term in self.terms])
        return Samples(samples.nodes, samples.weights, samples.errors + doubt)

    def _from_panels(self, panels: Panels, compressed: bool) -> Samples:
        samples = panels.samples(compressed)
        # Phase space goes as z^2, so the first panel is integrated well even where it looks rough.
        errors = np.where(samples.nodes < self._z_min, np.minimum(samples.errors, 1e-2), samples.errors)
        return Samples(samples.nodes, samples.weights, errors)


class CrossSection(SampledFunction):
    """sigma v_lab of two dark matter particles, in GeV^-2: the model's own, or the sum of `functions`."""

    def __init__(
        self,
        model: Model,
        x_low: float,
        x_high: float,
        tolerance: float,
        functions: Sequence[ModelFunction] = (),
    ) -> None:
        if not functions:
            functions = [state.sv_at(model.typical_T) for state in model.final_states]
            if not functions:
                raise InputError(
                    f"{model.origin}: the model has no annihilation. Add sv(s, ...) or sv_of_v(v, ...)."
                )
        self.model = model
        super().__init__(functions, 2 * model.mDM, x_low, x_high, tolerance, model.poles, model.thresholds)

    @cached_property
    def measure(self) -> Samples:
        """dPhi."""
        return as_measure(self.samples())

    def thermal_average(self, relativistic: bool, compressed: bool = True) -> ThermalAverage:
        if not relativistic:
            return NonRelativisticAverage(self.velocity_samples(compressed))
        return RelativisticAverage(self.measure if compressed else as_measure(self.samples(compressed)))

    def velocity_samples(self, compressed: bool = True) -> Samples:
        """sigma v dv, for the non-relativistic averages. A model in s has no value from v = 1 on."""
        if not self.in_velocity:
            samples = self.samples(compressed)
            return Samples(
                np.tanh(samples.nodes), samples.weights / np.cosh(samples.nodes) ** 2, samples.errors
            )
        panels = sample(
            lambda v: np.asarray(sum(term.at_velocity(v) for term in self.terms)),
            base_edges(self._z_min, math.sqrt(200 / self.x_low)),
            np.tanh(self._hints()),
            lambda v: np.full(len(v), self._tolerance),
            lambda v: self._blurred_at_rest(v, EPS * v),
            lambda v: self._round_off(np.arctanh(np.minimum(v, 0.9))),
        )
        return self._from_panels(panels, compressed)

    def continuation_warnings(
        self, average: ThermalAverage, weights: Array, x: Array, tolerance: float
    ) -> list[str]:
        """For a result that depends on `average` with the `weights` at the gas's values `x`.

        A rise towards v = 0 has to level off somewhere, and new physics may lie above any energy.
        """

        def share_below(z: float) -> Array:
            return average.share_of_first(int(self.measure.nodes.searchsorted(z)), x)

        warnings, law = [], self.continuation
        if law.power < -0.1 and weights @ share_below(law.limit) > tolerance:
            reason, advice = f"the model cannot give them, as {law.cause.value}", "Mend the formula"
            if law.cause is Cause.ARGUMENT:
                reason, advice = "s cannot resolve them", "Write the model as sv_of_v(v, ...)"
            warnings.append(
                f"Velocities below {law.limit:.2g} matter here, and {reason}: sigma v was continued "
                f"as v^{law.power:.3g}. {advice} to be sure."
            )
        for z, side, cause in (limit for term in self.terms for limit in term.limits):
            if side > 0 and cause is not Cause.ARGUMENT and weights @ (1 - share_below(z)) > tolerance:
                warnings.append(
                    f"Energies above sqrt(s) = {self.threshold * math.cosh(z / 2):.3g} GeV matter here, and "
                    f"the model cannot give them, as {cause.value}: sigma v was continued as a power "
                    "of s. Mend the formula to be sure."
                )
        return warnings


def as_measure(samples: Samples) -> Samples:
    """From sigma v_lab dz to dPhi."""
    return Samples(samples.nodes, samples.weights * np.sinh(2 * samples.nodes) / 2, samples.errors)

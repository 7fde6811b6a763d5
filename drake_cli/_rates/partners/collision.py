"""A collision of two particles with a cross-section sigma(s). With the symbols of `encounter.py`,

    events = g g_b T/(8 pi^4) Int ds sigma F^2 K1(sqrt(s)/T)/sqrt(s)     (Edsjo and Gondolo, hep-ph/9704361)

sigma is sampled in z, with s = s0 cosh^2(z/2) above its threshold. One particle's rate is tabulated.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import erfcx

from ..._models.model import Model
from ..._models.partners import Collision
from ..._numerics.arrays import Array
from ..._numerics.sampling import Samples
from ..._numerics.table import Table
from ..._physics.maxwellian import k2e
from ..cross_section import SampledFunction
from ..thermal import RelativisticAverage
from .encounter import EncounterRate, OpenEncounter
from .momentum_table import Momenta, MomentumTable
from .target_integral import TargetIntegral

# A reaction that is down by this many e-folds in both directions has stopped. Its tables end there.
_STOPPED = 200.0
_HIGHEST_MOMENTUM = 200.0  # in units of T, or of the heaviest mass
_SLOWEST = 1e-5  # of the momentum at which G begins to vary: below, a difference of erfc loses its digits
# Shares of the tolerance. The last is for the worst momentum, and the mean over a gas is 10 times smaller.
_SAMPLING_SHARE, _MEAN_SHARE, _TABLE_SHARE = 1e-3, 3e-3, 5e-2
# The first panels of the thermal averages' table, in ln(threshold/T). They are narrowest around freeze-out.
_EDGES = np.concatenate([np.arange(-60, 0, 3), [0, 2, 4, 6, 9], np.arange(13, 70, 6)])
_USUAL_ENERGY = 5.0  # over T: pairs with more are rare, and their rate needs less care


class CollisionRate(EncounterRate):
    """sigma opens at sqrt(s) = `threshold`, T lies in `T_range`, and no partner is above `heaviest`."""

    def __init__(
        self,
        model: Model,
        collision: Collision,
        threshold: float,
        T_range: tuple[float, float],
        heaviest: float,
        tolerance: float,
    ) -> None:
        first, second = collision.first, collision.second
        self._collision, self._tolerance, self._heaviest = collision, tolerance, heaviest
        excess = threshold - (first.mass + second.mass)
        self.encounter: OpenEncounter = OpenEncounter(first.mass, second.mass, threshold, excess)
        self._T_low, self._T_high = T_range
        # The fastest particle in the table, against the fastest target, has sqrt(s) = 190 T.
        x_low = threshold / (8 * max(self._T_high, heaviest))
        # A light particle at rest gets only the share m/m_b of its target's energy to react with.
        x_high = threshold / (2 * self._T_low) * (1 + second.mass / first.mass)
        self._sigma = SampledFunction(
            [collision.sigma],
            threshold,
            x_low,
            x_high,
            _SAMPLING_SHARE * tolerance,
            model.poles,
            model.thresholds,
        )

    @cached_property
    def _samples(self) -> Samples:
        return self._sigma.samples()

    @cached_property
    def _average(self) -> RelativisticAverage:
        """It sums the weights times x sinh(z/2) K1(sqrt(s)/T)/K2(x)^2, with x = threshold/2T."""
        z, weights = self._samples.nodes, self._samples.weights
        F = self.encounter.invariants(self.encounter.rise(z))[1]
        return RelativisticAverage(Samples(z, weights * F**2, self._samples.errors))

    @cached_property
    def _log_T_range(self) -> tuple[float, float]:
        collision, threshold = self._collision, self.encounter.threshold
        present = sum(
            particle.mass for particle in (collision.first, collision.second) if not particle.thermal
        )
        if collision.product and not collision.product.thermal:
            present = max(present, collision.product.mass)
        needed = threshold - present + self._average.barrier * threshold / 2
        low = math.log(max(self._T_low, needed / _STOPPED))
        return low, max(math.log(self._T_high), low + 1)

    @cached_property
    def _events(self) -> Table:
        """`log_events` against ln T. It is a power of T far below the threshold energy."""
        threshold = self.encounter.threshold
        states = self._collision.first.states * self._collision.second.states

        def log_events(log_T: Array) -> Array:
            x = threshold / (2 * np.exp(log_T))
            log_sum = self._average.log_averages(x, False)[0] - self._average.barrier * x
            return np.asarray(
                log_sum + np.log(states * threshold / (8 * math.pi**4) * k2e(x) ** 2 / x) + log_T
            )

        low, high = self._log_T_range
        edges = math.log(threshold) - _EDGES
        edges = np.union1d([low, high], edges[(edges > low + 0.5) & (edges < high - 0.5)])
        return Table(log_events, edges, lambda *_: _MEAN_SHARE * self._tolerance)

    def log_events(self, T: Array) -> Array:
        return self._events(np.log(T))

    def usual_energy(self, T: Array) -> Array:
        return np.asarray(np.maximum(self._events.with_slopes(np.log(T))[1] - 3, 0))

    def quadrature_error(self, T: Array) -> Array:
        log_T = np.clip(np.log(T), *self._log_T_range)
        x = self.encounter.threshold / (2 * np.exp(log_T))
        return np.asarray(self._average.relative_error(x) + self._events.error(log_T))

    @cached_property
    def _integral(self) -> TargetIntegral:
        return TargetIntegral(self.encounter, self._sigma, self._samples, self._collision.second.states)

    @cached_property
    def _table(self) -> MomentumTable:
        return MomentumTable(
            self._smooth_part, self._momenta, self._log_T_range, _TABLE_SHARE * self._tolerance
        )

    def _momenta(self, T_low: float, T_high: float) -> Momenta:
        encounter = self.encounter
        # G varies with p through the spread of w, which is 2 p F/m^2, and through s.
        w = math.hypot(encounter.F0 / encounter.mass, encounter.target_mass)
        F_over_m = math.sqrt((encounter.F0 / encounter.mass) ** 2 + 6 * T_low * (w + T_low))
        usual = _USUAL_ENERGY + self.usual_energy(np.array([T_low, T_high])).max()

        def importance(p: Array) -> Array:
            kinetic = encounter.pair_kinetic(np.maximum(np.arcsinh(p), encounter.eta_centre))
            return np.asarray(np.exp(np.minimum(usual - kinetic / T_high, 0)))

        highest = _HIGHEST_MOMENTUM * max(T_high, self._heaviest) / encounter.mass
        return Momenta(min(T_low / F_over_m, 1), highest, importance)

    def log_prefactor(self, T: Array, eta: Array) -> Array:
        log_T = np.clip(np.log(T), *self._log_T_range)
        return np.asarray(self._table(log_T[:, 0], np.sinh(eta)) + self._onset(np.exp(log_T), eta))

    def _smooth_part(self, T: Array, p: Array) -> Array:
        return np.asarray(self._integral.log_prefactor(T, p) - self._onset(T[:, None], np.arcsinh(p)))

    def _onset(self, T: Array, eta: Array) -> Array:
        """`log_prefactor` of G = [erfc(y_low) - erfc(y_high)]/p, with y^2 = (w - m_b)/T at the threshold.

        The least w has kinks, at p = 0 and where a target at rest begins to do. G has none, so two prefactors
        differ by a smooth function. This one also has the shape that a threshold gives to G.
        """
        encounter = self.encounter
        if not encounter.excess:
            return np.zeros(1)
        span_per_p = 2 * encounter.F0 / (encounter.mass * T)
        p = np.maximum(np.sinh(eta), _SLOWEST / (1 + span_per_p))
        momentum = encounter.target_momentum(encounter.a0, encounter.F0, np.arcsinh(p))
        y2, span = encounter.target_kinetic(momentum) / T, span_per_p * p
        low, high = erfcx(np.sqrt(y2)), erfcx(np.sqrt(y2 + span)) * np.exp(-np.minimum(span, 600))
        passed = 2 - np.exp(-np.minimum(y2, 600)) * (low + high)
        return np.asarray(np.log(np.maximum(np.where(momentum > 0, low - high, passed), 1e-290) / p))

    def interpolation_error(self, T: Array, eta: Array) -> Array:
        T = np.exp(np.clip(np.log(T), *self._log_T_range))
        exact = [self._integral.log_prefactor(one, np.sinh(row))[0] for one, row in zip(T, eta, strict=True)]
        return np.asarray(np.abs(self.log_prefactor(T, eta) - np.array(exact)))

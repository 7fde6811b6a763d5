"""The exact elastic term of a model: its own W, or the terms of its scatterers."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._errors import SolveError
from .._models.model import Model
from .._numerics.arrays import Array
from .bath_terms import BathTerms
from .exchange import exchange_of, own_kernel
from .heating import heating_rates
from .scattering import ScatteringRate
from .terms import POINTS_PER_E_FOLD, SPREAD, History, Term, Terms

# Above this gamma/H, an error of the rate is erased in proportion. Annihilation can empty a part of the gas
# far faster than the whole, as on a resonance, so it lies far above 1.
_COUPLED = 1e4
_FORGOTTEN = 1e-12  # the weight of times that leave no trace
_TOO_SHARP = "FullCel cannot integrate this amplitude: it has too sharp a structure."


def importance(rate: Array, T_over_T_chi: Array | float) -> Array:
    """How strongly a result can follow the scattering, from gamma/H and T/T_chi."""
    return np.asarray(np.minimum(rate * T_over_T_chi, 1) * np.minimum(_COUPLED / rate, 1))


def speed_up(x_gas: Array, x: Array) -> Array:
    """How much faster than a thermal gas a hotter one is cooled by a contact interaction: as E^2."""
    return np.asarray(((1 + 3 / x_gas) / (1 + 3 / x)) ** 2)


def _steering_rate(model: Model, x_low: float, x_high: float, tolerance: float) -> ScatteringRate:
    if model.W:
        return ScatteringRate(model, x_low, x_high, 1e-2, "W")
    return ScatteringRate(model, x_low, x_high, 1e-2 * tolerance, "scatterers", moving=True)


class ElasticKernel:
    """For x from `x_low` to `x_high`. `hubble` gives H at T, in GeV.

    `scattering` is about the rate at which the exact term restores the temperature. It steers the solvers.
    """

    def __init__(
        self, model: Model, x_low: float, x_high: float, hubble: Callable[[Array], Array], tolerance: float
    ) -> None:
        self.model, self.mDM, self.tolerance, self._hubble = model, model.mDM, tolerance, hubble
        self._thermal: dict[bool, tuple[float, Terms]] = {}
        self.scattering = _steering_rate(model, x_low, x_high, tolerance)

    @property
    def jumps(self) -> Array:
        """The values of ln x at which a model's own W is discontinuous. Scatterers have their terms' ends."""
        return self.scattering.jumps if self.model.W else np.empty(0)

    def _rate(self, T: Array) -> Array:
        return np.asarray(np.exp(self.scattering.table(np.log(self.mDM / T))))

    def _history(
        self, x_first: float, hottest: Callable[[Array], Array] | None = None, ratio: float = 1.0
    ) -> History:
        low, high = self.scattering.x_low, self.scattering.x_high
        x = np.geomspace(low, high, math.ceil(POINTS_PER_E_FOLD * math.log(high / low)))
        gamma = self._rate(self.mDM / x)
        rate = gamma / self._hubble(self.mDM / x)
        # Once the gas is both decoupled and slow, it cools as 1/x^2.
        T_over_T_chi = np.maximum(x / x[rate > 1].max(initial=1), speed_up(hottest(x), x) if hottest else 1)
        weights = importance(rate, np.maximum(T_over_T_chi, 1))
        weights[x < min(x_first, x[-1])] *= _FORGOTTEN
        return History(x, gamma, weights / weights.max(), hottest, ratio)

    def terms(self, x_first: float = 0.0, at_many_pairs: bool = False) -> Terms:
        """For a gas not much hotter than the plasma, which forgets what happens before `x_first`.

        If the kernel is needed `at_many_pairs`, and not only for `PairSamples`, a table of it can pay.
        """
        if at_many_pairs not in self._thermal or x_first < self._thermal[at_many_pairs][0]:
            terms = self._tuned(
                self.scattering, self._history(x_first), lambda bath: bath.for_integrals(at_many_pairs)
            )
            self._thermal[at_many_pairs] = x_first, terms
        return self._thermal[at_many_pairs][1]

    def terms_for_hot_gas(self, ratio: float) -> Terms:
        """For a Maxwellian whose T/T_chi is within the factor `SPREAD` of `ratio`, far below 1.

        They are never refused, since it may be only a stray iteration that asks. They tell their error.
        """
        hottest, x_low, x_high = ratio / SPREAD, self.scattering.x_low, self.scattering.x_high
        history = self._history(0.0, partial(np.multiply, hottest), ratio)
        # It meets the bath at energies that a thermal gas has only at an earlier time.
        earlier = _steering_rate(self.model, x_low * math.sqrt(hottest), x_high, self.tolerance)
        return self._tuned(earlier, history, lambda bath: bath.for_integrals(tabulated=False), refusal=None)

    def terms_for_fast_particles(self, hottest: Callable[[Array], Array]) -> Terms:
        """Tested also in gases that are far hotter than the plasma. `hottest(x)` is their mDM/T_chi."""
        if any(transfer.has_narrow_structure for transfer in self.scattering.transfers):
            raise SolveError(
                "FullCel cannot follow particles far above the plasma's temperature, such as those of late "
                "decays, through an amplitude with a resonance or a kink in omega."
            )
        return self._tuned(
            self.scattering, self._history(0.0, hottest), lambda bath: bath.pointwise(tabulated=True)
        )

    @cached_property
    def _pointwise(self) -> Terms:
        refusal = f'{_TOO_SHARP} Only scheme = "adaptive" treats a resonance in omega.'
        return self._tuned(
            self.scattering, self._history(0.0), lambda bath: bath.pointwise(tabulated=False), refusal
        )

    def _tuned(
        self,
        scattering: ScatteringRate,
        history: History,
        terms_of: Callable[[BathTerms], Terms],
        refusal: str | None = _TOO_SHARP,
    ) -> Terms:
        if self.model.W:
            exchange = exchange_of(own_kernel(self.model), self.mDM)
            # A model's own kernel may have kinks, on which the sums over momenta converge slowly.
            probes = history.probes(history.weights)
            plain, finer = (
                heating_rates(exchange, probes.x, probes.x_gas[:, None], factor * self.tolerance)[:, 0]
                for factor in (1, 0.03)
            )
            return Terms([Term(exchange, self._rate)], 2 * probes.change(plain, finer))
        found = [
            terms_of(BathTerms(transfer, self.model.gDM, history, self.tolerance))
            for transfer in scattering.transfers
        ]
        terms, error = [term for part in found for term in part.terms], sum(part.error for part in found)
        if refusal and error > max(self.tolerance, 1e-3):  # going on would take long, and converge to nothing
            raise SolveError(refusal)
        continued = history.weights * scattering.doubt(self.mDM / history.x) / history.gamma
        return Terms(terms, error + float(continued.max()))

    @property
    def error(self) -> float:
        """That of `between_rapidities`."""
        return self._pointwise.error

    def between_rapidities(self, low: Array, gap: Array, T: Array) -> Array:
        """D = <W> exp(|E - E~|/2T) in GeV^-2, for flat arrays."""
        total = np.zeros(len(T))
        for term in self._pointwise.terms:
            rows = np.flatnonzero(term.acts(T))
            collisions = term.exchange(self.mDM / T[rows])
            total[rows] += collisions.kernel(collisions.times, low[rows], gap[rows])
        return total

    def __call__(self, p: Array, pt: Array, T: Array | float) -> Array:
        """<W> in GeV^-2, between two momenta in GeV."""
        p, pt, T = np.broadcast_arrays(p, pt, T)
        if self.model.W:
            return self.model.W(*np.sort(np.maximum([p, pt], 1e-12 * self.mDM), axis=0), T)
        first, second = (np.maximum(np.arcsinh(momentum / self.mDM), 1e-12).ravel() for momentum in (p, pt))
        kernel = self.between_rapidities(np.minimum(first, second), np.abs(first - second), T.ravel())
        rise = np.abs(np.hypot(p, self.mDM) - np.hypot(pt, self.mDM))
        return np.asarray(kernel.reshape(p.shape) * np.exp(-rise / (2 * T)))

"""The exact elastic term of a model: its own W, or the terms of its scatterers."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._errors import SolveError
from .._models.model import Model
from .._numerics.arrays import Array
from .bath_terms import BathTerms
from .exchange import Exchange, own_kernel
from .scattering import ScatteringRate
from .terms import POINTS_PER_E_FOLD, History, Term, Terms

# Above this gamma/H, an error of the rate is erased in proportion. Annihilation can empty a part of the gas
# far faster than the whole, as on a resonance, so it lies far above 1.
_COUPLED = 1e4
_FORGOTTEN = 1e-12  # the weight of times that leave no trace


def importance(rate: Array, T_over_T_chi: Array | float) -> Array:
    """How strongly a result can follow the scattering, from gamma/H and T/T_chi."""
    return np.asarray(np.minimum(rate * T_over_T_chi, 1) * np.minimum(_COUPLED / rate, 1))


def speed_up(x_gas: Array, x: Array) -> Array:
    """How much faster than a thermal gas a hotter one is cooled by a contact interaction: as E^2."""
    return np.asarray(((1 + 3 / x_gas) / (1 + 3 / x)) ** 2)


class ElasticKernel:
    """For x from `x_low` to `x_high`. `hubble` gives H at T, in GeV.

    `scattering` is about the rate at which the exact term restores the temperature. It steers the solvers.
    """

    def __init__(
        self, model: Model, x_low: float, x_high: float, hubble: Callable[[Array], Array], tolerance: float
    ) -> None:
        self.model, self.mDM, self.tolerance, self._hubble = model, model.mDM, tolerance, hubble
        self._thermal: tuple[float, Terms] | None = None
        if model.W:
            self.scattering = ScatteringRate(model, x_low, x_high, 1e-2, "W")
        else:
            self.scattering = ScatteringRate(
                model, x_low, x_high, 1e-2 * tolerance, "scatterers", moving=True
            )

    def _rate(self, T: Array) -> Array:
        return np.asarray(np.exp(self.scattering.table(np.log(self.mDM / T))))

    def _history(self, x_first: float, hottest: Callable[[Array], Array] | None = None) -> History:
        low, high = self.scattering.x_low, self.scattering.x_high
        x = np.geomspace(low, high, math.ceil(POINTS_PER_E_FOLD * math.log(high / low)))
        gamma = self._rate(self.mDM / x)
        rate = gamma / self._hubble(self.mDM / x)
        # Once the gas is both decoupled and slow, it cools as 1/x^2.
        T_over_T_chi = np.maximum(x / x[rate > 1].max(initial=1), speed_up(hottest(x), x) if hottest else 1)
        weights = importance(rate, np.maximum(T_over_T_chi, 1))
        weights[x < min(x_first, x[-1])] *= _FORGOTTEN
        return History(x, gamma, weights / weights.max(), hottest)

    def terms(self, x_first: float = 0.0) -> Terms:
        """For a gas not much hotter than the plasma, which forgets what happens before `x_first`."""
        if self._thermal is None or x_first < self._thermal[0]:
            self._thermal = x_first, self._tuned(self._history(x_first), BathTerms.for_integrals)
        return self._thermal[1]

    def terms_for_fast_particles(self, hottest: Callable[[Array], Array]) -> Terms:
        """Tested also in gases that are far hotter than the plasma. `hottest(x)` is their mDM/T_chi."""
        if any(transfer.has_narrow_structure for transfer in self.scattering.transfers):
            raise SolveError(
                "FullCel cannot follow particles far above the plasma's temperature, such as those of late "
                "decays, through an amplitude with a narrow resonance or a kink in omega."
            )
        return self._tuned(self._history(0.0, hottest), lambda bath: bath.pointwise(tabulated=True))

    @cached_property
    def _pointwise(self) -> Terms:
        advice = ' Only scheme = "adaptive" treats a resonance in omega.'
        return self._tuned(self._history(0.0), lambda bath: bath.pointwise(tabulated=False), advice)

    def _tuned(self, history: History, terms_of: Callable[[BathTerms], Terms], advice: str = "") -> Terms:
        if self.model.W:
            terms = [Term(Exchange(own_kernel(self.model), self.mDM), self._rate)]
            # A model's own kernel may have kinks, on which the sums over momenta converge slowly.
            probes = history.probes(history.weights)
            plain, finer = (
                probes.heating(terms, factor * self.tolerance, self.tolerance) for factor in (1, 0.03)
            )
            return Terms(terms, 2 * float(probes.changes(plain, finer).max()))
        found = [
            terms_of(BathTerms(transfer, self.model.gDM, history, self.tolerance))
            for transfer in self.scattering.transfers
        ]
        terms, error = [term for part in found for term in part.terms], sum(part.error for part in found)
        if error > max(self.tolerance, 1e-3):  # going on would take long, and converge to nothing
            raise SolveError(
                f"FullCel cannot integrate this amplitude: it has too sharp a structure.{advice}"
            )
        continued = history.weights * self.scattering.doubt(self.mDM / history.x) / history.gamma
        return Terms(terms, error + float(continued.max()))

    @property
    def error(self) -> float:
        """That of `between_rapidities`."""
        return self._pointwise.error

    def between_rapidities(self, low: Array, gap: Array, T: Array) -> Array:
        """D = <W> exp(|E - E~|/2T) in GeV^-2, for flat arrays."""
        total = np.zeros(len(T))
        for term in self._pointwise.terms:
            rows = term.acts(T)
            total[rows] += term.exchange.kernel(low[rows], gap[rows], T[rows])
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

"""The rates against the expansion, and what they suggest before anything is solved."""

import math
from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.maxwellian import log_density
from ..._rates.preparation import Preparation
from ..._rates.public import Rates

# Estimated relative changes of Oh2 up to which the nBE and the cBE do. Both err towards the better solver.
_NBE_SHIFT, _CBE_SHIFT = 0.005, 0.05
_COLDEST = 1e29


class History:
    """`sv` (GeV^-2), and the rates of `annihilation` and `scattering` over H, against `x`. None if absent."""

    def __init__(self, preparation: Preparation, rates: Rates, annihilates: bool, scatters: bool) -> None:
        model, self._cosmology, self._rates = preparation.model, preparation.cosmology, rates
        early = np.arange(1, 100, 0.5)
        self.x = x = np.concatenate([early, 10 ** np.arange(2, math.log10(preparation.x_high), 0.1)])
        self._T = model.mDM / x
        self._H = H = self._cosmology.hubble(self._T)
        self.sv = rates.sv(x) if annihilates else None
        density = np.exp(log_density(x, model.mDM, model.gDM))
        self.annihilation = None if self.sv is None else density * self.sv / H
        self.scattering = rates.gamma(x) / H if scatters else None

    @property
    def reaches_equilibrium(self) -> bool:
        return self.annihilation is not None and bool(self.annihilation.max() >= 1)

    @cached_property
    def x_cd(self) -> float | None:
        """Y exceeds Y_eq by about x H/(2 n_eq <sigma v>), which is 10% where the rate is 5 x H."""
        if self.annihilation is None or not self.reaches_equilibrium:
            return None
        return self._falls_through(self.annihilation / (5 * self.x))

    @cached_property
    def x_kd(self) -> float | None:
        """T_chi lags T by about H/gamma, which is 10% where gamma is 10 H."""
        return None if self.scattering is None else self._falls_through(self.scattering / 10)

    def _falls_through(self, ratio: Array) -> float | None:
        """Where the ratio falls below 1 for good: the first x if it is never above, None if always."""
        above = np.flatnonzero(ratio >= 1)
        if not len(above):
            return float(self.x[0])
        i = above[-1]
        if i + 1 == len(ratio):
            return None
        before, after = np.log(np.maximum(ratio[i : i + 2], 1e-300))
        return float(self.x[i] * (self.x[i + 1] / self.x[i]) ** (before / (before - after)))

    @cached_property
    def solver(self) -> str | None:
        """The cheapest solver that this point can trust, if it freezes out and its scattering is known."""
        if self.x_cd is None or self.scattering is None:
            return None
        shift = self._shift()
        return "nBE" if shift < _NBE_SHIFT else "cBE" if shift < _CBE_SHIFT else "fBE"

    def _shift(self) -> float:
        """The rough size of the relative change of 1/Y = Int dln x s <sigma v>/H as T_chi leaves T."""
        assert self.sv is not None and self.scattering is not None and self.x_cd is not None
        late = self.x >= min(self.x_cd, self.x[-2])
        x, sv = self.x[late], self.sv[late]
        steps = np.gradient(np.log(x))
        weights = self._cosmology.entropy(self._T[late]) / self._H[late] * steps
        if not (total := weights @ sv):
            return math.inf
        # Expansion cools the gas, and annihilation of its faster or slower particles changes T_chi too.
        depletion = weights * sv / np.maximum(np.cumsum(weights * sv), 1e-300)
        bias = np.abs(self._rates.sv2(x) - sv) / np.maximum(sv, 1e-300)
        lags = [0.0]
        for push, pull in zip(steps + depletion * bias, self.scattering[late] * steps, strict=True):
            lags.append((lags[-1] + push) / (1 + pull))
        cooled = self._rates.sv(np.minimum(x * np.exp(np.minimum(lags[1:], np.log(x))), _COLDEST))
        return float(weights @ np.abs(cooled - sv) / total)

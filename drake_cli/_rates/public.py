"""The rates as users see them: at any x, straight from the samples rather than from the solvers' tables."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .._records.result import RateCurves, Result
from .angular import angular_average
from .annihilation import AnnihilationRates, angular_average_in_plasma, plasma_dependence
from .average_tables import NO_RATE
from .cross_section import CrossSection
from .preparation import Preparation
from .scattering import ScatteringRate
from .thermal_cross_section import sampled_at

_X_RANGE = (1e-20, 1e30)


class Rates:
    """What `prepare` returns. Each method takes numbers or arrays, and gives the same shape back."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation, self._model = preparation, preparation.model
        self._tolerance = min(1e-7, 1e-3 * preparation.settings.tolerance)
        self._annihilation: AnnihilationRates | None = None
        self._scattering: ScatteringRate | None = None

    @cached_property
    def _cross_section(self) -> CrossSection:
        return self._preparation.cross_section

    def _covering(self, x_low: float, x_high: float = 0.0) -> CrossSection:
        """The sampled cross-section, sampled anew if a gas this hot or cold has pairs beyond it."""
        known = self._cross_section
        if x_low < known.x_low or x_high > known.x_high:
            low, high = min(x_low, known.x_low), max(x_high, known.x_high)
            self._cross_section = CrossSection(self._model, low, high, self._tolerance)
            self._annihilation = None
        return self._cross_section

    def _averaged(self, x: Array, second: bool) -> Array:
        given = None if self._model.final_states else self._model.function("sv_thermal")
        if given and second:
            raise InputError(
                f"{self._model.origin}: sv2 needs a cross-section, but there is only sv_thermal."
            )
        if given:
            return given(x)
        sampled, preparation = self._covering(float(x.min()), float(x.max())), self._preparation
        if self._annihilation is None:
            self._annihilation = AnnihilationRates(
                self._model,
                replace(preparation.reach, x_low=sampled.x_low, x_coldest=sampled.x_high),
                self._tolerance,
                lambda: sampled,
                lambda: sampled.thermal_average(preparation.settings.RelThermalAv, compressed=False),
            )
        return np.asarray(_averages(self._annihilation, x, second)[-1])

    def sv(self, x: ArrayLike) -> Array:
        """<sigma v> of a Maxwellian gas with x = mDM/T, in GeV^-2."""
        return _at_each(lambda flat: self._averaged(flat, False), x)

    def sv2(self, x: ArrayLike) -> Array:
        """<sigma v>_2, the average weighted with p^2/(3 E T), in GeV^-2."""
        return _at_each(lambda flat: self._averaged(flat, True), x)

    def gamma(self, x: ArrayLike) -> Array:
        """The momentum transfer rate at x = mDM/T, in GeV."""
        return _at_each(self._gamma, x)

    def _gamma(self, x: Array) -> Array:
        known = self._scattering
        low, high = (known.x_low, known.x_high) if known else (1.0, self._preparation.x_high)
        if known is None or x.min() < low or x.max() > high:
            known = self._scattering = ScatteringRate(
                self._model, min(low, x.min()), max(high, x.max()), 1e-6
            )
        return known(x)

    def sv_theta(self, p: ArrayLike, pt: ArrayLike, x: float | None = None) -> Array:
        """The average of sigma v_Moller over the angle between two momenta (GeV), in GeV^-2.

        With x = mDM/T it includes the channels' statistics. A cross-section that depends on T needs x.
        """
        model, m = self._model, self._model.mDM
        first, second = np.broadcast_arrays(_checked(p, "p", 0, 1e6 * m), _checked(pt, "pt", 0, 1e6 * m))
        if any(state.depends_on_T for state in model.final_states) if x is None else np.ndim(x):
            raise InputError(f"{model.origin}: sv_theta needs one value of x = mDM/T, not {shown(x)}.")
        in_vacuum = x is None or not plasma_dependence(model)
        if self._preparation.settings.Analyticsvtheta and model.sv_theta and in_vacuum:
            return model.sv_theta(first, second)[()]
        eta, eta_t = np.arcsinh(first / m), np.arcsinh(second / m)
        sampled = self._covering(25 / np.cosh((eta + eta_t).max(initial=0) / 2))
        if in_vacuum or x is None:
            return angular_average(sampled, eta.ravel(), eta_t.ravel()).reshape(eta.shape)[()]
        x = float(_checked(x, "x", *_X_RANGE))
        at_T = sampled_at(model, [m / x], sampled.x_low, sampled.x_high, self._tolerance)
        values = angular_average_in_plasma(model, at_T, x, eta.ravel(), eta_t.ravel())
        return values.reshape(eta.shape)[()]


def _averages(rates: AnnihilationRates, x: Array, second: bool) -> Array:
    """Rows with <sigma v> and, if `second`, with <sigma v>_2."""
    if rates.vanishes:
        return np.zeros((1 + second, len(x)))
    averages = np.exp(np.cumsum(rates.log_averages(x, second), axis=0) - rates.barrier * x)
    return np.where(averages > 1e6 * NO_RATE, averages, 0.0) if rates.depends_on_T else averages


def _checked(values: ArrayLike, name: str, low: float, high: float) -> Array:
    with suppress(TypeError, ValueError):
        array = np.asarray(values, float)
        if ((array >= low) & (array <= high)).all():
            return array
    raise InputError(f"{name} must hold numbers from {low:g} to {high:g}, not {shown(values)}.")


def _at_each(function: Callable[[Array], Array], x: ArrayLike) -> Array:
    array = _checked(x, "x", *_X_RANGE)
    return function(array.ravel()).reshape(array.shape)[()] if array.size else array


def rate_curves(preparation: Preparation, results: Mapping[str, Result]) -> RateCurves:
    """The rates over the range of a run, densest where freeze-out happens."""
    low, high = (
        preparation.x_low,
        max((result.x_end for result in results.values()), default=preparation.x_end),
    )
    middle = min(1e3, high)
    x = np.unique(np.concatenate([np.geomspace(low, middle, 120), np.geomspace(middle, high, 70)]))
    columns = {}
    # Where the solvers had no need of a rate, the model may be unable to give it.
    with suppress(InputError):
        if not preparation.model.final_states:
            columns["sv"] = Rates(preparation).sv(x)
        elif not preparation.annihilation.vanishes:
            columns["sv"], columns["sv2"] = _averages(preparation.annihilation, x, True)
    with suppress(InputError):
        full = preparation.settings.FullCel  # then the solvers' gamma may be only a guide
        columns["gamma"] = Rates(preparation).gamma(x) if full else preparation.scattering(x)
    H = preparation.background.hubble(preparation.model.mDM / x)
    return RateCurves(x, H, columns.get("sv"), columns.get("sv2"), columns.get("gamma"))

"""The rates as users see them: at any x, straight from the samples rather than from the solvers' tables."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .._records.result import RateCurves, Result
from .angular import angular_average
from .cross_section import CrossSection
from .preparation import Preparation
from .scattering import ScatteringRate
from .thermal import ThermalAverage

_X_RANGE = (1e-2, 1e30)


class Rates:
    """What `prepare` returns. Each method takes numbers or arrays, and gives the same shape back."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation, self._model = preparation, preparation.model
        self._tolerance = min(1e-7, 1e-3 * preparation.settings.tolerance)
        self._average: ThermalAverage | None = None
        self._scattering: ScatteringRate | None = None

    @cached_property
    def _cross_section(self) -> CrossSection:
        return self._preparation.cross_section

    def _covering(self, x_low: float, x_high: float = 0.0) -> CrossSection:
        """The sampled cross-section, sampled anew if a gas this hot or cold has pairs beyond it."""
        known = self._cross_section
        if x_low < known.x_low or x_high > known.x_high:
            low, high = min(x_low, known.x_low), max(x_high, known.x_high)
            self._cross_section, self._average = CrossSection(self._model, low, high, self._tolerance), None
        return self._cross_section

    def _averaged(self, x: Array, second: bool) -> Array:
        cross_section = self._covering(float(x.min()), float(x.max()))
        if self._average is None:
            relativistic = self._preparation.settings.RelThermalAv
            self._average = cross_section.thermal_average(relativistic, compressed=False)
        average = self._average
        if average.vanishes:
            return np.zeros(len(x))
        return np.asarray(np.exp(average.log_averages(x, second).sum(axis=0) - average.barrier * x))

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

    def sv_theta(self, p: ArrayLike, pt: ArrayLike) -> Array:
        """The average of sigma v_Moller over the angle between two momenta (GeV), in GeV^-2."""
        m = self._model.mDM
        first, second = np.broadcast_arrays(_checked(p, "p", 0, 1e6 * m), _checked(pt, "pt", 0, 1e6 * m))
        if self._preparation.settings.Analyticsvtheta and self._model.sv_theta:
            return self._model.sv_theta(first, second)[()]
        eta, eta_t = np.arcsinh(first / m), np.arcsinh(second / m)
        cross_section = self._covering(25 / np.cosh((eta + eta_t).max(initial=0) / 2))
        return angular_average(cross_section, eta.ravel(), eta_t.ravel()).reshape(eta.shape)[()]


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
        average = preparation.average
        if not average.vanishes:
            logarithms = np.cumsum(average.log_averages(x, True), axis=0) - average.barrier * x
            columns["sv"], columns["sv2"] = np.exp(logarithms)
    with suppress(InputError):
        full = preparation.settings.FullCel  # then the solvers' gamma may be only a guide
        columns["gamma"] = Rates(preparation).gamma(x) if full else preparation.scattering(x)
    return RateCurves(x, preparation.background.hubble(preparation.model.mDM / x), **columns)

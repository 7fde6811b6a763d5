"""The paper's preparatory step: each rate is computed when a solver first needs it, and then shared."""

from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._physics.cosmology import T_MATTER, Cosmology
from .._settings import LATEST_START, Settings
from .annihilation import AnnihilationRates, plasma_dependence
from .average_tables import Reach
from .cross_section import CrossSection
from .elastic import ElasticKernel
from .expansion_history import background_of
from .scattering import ScatteringRate
from .thermal import ThermalAverage

# Shares of the tolerance. The result is about proportional to a cross-section, and depends far less on gamma.
_SAMPLING_SHARE, _GAMMA_SHARE = 1e-3, 3e-2
_LATEST_REACH = 1.0  # the rates are known from this x on, wherever a solve starts


class Preparation:
    """The rates of one point, for plasma temperatures from x = `x_low` to `x_high`.

    `xmin` is the user's start, if any, and `x_end` is where results are reported. The range goes on to matter
    domination even so, to see what a user's `xmax` leaves out. Solvers add to `warnings`.
    """

    def __init__(self, model: Model, cosmology: Cosmology, settings: Settings) -> None:
        self.model, self.cosmology, self.settings = model, cosmology, settings
        self.background = background_of(model, cosmology, settings)
        self.warnings: list[str] = list(self.background.warnings)
        self.solvers = tuple(name for name in settings.solvers if name != "nBE" or not settings.KDonly)
        self.x_matter = model.mDM / T_MATTER
        self.x_end = settings.xmax or self.x_matter
        self.xmin = model.mDM / settings.Tmax if settings.Tmax else settings.xmin
        self.x_low = min(self.xmin or self.x_end / 2, _LATEST_REACH)
        self.x_high = max(self.x_end, self.x_matter)
        # A decoupled gas cools as 1/a^2, so its own x runs up to the square of the plasma's.
        self.x_coldest = 100 * self.x_high**2
        self._earlier: dict[float, Preparation] = {}
        self._check_start()
        if not settings.RelThermalAv and not settings.KDonly and (dependence := plasma_dependence(model)):
            raise InputError(
                f"{model.origin}: RelThermalAv = false cannot serve {dependence}. Set it to true."
            )

    def _check_start(self) -> None:
        settings, latest = self.settings, min(self.x_end, LATEST_START)
        if settings.Tmax and self.xmin and self.xmin >= latest:
            raise InputError(
                f"Tmax = {settings.Tmax:g} GeV is x = mDM/Tmax = {self.xmin:.4g}, but the start must lie "
                f"before x = {latest:.4g}. Raise Tmax."
            )
        if not settings.RelThermalAv and (settings.start == "empty" or self.x_low < 0.1):
            raise InputError("RelThermalAv = false does not hold for the hot gas of an empty or early start.")

    def reaching(self, x_low: float) -> "Preparation":
        """The same point with rates that reach back to `x_low` at least. It shares the warnings."""
        if x_low >= self.x_low:
            return self
        known = [reach for reach in self._earlier if reach <= x_low]
        if not known:
            earlier = self._earlier[x_low] = Preparation(self.model, self.cosmology, self.settings)
            earlier.x_low, earlier.warnings, earlier.background = x_low, self.warnings, self.background
        return self._earlier[max(known, default=x_low)]

    @cached_property
    def cross_section(self) -> CrossSection:
        return CrossSection(self.model, self.x_low, self.x_coldest, _SAMPLING_SHARE * self.settings.tolerance)

    @cached_property
    def average(self) -> ThermalAverage:
        """Without the plasma's effects, like `cross_section`: `annihilation` has those."""
        return self.cross_section.thermal_average(self.settings.RelThermalAv)

    @property
    def reach(self) -> Reach:
        return Reach(self.x_low, self.x_high, self.x_coldest, self.settings.tolerance)

    @cached_property
    def annihilation(self) -> AnnihilationRates:
        sampling = _SAMPLING_SHARE * self.settings.tolerance
        return AnnihilationRates(
            self.model, self.reach, sampling, lambda: self.cross_section, lambda: self.average
        )

    @cached_property
    def scattering(self) -> ScatteringRate:
        """gamma. Under `FullCel` it comes from the exact term's own source."""
        model, tolerance = self.model, _GAMMA_SHARE * self.settings.tolerance
        if not self.settings.FullCel:
            rate = ScatteringRate(model, self.x_low, self.x_high, tolerance)
            if model.gam and self.x_end < self.x_high:
                try:
                    model.gam(np.geomspace(self.x_end, self.x_high, 30))
                except InputError:
                    rate.x_last = self.x_end  # gam need not work past xmax, where we only look ahead
            return rate
        if model.W:
            return self.elastic_kernel.scattering
        return ScatteringRate(model, self.x_low, self.x_high, tolerance, "scatterers")

    @cached_property
    def elastic_kernel(self) -> ElasticKernel:
        """The exact term."""
        return ElasticKernel(
            self.model, self.x_low, self.x_high, self.background.hubble, self.settings.tolerance
        )

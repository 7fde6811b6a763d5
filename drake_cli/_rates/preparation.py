"""The paper's preparatory step: each rate is computed when a solver first needs it, and then shared."""

import math
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.table import Table
from .._physics.cosmology import T_MATTER, Cosmology
from .._settings import Settings
from .cross_section import CrossSection
from .elastic import ElasticKernel, refuse_if_unresolved
from .expansion_history import background_of
from .scattering import ScatteringRate
from .thermal import ThermalAverage


class Preparation:
    """The rates of one point, for plasma temperatures from x = `x_low` to `x_high`.

    `x_end` is where results are reported. The range goes on to matter domination even so, to see what a
    user's `xmax` leaves out. Solvers add to `warnings`.
    """

    def __init__(self, model: Model, cosmology: Cosmology, settings: Settings) -> None:
        self.model, self.cosmology, self.settings = model, cosmology, settings
        self.background = background_of(model, cosmology, settings)
        self.warnings: list[str] = list(self.background.warnings)
        self.solvers = tuple(name for name in settings.solvers if name != "nBE" or not settings.KDonly)
        self.x_matter = model.mDM / T_MATTER
        self.x_end = settings.xmax or self.x_matter
        self.x_low = min(settings.xmin or self.x_end / 2, 1.0)
        self.x_high = max(self.x_end, self.x_matter)
        # A decoupled gas cools as 1/a^2, so its own x runs up to the square of the plasma's.
        self.x_coldest = 100 * self.x_high**2
        self._tables: dict[bool, Table] = {}
        self._require_functions()

    def _require_functions(self) -> None:
        model, settings = self.model, self.settings
        needs = [
            (not settings.KDonly, ("sv", "sv_of_v"), "Annihilation needs sv(s, ...) or sv_of_v(v, ...)"),
            (
                settings.FullCel and self.solvers != ("nBE",),
                ("W", "scatterers"),
                "FullCel needs scatterers(...) or W(p, pt, T, ...); gam gives only Fokker-Planck's term",
            ),
            (
                self.solvers != ("nBE",),
                ("gam", "scatterers", "W"),
                "The cBE and fBE need gam(x, ...) or scatterers(...); only the nBE does without",
            ),
            (
                settings.Analyticsvtheta and "fBE" in self.solvers and not settings.KDonly,
                ("sv_theta",),
                "Analyticsvtheta needs sv_theta(p, pt, ...)",
            ),
        ]
        for needed, functions, rule in needs:
            if needed and not model.defines(*functions):
                raise InputError(f"{model.origin}: {rule}. Add that function to the model.")
        if settings.FullCel and "cBE" in self.solvers and not settings.RelThermalAv:
            self.warnings.append(
                "RelThermalAv = false acts on annihilation only; FullCel stays relativistic."
            )

    @cached_property
    def cross_section(self) -> CrossSection:
        return CrossSection(self.model, self.x_low, self.x_coldest, 1e-3 * self.settings.tolerance)

    @cached_property
    def average(self) -> ThermalAverage:
        """The averages of the nBE and cBE."""
        return self.cross_section.thermal_average(self.settings.RelThermalAv)

    def average_table(self, second: bool) -> Table:
        """`average.log_averages` against ln x. With `second` it reaches as far as a decoupled gas cools."""
        if second not in self._tables:
            average, tolerance = self.average, 3e-3 * self.settings.tolerance
            low = math.log(self.x_low) - 0.25  # annihilation can leave the gas hotter than the plasma
            high = math.log(self.x_coldest if second else self.x_high)
            if average.barrier:  # nothing annihilates once exp(-barrier x) has underflowed
                high = min(high, max(math.log(800 / average.barrier), low + 7))
            edges = low + np.concatenate([np.arange(7), [8, 10, 13, 17], np.arange(22, high - low, 8)])

            def allowed(log_x: Array, values: Array) -> Array:
                return np.asarray(np.where(log_x[:, 0] < 30, tolerance, 100 * tolerance))

            self._tables[second] = Table(
                lambda log_x: average.log_averages(np.exp(log_x), second),
                np.append(edges[edges < high], high),
                allowed,
            )
        return self._tables[second]

    @cached_property
    def scattering(self) -> ScatteringRate:
        """gamma. Under `FullCel` it only steers the solvers, and comes from the exact term's own source."""
        model, tolerance = self.model, 1e-2 * self.settings.tolerance
        if not self.settings.FullCel:
            rate = ScatteringRate(model, self.x_low, self.x_high, tolerance)
            if model.gam and self.x_end < self.x_high:
                try:
                    model.gam(np.geomspace(self.x_end, self.x_high, 30))
                except InputError:
                    rate.x_last = self.x_end  # gam need not work past xmax, where we only look ahead
            return rate
        if model.W:
            return ScatteringRate(model, self.x_low, self.x_high, 1e-2, "W")
        return ScatteringRate(model, self.x_low, self.x_high, tolerance, "scatterers")

    @cached_property
    def elastic_kernel(self) -> ElasticKernel:
        """<W>, with its quadratures tested before, during and after kinetic decoupling."""
        x = np.geomspace(self.x_low, self.x_end, 300)
        log_ratio = self.scattering.table(np.log(x)) - np.log(self.background.hubble(self.model.mDM / x))
        log_ratio[0] = np.inf
        probes = [x[log_ratio > math.log(ratio)][-1] for ratio in (300, 3, 0.03)]
        refuse_if_unresolved(self.scattering.narrow_share(np.array(probes)), self.settings.tolerance)
        return ElasticKernel(self.model, np.unique(probes), self.settings.tolerance)

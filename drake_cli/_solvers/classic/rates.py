"""The paper's PrepANN, PrepANN2, PrepANNtheta and PrepSCATT, and the plasma at one x. Units are GeV."""

import math
from bisect import bisect
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.cosmology import M_PLANCK
from ..._rates.cross_section import CrossSection
from ..._rates.preparation import Preparation
from ..._rates.scattering import ScatteringRate
from ..._rates.thermal import ThermalAverage
from ..results import log_equilibrium_yield
from .annihilation import CellAverage
from .tables import LogTable, tabulate

# No step or table comes closer to a jump of gamma than this, in ln x.
JUMP_MARGIN = 1e-7
# This many T^2/(M_Pl x) are added to gamma, so that it has a logarithm. Even a gas x times colder than the
# plasma is not heated by that.
_GAMMA_FLOOR = 1e-9


class Plasma(NamedTuple):
    """`dt_dx` is 1/(x H~), and `expansion` is dln a/dx = H/(x H~)."""

    x: float
    s: float
    H: float
    dt_dx: float
    expansion: float
    Yeq: float
    yeq: float


class AverageTable:
    """<sigma v> or <sigma v>_2 in GeV^-2, from a table that leaves out the factor exp(-barrier x)."""

    def __init__(self, table: LogTable, barrier: float) -> None:
        self._table, self._barrier = table, barrier

    def __call__(self, x: float) -> tuple[float, float]:
        """The value, and the derivative of its logarithm by ln x."""
        value, slope = self._table(math.log(x))
        return math.exp(value - self._barrier * x), slope - self._barrier * x


class TabulatedRates:
    """Each table is made when first needed. Given `finer` rates, these are its tables at half the density."""

    def __init__(self, preparation: Preparation, finer: "TabulatedRates | None" = None) -> None:
        self.preparation, self.finer = preparation, finer
        self._averages: dict[bool, ThermalAverage] = finer._averages if finer else {}
        self._tables: dict[tuple[bool, bool], LogTable] = {}

    def plasma(self, x: float) -> Plasma:
        preparation = self.preparation
        m, cosmology = preparation.model.mDM, preparation.cosmology
        s, H = float(cosmology.entropy(m / x)), float(cosmology.hubble(m / x))
        expansion = float(cosmology.hubble_ratio(m / x)) / x
        Yeq = math.exp(log_equilibrium_yield(preparation, np.asarray(x))) if x < 800 else 0.0
        return Plasma(x, s, H, expansion / H, expansion, Yeq, m * m / x * s ** (-2 / 3))

    @cached_property
    def cross_section(self) -> CrossSection:
        if self.finer:
            return self.finer.cross_section
        preparation = self.preparation
        precision = 10**-preparation.settings.pg
        return CrossSection(preparation.model, preparation.x_low, preparation.x_coldest, precision)

    @cached_property
    def cell_average(self) -> CellAverage:
        return CellAverage(self.cross_section.panels)

    def average(self, relativistic: bool) -> ThermalAverage:
        if relativistic not in self._averages:
            self._averages[relativistic] = self.cross_section.thermal_average(relativistic)
        return self._averages[relativistic]

    def sv(self, relativistic: bool, second: bool = False) -> AverageTable:
        return AverageTable(self._log_sv(relativistic, second), self.average(relativistic).barrier)

    def _log_sv(self, relativistic: bool, second: bool) -> LogTable:
        if self.finer:
            return self.finer._log_sv(relativistic, second).thinned()
        if (relativistic, second) not in self._tables:
            preparation, average = self.preparation, self.average(relativistic)
            low = math.log(preparation.x_low / 2)  # annihilation can leave the gas hotter than the plasma
            high = math.log(preparation.x_coldest)
            if average.barrier:  # nothing annihilates once exp(-barrier x) has underflowed
                high = min(high, max(math.log(800 / average.barrier), low + 1))
            self._tables[relativistic, second] = tabulate(
                lambda x: average.log_averages(x, second).sum(axis=0), low, high, preparation.settings
            )
        return self._tables[relativistic, second]

    @cached_property
    def scattering(self) -> ScatteringRate:
        preparation = self.preparation
        if preparation.scattering.source != "W":
            return preparation.scattering
        # The preparation's is only a guide, but here gamma stands in for W wherever the cells are too wide.
        return ScatteringRate(preparation.model, preparation.x_low, preparation.x_high, 1e-4, "W")

    @cached_property
    def jumps(self) -> list[float]:
        """The values of ln x at which gamma is discontinuous."""
        jumps = self.preparation.scattering.jumps
        return [float(jump) for jump in jumps[np.diff(jumps, prepend=-np.inf) > 10 * JUMP_MARGIN]]

    @cached_property
    def _log_gamma(self) -> list[LogTable]:
        """One table for each stretch between jumps."""
        if self.finer:
            return [table.thinned() for table in self.finer._log_gamma]
        preparation = self.preparation
        floor = _GAMMA_FLOOR * preparation.model.mDM**2 / M_PLANCK

        def logarithm(x: Array) -> Array:
            return np.asarray(np.log(self.scattering(x) + floor / x**3))

        edges = [math.log(preparation.x_low), *self.jumps, math.log(preparation.x_high)]
        return [
            tabulate(logarithm, low + JUMP_MARGIN, max(high, low + 1e-6) - JUMP_MARGIN, preparation.settings)
            for low, high in pairwise(edges)
        ]

    def gamma(self, x: float) -> float:
        log_x = math.log(x)
        return math.exp(self._log_gamma[bisect(self.jumps, log_x)](log_x)[0])

    def gamma_over_H(self, x: Array) -> Array:
        H = self.preparation.cosmology.hubble(self.preparation.model.mDM / x)
        return np.asarray([self.gamma(value) for value in x.tolist()] / H)

    def smooth_stretches(self, start: float, end: float) -> list[tuple[float, float]]:
        """The ranges of x from `start` to `end` in which gamma is continuous."""
        inside = [x for x in np.exp(self.jumps).tolist() if start * (1 + 1e-6) < x < end * (1 - 1e-6)]
        starts = [start, *(x * (1 + JUMP_MARGIN) for x in inside)]
        return list(zip(starts, [*(x * (1 - JUMP_MARGIN) for x in inside), end], strict=True))

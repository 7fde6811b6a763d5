"""The fBE's two momentum grids, and which of them a point needs.

A gas that freezes out below its mass stays within a few thermal momenta, and few cells serve if they follow
it. A hot relic, freeze-in and late decays span many scales. Their cells are uniform in ln p and comoving,
which makes the redshift exact.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.splines import SmoothingCurve
from ..._physics.maxwellian import kinetic_energy, states
from .cells import Cells, ComovingCells, RapidityCells
from .guide import SPACING, Guide
from .plasma import Plasma
from .start import Start

_KNOT_EVERY = 3  # points of the guide, for the motion of the rapidity grid
_HOTTEST_FOR_RAPIDITY = 1e-6  # in x. A hotter gas would fill only three cells of that grid
# In x. A gas that decouples before it ends with a kink at p = 0, which needs finer cells there.
_HOT_RELIC = 2
_FAR_ABOVE = 1.25  # times the guide's top momentum: a source that reaches further needs the comoving grid
_NEGLIGIBLE = 1e-3  # of the tolerance, for what a source puts beyond the grid
# The comoving cells' step in ln p is this over the resolution's cells. Tuned on the freeze-in reference
# cases, so that both grids meet a tolerance at the same resolution.
_STEP_TIMES_CELLS = 6.5
# Below this many steps times the momentum at K = T, cells are uniform in p. Derived: the midpoint rule then
# misses under 1e-5 of the f ~ q^(-1/2) that decays make.
_LINEAR_BELOW = 0.6
_SHARE_POWER = 0.3  # a small share of the particles needs less resolution, by this power of it
_FIRST_CELLS = 4  # times the thermal momentum at the start: the most that counts as the coldest gas
USUAL_EXTENT = 24  # that of the first grid at the default tolerance
# Cells above the highest momentum: so that stencils keep their order there, and a decay line can be spread.
_SPARE_CELLS, _SPARE_FOR_LINES = 4, 7
_EDGE_PART = 20  # the last twentieth of the moving cells stands for all that lies beyond them
# A line that sweeps through the cells leaves the right moments whatever the steps. So each cell's share may
# be this many times less accurate, which halves the steps. Tuned on the reference cases with late decays.
_LINE_SLACK = 8
# A hot gas has almost nothing in its slowest cells, but a resonance can make them the stiffest. Unless they
# count by their own size, Newton's iteration leaves noise in them that stalls the steps. This factor on that
# size holds them to about 10%, and changes nothing while the grid ends below the rapidity that follows.
_SLOW_CELL_SLACK, _HOT_TOP = 2000, 4.0


class Resolution(NamedTuple):
    """The rapidity grid has `cells` cells, up to `extent` times the gas's temperature in kinetic energy."""

    cells: int
    extent: float


class Grid(Protocol):
    guide: Guide
    count: int
    edge_cells: int  # the last ones, which must stay nearly empty

    def at(self, plasma: Plasma) -> Cells: ...

    def typical_cell(self, time: float) -> int: ...

    def fullest(self, time: float, shares: Array) -> Array | float:
        """The share against which that of each cell is small."""


class RapidityGrid:
    """Cells uniform in the rapidity, whose last face follows the guide."""

    def __init__(self, guide: Guide, resolution: Resolution) -> None:
        self.guide, (self.count, self._extent) = guide, resolution
        self.edge_cells = max(self.count // _EDGE_PART, 2)
        top = guide.comoving_momentum(resolution.extent)
        controls = np.pad(np.log(top[::_KNOT_EVERY]), 3, "reflect", reflect_type="odd")
        spacing = _KNOT_EVERY * SPACING
        self._log_top = SmoothingCurve(float(guide.plasma.N[0]) - 3 * spacing, spacing, controls)
        self._tops = np.arcsinh(top * np.exp(-guide.plasma.N))

    def at(self, plasma: Plasma) -> Cells:
        log_top, slope = self._log_top(plasma.N)
        top = np.arcsinh(np.exp(log_top - plasma.N))
        stretch = np.tanh(top) / top * (slope - 1)
        cells = RapidityCells(plasma, self.guide, self.count, self._extent, top / self.count, stretch)
        cells.at = self.at
        return cells

    def typical_cell(self, time: float) -> int:
        return self.count // 5

    def fullest(self, time: float, shares: Array) -> Array | float:
        if (top := self._tops[self.guide.index(time)]) < _HOT_TOP:
            return float(shares.max())
        kinetic = kinetic_energy(top * (np.arange(self.count) + 0.5) / self.count)
        rise = states(kinetic) / states(kinetic[-1] / self._extent)
        return np.asarray(shares.max() * np.minimum(_SLOW_CELL_SLACK * rise, 1))


class ComovingGrid:
    """Cells with p exp(N) = scale sinh(width xi) at all times, which reach from `lowest` to `highest`."""

    def __init__(
        self,
        guide: Guide,
        resolution: Resolution,
        lowest: float,
        highest: float,
        count: int | None,
        has_late_tail: bool,
    ) -> None:
        self.guide, self._extent = guide, resolution.extent
        step = _STEP_TIMES_CELLS / resolution.cells
        self._scale = _LINEAR_BELOW * step * lowest
        span = math.asinh(highest / self._scale)
        spare = _SPARE_FOR_LINES if has_late_tail else _SPARE_CELLS
        self.count, self.edge_cells = count or math.ceil(span / step) + spare, 2
        self._width = span / (self.count - spare)
        self._log_typical = np.log(guide.comoving_momentum(1.5))
        self._log_bulk_top = np.log(guide.comoving_momentum(resolution.extent))
        self._energies = np.sinh(self._width * (np.arange(self.count) + 0.5)) ** 2
        self.has_late_tail = has_late_tail

    def at(self, plasma: Plasma) -> Cells:
        top = np.exp(np.interp(plasma.N, self.guide.plasma.N, self._log_bulk_top) - plasma.N)
        scale, width = self._scale * np.exp(-plasma.N), np.full(len(plasma.N), self._width)
        cells = ComovingCells(
            plasma, self.guide, self.count, self._extent, scale, width, top, self.has_late_tail
        )
        cells.at = self.at
        return cells

    def typical_cell(self, time: float) -> int:
        typical = math.exp(np.interp(time, self.guide.plasma.N, self._log_typical))
        return min(int(math.asinh(typical / self._scale) / self._width), self.count - 1)

    def fullest(self, time: float, shares: Array) -> Array | float:
        """A few fast particles can carry most of the energy."""
        fullest = np.minimum(shares.max(), (shares * self._energies).max() / self._energies)
        return np.asarray(fullest * (_LINE_SLACK if self.has_late_tail else 1))


class GridPlan:
    """The momenta that the gas fills between the start and the end, from the survey."""

    def __init__(self, start: Start, guide: Guide) -> None:
        survey = start.survey
        self._guide, self._survey = guide, survey
        self._grids: dict[tuple[Resolution, int | None], Grid] = {}
        self._during = slice(int(survey.plasma.N.searchsorted(start.time + 1e-9)) - 1, survey.last + 1)
        freezes_hot = survey.changes_number and (
            not survey.reaches_equilibrium or survey.plasma.x[survey.freeze_out] < _HOT_RELIC
        )
        is_hot = freezes_hot or survey.x_at(start.time) < _HOTTEST_FOR_RAPIDITY
        self._lowest_made, self._highest_made = math.inf, np.zeros(len(survey.plasma.N))
        for reaction, typical, rate in survey.sources:
            self._add_source(reaction.highest_momentum, typical * np.exp(survey.plasma.N), rate)
        self._has_late_tail = bool(self._highest_made.any()) and bool(
            (self._highest_made > _FAR_ABOVE * guide.comoving_momentum(USUAL_EXTENT))[self._during].any()
        )
        self.is_comoving = bool(is_hot or self._has_late_tail)

    def _add_source(
        self, highest: Callable[[Plasma, Array], Array | None], typical: Array, rate: Array
    ) -> None:
        """A source counts by its share of the lasting particles, and by that of their energy."""
        survey, guide = self._survey, self._guide
        Y, final = survey.yields[:, 0], survey.final_yield
        share = rate / np.maximum(Y, final) * np.minimum(final / Y, 1)
        share /= 1 + guide.mixing + guide.renewal * np.exp(np.minimum(guide.log_Y - survey.plasma.log_Yeq, 0))
        importance = share * (1 + (typical / guide.comoving_momentum(1.0)) ** 2)
        e_folds = np.log(importance / (_NEGLIGIBLE * survey.preparation.settings.tolerance) + 1e-300)
        top = highest(survey.plasma, np.clip(e_folds, 1, 40))
        assert top is not None
        self._highest_made = np.maximum(self._highest_made, (e_folds > 0) * top * np.exp(survey.plasma.N))
        lowest = typical / np.minimum(share + 1e-300, 1) ** _SHARE_POWER
        self._lowest_made = min(self._lowest_made, float(lowest[self._during].min()))

    def grid(self, resolution: Resolution, count: int | None = None) -> Grid:
        """`count` fixes the number of cells. A grid is kept, since processes keep their tables by it."""
        if (resolution, count) not in self._grids:
            self._grids[resolution, count] = self._new_grid(resolution, count)
        return self._grids[resolution, count]

    def _new_grid(self, resolution: Resolution, count: int | None) -> Grid:
        if not self.is_comoving:
            return RapidityGrid(self._guide, resolution)
        span = self._lowest(), self._highest(resolution)
        return ComovingGrid(self._guide, resolution, *span, count, self._has_late_tail)

    def _lowest(self) -> float:
        """The comoving momentum of the coldest gas that must be resolved."""
        thermal = self._guide.comoving_momentum(1.0)[self._during]
        present = np.minimum(self._survey.yields[self._during, 0] / self._survey.final_yield, 1)
        # Even the first few particles must spread over some cells, or their source would be missed.
        return min(
            float((thermal / present**_SHARE_POWER).min()), _FIRST_CELLS * thermal[0], self._lowest_made
        )

    def _highest(self, resolution: Resolution) -> float:
        made = self._highest_made[self._during].max() * resolution.extent / USUAL_EXTENT
        return float(max(self._guide.comoving_momentum(resolution.extent)[self._during].max(), made))

"""A cross-section that depends on the plasma's temperature.

One set of panels resolves it at a few probe temperatures, and serves for all. Where they turn out too coarse,
as when a threshold has moved, it is sampled anew. A narrow pole that moves could hide between their nodes, so
then every temperature is sampled anew.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.sampling import Panels
from .average_tables import AverageSurface, Reach, Unresolved
from .cross_section import SampledFunction, as_measure
from .measures import Batch, Group, SampledChannels
from .shared_panels import SharedPanels

_LATE_PROBES = (20.0, 1e4)  # in x: freeze-out, and long after it
_PEAK = 30  # a narrow pole stands at least this many times above the rest of its base panel


def sampled_at(
    model: Model, temperatures: Sequence[float] | Array, x_low: float, x_high: float, tolerance: float
) -> SampledFunction:
    """The sum over the plasma's `temperatures`, with the terms ordered by temperature and then by channel."""
    return SampledFunction(
        [state.sv_at(T) for T in temperatures for state in model.final_states],
        2 * model.mDM,
        x_low,
        x_high,
        tolerance,
        sorted({pole for T in temperatures for pole in model.poles_at(T)}),
        sorted({threshold for T in temperatures for threshold in model.thresholds_at(T)}),
    )


def narrow_peaks(panels: Panels) -> Array:
    """A row for each, with the indices of its highest panel and of the widest one in the same base panel."""
    heights, peaks = panels.values.max(axis=1), []
    for base in np.flatnonzero(np.bincount(panels.base) > 4):
        rows = np.flatnonzero(panels.base == base)
        widest, padded = rows[panels.width[rows].argmax()], np.pad(heights[rows], 1, constant_values=np.inf)
        tops = rows[(padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:])]
        peaks += [(top, widest) for top in tops if heights[top] > _PEAK * heights[widest] > 0]
    return np.array(peaks, int).reshape(-1, 2)


class ThermalCrossSection:
    """`tolerance` is the relative one of the samples."""

    def __init__(self, model: Model, reach: Reach, tolerance: float) -> None:
        self._model, self._reach, self._tolerance = model, reach, tolerance
        early = [reach.x_low, 1.0] if reach.x_low < 0.1 else [reach.x_low]
        probes = np.unique(np.minimum([*early, *_LATE_PROBES], reach.x_high))
        self._probe_count = len(probes)
        self.probed = self._sampled_at(model.mDM / probes)

    def _sampled_at(self, temperatures: Sequence[float] | Array) -> SampledFunction:
        reach = self._reach
        return sampled_at(self._model, temperatures, reach.x_low, reach.x_coldest, self._tolerance)

    @cached_property
    def pole_moves(self) -> bool:
        """Whether a narrow peak at one probe temperature is missing at another."""
        panels = self.probed.panels
        peaks = narrow_peaks(panels)
        if not peaks.size:
            return False
        z = panels.nodes[peaks]
        by_term = np.array([term(z).max(axis=-1) for term in self.probed.terms])
        peak, background = by_term.reshape(self._probe_count, -1, len(peaks), 2).sum(axis=1).T
        contrast = peak / (background + 1e-300)
        return bool(((background > 0) & (contrast < np.sqrt(contrast.max(axis=1, keepdims=True)))).any())

    @cached_property
    def _shared(self) -> SharedPanels | None:
        return None if self.pole_moves else SharedPanels(self._model, self.probed, self._tolerance)

    @cached_property
    def surface(self) -> AverageSurface | None:
        """None if a pole or a threshold moves. A cold gas's average then changes too sharply for a table."""
        try:
            return AverageSurface(self._shared, self._reach) if self._shared else None
        except Unresolved:
            return None

    def at(self, x: Array) -> Batch:
        groups, anew = [], np.ones(len(x), bool)
        if self._shared:
            values = self._shared.at(x)
            anew, resolved = ~values.resolved, np.flatnonzero(values.resolved)
            groups += [Group(resolved, values, resolved)] if resolved.size else []
        for time in np.flatnonzero(anew):
            sampled = self._sampled_at([self._model.mDM / x[time]])
            channels = SampledChannels(sampled, as_measure(sampled.samples(compressed=False)))
            groups.append(Group(np.array([time]), channels, np.zeros(1, int)))
        return Batch(x, groups)

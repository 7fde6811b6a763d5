"""A cross-section that depends on the plasma's temperature.

It is never interpolated in T. One set of panels resolves it at a few probe temperatures, and the model is
called on those at each T that a solver asks for. Where they turn out too coarse, as when a threshold has
moved, it is sampled anew. A narrow pole that moves could hide between them, so then every T is sampled anew.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.quadrature import legendre
from .._numerics.sampling import ORDER, PROBES, ROUGHNESS, Panels, Samples
from .._physics.maxwellian import kinetic_energy
from .cross_section import SampledFunction, as_measure, rapidity_of_energy
from .measures import Batch, Measure, Measures, Nodes, SampledChannels

_WEIGHTS = legendre(ORDER)[1]
_LATE_PROBES = (20.0, 1e4)  # in x: freeze-out, and long after it
# A panel's roughness overstates its error by far, so it may be this many times the sampling's tolerance.
_ROUGHNESS_ALLOWED = 30
_PEAK = 30  # a narrow pole stands at least this many times above the rest of its base panel
_OUT_OF_REACH = 60  # the Boltzmann exponent, above the slowest pairs that react, at which none are left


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
    """For a plasma with x from `x_low` to `x_high`, and gases up to `x_coldest`, to the relative `tolerance`."""

    def __init__(self, model: Model, x_low: float, x_high: float, x_coldest: float, tolerance: float) -> None:
        self._model, self._range, self._tolerance = model, (x_low, x_coldest), tolerance
        probes = np.unique(np.minimum([x_low, *([1.0] if x_low < 0.1 else []), *_LATE_PROBES], x_high))
        self._probe_count = len(probes)
        self.probed = self.sampled_at(model.mDM / probes)

    def sampled_at(self, temperatures: Sequence[float] | Array) -> SampledFunction:
        """The sum over these temperatures, with the terms ordered by temperature and then by channel."""
        model = self._model
        return SampledFunction(
            [state.sv_at(T) for T in temperatures for state in model.final_states],
            2 * model.mDM,
            *self._range,
            self._tolerance,
            sorted({pole for T in temperatures for pole in model.poles_at(T)}),
            sorted({threshold for T in temperatures for threshold in model.thresholds_at(T)}),
        )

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

    def at(self, x: Array) -> Batch:
        T, anew = self._model.mDM / x, np.ones(len(x), bool)
        groups: list[tuple[Array, Measures]] = []
        if not self.pole_moves:
            values = [self._on_probes(index, T) for index in range(len(self._model.final_states))]
            total = sum(values[1:], values[0])
            error = np.abs(total @ ROUGHNESS).max(axis=-1)
            anew = self._is_unresolved(x, total[..., :ORDER] @ _WEIGHTS, error)
            if not anew.all():
                kept = ~anew if anew.any() else slice(None)
                shared = _OnSharedNodes(self, [each[kept] for each in values], total[kept], error[kept])
                groups.append((np.flatnonzero(~anew), shared))
        for time in np.flatnonzero(anew):
            sampled = self.sampled_at([T[time]])
            groups.append((np.array([time]), SampledChannels(sampled, as_measure(sampled.samples()))))
        return Batch(x, groups)

    @cached_property
    def _z(self) -> Array:
        panels = self.probed.panels
        return np.asarray(panels.left[:, None] + panels.width[:, None] * PROBES)

    def _on_probes(self, index: int, T: Array) -> Array:
        """sigma v of one channel, with the axes (temperature, panel, probe)."""
        states, z = self._model.final_states, self._z
        state, terms = states[index], self.probed.terms[index :: len(states)]
        if not state.depends_on_T:
            return np.broadcast_to(terms[0](z), (len(T), *z.shape))
        if terms[0].in_velocity:
            return state.sv(np.tanh(z), T[:, None, None])
        # As at one temperature, a function of s is continued as a power of z where s cannot resolve z.
        law = max((term.continuation for term in terms), key=lambda law: law.limit)
        slow = int(self.probed.panels.left.searchsorted(law.limit))
        points = np.concatenate([[law.anchor, 3 * law.anchor], z[slow:].ravel()])
        found = state.sv(4 * self._model.mDM**2 * (1 + np.sinh(points / 2) ** 2), T[:, None])
        power = np.diff(np.log(found[:, :2] + 1e-300)) / math.log(3)
        power = np.where(np.abs(power - law.power) < 0.01, law.power, np.clip(power, -2.5, 12))
        continued = found[:, :1] * (z[:slow].ravel() / law.anchor) ** power
        return np.hstack([continued, found[:, 2:]]).reshape(len(T), *z.shape)

    @cached_property
    def _panel_figures(self) -> tuple[Array, Array, Array, Array]:
        """Each panel's phase space, Boltzmann exponent over x, accepted roughness, and last near neighbour."""
        panels = self.probed.panels
        volume = panels.width * (panels.left + panels.width / 2) ** 2
        accepted = panels.error / (panels.width * (panels.values @ _WEIGHTS) + 1e-300)
        accepted[0] = 1  # sigma v may diverge at rest, where there are no pairs
        neighbour = panels.base.searchsorted(panels.base + 1, side="right") - 1
        return volume, 2 * kinetic_energy(panels.left / 2), accepted, neighbour

    def _is_unresolved(self, x: Array, mean: Array, error: Array) -> Array:
        """A gas of any temperature must get its average right, so a panel is compared with the slower ones."""
        volume, energy, accepted, neighbour = self._panel_figures
        below = np.cumsum(mean * volume, axis=1)[:, neighbour]
        rough = (error / _ROUGHNESS_ALLOWED - accepted * mean) * volume > self._tolerance * below
        slowest = energy[np.argmax(mean > 0, axis=1)]
        return np.asarray((rough & (x[:, None] * (energy - slowest[:, None]) < _OUT_OF_REACH)).any(axis=1))

    @cached_property
    def _unit_measure(self) -> Samples:
        panels = self.probed.panels
        z = panels.nodes.ravel()
        return as_measure(Samples(z, (panels.width[:, None] * _WEIGHTS).ravel(), np.zeros(len(z))))

    @cached_property
    def total_nodes(self) -> Nodes:
        """With the measure of sigma v = 1."""
        return Nodes(self._unit_measure)

    @cached_property
    def channel_nodes(self) -> list[Nodes]:
        """The same, but from its threshold on for a channel with quantum statistics."""
        whole, nodes = self._unit_measure, []
        for state in self._model.final_states:
            first = whole.nodes.searchsorted(rapidity_of_energy(2 * state.mass, self._model.mDM))
            above = Samples(whole.nodes[first:], whole.weights[first:], whole.errors[first:])
            nodes.append(Nodes(above) if first and state.sign else self.total_nodes)
        return nodes


class _OnSharedNodes:
    """`error` is the absolute one of each panel's values."""

    def __init__(self, source: ThermalCrossSection, values: list[Array], total: Array, error: Array) -> None:
        self._source, self._values, self._error = source, values, error
        self.total = Measure(source.total_nodes, _at_nodes(total))
        self._channels: dict[int, Measure] = {}

    def channel(self, index: int) -> Measure:
        if index not in self._channels:
            nodes, values = self._source.channel_nodes[index], _at_nodes(self._values[index])
            self._channels[index] = Measure(nodes, values[:, values.shape[1] - len(nodes.samples.nodes) :])
        return self._channels[index]

    def relative_error(self, rows: Array, x_gas: Array) -> Array:
        average = self.total.nodes.average
        error = average.sums(x_gas, False, False, self._error[rows].repeat(ORDER, axis=1))[0]
        return np.asarray(error / (average.sums(x_gas, False, False, self.total.rows(rows))[0] + 1e-300))


def _at_nodes(values: Array) -> Array:
    return values[..., :ORDER].reshape(len(values), -1)

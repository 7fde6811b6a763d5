"""One set of panels in z for a cross-section at all temperatures, and the test of whether they suffice."""

import math
from functools import cached_property

import numpy as np

from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.quadrature import legendre
from .._numerics.sampling import ORDER, PROBES, ROUGHNESS, Samples
from .._physics.maxwellian import kinetic_energy
from .cross_section import SampledFunction, as_measure, rapidity_of_energy
from .measures import Measure, Nodes

_WEIGHTS = legendre(ORDER)[1]
# A panel's roughness overstates its error by far, so it may be this many times the sampling's tolerance.
_ROUGHNESS_ALLOWED = 30
_MOST_MERGED = 7  # a base panel that was split more than twice holds a feature, and keeps its parts
_OUT_OF_REACH = 60  # the Boltzmann exponent, above the slowest pairs that react, at which none are left


def _mean_and_roughness(values: Array) -> tuple[Array, Array]:
    return values[..., :ORDER] @ _WEIGHTS, np.abs(values @ ROUGHNESS).max(axis=-1)


class SharedPanels:
    """Those of `probed`, whose terms are the model's channels at a few temperatures, the hottest first."""

    def __init__(self, model: Model, probed: SampledFunction, tolerance: float) -> None:
        self._model, self._probed, self._tolerance = model, probed, tolerance
        self._left, self._width, base, self._accepted = self._merged()
        self._z = self._left[:, None] + self._width[:, None] * PROBES
        self._neighbour = base.searchsorted(base + 1, side="right") - 1
        self.doubt = np.max([term.doubt(self._z[:, 0]) for term in probed.terms], axis=0)
        z = self._z[:, :ORDER].ravel()
        self.nodes = Nodes(as_measure(Samples(z, np.outer(self._width, _WEIGHTS).ravel(), np.zeros(len(z)))))

    def _merged(self) -> tuple[Array, Array, Array, Array]:
        """Left edges, widths, base panels and relative roughness, with needless splits undone.

        The sampler goes down to round-off in search of poles. Where it found none, the tolerance is enough.
        """
        panels = self._probed.panels
        counts, widths = np.bincount(panels.base), np.bincount(panels.base, panels.width)
        firsts = np.cumsum(counts) - counts
        tried = np.flatnonzero((counts > 1) & (counts <= _MOST_MERGED))
        values = self._probed(panels.left[firsts[tried], None] + widths[tried, None] * PROBES)
        mean, roughness = _mean_and_roughness(values)
        whole = np.isin(panels.base, tried[roughness <= _ROUGHNESS_ALLOWED / 10 * self._tolerance * mean])
        kept = ~whole | (np.arange(len(whole)) == firsts[panels.base])
        accepted = np.where(whole, 0, panels.error / (panels.width * (panels.values @ _WEIGHTS) + 1e-300))
        width = np.where(whole, widths[panels.base], panels.width)
        return panels.left[kept], width[kept], panels.base[kept], accepted[kept]

    def at(self, x: Array) -> "PanelValues":
        values = [self._channel(index, self._model.mDM / x) for index in range(len(self._model.final_states))]
        # Temperatures with invalid values are left to the sampler, which mends round-off and reports faults.
        valid = np.all([((each >= 0) & (each < np.inf)).all(axis=(1, 2)) for each in values], axis=0)
        if not valid.all():
            values = [np.where(valid[:, None, None], each, 0) for each in values]
        total = sum(values[1:], values[0])
        mean, error = _mean_and_roughness(total)
        error[:, 0] = 0  # sigma v may diverge at rest, where there are no pairs
        return PanelValues(
            self, values, total, error + self.doubt * mean, valid & self._resolve(x, mean, error)
        )

    def _resolve(self, x: Array, mean: Array, error: Array) -> Array:
        """A panel's error must be small beside the slower panels, for a cold gas, and in the plasma's own."""
        volume = self._width * (self._left + self._width / 2) ** 2
        energy = 2 * kinetic_energy(self._left / 2)
        exponent = x[:, None] * np.maximum(energy - energy[np.argmax(mean > 0, axis=1), None], 0)
        boltzmann, part = np.exp(-np.minimum(exponent, _OUT_OF_REACH)), mean * volume
        doubtful = (error / _ROUGHNESS_ALLOWED - self._accepted * mean) * volume / self._tolerance
        rough = doubtful > np.cumsum(part, axis=1)[:, self._neighbour]
        rough |= doubtful * boltzmann > np.vecdot(part, boltzmann)[:, None]
        return np.asarray(~(rough & (exponent < _OUT_OF_REACH)).any(axis=1))

    def _channel(self, index: int, T: Array) -> Array:
        """sigma v with the axes (temperature, panel, probe). Like a `PairFunction`, it may be continued."""
        states, z = self._model.final_states, self._z.ravel()
        state, terms = states[index], self._probed.terms[index :: len(states)]
        if not state.depends_on_T:
            return np.broadcast_to(terms[0](self._z), (len(T), *self._z.shape))
        law = max((term.continuation for term in terms), key=lambda law: law.limit)
        top = min((limit for term in terms for limit, side, _ in term.limits if side > 0), default=math.inf)
        slow, fast = z < law.limit, z > top
        anchors = [law.anchor, 3 * law.anchor] * bool(slow.any()) + [0.999 * top] * bool(fast.any())
        points = np.append(anchors, z[~(slow | fast)])
        argument = (
            np.tanh(points) if terms[0].in_velocity else (2 * self._model.mDM * np.cosh(points / 2)) ** 2
        )
        found, values = state.sv.unchecked(argument, T[:, None]), np.empty((len(T), len(z)))
        values[:, ~(slow | fast)] = found[:, len(anchors) :]
        with np.errstate(invalid="ignore", over="ignore"):
            if slow.any():
                power = np.diff(np.log(found[:, :2] + 1e-300)) / math.log(3)
                power = np.where(np.abs(power - law.power) < 0.01, law.power, np.clip(power, -2.5, 12))
                values[:, slow] = found[:, :1] * (z[slow] / law.anchor) ** power
            if fast.any():
                shape = terms[0](np.append(anchors[-1], z[fast]))
                values[:, fast] = found[:, len(anchors) - 1, None] * (shape[1:] / (shape[0] + 1e-300))
        return values.reshape(len(T), *self._z.shape)

    @cached_property
    def channel_nodes(self) -> list[Nodes]:
        """`nodes`, but from its threshold on for a channel with quantum statistics."""
        whole, nodes = self.nodes.samples, []
        for state in self._model.final_states:
            first = whole.nodes.searchsorted(rapidity_of_energy(2 * state.mass, self._model.mDM))
            above = Samples(whole.nodes[first:], whole.weights[first:], whole.errors[first:])
            nodes.append(Nodes(above) if first and state.sign else self.nodes)
        return nodes


class PanelValues:
    """The `Measures` at some temperatures. They can be trusted at those that are `resolved`."""

    def __init__(
        self, shared: SharedPanels, values: list[Array], total: Array, error: Array, resolved: Array
    ) -> None:
        self._shared, self._values, self._error, self.resolved = shared, values, error, resolved
        self.total = Measure(shared.nodes, _at_nodes(total))
        self._channels: dict[int, Measure] = {}

    def channel(self, index: int) -> Measure:
        if index not in self._channels:
            nodes, values = self._shared.channel_nodes[index], _at_nodes(self._values[index])
            self._channels[index] = Measure(nodes, values[:, values.shape[1] - len(nodes.samples.nodes) :])
        return self._channels[index]

    def relative_error(self, rows: Array, x_gas: Array) -> Array:
        average = self.total.nodes.average
        error = average.sums(x_gas, False, False, self._error[rows].repeat(ORDER, axis=1))[0]
        return np.asarray(error / (average.sums(x_gas, False, False, self.total.rows(rows))[0] + 1e-300))


def _at_nodes(values: Array) -> Array:
    return values[..., :ORDER].reshape(len(values), -1)

"""A model's annihilation: its final states as one set of rates, with each channel's share."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.quadrature import legendre
from .._numerics.sampling import ORDER, Samples
from .average_tables import Reach
from .cross_section import CrossSection, SampledFunction, as_measure, rapidity_of_energy
from .measures import SampledChannels
from .pair_rates import PairRates
from .statistics import CLASSICAL_FROM, FinalStateFactor
from .thermal import RelativisticAverage, ThermalAverage
from .thermal_cross_section import ThermalCrossSection, narrow_peaks

_POLE_WIDTHS = 10  # a pole holds 97% of its area within this many widths


def plasma_dependence(model: Model) -> str | None:
    """How the model's annihilation depends on the plasma, in words, if it does."""
    if any(state.depends_on_T for state in model.final_states):
        return "a cross-section that depends on T"
    if any(state.sign for state in model.final_states):
        return "channels with quantum statistics"
    return None


def _factors(model: Model) -> dict[int, FinalStateFactor]:
    states = enumerate(model.final_states)
    return {
        index: FinalStateFactor(state.mass / model.mDM, state.sign) for index, state in states if state.sign
    }


def angular_average_in_plasma(
    model: Model, sampled: SampledFunction, x: float, eta: Array, eta_t: Array
) -> Array:
    """`angular_average` with the factors G, by plain quadrature. `sampled` has the channels at this x."""
    nodes, weights = legendre(ORDER)
    factors, edges, averages = _factors(model), sampled.panels.left, []
    for first, second in zip(np.maximum(eta, 1e-70), np.maximum(eta_t, 1e-70), strict=True):
        low, span = abs(first - second), 2 * min(first, second)
        cuts = np.concatenate([[0], edges[(edges > low) & (edges < low + span)] - low, [span]])
        z = low + cuts[:-1, None] + np.diff(cuts)[:, None] * nodes
        E, values = np.full(z.shape, np.cosh(first) + np.cosh(second)), np.zeros(z.shape)
        for index, term in enumerate(sampled.terms):
            excess = factors[index].excess(E, np.cosh(z / 2), np.array(x)) if index in factors else 0
            values += term(z) * (1 + excess)
        rise = (values * np.sinh(2 * z)) @ weights @ np.diff(cuts)
        averages.append(rise / (np.sinh(2 * first) * np.sinh(2 * second)))
    return np.array(averages)


class AnnihilationRates(PairRates):
    """`sampling` is the relative tolerance of the cross-section's samples.

    `typical` gives the cross-section at the model's typical T, and `average` its classical average. They are
    the true ones unless it depends on T.
    """

    def __init__(
        self,
        model: Model,
        reach: Reach,
        sampling: float,
        typical: Callable[[], CrossSection],
        average: Callable[[], ThermalAverage],
    ) -> None:
        self._model, self._typical, self._average = model, typical, average
        states = model.final_states
        factors = _factors(model)
        self.sampled: SampledFunction
        if any(state.depends_on_T for state in states):
            source = ThermalCrossSection(model, reach, sampling)
            self.sampled = source.probed
            super().__init__(source, factors, reach)
        else:
            self.sampled = typical()
            super().__init__(SampledChannels(self.sampled, typical().measure), factors, reach, average())
        self._require_closed_below_thresholds()

    def _require_closed_below_thresholds(self) -> None:
        model, states = self._model, self._model.final_states
        for index, term in enumerate(self.sampled.terms):
            state = states[index % len(states)]
            if state.sign and state.mass > model.mDM:
                z = self.sampled.panels.nodes
                below = z[z < rapidity_of_energy(2 * state.mass, model.mDM) * (1 - 1e-6)]
                if below.size and term(below).any():
                    raise InputError(
                        f"{model.origin}: the sv of {state.label} is not zero below its threshold, sqrt(s) = "
                        f"{2 * state.mass:.7g} GeV, where its statistics have no meaning. Give an off-shell "
                        'part a "classical" channel of its own.'
                    )

    def shares(self, weights: Array, x: Array, x_gas: Array) -> dict[str, float]:
        """Each named channel's share of <sigma v>, as a mean with `weights` over plasmas and gases."""
        channels = self._model.channels
        if self.vanishes or not any(channel.name for channel in channels):
            return {}
        sums = self.by_channel(len(channels), x, x_gas)[1] if len(channels) > 1 else np.ones((1, len(x)))
        means = (sums / (sums.sum(axis=0) + 1e-300)) @ weights
        shares: dict[str, float] = {}
        for channel, mean in zip(channels, means.tolist(), strict=True):
            if channel.name and means.any():
                shares[channel.name] = shares.get(channel.name, 0.0) + mean / float(means.sum())
        return shares

    def statistics_on_poles(self, weights: Array, x: Array) -> float:
        """The part of a result with these `weights` that the factors G change on a mediator's pole."""
        hot = x < CLASSICAL_FROM
        if not self._factors or not hot.any() or (poles := self._pole_average) is None:
            return 0.0
        x, whole = x[hot], self._average()
        log_on_pole, log_whole = (
            each.log_averages(x, False)[0] - each.barrier * x for each in (poles, whole)
        )
        classical, quantum = self.by_channel(len(self._model.channels), x, x).sum(axis=1)
        change = (quantum + 1e-300) / (classical + 1e-300)
        return float(weights[hot] @ (np.exp(log_on_pole - log_whole) * np.abs(change - 1)))

    @cached_property
    def _pole_average(self) -> RelativisticAverage | None:
        """That of the parts of the cross-section that lie on a declared pole, or on a narrow peak."""
        panels, mDM = self._typical().panels, self._model.mDM
        on_pole = np.isin(panels.base, panels.base[narrow_peaks(panels)[:, 0]])
        energy = 2 * mDM * np.cosh((panels.left + panels.width / 2) / 2)
        for mass, width in self._model.poles:
            on_pole |= (np.abs(energy - mass) < _POLE_WIDTHS * width) & (mass > 2 * mDM)
        areas = (panels.values.mean(axis=1) * panels.width)[on_pole]
        z = (panels.left + panels.width / 2)[on_pole][areas > 0]
        return RelativisticAverage(as_measure(Samples(z, areas[areas > 0], 0 * z))) if z.size else None

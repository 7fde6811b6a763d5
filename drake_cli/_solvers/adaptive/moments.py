"""The equations of the nBE and cBE, as sums of the processes' terms (arXiv:2103.01944, eqs. 9 to 11).

The nBE's unknowns are those of the yields. The cBE has ln y after them.
"""

import math

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Linearised
from ..._physics.closure import Closure, Gas
from .cannibal_seed import after_cannibalism
from .guide import Guide
from .network import unknowns_of, yields_of
from .plasma import Plasma
from .processes.process import GasRates, GasTerm, Reaction
from .survey import Survey

_ALL, _ONE = slice(None), np.ones(1)
# A partner counts fully above 1e-7 of the dark matter's final yield, which is exp(30) times its floor. Below
# that it counts less and less, so that the steps need not resolve its arrival at the floor.
_FULL_WEIGHT_FROM, _FADING = 30, 0.15
# A cannibal's heating is about mDM/T_chi. No gas this cold is in chemical equilibrium, and a larger factor
# would magnify the round-off of dln Y/dN.
_COLDEST_CANNIBAL = 1e3


def yield_weights(unknowns: Array) -> Array:
    """What makes a change of the yields' unknowns a relative one that matters."""
    if len(unknowns) == 1:
        return _ONE
    weights = np.exp(_FADING * (np.clip(unknowns, 0, _FULL_WEIGHT_FROM) - _FULL_WEIGHT_FROM))
    weights[0] = 1
    return np.asarray(weights)


class NumberEquations:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.leading = survey, survey.network.size

    def at(self, times: Array) -> "NumberInstants":
        return NumberInstants(self.survey, Plasma(self.survey.preparation, times))

    def weights(self, time: float, state: Array) -> Array:
        return yield_weights(state)

    def thermal_state(self, time: float, log_Y: Array | None = None, cooling: float = 1.0) -> Array:
        if log_Y is None:
            log_Y = self.survey.network.log_equilibrium(self.survey.plasma_at(time))[0]
        return unknowns_of(log_Y, self.survey.partner_floor)

    def newborn_state(self, time: float, log_Y: Array, age: float) -> Array:
        return self.thermal_state(time, log_Y)

    def moments(self, times: Array, states: Array) -> Array:
        return states


class NumberInstants:
    def __init__(self, survey: Survey, plasma: Plasma) -> None:
        self._network, self._floor = survey.network, survey.partner_floor
        self.plasma, self.coefficients = plasma, survey.network.coefficients(plasma)
        self._identity = np.eye(survey.network.size)[None].repeat(len(plasma.N), axis=0)

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        yields = yields_of(states, self._floor)
        events = self.coefficients[rows] * self._network.products(yields.Y)
        rates, jacobian = self._network.linearised(events, yields, slopes)
        return Linearised(slopes - rates, -jacobian, self._identity[rows])

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        return self.linearised(rows, states, slopes).residual


class CoupledEquations:
    def __init__(self, survey: Survey, guide: Guide, closure: Closure) -> None:
        self.survey, self.leading, self.guide, self.closure = survey, survey.network.size, guide, closure
        self._numbers, self._ones = NumberEquations(survey), np.ones(self.leading + 1)

    def at(self, times: Array) -> "_CoupledInstants":
        return _CoupledInstants(self, Plasma(self.survey.preparation, times))

    def weights(self, time: float, state: Array) -> Array:
        return self._ones if self.leading == 1 else np.append(yield_weights(state[:-1]), 1)

    def thermal_state(self, time: float, log_Y: Array | None = None, cooling: float = 1.0) -> Array:
        log_y = self.survey.plasma_at(time).log_yeq - math.log(cooling)
        return np.append(self._numbers.thermal_state(time, log_Y), log_y)

    def newborn_state(self, time: float, log_Y: Array, age: float) -> Array:
        network, plasma = self.survey.network, self.survey.plasma_at(time)
        gas = self.closure.gas(plasma.log_x)
        coefficients, _, heatings, _ = _CoupledInstants(self, plasma).gas_rates(_ALL, gas)
        made = network.creation(coefficients * network.products(np.append(0, np.exp(log_Y[1:]))[None]))
        settled = math.exp(min(log_Y[0] - plasma.log_Yeq[0], 0))  # that share is in equilibrium already
        changes = np.maximum(network.signed_changes[:, 0], 1)
        log_theta = gas.log_theta + np.log1p((1 - settled) * (made * heatings / changes).sum() / made.sum())
        for _ in range(5):  # Newton's iteration, on a curve that is nearly straight
            gas = self.closure.gas(gas.log_x + (gas.log_theta - log_theta) / gas.theta_slope)
        state = np.append(self._numbers.thermal_state(time, log_Y), 2 * time - gas.log_x)
        for reaction in network.reactions:
            if reaction.keeps_energy:
                state = after_cannibalism(reaction, plasma, self.closure, state, age)
        return state

    def moments(self, times: Array, states: Array) -> Array:
        return states


def _number_only(reaction: Reaction, plasma: Plasma) -> GasTerm:
    """For a reaction among partners."""
    columns = np.zeros((len(GasRates._fields), len(plasma.N)))
    columns[:2] = reaction.coefficients(plasma)
    return lambda rows, gas: GasRates(*columns[:, rows])


class _CoupledInstants:
    def __init__(self, equations: CoupledEquations, plasma: Plasma) -> None:
        survey, closure = equations.survey, equations.closure
        self._network, self._floor, self._closure = survey.network, survey.partner_floor, closure
        self.plasma, self._twice_N = plasma, 2 * plasma.N
        self._reactions = [
            reaction.gas_term(plasma, closure) if changes[0] else _number_only(reaction, plasma)
            for reaction, changes in zip(survey.network.reactions, survey.network.changes, strict=True)
        ]
        terms = (transport.heating(plasma, equations.guide, closure) for transport in survey.transports)
        self._heatings = [term for term in terms if term is not None]
        self._identity = np.eye(survey.network.size + 1)[None].repeat(len(plasma.N), axis=0)
        self._cannibals = [i for i, reaction in enumerate(survey.network.reactions) if reaction.keeps_energy]

    def gas_rates(self, rows: slice, gas: Gas) -> Array:
        """The coefficients, their slopes, the heatings and theirs, with a column per direction."""
        table = np.array([term(rows, gas) for term in self._reactions])
        return table.transpose(2, 1, 0).reshape(len(gas.log_x), 4, -1).swapaxes(0, 1)

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        by_slope = self._identity[rows]
        rates, jacobian = np.zeros(states.shape), np.zeros(by_slope.shape)
        gas = self._closure.gas(self._twice_N[rows] - states[:, -1])
        if self._reactions:
            gas_rates = self.gas_rates(rows, gas)
            if self._cannibals:
                factor, factor_slope = self._cancel_cannibal(gas_rates)
            self._add_reactions(gas_rates, states, slopes, rates, jacobian)
        if self._cannibals:
            rates[:, -1] -= factor * slopes[:, 0]
            jacobian[:, -1, -1] -= factor_slope * slopes[:, 0]
            by_slope = by_slope.copy()
            by_slope[:, -1, 0] = factor / gas.theta_slope
        for term in self._heatings:
            rate, slope = term(rows, gas)
            rates[:, -1] += rate
            jacobian[:, -1, -1] += slope
        if self._closure.is_energy:  # from the rate of theta to that of T_chi
            rate = (rates[:, -1] - 2) / gas.theta_slope
            jacobian[:, -1, -1] -= rate * gas.theta_bend
            jacobian[:, -1] /= np.asarray(gas.theta_slope)[:, None]
            rates[:, -1] = rate + 2
        return Linearised(slopes - rates, -jacobian, by_slope)

    def _cancel_cannibal(self, gas_rates: Array) -> Array:
        """Add a multiple of the equation of ln Y to that of theta, and return that factor and its slope.

        The sum is the equation of the dark entropy, from which a reaction that keeps the energy drops out.
        Newton's iteration could not otherwise see that slow equation behind a rate of 1e16 H.
        """
        heating, slope = gas_rates[2:, :, self._cannibals[0]]
        factors = np.array([np.minimum(heating, _COLDEST_CANNIBAL), slope * (heating < _COLDEST_CANNIBAL)])
        gas_rates[2:] += factors[..., None] * self._network.signed_changes[:, 0]
        return factors

    def _add_reactions(
        self, gas_rates: Array, states: Array, slopes: Array, rates: Array, jacobian: Array
    ) -> None:
        network, count = self._network, self._network.count
        coefficients, log_slopes, heatings, heating_slopes = gas_rates
        yields = yields_of(states[:, :-1], self._floor)
        events = coefficients * network.products(yields.Y)
        rates[:, :-1], jacobian[:, :-1, :-1] = network.linearised(events, yields, slopes[:, :-1])
        jacobian[:, :-1, -1] = network.net(events * log_slopes) @ network.changes / yields.scale
        # In this form, a reaction whose two heatings cancel keeps its invariant to round-off.
        forward, imbalance = heatings[:, :count], heatings[:, :count] + heatings[:, count:]
        Y = yields.Y[:, :1]
        rates[:, -1] = (network.net(events) * forward + events[:, count:] * imbalance).sum(axis=1) / Y[:, 0]
        events /= Y
        heat = events * heatings
        jacobian[:, -1, :-1] = heat @ network.orders * (yields.scale / yields.Y)
        jacobian[:, -1, 0] -= rates[:, -1]
        jacobian[:, -1, -1] = (heat * log_slopes + events * heating_slopes).sum(axis=1)

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        return self.linearised(rows, states, slopes).residual


MomentEquations = NumberEquations | CoupledEquations
MomentInstants = NumberInstants | _CoupledInstants

"""A decay, parent -> particle + target, and its inverse. With the symbols of `encounter.py`, at s = M^2,

    G(p) = g_parent M^3 Gamma T B/(2 g F p E),    B = Int dw/T f_target(w) [1 -+ f_parent(E + w)],

and for classical particles B = exp(-w_low/T) - exp(-w_high/T).
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import k1e

from ..._models.partners import TwoBodyDecay
from ..._numerics.arrays import Array
from ..._numerics.table import Table
from .encounter import Encounter, EncounterRate

_TABLE_ERROR = 1e-8
_CLASSICAL_FROM = 40.0  # in energy over T: quantum statistics change exp(-40) of the rate
_MIDPOINTS = 256  # in rapidity: a hot parent's products span about 2 ln(T/M), and a step of 0.3 suffices


class DecayRate(EncounterRate):
    """`share` of the width gives the particle, and the rest its antiparticle. T reaches up to `T_high`."""

    def __init__(self, decay: TwoBodyDecay, share: float, T_high: float) -> None:
        parent, particle, target = decay.parent, decay.first, decay.second
        self._M, self._T_high = parent.mass, T_high
        self.encounter = Encounter(particle.mass, target.mass, self._M, self._M - particle.mass - target.mass)
        self._signs = parent.sign, target.sign
        self._log_strength = math.log(parent.states * share * self._M**2) + math.log(decay.width)
        self._states = particle.states

    def log_events(self, T: Array) -> Array:
        """n_parent Gamma K1/K2, for classical particles."""
        classical = self._log_strength + np.log(T * k1e(self._M / T) / (2 * math.pi**2))
        return np.asarray(classical + self._quantum_table(np.log(T)) if any(self._signs) else classical)

    def log_prefactor(self, T: Array, eta: Array) -> Array:
        m, F = self.encounter.mass, self.encounter.F0
        p, E = m * np.sinh(eta), m * np.cosh(eta)
        span = 2 * p * F / (m**2 * T)
        B = -np.expm1(-span)
        if any(self._signs):
            B = B * self._quantum_factor(T, eta, span)
        return np.asarray(self._log_strength + np.log(self._M / (2 * self._states * F) * T * B / (p * E)))

    def _quantum_factor(self, T: Array, eta: Array, span: Array) -> Array:
        """B over its classical value. `span` is (w_high - w_low)/T.

        With u = exp(-w/T), P = 1 +- u exp(-E/T) for the parent and Q = 1 +- u for the target,
        B = Int du/(P Q), which is proportional to the change of ln(P/Q).
        """
        encounter, (parent, target) = self.encounter, self._signs
        E = encounter.mass * np.cosh(eta) / T
        low = np.hypot(encounter.least_target_momentum(eta), encounter.target_mass) / T
        denominator = _one_plus(target, low) * _one_plus(parent, E + low + span)
        ratio = _one_plus(parent, E + low) * _one_plus(target, low + span) / denominator
        # ln(r)/(r - 1) is smooth at r = 1, so the rounding of r does no harm there.
        ratio = np.where(ratio == 1, 1 + 1e-15, ratio)
        return np.asarray(np.log(ratio) / (ratio - 1) / denominator)

    @cached_property
    def _quantum_table(self) -> Table:
        """ln of the mean quantum factor of all events, against ln T."""
        encounter = self.encounter

        def log_factor(log_T: Array) -> Array:
            T = np.exp(log_T)[:, None]
            low, high = encounter.rapidity_range(_CLASSICAL_FROM * T)
            eta = low + (high - low) * (np.arange(_MIDPOINTS) + 0.5) / _MIDPOINTS
            span = 2 * np.sinh(eta) * encounter.F0 / (encounter.mass * T)
            events = np.sinh(eta) * -np.expm1(-span) * np.exp(-encounter.pair_kinetic(eta) / T)
            return np.asarray(
                np.log(np.vecdot(events, self._quantum_factor(T, eta, span)) / events.sum(axis=1))
            )

        # The target has at least about this energy, and the parent more.
        low = math.log(math.hypot(encounter.F0 / self._M, encounter.target_mass) / _CLASSICAL_FROM)
        high = max(math.log(self._T_high), low + 1)
        edges = np.linspace(low, high, math.ceil((high - low) / 2) + 1)
        return Table(log_factor, edges, lambda *_: _TABLE_ERROR)


def _one_plus(sign: int, energy: Array) -> Array:
    """1 + sign exp(-energy)."""
    return np.asarray(1 + sign + sign * np.expm1(-energy))

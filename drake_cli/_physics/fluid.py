"""Expansion with one extra fluid of pressure w rho, beside the plasma. Units are GeV.

H^2 = H_R^2 + H_fluid^2,    H_fluid^2 = 8 pi rho/(3 M_Pl^2),    rho ~ a^(-3 (1 + w)) exp(-Gamma t)
"""

import numpy as np

from .._numerics.arrays import Array
from .background import Background, Epochs
from .cosmology import Cosmology
from .fluid_decay import DecayEquations, solve_decay

_NEWTON_STEPS = 3  # from a linear interpolation between the nodes, this reaches round-off


def _log_total(log_H_plasma: Array, log_H_fluid: Array) -> Array:
    return np.asarray(np.logaddexp(2 * log_H_plasma, 2 * log_H_fluid) / 2)


class StableFluid(Background):
    """A fluid that only redshifts, and is as dense as the plasma at `T_equal`. Entropy is conserved."""

    def __init__(self, cosmology: Cosmology, w: float, T_equal: float) -> None:
        super().__init__(cosmology)
        self._power = 1.5 * (1 + w)  # H_fluid ~ a^-power
        self._log_a_equal = self.log_scale_factor(T_equal)
        self._log_H_equal = np.log(cosmology.hubble(T_equal))

    def at(self, log_a: Array) -> Epochs:
        log_T, log_H_plasma, log_s = super().at(log_a)
        log_H_fluid = self._log_H_equal - self._power * (log_a - self._log_a_equal)
        return Epochs(log_T, _log_total(log_H_plasma, log_H_fluid), log_s)

    def hubble(self, T: Array | float) -> Array:
        return np.asarray(np.exp(self.at(self.log_scale_factor(T)).log_H))


class DecayingFluid(Background):
    """A fluid that decays into the plasma at the rate Gamma = H_R(`T_reheating`).

    Without `T_equal` it has always dominated, and all of the plasma comes from its decays.
    """

    def __init__(self, cosmology: Cosmology, w: float, T_equal: float | None, T_reheating: float) -> None:
        super().__init__(cosmology)
        self._equations = DecayEquations(cosmology, w, T_equal, T_reheating)
        self._decay = solve_decay(self._equations)
        # The equations have a scale factor of their own, whose logarithm is N = ln a + shift.
        self._shift = float(self._decay.log_S.values[-1]) / 3

    def at(self, log_a: Array) -> Epochs:
        N = log_a + self._shift
        log_s = self._decay.entropy(N)[0] - 3 * N
        log_T = self.cosmology.log_temperature(log_s)
        log_H_fluid = self._equations.log_H_fluid(N, self._decay.lifetimes(N))
        return Epochs(log_T, _log_total(self.cosmology.log_hubble(log_T), log_H_fluid), log_s)

    def log_scale_factor(self, T: Array | float) -> Array:
        log_s, log_S = np.log(self.cosmology.entropy(T)), self._decay.log_S
        N = np.interp(-log_s, 3 * log_S.knots - log_S.values, log_S.knots)
        for _ in range(_NEWTON_STEPS):
            value, slope = self._decay.entropy(N)
            N = N + (value - 3 * N - log_s) / (3 - slope)
        return np.asarray(N - self._shift)

    def hubble(self, T: Array | float) -> Array:
        return np.asarray(np.exp(self.at(self.log_scale_factor(T)).log_H))

    def error(self, log_a: Array) -> Array:
        return np.asarray(np.interp(log_a + self._shift, self._decay.log_S.knots, self._decay.error))

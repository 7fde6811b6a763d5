"""The momentum transfer rate of one bath species, from its amplitude (arXiv:2103.01944 section 2.2)."""

import math

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .._physics.model import BathSpecies, Model

_MAX_NODES = 600_000


class MomentumTransfer:
    """gamma = 1/(384 pi^3 gDM m^3 T) Int d(omega) g (1 -+ g) Int_{-4 kcm^2}^0 dt (-t) |M|^2, in GeV.

    The t integral does not depend on T, so it is taken once, on nodes uniform in ln(omega - mass). Both
    rules are trapezoidal in a variable in which they converge exponentially, and each is halved until
    dropping every other node changes little. `error` is the relative error that remains.
    """

    def __init__(
        self, species: BathSpecies, model: Model, T_low: float, T_high: float, tolerance: float
    ) -> None:
        self.species, self._mDM, self._origin = species, model.mDM, model.origin
        self._factor = 1 / (384 * math.pi**3 * model.gDM * model.mDM**3)
        T_low = min(max(T_low, species.mass / 600), T_high)
        probes = np.geomspace(T_low, T_high, 12)
        energy_step, t_step = 0.3, 0.125
        while True:
            self._kinetic = np.exp(np.arange(math.log(1e-6 * T_low), math.log(70 * T_high), energy_step))
            fine, coarse = self._t_integrals(t_step)
            self._weights = fine * self._kinetic * energy_step
            occupation = self._occupation(probes)
            total = np.maximum(occupation @ self._weights, 1e-300)
            t_change = np.abs(occupation @ ((fine - coarse) * self._kinetic * energy_step) / total).max()
            energy_change = np.abs(2 * occupation[:, ::2] @ self._weights[::2] - total) / total
            # Halving squares the error of an analytic integrand. The factor 30 is a margin on that.
            errors = [
                min(30 * change**2, change)
                for change in (energy_change[total > 1e-300].max(initial=0), t_change)
            ]
            self.error = float(sum(errors))
            if self.error < tolerance or len(fine) * 7 / t_step > _MAX_NODES / 2:
                break
            if errors[0] > errors[1]:
                energy_step /= 2
            else:
                t_step /= 2

    def _t_integrals(self, step: float) -> tuple[Array, Array]:
        """Int dt (-t) |M|^2 by the tanh-sinh rule, with all its nodes and with every other one."""
        m, mass = self._mDM, self.species.mass
        u = np.arange(-4.25, 2.76, step)
        share = 1 / (1 + np.exp(-math.pi * np.sinh(u)))
        weights = step * math.pi * np.cosh(u) * share**2 / (1 + np.exp(math.pi * np.sinh(u)))
        omega = mass + self._kinetic
        t_range = 4 * m**2 * self._kinetic * (omega + mass) / (m**2 + 2 * omega * m + mass**2)
        values = self.species.amplitude(omega[:, None], -t_range[:, None] * share) * t_range[:, None] ** 2
        if (values[:, 0] * weights[0] > 1e-6 * step * (values @ weights)).any():
            raise InputError(
                f"{self._origin}: {self.species.amplitude.name} grows as 1/t^2 or faster towards t = 0, so "
                "gamma diverges. Give the mediator a mass, such as its thermal one."
            )
        return values @ weights, 2 * values[:, ::2] @ weights[::2]

    def _occupation(self, T: Array) -> Array:
        """g (1 -+ g) exp(mass/T)."""
        exponent = np.minimum(self._kinetic / T[:, None], 600)
        decay = np.exp(-exponent)
        if self.species.sign == 0:
            return np.asarray(decay)
        if self.species.sign < 0:
            return np.asarray(decay / np.expm1(-exponent - self.species.mass / T[:, None]) ** 2)
        return np.asarray(decay / (1 + decay * np.exp(-np.minimum(self.species.mass / T, 80))[:, None]) ** 2)

    def __call__(self, T: Array) -> Array:
        """gamma, whether or not T is above the species' `T_min`."""
        gamma = np.zeros(len(T))
        present = self.species.mass < 700 * T
        T = T[present]
        gamma[present] = (
            self._factor / T * (self._occupation(T) @ self._weights) * np.exp(-self.species.mass / T)
        )
        return gamma

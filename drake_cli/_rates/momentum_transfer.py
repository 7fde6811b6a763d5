"""The momentum transfer rate of one bath species, from its amplitude (arXiv:2103.01944 section 2.2)."""

import math
from itertools import pairwise

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._models.scatterers import BathSpecies
from .._numerics.arrays import EPS, Array
from .._numerics.quadrature import legendre
from .._numerics.sampling import ORDER, Panels, sample
from .amplitude import PROBED_SHARE, Amplitude

_MAX_NODES = 600_000
_NARROW = 0.02  # in the logarithm of the energy


class MomentumTransfer:
    """gamma = 1/(384 pi^3 gDM m^3 T) Int d(omega) g (1 -+ g) Int_{-4 kcm^2}^0 dt (-t) |M|^2, in GeV.

    The t integral does not depend on T, so it is taken once, on nodes uniform in ln(omega - mass). Both
    rules are trapezoidal in a variable in which they converge exponentially, and each is halved until
    dropping every other node changes little. An amplitude with a resonance or a kink in omega gets
    adaptive panels instead. `error` is the relative error that remains.
    """

    def __init__(
        self, species: BathSpecies, model: Model, T_low: float, T_high: float, tolerance: float
    ) -> None:
        self.species, self._origin = species, model.origin
        self._factor = 1 / (384 * math.pi**3 * model.gDM * model.mDM**3)
        T_low = min(max(T_low, species.mass / 600), T_high)
        probes = np.geomspace(T_low, T_high, 12)
        lowest, highest = 1e-6 * T_low, 70 * T_high
        self.amplitude = Amplitude(species, model.mDM, lowest, highest)
        panels = self._resolve_in_energy(lowest, highest, tolerance)
        is_smooth = panels.width.min() > _NARROW
        energy_step, t_step = 0.3, 0.125
        while True:
            if is_smooth:
                self._kinetic = np.exp(np.arange(math.log(lowest), math.log(highest), energy_step))
                rule, self._narrow = self._kinetic * energy_step, np.zeros(len(self._kinetic))
                doubt = (-1.0) ** np.arange(len(rule))  # the change from dropping every other node
            else:
                self._kinetic = lowest * np.exp(panels.nodes.ravel() - 1)
                rule = self._kinetic * np.outer(panels.width, legendre(ORDER)[1]).ravel()
                self._narrow = np.repeat(panels.width <= _NARROW, ORDER)
                doubt = np.repeat(panels.error / (panels.width * panels.values.max(axis=1) + 1e-300), ORDER)
            fine, coarse = self._t_integrals(t_step)
            self._weights, occupation = fine * rule, self._occupation(probes)
            total = np.maximum(occupation @ self._weights, 1e-300)
            energy_error, t_error = (
                float(np.abs(occupation @ part / total).max())
                for part in (doubt * self._weights, (fine - coarse) * rule)
            )
            if is_smooth:  # Halving squares the error of an analytic integrand. The 30 is a margin on that.
                energy_error, t_error = (min(30 * change**2, change) for change in (energy_error, t_error))
            self.error = energy_error + t_error
            if self.error < tolerance or len(fine) * 7 / t_step > _MAX_NODES / 2:
                break
            if is_smooth and energy_error > t_error:
                energy_step /= 2
            else:
                t_step /= 2

    def _resolve_in_energy(self, lowest: float, highest: float, tolerance: float) -> Panels:
        """The amplitude at one angle against 1 + ln(kinetic energy/`lowest`), searched for hidden poles."""
        sound = self.amplitude.sound

        def amplitude(u: Array) -> Array:
            kinetic = lowest * np.exp(u - 1)
            return self.amplitude(kinetic, -PROBED_SHARE * self.amplitude.t_range(kinetic))

        def jitter(u: Array) -> Array:
            return np.asarray(EPS * (4 * u + np.minimum(self.species.mass / lowest * np.exp(1 - u), 1e6)))

        ends = 1 + np.log(np.array([lowest, sound.low.energy, sound.high.energy, highest]) / lowest)
        edges = np.unique(
            np.concatenate([np.linspace(a, b, math.ceil(b - a) + 1) for a, b in pairwise(ends)])
        )
        return sample(
            amplitude,
            edges,
            np.empty(0),
            lambda u: np.full(len(u), tolerance),
            jitter,
            lambda u: sound.noise(lowest * np.exp(u - 1)),
        )

    def _t_integrals(self, step: float) -> tuple[Array, Array]:
        """Int dt (-t) |M|^2 by the tanh-sinh rule, with all its nodes and with every other one."""
        u = np.arange(-4.25, 2.76, step)
        share = 1 / (1 + np.exp(-math.pi * np.sinh(u)))
        weights = step * math.pi * np.cosh(u) * share**2 / (1 + np.exp(math.pi * np.sinh(u)))
        t_range = self.amplitude.t_range(self._kinetic)[:, None]
        values = self.amplitude(self._kinetic[:, None], -t_range * share) * t_range**2
        # Round-off over t^2 looks like a faint divergence.
        faint = 1e-6 + 1e3 * self.amplitude.sound.noise(
            np.maximum(self._kinetic, self.amplitude.sound.low.energy)
        )
        if (values[:, 0] * weights[0] > faint * step * (values @ weights)).any():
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

    def __call__(self, T: Array, narrow_only: bool = False) -> Array:
        """gamma, whether or not T is above the species' `T_min`."""
        return self._summed(T, self._weights * self._narrow if narrow_only else self._weights)

    def doubt(self, T: Array) -> Array:
        """The absolute error of gamma from the energies at which the amplitude is continued."""
        doubt = self.amplitude.doubt(self._kinetic)
        return self._summed(T, self._weights * doubt) if doubt.any() else np.zeros(len(T))

    def _summed(self, T: Array, weights: Array) -> Array:
        gamma = np.zeros(len(T))
        present = self.species.mass < 700 * T
        T = T[present]
        gamma[present] = self._factor / T * (self._occupation(T) @ weights) * np.exp(-self.species.mass / T)
        return gamma

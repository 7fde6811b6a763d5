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
_E_FOLDS = 70  # of the Boltzmann factor
# K2(z) exp(z) is within 3% of sqrt(pi/2z) (1 + this/z)^(3/2), and tends to it at both ends.
_K2_KNEE = (8 / math.pi) ** (1 / 3)
_NARROW = 0.02  # in the logarithm of the energy


class MomentumTransfer:
    """gamma = 1/(384 pi^3 gDM m^3 T) Int d(omega) g (1 -+ g) Int_{-4 kcm^2}^0 dt (-t) |M|^2, in GeV.

    The t integral does not depend on T, so it is taken once, on nodes uniform in ln(omega - mass). Both
    rules are trapezoidal in a variable in which they converge exponentially, and each is halved until
    dropping every other node changes little. An amplitude with a resonance or a kink in omega gets
    adaptive panels instead. `error` is the relative error that remains.

    gamma takes the dark matter at rest. With `moving`, exp(-omega/T) becomes (m^2/s) K2(sqrt(s)/T)/K2(x)
    instead. For a classical bath, that gives the gamma with which Fokker-Planck's term would restore the
    energy of a Maxwellian as fast as the exact term does, at any temperature and mass. It is kept to 3% here.
    A gas at another temperature, with T/T_chi = `ratio`, moves as a thermal one of the mass m `ratio`.
    """

    def __init__(
        self,
        species: BathSpecies,
        model: Model,
        T_low: float,
        T_high: float,
        tolerance: float,
        moving: bool = False,
    ) -> None:
        self.species, self._origin, self._mDM, self._moving = species, model.origin, model.mDM, moving
        self._factor = 1 / (384 * math.pi**3 * model.gDM * model.mDM**3)
        T_low = min(max(T_low, species.mass / 600), T_high)
        probes = np.geomspace(T_low, T_high, 12)
        lowest, highest = self.energies(np.array([T_low, T_high]))
        self.amplitude = Amplitude(species, model.mDM, lowest, highest)
        self.panels = panels = self._resolve_in_energy(lowest, highest, tolerance)
        self.has_narrow_structure = bool(panels.width.min() <= _NARROW)
        is_smooth = not self.has_narrow_structure
        if is_smooth:
            self.amplitude.spare_the_model()
        energy_step, t_step = 0.3, 0.125
        while True:
            if is_smooth:
                self._kinetic = np.exp(np.arange(math.log(lowest), math.log(highest), energy_step))
                rule, self._narrow = self._kinetic * energy_step, np.zeros(len(self._kinetic))
                doubt = (-1.0) ** np.arange(len(rule))  # the change from dropping every other node
            else:
                self._kinetic = self.kinetic_at(panels.nodes.ravel())
                rule = self._kinetic * np.outer(panels.width, legendre(ORDER)[1]).ravel()
                self._narrow = np.repeat(panels.width <= _NARROW, ORDER)
                doubt = np.repeat(panels.error / (panels.width * panels.values.max(axis=1) + 1e-300), ORDER)
            fine, coarse = self._t_integrals(t_step)
            self._weights, occupation = fine * rule, self.occupation(self._kinetic, probes)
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

    def energies(self, T: Array, ratio: float = 1.0) -> tuple[float, float]:
        """The lowest and the highest kinetic energy that count at these temperatures, in GeV."""
        highest = _E_FOLDS * float(T.max())
        if self._moving:  # that is then the kinetic energy in the centre-of-mass frame
            highest *= 1 + (self.species.mass + highest / 2) / (self._mDM * ratio)
        return 1e-6 * float(T.min()), highest

    def kinetic_at(self, u: Array) -> Array:
        """From the variable of `panels`, which is 1 at the lowest energy and grows as its logarithm."""
        return np.asarray(self.amplitude.lowest * np.exp(u - 1))

    def _resolve_in_energy(self, lowest: float, highest: float, tolerance: float) -> Panels:
        """The amplitude at one angle, searched for hidden poles."""
        sound = self.amplitude.sound

        def amplitude(u: Array) -> Array:
            kinetic = self.kinetic_at(u)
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
            lambda u: sound.noise(self.kinetic_at(u)),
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

    def occupation(self, kinetic: Array, T: Array, ratio: float = 1.0) -> Array:
        """g (1 -+ g) exp(mass/T)."""
        mass, m, T, motion = self.species.mass, self._mDM * ratio, T[:, None], np.ones(1)
        if self._moving:
            root_s = np.sqrt((m + mass) ** 2 + 2 * m * kinetic)
            kinetic = 2 * m * kinetic / (root_s + m + mass)
            knee = (root_s + _K2_KNEE * T) / (m + _K2_KNEE * T)
            motion = (m / root_s) ** 4 * knee * np.sqrt(knee)
        exponent = np.minimum(kinetic / T, 500)
        decay = np.exp(-exponent)
        if self.species.sign == 0:
            return np.asarray(motion * decay)
        if self.species.sign < 0:
            return np.asarray(motion * decay / np.expm1(-exponent - mass / T) ** 2)
        return np.asarray(motion * decay / (1 + decay * np.exp(-np.minimum(mass / T, 80))) ** 2)

    def __call__(self, T: Array, ratio: float = 1.0) -> Array:
        """gamma, whether or not T is above the species' `T_min`."""
        return self.summed(self._kinetic, self._weights, T, ratio)

    def narrow(self, T: Array, ratio: float = 1.0) -> Array:
        """The part of gamma from a narrow resonance or a kink."""
        if not self.has_narrow_structure:
            return np.zeros(len(T))
        return self.summed(self._kinetic, self._weights * self._narrow, T, ratio)

    def above(self, kinetic: float, T: Array, ratio: float = 1.0) -> Array:
        """The part of gamma from higher kinetic energies."""
        return self.summed(self._kinetic, self._weights * (self._kinetic > kinetic), T, ratio)

    def doubt(self, T: Array) -> Array:
        """The absolute error of gamma from the energies at which the amplitude is continued."""
        doubt = self.amplitude.doubt(self._kinetic)
        return self.summed(self._kinetic, self._weights * doubt, T) if doubt.any() else np.zeros(len(T))

    def summed(self, kinetic: Array, weights: Array, T: Array, ratio: float = 1.0) -> Array:
        """gamma from collisions at the given energies, with the `weights` Int domega Int dt (-t) |M|^2."""
        gamma = np.zeros(len(T))
        present = self.species.mass < 700 * T
        T = T[present]
        gamma[present] = (
            self._factor / T * (self.occupation(kinetic, T, ratio) @ weights) * np.exp(-self.species.mass / T)
        )
        return gamma

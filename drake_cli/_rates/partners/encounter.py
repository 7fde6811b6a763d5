"""The kinematics of one particle that meets a target from the plasma. Energies are in GeV.

The particle has the mass m and the rapidity eta, and the target the mass m_b and the energy w. At a given s,

    a = (s - m^2 - m_b^2)/2,    F = sqrt(a^2 - m^2 m_b^2),

and w lies between (a E - p F)/m^2 and (a E + p F)/m^2. A mass can be 1e20 times the temperature, so each
energy here is counted from its least value, in a form that does not cancel.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.maxwellian import kinetic_energy, rapidity

_TINY = 1e-300  # turns 0/0 into 0, where a massless target needs no energy


class Encounter:
    """For a reaction at sqrt(s) = `threshold`, which is `excess` above the two masses."""

    def __init__(self, mass: float, target_mass: float, threshold: float, excess: float) -> None:
        self.mass, self.target_mass, self.threshold, self.excess = mass, target_mass, threshold, excess
        self.a0, self.F0 = map(float, self.invariants(np.zeros(())))
        # At the threshold, the particle's rapidity in the centre-of-mass frame, and in the target's.
        self.eta_centre = math.asinh(self.F0 / (threshold * mass))
        self.eta_target = math.asinh(self.F0 / (target_mass * mass)) if target_mass else math.inf

    def invariants(self, rise: Array) -> tuple[Array, Array]:
        """a and F at s = `threshold`^2 + `rise`."""
        m, m_b = self.mass, self.target_mass
        half = (self.excess * (self.excess + 2 * (m + m_b)) + rise) / 2
        return m * m_b + half, np.sqrt(half * (half + 2 * m * m_b))

    def target_momentum(self, a: Array | float, F: Array | float, eta: Array) -> Array:
        """That of the slowest target. It is negative if that target moves in the particle's direction."""
        p, E = self.mass * np.sinh(eta), self.mass * np.cosh(eta)
        return np.asarray((F - p * self.target_mass) * (F + p * self.target_mass) / (E * F + p * a + _TINY))

    def least_target_momentum(self, eta: Array) -> Array:
        return np.asarray(np.abs(self.target_momentum(self.a0, self.F0, eta)))

    def target_kinetic(self, momentum: Array) -> Array:
        return np.asarray(momentum**2 / (np.hypot(momentum, self.target_mass) + self.target_mass + _TINY))

    def pair_kinetic(self, eta: Array) -> Array:
        """The least total energy of a reacting pair, above `threshold`."""
        return self.threshold * kinetic_energy(eta - self.eta_centre)

    def rapidity_range(self, kinetic: Array) -> tuple[Array, Array]:
        """Where `pair_kinetic` is below `kinetic`."""
        boost = rapidity(kinetic / self.threshold)
        return np.maximum(self.eta_centre - boost, 0), self.eta_centre + boost


class OpenEncounter(Encounter):
    """For a reaction at any s above the threshold. Beyond `eta_target`, a target at rest will do."""

    def least_target_momentum(self, eta: Array) -> Array:
        return np.asarray(np.maximum(self.target_momentum(self.a0, self.F0, eta), 0))

    def pair_kinetic(self, eta: Array) -> Array:
        on_resting = self.mass * kinetic_energy(eta) - self.excess
        return np.where(eta < self.eta_target, super().pair_kinetic(eta), on_resting)

    def rapidity_range(self, kinetic: Array) -> tuple[Array, Array]:
        low, high = super().rapidity_range(kinetic)
        return low, np.where(high < self.eta_target, high, rapidity((kinetic + self.excess) / self.mass))

    def rise(self, z: Array) -> Array:
        """s - `threshold`^2, for s = `threshold`^2 cosh^2(z/2)."""
        return np.asarray((self.threshold * np.sinh(z / 2)) ** 2)

    def extra_energy(self, rise: Array, eta: Array) -> Array:
        """How much more energy the slowest target needs at this s than at the best one."""
        a, F = self.invariants(rise)
        k, k0 = self.target_momentum(a, F, eta), self.target_momentum(self.a0, self.F0, eta)
        return np.where(k0 > 0, (k + k0) * (rise / (2 * (F + self.F0))), self.target_kinetic(k))

    def rise_at(self, relative_rapidity: Array) -> Array:
        """The same at a rapidity relative to a massive target. It is zero below the threshold."""
        beyond = np.maximum(relative_rapidity - self.eta_target, 0) / 2
        return np.asarray(
            4 * self.mass * self.target_mass * np.sinh(beyond) * np.sinh(beyond + self.eta_target)
        )


class EncounterRate(ABC):
    """A reaction's rates, with the target in equilibrium and the threshold's Boltzmann factor left out."""

    encounter: Encounter

    @abstractmethod
    def log_events(self, T: Array) -> Array:
        """ln of the events per volume and time in equilibrium, in GeV^4, plus threshold/T."""

    @abstractmethod
    def log_prefactor(self, T: Array, eta: Array) -> Array:
        """ln of one particle's rate G, in GeV, plus w/T of the slowest target that can react.

        T is a column, and eta has a row for each T.
        """

    def usual_energy(self, T: Array) -> Array | float:
        """About how far above the threshold the reacting pairs lie, in units of T, beyond the thermal 3."""
        return 0.0

    def quadrature_error(self, T: Array) -> Array:
        """The relative error of `log_events`."""
        return np.zeros(len(T))

    def interpolation_error(self, T: Array, eta: Array) -> Array:
        """The relative error of `log_prefactor`."""
        return np.zeros(eta.shape)

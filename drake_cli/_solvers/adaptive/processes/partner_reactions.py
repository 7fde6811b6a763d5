"""A partner's reaction as a term of the equations. Detailed balance gives both directions one rate."""

import math
from collections.abc import Sequence

import numpy as np

from ...._models.partners import Particle
from ...._numerics.arrays import Array
from ...._physics.maxwellian import k2e, rapidity_nodes, thermal_rapidities
from ...._rates.partners.encounter import EncounterRate
from ...._rates.preparation import Preparation
from ..plasma import Plasma
from .one_body import OneBodyReaction, coefficients_of
from .process import DARK_MATTER, Course, Reaction, Species

_PROBES = 5  # times at which a table's error is measured, each standing for an equal share of the result
_PROBE_STRIDE = 3  # of the rapidities
_PROBE_REACH = 20.0  # in kinetic energy over T


class PartnerReaction(Reaction):
    """`incoming` -> `outgoing`, where particles of the plasma need not be listed.

    `rate` is that of the first incoming particle, against the second.
    """

    def __init__(
        self,
        preparation: Preparation,
        name: str,
        rate: EncounterRate,
        incoming: Sequence[Particle],
        outgoing: Sequence[Particle],
    ) -> None:
        super().__init__(preparation)
        self.name, self._rate = name, rate
        self._incoming = [particle for particle in incoming if not particle.thermal]
        self._outgoing = [particle for particle in outgoing if not particle.thermal]
        self.reactants = tuple(particle.name for particle in self._incoming)
        self.products = tuple(particle.name for particle in self._outgoing)
        self.species = tuple(
            Species(particle.name, particle.mass, particle.states)
            for particle in self._incoming + self._outgoing
            if particle.name != DARK_MATTER
        )
        # The yield of the dark matter leaves out its antiparticle, which does the same to the partner.
        per_event = 2.0 if DARK_MATTER in self.reactants and preparation.model.antiparticle else 1.0
        self.changes = {
            name: (self.products.count(name) - self.reactants.count(name))
            * (1.0 if name == DARK_MATTER else per_event)
            for name in self.reactants + self.products
        }
        # Two of one kind make half as many pairs.
        self._log_symmetry = -math.log(2) if incoming[0] is incoming[1] else 0.0

    def masses(self) -> list[float]:
        model = self.preparation.model
        return [self._rate.encounter.threshold, *model.thresholds, *(mass for mass, _ in model.poles)]

    def log_mean_rates(self, plasma: Plasma) -> tuple[Array, Array]:
        """ln of the events per volume and time in each direction, at unit densities of what enters it."""
        T, threshold = plasma.T, self._rate.encounter.threshold
        events = self._rate.log_events(T) + self._log_symmetry
        forward, backward = (_log_boltzmann(threshold, T, side) for side in (self._incoming, self._outgoing))
        return events + forward, events + backward

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        return coefficients_of(self, plasma, self.log_mean_rates(plasma))

    def rate_errors(self, course: Course) -> dict[str, float]:
        """Y goes at most as the rate, or as its inverse."""
        return {"quadrature": float(course.weights @ self._rate.quadrature_error(course.plasma.T))}


class DarkMatterReaction(PartnerReaction, OneBodyReaction):
    """A conversion, an inverse decay or a coannihilation: the dark matter is the first incoming particle."""

    def log_loss(self, x: Array, eta: Array) -> Array:
        T = self.preparation.model.mDM / x
        return np.asarray(self._rate.log_prefactor(T, eta) + self._log_targets(T, eta))

    def log_source(self, x: Array, eta: Array) -> Array:
        T = self.preparation.model.mDM / x
        return np.asarray(self._rate.log_prefactor(T, eta) + self._log_pairs(T, eta))

    def log_loss_and_source(self, x: Array, eta: Array) -> tuple[Array, Array]:
        T = self.preparation.model.mDM / x
        prefactor = self._rate.log_prefactor(T, eta)
        return prefactor + self._log_targets(T, eta), prefactor + self._log_pairs(T, eta)

    def _log_targets(self, T: Array, eta: Array) -> Array:
        """The Boltzmann factor that the prefactor leaves out of the loss."""
        encounter = self._rate.encounter
        kinetic = encounter.target_kinetic(encounter.least_target_momentum(eta))
        return np.asarray(_log_boltzmann(encounter.target_mass, T, self._incoming[1:]) - kinetic / T)

    def _log_pairs(self, T: Array, eta: Array) -> Array:
        """The same for the source."""
        encounter = self._rate.encounter
        return np.asarray(
            _log_boltzmann(encounter.threshold, T, self._outgoing) - encounter.pair_kinetic(eta) / T
        )

    def source_range(self, x: Array, e_folds: Array | float) -> tuple[Array, Array]:
        T = self.preparation.model.mDM / x
        return self._rate.encounter.rapidity_range((e_folds + self._rate.usual_energy(T)) * T)

    def rate_errors(self, course: Course) -> dict[str, float]:
        errors, total = super().rate_errors(course), np.cumsum(course.weights)
        if course.solver == "nBE" or not total[-1] > 0:
            return errors
        steps = total.searchsorted(total[-1] * (np.arange(_PROBES) + 0.5) / _PROBES)
        x, x_gas = course.plasma.x[steps], np.exp(course.log_x_gas[steps])
        made, _ = rapidity_nodes(*self.source_range(x, _PROBE_REACH))
        present, shares = thermal_rapidities(x_gas)
        log_made = self.log_source(x[:, None], made) + np.log(np.sinh(made) ** 2 * np.cosh(made))
        log_lost = self.log_loss(x[:, None], present) + np.log(shares)
        errors["interpolation"] = max(
            self._mean_error(x, made, log_made), self._mean_error(x, present, log_lost)
        )
        return errors

    def _mean_error(self, x: Array, eta: Array, log_weights: Array) -> float:
        """That of the rate's table, over particles with these weights at the rapidities eta."""
        eta, log_weights = eta[:, ::_PROBE_STRIDE], log_weights[:, ::_PROBE_STRIDE]
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        errors = self._rate.interpolation_error(self.preparation.model.mDM / x[:, None], eta)
        return float(np.mean(np.vecdot(weights, errors) / weights.sum(axis=1)))


def _log_boltzmann(energy: float, T: Array, particles: Sequence[Particle]) -> Array:
    """ln of exp(-energy/T) over the particles' equilibrium densities. The masses cancel before T divides."""
    total = (sum(particle.mass for particle in particles) - energy) / T
    for particle in particles:
        x = particle.mass / T
        total -= np.log(particle.states * particle.mass**3 / (2 * math.pi**2) * k2e(x) / x)
    return np.asarray(total)

"""The guide of an fBE with self-scattering, which takes the gas's temperature from a rough cBE.

Annihilation can heat the gas, by taking its slow particles. Alone, that leaves the tail where it was.
Collisions spread the heat into the tail, and the grid must then follow.
"""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Stalled
from .guide import SPACING, Guide
from .integration import Integration
from .moments import CoupledEquations
from .processes import closure_of

# The grid's top is far out in the tail, which even rare collisions fill. So it follows at this multiple of
# the square root of their rate over H. Tuned on resonances just above the threshold.
_TAIL_PACE = 3
_ROUGH = 1e-2  # the tolerance of the steps of the cBE


class CollidingGuide(Guide):
    """`collisions` is their rate over H, in the Maxwellian with `log_Y` and `log_x`."""

    def __init__(self, plain: Guide, log_Y: Array, log_x: Array, collisions: Array) -> None:
        super().__init__(
            plain.plasma, plain.start, plain.mixing, plain.renewal, plain.log_Y, plain._freeze_out
        )
        self._maxwellian = log_Y, log_x
        kinetic = np.exp(-log_x)
        excess = np.log(kinetic * (kinetic + 2)) / 2 + plain.plasma.N - np.log(plain.comoving_momentum(1.0))
        spread = -np.expm1(-SPACING * _TAIL_PACE * np.sqrt(collisions))
        widening = [value := 0.0]
        for target, up, down in zip(np.maximum(excess[1:], 0), spread[1:], self._thermalised, strict=True):
            widening.append(value := value + (up if target > value else down) * (target - value))
        self._widening = np.exp(widening)

    def comoving_momentum(self, extent: float) -> Array:
        return np.asarray(super().comoving_momentum(extent) * self._widening)

    def maxwellian(self) -> tuple[Array, Array]:
        return self._maxwellian


def guide_for_cells(integration: Integration) -> Guide:
    survey, plain = integration.survey, integration.guide
    colliding = [transport for transport in survey.transports if transport.spreads_heat]
    if not colliding:
        return plain
    rough = Integration(integration.start, "cBE")
    rough.tolerance = max(rough.tolerance, _ROUGH)
    try:
        solution = rough.adapt(
            CoupledEquations(survey, plain, closure_of(survey.processes, survey.preparation.settings))
        )
    except Stalled:
        return plain  # the grid is lengthened all the same if it proves too short
    plasma, trajectory = survey.plasma, solution.trajectory
    log_Y, log_y = (np.interp(plasma.N, trajectory.times, trajectory.states[:, column]) for column in (0, -1))
    log_x = np.where(trajectory.mesh[0] > plasma.N, plasma.log_x, 2 * plasma.N - log_y)
    rates = (transport.over_hubble(plasma, np.exp(log_Y), log_x) for transport in colliding)
    return CollidingGuide(plain, log_Y, log_x, np.sum([rate for rate in rates if rate is not None], axis=0))

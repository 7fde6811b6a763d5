"""The moment that closes the cBE: theta = <h>, in units of the mass, for a Maxwellian with x = m/T_chi.

The paper's closure has h = p^2/(3 E), so that theta = 1/x. The energy's has h = 2 (E - m)/3, and is exact if
self-scattering is fast. With w = 1/(x theta) for the energy, and 1 - <p^4/E^3> x/6 for the paper, expansion
gives dln theta/dN = -2 w in both.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array
from .._numerics.table import Table
from .maxwellian import kinetic_energy, relativistic_correction, thermal_rapidities

# Beyond these values of ln x the gas is massless, or at rest, to 1e-10.
_EDGES = np.arange(-24.0, 37, 4)
_TABLE_ERROR = 1e-9


class Gas(NamedTuple):
    """A Maxwellian at a batch of times. Slopes are derivatives by ln T_chi.

    `theta_slope` is that of `log_theta`, and `theta_bend` that of `theta_slope`.
    """

    log_x: Array
    log_theta: Array
    one_minus_w: Array
    w_slope: Array
    theta_slope: Array | float
    theta_bend: Array | float


@dataclass(frozen=True)
class Closure:
    name: str

    @property
    def is_energy(self) -> bool:
        return self.name == "energy"

    def moment(self, eta: Array) -> Array:
        """h at the rapidity eta."""
        if self.is_energy:
            return 2 / 3 * kinetic_energy(eta)
        return np.asarray(np.sinh(eta) * np.tanh(eta) / 3)

    def gas(self, log_x: Array) -> Gas:
        if not self.is_energy:
            one_minus_w, slope = _paper_table().with_slopes(log_x)
            return Gas(log_x, -log_x, one_minus_w, slope, 1.0, 0.0)
        one_minus_w, theta_slope, slope, bend = _energy_table().with_slopes(log_x)
        return Gas(log_x, -log_x - np.log1p(-one_minus_w), one_minus_w, slope, theta_slope, -bend)


@cache
def _paper_table() -> Table:
    return Table(lambda log_x: relativistic_correction(np.exp(log_x)), _EDGES, lambda *_: _TABLE_ERROR)


@cache
def _energy_table() -> Table:
    """1 - w, and dln theta/dln T = x Var(E)/<E - m>."""

    def columns(log_x: Array) -> Array:
        x = np.exp(log_x)
        eta, shares = thermal_rapidities(x)
        kinetic = x[:, None] * kinetic_energy(eta)
        mean = np.vecdot(shares, kinetic)
        return np.array([1 - 1.5 / mean, np.vecdot(shares, (kinetic - mean[:, None]) ** 2) / mean])

    return Table(columns, _EDGES, lambda *_: _TABLE_ERROR)

"""The paper's uniform momentum grid, in q_A = p/sqrt(m T) or in the comoving q_B.

Momenta and energies are in units of the mass. The unknowns are u = f gDM (p/q)^3/(2 pi^2 s), so that
Y = Int dq q^2 u. At constant Y they stand still, on q_A in kinetic equilibrium and on q_B long after it.
"""

from copy import copy

import numpy as np
from scipy.interpolate import CubicSpline

from ..._errors import SolveError
from ..._numerics.arrays import Array
from ..._numerics.quadrature import lagrange_weights
from ..._rates.preparation import Preparation
from ..._settings import Settings

DEFAULT_QN = 200
# The most that the last tenth of the comoving grid may hold. Well below this, the error is measured instead.
_MOST_AT_EDGE = 3e-3


def differences(q: Array) -> tuple[Array, Array]:
    """Fourth-order matrices of the first and second derivative, for an even function that is 0 beyond q."""
    n, dq = len(q), q[1] - q[0]
    padded = np.eye(n + 4, n, -2)
    # At qmin = 0 these ghost points are the paper's f_-2 = f_2 and f_-1 = f_1.
    padded[:2, :4] = lagrange_weights(q[:4] ** 2, (q[0] - dq * np.array([2, 1])) ** 2)
    shifted = np.array([padded[k : k + n] for k in range(5)])
    first = np.tensordot([1, -8, 0, 8, -1], shifted, 1) / (12 * dq)
    second = np.tensordot([-1, 16, -30, 16, -1], shifted, 1) / (12 * dq**2)
    return first, second


class Grid:
    """The grid in q_A. `comoving_from` gives the one in q_B."""

    def __init__(self, preparation: Preparation, settings: Settings) -> None:
        self._mDM, self._cosmology = preparation.model.mDM, preparation.cosmology
        self.q = q = np.linspace(settings.qmin, settings.qmax, settings.qN or DEFAULT_QN)
        self.dq = dq = float(q[1] - q[0])
        self.edges = np.append(0, q + dq / 2)
        # Where a model's functions are evaluated: their formulas tend to be 0/0 at p = 0.
        self.q_nonzero = np.maximum(q, dq / 100)
        self.weights = dq * q**2  # the trapezoidal rule for Int dq q^2
        self.weights[0] = self.q_nonzero[0] ** 2 * (dq / 2 + q[0] / 3)
        self._first, self._second = differences(q)
        self._first_over_q = self._first / self.q_nonzero[:, None]
        if q[0] < dq / 100:
            self._first_over_q[0] = self._second[0]
        self.dilation = q[:, None] * self._first + 3 * np.eye(len(q))
        self._comoving_unit: float | None = None

    @property
    def comoving(self) -> bool:
        return self._comoving_unit is not None

    def _inverse_scale_factor(self, x: float) -> float:
        return float(np.cbrt(self._cosmology.heff(self._mDM / x))) / x

    def comoving_from(self, x: float) -> "Grid":
        """The grid in q_B whose momenta at `x` are this one's."""
        grid = copy(self)
        grid._comoving_unit = self.unit(x) / self._inverse_scale_factor(x)
        return grid

    def unit(self, x: float) -> float:
        """p/q."""
        return self._comoving_unit * self._inverse_scale_factor(x) if self._comoving_unit else x**-0.5

    def kinetic_energy(self, x: float) -> Array:
        p2 = (self.unit(x) * self.q) ** 2
        return np.asarray(p2 / (1 + np.sqrt(1 + p2)))

    def maxwellian(self, x: float) -> Array:
        """f_eq exp(x), kept clear of the subnormal numbers, which are slow."""
        return np.asarray(np.exp(-np.minimum(x * self.kinetic_energy(x), 200)))

    def with_yield(self, shape: Array, Y: float) -> Array:
        return np.asarray(shape * (Y / (self.weights @ shape)))

    def temperature(self, x: float, u: Array) -> float:
        """T_chi/T, with T_chi = <p^2/E>/3."""
        p2 = (self.unit(x) * self.q) ** 2
        return float(x / 3 * (self.weights @ (u * p2 / np.sqrt(1 + p2))) / (self.weights @ u))

    def require_fit(self, x: float, u: Array) -> None:
        """Raises `SolveError` if the gas has spread to the end of the grid, or shrunk to its start."""
        shares = self.weights * u / (self.weights @ u)
        if self.comoving and shares[self.q > 0.9 * self.q[-1]].sum() > _MOST_AT_EDGE:
            problem = "outgrew the comoving grid", "Raise qmax or qATOqB, and qN with it"
        elif shares[:2].sum() > 0.5:
            problem = "shrank into the first cells", "Raise qN, or lower qmax or qATOqB"
        else:
            return
        raise SolveError(f"The gas {problem[0]} at x = {x:.4g}. {problem[1]}, or use the adaptive scheme.")

    def moved_from(self, other: "Grid", x: float, u: Array) -> Array:
        """The distribution that is `u` on the other grid."""
        q = self.q * (self.unit(x) / other.unit(x))
        shape = np.where(q < other.edges[-1], CubicSpline(other.q**2, u)(q**2), 0)
        return self.with_yield(shape, float(other.weights @ u))

    def fokker_planck(self, x: float) -> Array:
        """C_FP/(gamma E) = [T E d^2/dp^2 + (2 T E/p + p + T p/E) d/dp + 3]/2, as a matrix."""
        unit = self.unit(x)
        E = np.hypot(1, unit * self.q)
        diffusion = E / (2 * x * unit**2)
        drift = 2 * diffusion + self.q**2 * (1 + 1 / (x * E)) / 2
        matrix = diffusion[:, None] * self._second + drift[:, None] * self._first_over_q
        matrix.flat[:: len(E) + 1] += 3 / 2
        return np.asarray(matrix)

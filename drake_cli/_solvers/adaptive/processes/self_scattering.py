"""Elastic scattering of dark matter on itself. It keeps number and energy, so only the fBE has a term."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...._errors import SolveError
from ...._models.model import Kinematics
from ...._numerics.arrays import Array
from ...._physics.cell_maxwellian import CellMaxwellian
from ...._rates.collision_table import FEW_CELLS, MOST_CELLS, CollisionTable, GridFamily, constant_table
from ...._rates.collision_tensor import Shape
from ...._rates.preparation import Preparation
from ...._rates.self_cross_section import FUNCTIONS, SelfCrossSection, self_cross_section
from ...._settings import Settings
from ..cells import Cells, ComovingCells
from ..guide import Guide
from ..plasma import Plasma
from .process import DARK_MATTER, Course, Transport

# The term is slowed to this rate over H. The gas is then Maxwellian to 1e-7, and the Newton matrices of the
# solver keep the digits that carry its energy.
_FASTEST = 1e9
# From one limit of sigma to the other, Oh2 changes by a factor of at most about 2, over five e-folds or more.
_SENSITIVITY = 0.15
_SATURATED = 1e3  # above this rate over H, the gas is so nearly Maxwellian that the rate matters ever less
_TABLE_SLACK = 2  # the tensor may be this many times less accurate than Oh2
_MARGIN = 3  # on the importance of the rate, as long as only a Maxwellian's course is known
_NEGLIGIBLE = 1e-2  # times the tolerance: a lower rate over H is left out


class SelfScattering(Transport):
    name = "self-scattering"
    functions: ClassVar[Kinematics] = FUNCTIONS
    closures = ("energy", "paper")
    spreads_heat = True

    def __init__(self, preparation: Preparation, sigma: SelfCrossSection) -> None:
        super().__init__(preparation)
        self._sigma = sigma
        self._tables: dict[tuple[Guide, int, float], CollisionTable] = {}
        self._table_errors = np.zeros(1), np.zeros(1)  # N, and the error of the latest table then

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return settings.sigma_self != 0 and (
            settings.sigma_self is not None or super().is_declared(defined, settings)
        )

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence["SelfScattering"]:
        sigma = self_cross_section(preparation)
        return [cls(preparation, sigma)] if sigma else []

    def over_hubble(self, plasma: Plasma, Y: Array, log_x_gas: Array) -> Array:
        """n <sigma v_Moller>/H."""
        return np.asarray(
            Y * np.exp(plasma.log_unit_density - plasma.log_H + self._sigma.log_average(log_x_gas))
        )

    def collision(self, cells: Cells) -> "SelfCollision":
        plasma, guide = cells.plasma, cells.guide
        log_x_gas = np.interp(plasma.N, guide.plasma.N, guide.maxwellian()[1])
        return SelfCollision(
            cells,
            self._table(cells),
            plasma.log_unit_density - plasma.log_H + math.log(self._constant or 1),
            self.over_hubble(plasma, np.ones(1), log_x_gas),
            _NEGLIGIBLE * self.preparation.settings.tolerance,
        )

    @cached_property
    def _constant(self) -> float | None:
        return self._sigma.constant

    def _table(self, cells: Cells) -> CollisionTable:
        if cells.count > MOST_CELLS:
            raise SolveError(
                f"Self-scattering is limited to {MOST_CELLS} momentum cells, and the fBE needs {cells.count} "
                "here. Raise the tolerance or lower qN. The cBE gives the limit of fast self-scattering."
            )
        guide, key = cells.guide, (cells.guide, cells.count, cells.extent)
        if key not in self._tables:
            family, tolerance = _family(cells), _TABLE_SLACK * self.preparation.settings.tolerance
            log_top = _log_top_throughout(cells)
            if self._constant:
                table = constant_table(family, tolerance)
            else:
                log_Y, log_x = guide.maxwellian()
                undecided = np.cumsum(np.abs(np.diff(log_Y, append=log_Y[-1]))[::-1])[::-1]
                rate = self.over_hubble(guide.plasma, np.exp(log_Y), log_x)
                importance = np.minimum(_MARGIN * _importance(rate, undecided, log_x), 1)
                shape = Shape(self._sigma, self._sigma.is_sharp)
                table = CollisionTable(shape, family, tolerance, (log_top, importance))
            # The solver may go back to the grid before the latest.
            self._tables = {old: kept for old, kept in [*self._tables.items()][-1:] if old[1] <= FEW_CELLS}
            self._tables[key] = table
            self._table_errors = guide.plasma.N, table.error(log_top)
        return self._tables[key]

    def rate_errors(self, course: Course) -> dict[str, float]:
        if course.solver != "fBE":
            return {}
        rate = self.over_hubble(course.plasma, course.yields[DARK_MATTER], course.log_x_gas)
        importance = _importance(rate, np.cumsum(course.weights[::-1])[::-1], course.log_x_gas)
        times, errors = self._table_errors
        weights = np.interp(times, course.plasma.N, importance, 0, 0)
        decisive = weights > 1e-3 * weights.max()
        if not decisive.any():
            return {}
        x_gas = np.exp(np.interp(times[decisive], course.plasma.N, course.log_x_gas))
        weights = _SENSITIVITY * weights[decisive]
        return {
            # Blurring matters most where only the tail reaches a pole, which a mean over time would hide.
            "quadrature": float((weights * self._sigma.relative_error(x_gas)).max()),
            "interpolation": float(weights @ errors[decisive] * weights.max() / weights.sum()),
        }

    def stall_hint(self, solver: str) -> str:
        if solver != "fBE" or self._constant or not self._sigma.is_sharp:
            return ""
        return "Self-scattering has a pole or a step that the momentum cells may not resolve."

    def warnings(self, course: Course) -> list[str]:
        w = self.preparation.settings.sigma_self_w
        if w is None or w < 3:
            return []
        return [f"sigma_self_w = {w:g} is in units of c, so sigma is nearly constant. 30 km/s would be 1e-4."]


def _importance(rate: Array, undecided: Array, log_x_gas: Array) -> Array:
    """How much the result depends on the `rate` over H, from 0 to 1.

    Collisions keep the energy. So once Y is decided, they change y only as far as the gas is relativistic.
    """
    activity = np.minimum(rate, 1) * _SATURATED / (_SATURATED + rate)
    return np.asarray(activity * np.minimum(undecided + np.exp(-log_x_gas), 1))


def _log_top_throughout(cells: Cells) -> Array:
    """At the guide's times."""
    N = cells.guide.plasma.N
    if isinstance(cells, ComovingCells):
        return np.asarray(_log_top(cells)[0] + cells.plasma.N[0] - N)
    return np.asarray(np.log(cells.guide.comoving_momentum(cells.extent)) - N)


def _log_top(cells: Cells) -> Array:
    return np.asarray(np.log(cells.scale * np.sinh(cells.width * cells.count)))


def _family(cells: Cells) -> GridFamily:
    preparation, count = cells.plasma.preparation, cells.count
    # In steps of 8, so that points of similar mass share a table.
    low = -8 * math.ceil(math.log(preparation.x_coldest) / 16)
    high = 8 * math.ceil(1 - math.log(preparation.x_low) / 8)
    if not isinstance(cells, ComovingCells):
        return GridFamily(
            count, None, tuple(count * share for share in (0.1, 0.25, 0.4, 0.6, 0.8)), low, high
        )
    width = float(cells.width[0])
    bulk = round(float(cells.positions(cells.bulk_top[:, None])[0, 0]))
    # An e-fold of p apart, from the slow particles of the gas to the top of the grid.
    first = max(bulk - 4 / width, 1)
    probes = np.linspace(first, count - 1, max(round((count - first) * width) + 1, 5))
    return GridFamily(count, width, tuple(probes.tolist()), low, high)


class SelfCollision:
    """dphi/dN = (n/H) (1 - R) Q(phi - M, phi + M), where M is the Maxwellian of phi, and R = dM/dphi.

    In this form number, energy and every Maxwellian are kept to round-off, whatever the errors of Q.
    `log_unit` is ln of what turns Y Q into a rate over H, and `typical` is about that rate for Y = 1.
    """

    def __init__(
        self, cells: Cells, table: CollisionTable, log_unit: Array, typical: Array, negligible: float
    ) -> None:
        self._cells, self._table, self._typical, self._negligible = cells, table, typical, negligible
        self._weights, log_size = table.at(_log_top(cells))
        self._strength = np.exp(log_unit + log_size)

    def _acts(self, rows: slice, Y: Array) -> bool:
        return bool(
            (Y[:, 0] * np.maximum(self._typical[rows], self._strength[rows])).max() > self._negligible
        )

    def _parts(self, rows: slice, shares: Array, Y: Array) -> tuple[CellMaxwellian, Array, Array]:
        """M, the factor before the tensor, and that factor's logarithmic derivative by Y."""
        slowing = 1 / (1 + Y * self._typical[rows, None] / _FASTEST)
        maxwellian = CellMaxwellian(self._cells.volume[rows], self._cells.kinetic[rows], shares)
        return maxwellian, Y * self._strength[rows, None] * slowing, slowing

    def rate(self, rows: slice, shares: Array, Y: Array) -> Array:
        if not self._acts(rows, Y):
            return np.zeros(shares.shape)
        maxwellian, factor, _ = self._parts(rows, shares, Y)
        by_deviation = self._table.contract(self._weights[rows], shares - maxwellian.shares).mT
        return np.asarray(
            factor * maxwellian.conserving(by_deviation @ (shares + maxwellian.shares)[..., None])[..., 0]
        )

    def linearised(self, rows: slice, shares: Array, Y: Array) -> tuple[Array, Array, Array]:
        if not self._acts(rows, Y):
            return np.zeros(shares.shape), np.zeros((*shares.shape, shares.shape[1])), np.zeros(shares.shape)
        maxwellian, factor, slowing = self._parts(rows, shares, Y)
        M, weights, count = maxwellian.shares, self._weights[rows], len(shares)
        both = self._table.contract(np.vstack([weights, weights]), np.vstack([shares - M, M])).mT
        by_deviation, by_maxwellian = both[:count], both[count:]
        rate = factor * maxwellian.conserving(by_deviation @ (shares + M)[..., None])[..., 0]
        jacobian = maxwellian.conserving(by_deviation + maxwellian.of_deviation(by_maxwellian))
        return rate, 2 * factor[..., None] * jacobian, rate * slowing

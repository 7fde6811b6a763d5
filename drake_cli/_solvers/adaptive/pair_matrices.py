"""<sigma v>_theta between the fBE's cells, and the rates of a reaction between two dark matter particles.

The matrices are known on grids that are uniform in the rapidity (`_rates/convolution.py`). Comoving cells
borrow such a grid: the gas is interpolated to it, and each particle's rate is interpolated back.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.stencils import interpolation
from .cells import Cells, ComovingCells
from .processes.process import CellRates

# From the widths, sinh(eta) cosh(eta) at the centres and the offsets: cell a is at (offset + a + 1/2) width.
UniformMatrices = Callable[[Array, Array, Array | None], Array]

_WINDOW = 9.5  # in rapidity: a hot gas from decays has 1e-6 of its particles further below its top
_FADING_CELLS = 2.5  # over which late, fast particles pass from the gas's own grid to the wider one


def pair_rates(cells: Cells, matrices: Array) -> CellRates:
    """dY_i/dN = sum_j K_ij (Y_eq,i Y_eq,j - Y_i Y_j)/(a^3 H). `matrices` has K in GeV^-2, and is used up."""
    plasma, thermal = cells.plasma, cells.thermal
    matrices *= np.exp(plasma.log_unit_density - plasma.log_H)[:, None, None]
    partners = np.maximum(matrices @ thermal[..., None], 0)[..., 0]
    return CellRates(matrices, np.exp(2 * (cells.log_unit_yield - plasma.x))[:, None] * thermal * partners)


def pair_matrices(cells: Cells, uniform: UniformMatrices) -> Array:
    if not isinstance(cells, ComovingCells):
        return uniform(cells.width, cells.p * cells.E, None)
    top = cells.momenta(np.array([float(cells.count)]))[:, 0]
    own = _UniformGrid(cells, np.minimum(cells.bulk_top, top), uniform)
    if not cells.has_late_tail:
        return np.asarray(own.rows @ own.from_cells(np.ones(cells.p.shape)))
    # Pairs with a particle far above the gas are rare, and take the value at the centres of a wider grid.
    wide = _UniformGrid(cells, top, uniform)
    apart = wide.rows @ wide.to_cells.swapaxes(1, 2)
    below_top = cells.positions(cells.bulk_top[:, None]) - (np.arange(cells.count) + 0.5)
    inside = np.sin(np.pi / 2 * np.clip(below_top / _FADING_CELLS, 0, 1)) ** 2
    near = own.rows @ own.from_cells(inside)
    return np.asarray(apart + inside[..., None] * (near - apart * inside[:, None]))


class _UniformGrid:
    """Up to the momentum `top`. `rows` has K between each of the cells and each of this grid's."""

    def __init__(self, cells: ComovingCells, top: Array, uniform: UniformMatrices) -> None:
        step, reach = float(cells.width[0]), np.arcsinh(top)
        count = math.ceil(_WINDOW / step)
        self._cells, self._width = cells, np.minimum(reach / count, step)[:, None]
        offset = np.maximum(np.ceil(reach / step - count), 0).astype(int)
        self._p = np.sinh(self._width * (offset[:, None] + np.arange(count) + 0.5))
        self._E = np.hypot(1, self._p)
        self.to_cells = interpolation(cells.eta / self._width - offset[:, None], count)
        self.rows = self.to_cells @ uniform(self._width[:, 0], self._p * self._E, offset)

    def from_cells(self, weights: Array) -> Array:
        """The matrices that take the cells' numbers, times `weights`, to this grid."""
        cells, p, E = self._cells, self._p, self._E
        spacing = cells.width[:, None] * np.hypot(cells.scale[:, None], p)
        matrices = interpolation(cells.positions(p), cells.count) * (self._width * E / spacing)[..., None]
        # Interpolation is poor in a steep tail, so a thermal gas is mapped exactly, and only the rest by it.
        thermal = self._width * p**2 * E * np.exp(-cells.plasma.x[:, None] * p**2 / (E + 1))
        missed = thermal - (matrices @ cells.thermal[..., None])[..., 0]
        missed *= (cells.holds_plasma(p[:, -1]) / cells.thermal.sum(axis=1))[:, None]
        matrices += missed[..., None]
        # What this grid misses of the number is slow, and counts as at rest.
        matrices[:, 0] += 1 - matrices.sum(axis=1)
        return np.asarray(matrices * weights[:, None])

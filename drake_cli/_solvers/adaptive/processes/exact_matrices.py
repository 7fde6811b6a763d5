"""The fBE's matrices of one exchange, in GeV, on either grid. `_rates/exchange.py` has the rates.

Each function also gives how populated the cells may be, by which the matrices' errors are weighed.
"""

import math

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.differences import conserving, difference_form, jump_matrices
from ...._numerics.gaps import rule_between
from ...._physics.maxwellian import kinetic_energy
from ...._rates.exchange import Exchange, energy_gap, logarithmic_step, states, thermal_gap
from ..cells import Cells, ComovingCells

# Wide gaps are this many cells apart at the usual count. Tuned to converge as fast as the grid does.
_GAP_SPACING, _USUAL_CELLS = 0.86, 40
_JUMP_SPACING = 0.7  # in cells. Wider jumps would leave ripples where they land
_UPHILL_E_FOLDS = 50  # of the Boltzmann factor, beyond which no particle is kicked upwards
_TAIL_TEMPERATURE = 3  # the errors count as in a gas that is this much hotter than the grid expects
_BULK_BELOW_TOP = 5  # about the ratio of the guide's top momentum to the typical one


def downward_rates(exchange: Exchange, cells: Cells, tolerance: float) -> tuple[Array, Array]:
    """For cells uniform in the rapidity: the matrices above their diagonals. `symmetric` completes them.

    With g = f/f_eq, any moment changes as d/dt Int p^2 E f u deta = -Int Int S (u - u~)(g - g~), where S is
    the flow between two rapidities in equilibrium. g is interpolated between the centres. Whatever the
    quadrature, this conserves the number and leaves equilibrium alone. Gaps well below a cell add up to a
    diffusion, so a narrow kernel gives Fokker-Planck's term, not zero.
    """
    count, width, x = cells.count, cells.width[:, None, None], cells.plasma.x[:, None, None]
    has_reach = exchange.reach < math.inf
    reach = exchange.reach / width if has_reach else np.full((1, 1, 1), math.inf)
    spacing = _GAP_SPACING * math.sqrt(max(count / _USUAL_CELLS, 1))
    gaps = exchange.gaps(spacing / logarithmic_step(tolerance), count, tolerance, reach)
    # A kink counts by the square of a cell's width over the gas's, and by the share of the particles near it.
    has_kink = (
        has_reach
        and (np.minimum(reach * _BULK_BELOW_TOP / 2 / count, 1) ** 3 * (_BULK_BELOW_TOP / count) ** 2).max()
        > tolerance
    )
    middles, lengths = rule_between(np.arange(0.5, count)[None, :, None], reach / 2 if has_kink else None, 2)

    def terms(gap: Array, weights: Array) -> Array:
        inside = (weights > 0) & (gap / 2 < middles) & (middles + gap / 2 <= count - 0.5)
        low = width * (middles - gap / 2)
        slow = kinetic_energy(low)
        fast = slow + energy_gap(low, width * gap)
        strength = exchange.smooth_strength(
            low, width * gap, x, np.broadcast_to(inside, fast.shape), tolerance
        )
        flow = strength * states(slow) * states(fast) * np.exp(-x * fast)
        return np.asarray(flow * (weights * gap**2) * lengths)

    gap, strengths = gaps.descend(terms, float((thermal_gap(x) / width).min()))
    form = difference_form(middles[..., 0], gap[:, 0], strengths, count)
    population = cells.volume * np.exp(
        -cells.extent / _TAIL_TEMPERATURE * cells.kinetic / cells.kinetic[:, -1:]
    )
    return np.triu(form, 1) * (-(width**2) / cells.thermal[:, None]), population


def symmetric(downward: Array, cells: Cells) -> Array:
    """The whole matrices, by detailed balance."""
    flows = downward * cells.thermal[:, None]
    return conserving(downward + flows.swapaxes(1, 2) / cells.thermal[:, None])


def jump_rates(exchange: Exchange, cells: Cells, tolerance: float) -> tuple[Array, Array]:
    """For comoving cells, where f/f_eq can overflow: the jumps from each centre, in weak form."""
    assert isinstance(cells, ComovingCells)
    count = cells.count
    # The axes are the time and the cell together, the direction, and the length of the jump.
    direction = np.array([[-1.0], [1.0]])
    width, scale, x = (np.repeat(a, count)[:, None, None] for a in (cells.width, cells.scale, cells.plasma.x))
    start = np.tile(np.arange(count) + 0.5, len(cells.p))[:, None, None]
    p, E, eta, spacing = (a.reshape(-1, 1, 1) for a in (cells.p, cells.E, cells.eta, cells.spacing))
    farthest = np.clip(eta + direction * exchange.reach, 0, np.arcsinh(scale * np.sinh(width * count)))
    reach = np.abs(np.arcsinh(np.sinh(farthest) / scale) / width - start)
    gaps = exchange.gaps(_JUMP_SPACING / logarithmic_step(tolerance), math.inf, tolerance, reach)

    def terms(length: Array, weights: Array) -> Array:
        # The drift is a small difference of the two directions, so no gap may be taken as a difference.
        change = 2 * scale * np.cosh(width * (start + direction * length / 2)) * np.sinh(width * length / 2)
        final = scale * np.sinh(width * (start + direction * length))
        gap = np.arcsinh(change * (p + final) / (final * E + p * np.sqrt(1 + final**2)))
        low = np.where(direction > 0, eta, np.arcsinh(final))
        uphill = x * energy_gap(low, gap) * (direction > 0)
        rate = exchange.strength(low, gap, x, (weights > 0) & (uphill < _UPHILL_E_FOLDS) & (final > 0))
        volume = final**2 * width * np.sqrt(scale**2 + final**2)
        return np.asarray(rate * np.exp(-np.minimum(uphill, _UPHILL_E_FOLDS)) * volume * weights * length)

    # Far above the temperature all jumps are downwards, so it is their first moment that must converge.
    length, drift = gaps.descend(terms, float((thermal_gap(x) * E / spacing).min()))
    shape = len(cells.p), count, -1
    matrices = jump_matrices((direction * length).reshape(shape), (drift / length).reshape(shape))
    return matrices, 1 / (1 + (cells.bulk_top[:, None] / _BULK_BELOW_TOP / cells.p) ** 3)

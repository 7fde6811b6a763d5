"""The fBE's matrices of one exchange, in GeV, on either grid. `_rates/exchange.py` has the rates.

Each function also gives how populated the cells may be, by which the matrices' errors are weighed.
"""

import math

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.differences import conserving, difference_forms, jump_matrices
from ...._numerics.gaps import rule_between
from ...._physics.maxwellian import states
from ...._rates.exchange import Collisions, energy_gap, thermal_gap
from ...._rates.pair_samples import Coverage, PairSamples
from ..cells import Cells, ComovingCells

# Wide gaps are this share of the grid's length apart, over the root of its count of cells. Tuned to converge
# as fast as the grid does.
_GAP_SPACING = 0.27
# Samples are taken with these margins on the grid's length and the spacing, so as to serve two finer grids.
_LONGER, _DENSER = 1.3, 1.1
_COARSEST = 1.3  # times the spacing that a grid asks for
_JUMP_SPACING = 0.7  # in cells. Wider jumps would leave ripples where they land
_UPHILL_E_FOLDS = 50  # of the Boltzmann factor, beyond which no particle is kicked upwards
_TAIL_TEMPERATURE = 3  # the errors count as in a gas that is this much hotter than the grid expects
_SLOW_TEMPERATURE = 0.25  # the same for slow particles, which an s-wave may prefer
_BULK_BELOW_TOP = 5  # about the ratio of the guide's top momentum to the typical one


def _coverage(cells: Cells) -> Coverage:
    length = cells.width * cells.count
    coldest = cells.extent / (_SLOW_TEMPERATURE * cells.kinetic[:, -1])
    return Coverage(
        0.5 * cells.width, length, length, _GAP_SPACING / math.sqrt(cells.count) * length, coldest
    )


def samples_for(collisions: Collisions, cells: Cells, tolerance: float) -> PairSamples:
    """For `downward_rates`, on these cells and on those of the next grids."""
    least, low, high, spacing, coldest = _coverage(cells)
    wider = Coverage(least / _LONGER, _LONGER * low, _LONGER * high, spacing / _DENSER, coldest)
    return PairSamples(collisions, wider, tolerance)


def serves(samples: PairSamples, cells: Cells) -> bool:
    has, needs = samples.coverage, _coverage(cells)
    return bool((has.high >= needs.high).all() and (has.spacing <= _COARSEST * needs.spacing).all())


def downward_rates(samples: PairSamples, cells: Cells) -> tuple[Array, Array]:
    """For cells uniform in the rapidity: the matrices above their diagonals. `symmetric` completes them.

    With g = f/f_eq, any moment changes as d/dt Int p^2 E f u deta = -Int Int S (u - u~)(g - g~), where S is
    the flow between two rapidities in equilibrium. g is interpolated between the centres. Whatever the
    quadrature, this conserves the number and leaves equilibrium alone. Gaps well below a cell add up to a
    diffusion, so a narrow kernel gives Fokker-Planck's term, not zero.
    """
    collisions, count = samples.collisions, cells.count
    # The axes are the part, the middle between the two rapidities, and their gap. Lengths are in cells.
    width, x = (each[collisions.times, None, None] for each in (cells.width, cells.plasma.x))
    gap, weights = samples.gaps[:, None] / width, samples.weights[:, None] / width
    kink = None if collisions.reach is None else collisions.reach[:, None, None] / width / 2
    middles, lengths = rule_between(np.arange(0.5, count)[None, :, None], kink, 2)
    low = width * (middles - gap / 2)
    strengths = samples.strength((low > 0) & (middles + gap / 2 <= count - 0.5), low)
    # The addition theorem spares a sinh for each pair.
    centre, offset = width * middles / 2, width * gap / 4
    first, second = np.sinh(centre) * np.cosh(offset), np.cosh(centre) * np.sinh(offset)
    slow, fast = 2 * (first - second) ** 2, 2 * (first + second) ** 2
    strengths *= states(slow) * states(fast) * np.exp(-x * fast) * (weights * gap**2) * lengths
    middles = np.broadcast_to(middles[..., 0], strengths.shape[:2])
    form = collisions.summed(difference_forms(middles, gap[:, 0], strengths, count))
    population = cells.volume * np.exp(
        -cells.extent / _TAIL_TEMPERATURE * cells.kinetic / cells.kinetic[:, -1:]
    )
    return np.triu(form, 1) * (-(cells.width[:, None, None] ** 2) / cells.thermal[:, None]), population


def symmetric(downward: Array, cells: Cells) -> Array:
    """The whole matrices, by detailed balance. They overwrite `downward`."""
    matrices = (downward * cells.thermal[:, None]).swapaxes(1, 2) * (1 / cells.thermal[:, None])
    return conserving(np.add(downward, matrices, out=downward))


def jump_rates(collisions: Collisions, cells: ComovingCells, tolerance: float) -> tuple[Array, Array]:
    """For comoving cells, where f/f_eq can overflow: the jumps from each centre, in weak form."""
    count, times = cells.count, collisions.times
    # The axes are the part and the cell together, the direction, and the length of the jump.
    direction, blocks = np.array([[-1.0], [1.0]]), []
    parts, width, scale, x, widest = (
        np.repeat(each, count)[:, None, None]
        for each in (
            np.arange(len(times)),
            cells.width[times],
            cells.scale[times],
            cells.plasma.x[times],
            collisions.widest,
        )
    )
    start = np.tile(np.arange(count) + 0.5, len(times))[:, None, None]
    p, E, eta, spacing = (a[times].reshape(-1, 1, 1) for a in (cells.p, cells.E, cells.eta, cells.spacing))
    farthest = np.clip(eta + direction * widest, 0, np.arcsinh(scale * np.sinh(width * count)))
    reach = np.abs(np.arcsinh(np.sinh(farthest) / scale) / width - start)

    def drifts(length: Array, weights: Array) -> Array:
        # The drift is a small difference of the two directions, so no gap may be taken as a difference.
        change = 2 * scale * np.cosh(width * (start + direction * length / 2)) * np.sinh(width * length / 2)
        final = scale * np.sinh(width * (start + direction * length))
        gap = np.arcsinh(change * (p + final) / (final * E + p * np.sqrt(1 + final**2)))
        low = np.where(direction > 0, eta, np.arcsinh(final))
        uphill = x * energy_gap(low, gap) * (direction > 0)
        wanted = (weights > 0) & (uphill < _UPHILL_E_FOLDS) & (final > 0)
        rate = collisions.strength_where(wanted, parts, low, gap)
        volume = final**2 * width * np.sqrt(scale**2 + final**2)
        blocks.append(rate * np.exp(-np.minimum(uphill, _UPHILL_E_FOLDS)) * volume * weights)
        return np.asarray(np.abs(blocks[-1]) * length)

    # Far above the temperature all jumps are downwards, so it is their first moment that must converge.
    rule = collisions.gaps(_JUMP_SPACING, tolerance, thermal_gap(x) * E / spacing, np.array(math.inf), reach)
    length, shape = rule.descend(drifts)[0], (len(times), count, -1)
    rates = np.concatenate(blocks, axis=-1)
    matrices = collisions.summed(jump_matrices((direction * length).reshape(shape), rates.reshape(shape)))
    return matrices, 1 / (1 + (cells.bulk_top[:, None] / _BULK_BELOW_TOP / cells.p) ** 3)

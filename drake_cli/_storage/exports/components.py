"""A distribution as a sum of populations that lie far apart in momentum, as after a late decay.

CLASS chooses its momenta around one scale, and can miss a population a thousand times slower in silence.
Free particles do not act on one another, so it is exact to hand it each population as a species of its own.
"""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from ..._numerics.arrays import Array

_LEAST_DEPTH = 3  # the factor by which the number per ln q falls between two populations
_LEAST_RATIO = 10  # of their momenta. CLASS needs no help with closer ones
_LEAST_SHARE = 1e-3  # of the peak of the number or the energy per ln q. A lower peak is no population
_STEEPNESS = 8  # the power of q with which one population gives way to the next
_NEGLIGIBLE = 1e-9  # of the peak of a population's energy per ln q


def components(q: Array, f: Array) -> list[tuple[Array, Array]]:
    """Pairs of q and f that add up to the given f, the slowest first."""
    valleys = _valleys(q, f)
    if not valleys:
        return [(q, f)]
    parts = []
    for valley in valleys:
        odds = (q / valley) ** _STEEPNESS
        parts.append(f / (1 + odds))
        f = f * (odds / (1 + odds))
    return [_without_tail(q, part) for part in (*parts, f)]


def _valleys(q: Array, f: Array) -> list[float]:
    number, energy = q**3 * f, q**5 * f
    peaks: list[int] = []
    for i in find_peaks(np.log(number), prominence=np.log(_LEAST_DEPTH))[0]:
        matters = max(number[i] / number.max(), energy[i] / energy.max()) > _LEAST_SHARE
        if matters and (not peaks or q[i] > _LEAST_RATIO * q[peaks[-1]]):
            peaks.append(i)
    return [float(q[a + number[a:b].argmin()]) for a, b in pairwise(peaks)]


def _without_tail(q: Array, f: Array) -> tuple[Array, Array]:
    """CLASS continues the last two rows exponentially, so they must fall."""
    energy = q**5 * f
    end = np.flatnonzero(energy > _NEGLIGIBLE * energy.max())[-1]
    while end > 1 and f[end] >= f[end - 1]:
        end -= 1
    return q[: end + 1], f[: end + 1]

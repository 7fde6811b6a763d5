"""The exact elastic term as an exchange between pairs of rapidities (arXiv:2103.01944 section 2.2).

With g = f/f_eq, any moment changes as  d/dt Int p^2 E f u deta = -Int Int S (u - u~)(g - g~),  over the pairs
eta > eta~. S = mDM^3 p^2 E p~^2 E~ <W> exp(-(E + E~ - 2 mDM)/2T)/(2 pi^2), with p and E in units of mDM.
Whatever the quadrature, this form conserves the number and leaves equilibrium alone.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import k1e

from .._numerics.arrays import Array
from .._physics.maxwellian import k2e, kinetic_energy, rapidity

# <W> in GeV^-2, from the lower rapidity, the gap to the higher one, and T. They broadcast.
Kernel = Callable[[Array, Array, Array], Array]

_BLOCK = 6
_MOST_NODES = 240


def exchange_rate(kernel: Kernel, mDM: float, low: Array, gap: Array, x: Array) -> Array:
    """S in GeV."""
    slow, fast = kinetic_energy(low), kinetic_energy(low + gap)
    states = slow * (slow + 2) * (slow + 1) * fast * (fast + 2) * (fast + 1)
    return np.asarray(
        mDM**3 / (2 * math.pi**2) * states * np.exp(-x * (slow + fast) / 2) * kernel(low, gap, mDM / x)
    )


def logarithmic_step(tolerance: float) -> float:
    """The trapezoidal rule in the logarithm misses about 50 exp(-pi^2/2 step) of a Gaussian's moment."""
    return math.pi**2 / 2 / math.log(1700 / tolerance)


def descend(terms: Callable[[Array], Array], at_least: int, wider: Array | float, tolerance: float) -> Array:
    """`terms` at the nodes 0, 1, ... of ever smaller gaps, until they add nothing to their sum and `wider`.

    Terms have the shape (times, rapidities, nodes), and `wider` has one entry per time.
    """
    blocks = [terms(np.arange(max(at_least, 1)))]
    total, count = wider + blocks[0].sum(axis=(1, 2)), blocks[0].shape[-1]
    while count < _MOST_NODES and (blocks[-1][..., -1].sum(axis=1) > 0.02 * tolerance * total).any():
        blocks.append(terms(np.arange(count, count + _BLOCK)))
        total, count = total + blocks[-1].sum(axis=(1, 2)), count + _BLOCK
    return np.concatenate(blocks, axis=-1)


class SecondMoment:
    """<C_el>_2 = dln T_chi/dt of a Maxwellian, in GeV, at each x. It may be as cold as x_chi = `coldest`."""

    def __init__(self, kernel: Kernel, mDM: float, x: Array, coldest: Array, tolerance: float) -> None:
        self._x, step = x, logarithmic_step(tolerance)
        top = rapidity(60 / x)
        # In the relativistic tail, kinetic energy is exponential in the rapidity, and needs finer steps.
        step /= max(1, float(top.max()) / 3)
        span = np.log(top / rapidity(tolerance ** (2 / 3) / 20 / coldest))
        count = math.ceil(span.max() / step)
        low = (top[:, None] * np.exp(-span[:, None] / count * np.arange(count)))[..., None]
        top, x = top[:, None, None], x[:, None, None]

        def terms(nodes: Array) -> Array:
            gap = top * np.exp(-step * nodes)
            return np.asarray(
                exchange_rate(kernel, mDM, low, gap, x) * low * gap * _energy_gap(low, gap) ** 2
            )

        weights = descend(terms, math.ceil(math.log((top * x).max()) / step), 0, tolerance)
        self._slow = kinetic_energy(low)
        self._gap = _energy_gap(low, top * np.exp(-step * np.arange(weights.shape[-1])))
        # p^2/E = E - 1/E, so its difference is that of the energies times this.
        slope = 1 + 1 / ((1 + self._slow) * (1 + self._slow + self._gap))
        self._weights = weights * slope / self._gap * (step * span / count)[:, None, None]

    def __call__(self, rows: slice | Array, lag: Array) -> tuple[Array, Array]:
        """The moment at T/T_chi = 1 + `lag`, and its derivative by ln T_chi."""
        x, slow, gap = self._x[rows], self._slow[rows], self._gap[rows]
        x_chi, exponent = x * (1 + lag), -(x * lag)[:, None, None]
        weights = self._weights[rows] * np.exp(exponent * slow)
        change = np.expm1(exponent * gap)
        factor = -(x_chi**2) / (3 * k2e(x_chi))
        moment = factor * (weights * change).sum(axis=(1, 2))
        by_x = -factor * (weights * (change * (slow + gap) + gap)).sum(axis=(1, 2))
        mean_kinetic = np.where(x_chi < 1e7, x_chi * (1 - k1e(x_chi) / k2e(x_chi)), 1.5)
        return moment, -x_chi * by_x - (4 - mean_kinetic) * moment


def _energy_gap(low: Array, gap: Array) -> Array:
    return np.asarray(2 * np.sinh(low + gap / 2) * np.sinh(gap / 2))


def relaxation_rate(kernel: Kernel, mDM: float, x: Array, tolerance: float) -> Array:
    """How fast T_chi returns to T, in GeV. It is gamma w where Fokker-Planck's form holds."""
    return -SecondMoment(kernel, mDM, x, x, tolerance)(slice(None), np.zeros(len(x)))[1]

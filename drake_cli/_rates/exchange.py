"""The exact elastic term as an exchange between pairs of rapidities (arXiv:2103.01944 section 2.2).

With D = <W> exp(|E - E~|/2T), and p and E in units of mDM, a particle jumps to the rapidity eta~ at the rate

    mDM^3/(2 pi^2) p~^2 E~ D deta~        downwards, and that times exp(-(E~ - E)/T) upwards.

D neither overflows nor underflows, however far above the temperature the particle is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._errors import SolveError
from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.gaps import Gaps

# D in GeV^-2, from flat arrays of the lower rapidity, the gap to the higher one, and T.
Kernel = Callable[[Array, Array, Array], Array]

# Above this rapidity the energy is exponential in it, and nodes are evenly spaced.
RELATIVISTIC = 1.5
# Nodes that crowd towards a `reach` resolve the integrand better, so their step may be longer by this factor.
_STRIDE_WITH_REACH = 1.4
# |E - E~|/2T at which a model's own W nears underflow, and at which it is given up.
_NEAR_UNDERFLOW, _UNDERFLOW = 400, 550


@dataclass(frozen=True)
class Collisions:
    """D at the times `x`, as a sum of parts. `times` has the index in `x` of each part.

    `kernel` takes flat arrays of the part's index, the lower rapidity and the gap. If the parts have a
    `reach`, each ends at that gap, and has a kink where the two rapidities sum to it.
    """

    kernel: Callable[[Array, Array, Array], Array]
    mDM: float
    x: Array
    times: Array
    reach: Array | None = None

    def strength(self, parts: Array, low: Array, gap: Array) -> Array:
        """mDM^3 D/(2 pi^2) in GeV, for flat arrays."""
        return self.mDM**3 / (2 * math.pi**2) * self.kernel(parts, low, gap)

    def strength_where(self, wanted: Array, parts: Array, low: Array, gap: Array) -> Array:
        """The same for arrays that broadcast, and zero where it is not wanted."""
        wanted, *arguments = np.broadcast_arrays(wanted, parts, low, gap)
        values = np.zeros(wanted.shape)
        values[wanted] = self.strength(*(argument[wanted] for argument in arguments))
        return values

    def summed(self, values: Array) -> Array:
        """From a first axis over the parts, to one over the times."""
        if self.reach is None:
            return values
        return np.tensordot(np.arange(len(self.x))[:, None] == self.times, values, 1)

    def gaps(
        self,
        spacing: Array | float,
        tolerance: float,
        bulk: Array,
        largest: Array,
        reach: Array,
        edge: Array | float = 1.0,
    ) -> Gaps:
        """A rule whose wide gaps are `spacing` apart. All four lengths are in one unit."""
        step = logarithmic_step(tolerance) * (1 if self.reach is None else _STRIDE_WITH_REACH)
        return Gaps(spacing / step, step, tolerance, bulk, largest, reach, edge)

    @property
    def widest(self) -> Array:
        """Each part's reach, which may be infinite."""
        return np.full(len(self.times), np.inf) if self.reach is None else self.reach


# The collisions at given values of x.
Exchange = Callable[[Array], Collisions]


@dataclass(frozen=True)
class SummedExchange:
    """The sum of exchanges that have the same parts. Two sums of the same ones are equal."""

    exchanges: tuple[Exchange, ...]

    def __call__(self, x: Array) -> Collisions:
        first, *others = (exchange(x) for exchange in self.exchanges)

        def kernel(*pairs: Array) -> Array:
            return sum((each.kernel(*pairs) for each in others), first.kernel(*pairs))

        return replace(first, kernel=kernel)


def exchange_of(kernel: Kernel, mDM: float) -> Exchange:
    """With one part for each time."""

    def collisions(x: Array) -> Collisions:
        T = mDM / x
        return Collisions(lambda parts, low, gap: kernel(low, gap, T[parts]), mDM, x, np.arange(len(x)))

    return collisions


def own_kernel(model: Model) -> Kernel:
    """D from the model's W."""

    def kernel(low: Array, gap: Array, T: Array) -> Array:
        assert model.W is not None
        exponent = model.mDM * energy_gap(low, gap) / (2 * T)
        rows, values = exponent < _UNDERFLOW, np.zeros(len(T))
        p, pt = (model.mDM * np.sinh(eta[rows]) for eta in (low, low + gap))
        values[rows] = model.W(p, pt, T[rows]) * np.exp(exponent[rows])
        if values[exponent > _NEAR_UNDERFLOW].max(initial=0) > 1e-8 * values.max(initial=0):
            raise SolveError(
                "FullCel cannot use the model's W here: particles lose a thousand times the temperature in "
                "one collision, where W underflows. Give the model scatterers(...) instead."
            )
        return values

    return kernel


def logarithmic_step(tolerance: float) -> float:
    """The trapezoidal rule in the logarithm misses about 50 exp(-pi^2/2 step) of a Gaussian's moment."""
    return math.pi**2 / 2 / math.log(1700 / tolerance)


def thermal_gap(x: Array) -> Array:
    """No kernel is narrower than a momentum transfer of about T, save for a forward peak on top of it."""
    return np.asarray(np.minimum(1 / x, 0.5))


def energy_gap(low: Array, gap: Array) -> Array:
    return np.asarray(2 * np.sinh(low + gap / 2) * np.sinh(gap / 2))

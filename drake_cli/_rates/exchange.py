"""The exact elastic term as an exchange between pairs of rapidities (arXiv:2103.01944 section 2.2).

With D = <W> exp(|E - E~|/2T), and p and E in units of mDM, a particle jumps to the rapidity eta~ at the rate

    mDM^3/(2 pi^2) p~^2 E~ D deta~        downwards, and that times exp(-(E~ - E)/T) upwards.

D neither overflows nor underflows, however far above the temperature the particle is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._errors import SolveError
from .._models.model import Model
from .._numerics.arrays import Array
from .._numerics.few_values import from_few_values
from .._numerics.gaps import Gaps, inverse_softplus, rule_between, softplus
from .._physics.maxwellian import k2e, kinetic_energy, rapidity

# D in GeV^-2, from flat arrays of the lower rapidity, the gap to the higher one, and T.
Kernel = Callable[[Array, Array, Array], Array]

_E_FOLDS = 40  # of the Boltzmann factor, that the pairs span
# Above this rapidity the energy is exponential in it, and nodes are evenly spaced.
_RELATIVISTIC = 1.5
# Nodes that crowd towards a `reach` resolve the integrand better, so their step may be longer by this factor.
_STRIDE_WITH_REACH = 1.4
# |E - E~|/2T at which a model's own W nears underflow, and at which it is given up.
_NEAR_UNDERFLOW, _UNDERFLOW = 400, 550


@dataclass(frozen=True)
class Exchange:
    """A kernel. It ends at the gap `reach`, and has a kink where the rapidities sum to it."""

    kernel: Kernel
    mDM: float
    reach: float = math.inf

    def strength(self, low: Array, gap: Array, x: Array, wanted: Array) -> Array:
        """mDM^3 D/(2 pi^2) in GeV where `wanted`, and else zero. The arguments broadcast."""
        low, gap, x, wanted = np.broadcast_arrays(low, gap, x, wanted)
        values = np.zeros(low.shape)
        values[wanted] = self.kernel(low[wanted], gap[wanted], self.mDM / x[wanted])
        return np.asarray(self.mDM**3 / (2 * math.pi**2) * values)

    def smooth_strength(self, low: Array, gap: Array, x: Array, wanted: Array, tolerance: float) -> Array:
        """The same with the axes (time, low, gap), for many values of `low` at each time and gap."""
        shape = len(wanted), wanted.shape[-1]
        gaps, T = (np.broadcast_to(array[:, 0], shape).ravel() for array in (gap, self.mDM / x))
        sides = [wanted]
        if self.reach < math.inf:
            below = 2 * low + gap < self.reach
            sides = [wanted & below, wanted & ~below]
        values = sum(
            from_few_values(
                lambda rows, points: self.kernel(points, gaps[rows], T[rows]),
                low.swapaxes(1, 2),
                side.swapaxes(1, 2),
                gap[:, 0] ** 3,
                tolerance / 2,
            )
            for side in sides
        )
        return np.asarray(self.mDM**3 / (2 * math.pi**2) * values).swapaxes(1, 2)

    def gaps(self, spacing: float, largest: float, tolerance: float, reach: Array | float) -> Gaps:
        """A rule whose step is `spacing` times the logarithmic one for wide gaps. All are in one unit."""
        stride = _STRIDE_WITH_REACH if self.reach < math.inf else 1
        return Gaps(spacing / stride, logarithmic_step(tolerance) * stride, largest, tolerance, reach)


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


def states(kinetic: Array) -> Array:
    """p^2 E."""
    return np.asarray(kinetic * (kinetic + 2) * (kinetic + 1))


def energy_gap(low: Array, gap: Array) -> Array:
    return np.asarray(2 * np.sinh(low + gap / 2) * np.sinh(gap / 2))


def heating_rates(
    exchange: Exchange, x: Array, x_gas: Array, tolerance: float, of_energy: bool = False
) -> Array:
    """(d<h>/dt)/(T_chi (T/T_chi - 1)) in GeV, for Maxwellians. `x_gas` has a row for each `x`.

    h is p^2/3E, or 2 (E - mDM)/3 if `of_energy`. Where Fokker-Planck's form holds, the first gives gamma w
    and the second gamma. The sum over pairs is that of <C_el>_2, with detailed balance built in.
    """
    hottest, coldest = x_gas.min(axis=1), np.maximum(x_gas.max(axis=1), x)
    largest = rapidity(_E_FOLDS / np.minimum(hottest, x))[:, None, None]
    gaps = exchange.gaps(_RELATIVISTIC, float(largest.max()), tolerance, exchange.reach)
    first, last = (
        inverse_softplus(rapidity(kinetic) / _RELATIVISTIC)[:, None, None]
        for kinetic in (tolerance ** (2 / 3) / 20 / coldest, _E_FOLDS / hottest)
    )
    count = math.ceil((last - first).max() / logarithmic_step(tolerance))
    edges = first + (last - first) * np.linspace(0, 1, count + 1)[:, None]
    plasma, gas = x[:, None, None], x_gas.T[..., None, None]
    parts = []

    def terms(gap: Array, weights: Array) -> Array:
        kink = None
        if exchange.reach < math.inf:
            kink = inverse_softplus(np.maximum(exchange.reach - gap, 1e-300) / (2 * _RELATIVISTIC))
        u, widths = rule_between(edges, None if kink is None else np.tile(kink, (len(x), 1, 1)), 3)
        low = _RELATIVISTIC * softplus(u)
        slow, rise = kinetic_energy(low), energy_gap(low, gap)
        wanted = (weights > 0) & (
            hottest[:, None, None] * slow + np.minimum(plasma, gas.min(0)) * rise < _E_FOLDS
        )
        # p^2/E = E - 1/E, so its difference is that of the energies times this slope.
        slope = 2 if of_energy else 1 + 1 / ((1 + slow) * (1 + slow + rise))
        pairs = (
            exchange.strength(low, gap, plasma, wanted) * states(slow) * states(slow + rise) * rise**2 * slope
        )
        pairs *= weights * widths * _RELATIVISTIC * -np.expm1(-low / _RELATIVISTIC)
        pairs = (
            pairs
            * np.exp(-gas * slow - np.minimum(gas, plasma) * rise)
            * exprel(-np.abs(gas - plasma) * rise)
        )
        parts.append(pairs.sum(axis=(2, 3)).T)
        return np.asarray(np.abs(pairs).reshape(-1, *pairs.shape[2:]))

    gaps.descend(terms, float(thermal_gap(x).min()))
    return np.asarray(sum(parts) * x[:, None] * x_gas**2 / (3 * k2e(x_gas)))


def relaxation_rate(kernel: Kernel, mDM: float, x: Array, tolerance: float) -> Array:
    """How fast T_chi returns to T, in GeV. It is gamma w where Fokker-Planck's form holds."""
    return heating_rates(Exchange(kernel, mDM), x, x[:, None], tolerance)[:, 0]

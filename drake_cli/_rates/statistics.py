"""Factors by which the plasma's quantum statistics multiply dPhi, in gain and loss alike."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._numerics.arrays import Array

# With x c above this, c = sqrt(s)/(2 mDM), a factor is taken as 1. The mean of G - 1 falls as exp(-0.83 x c).
CLASSICAL_FROM = 18.0


class PairFactor(Protocol):
    def excess(self, E: Array, c: Array, x: Array) -> Array:
        """The factor minus 1, for pairs with the total energy E mDM and sqrt(s) = 2 c mDM, at x = mDM/T.

        The arguments have the same shape, or broadcast to that of E. The factor must be smooth in ln E and
        ln c. Interpolation also asks for it at 0 < E < 2 c, where no pair is.
        """


@dataclass(frozen=True)
class FinalStateFactor:
    """The mean of (1 - sign f)(1 - sign f) over an isotropic pair of plasma particles, of `mass` mDM each:

        G = [1 + (2T/D) ln((1 + sign exp(-(E + D)/2T))/(1 + sign exp(-(E - D)/2T)))]/(1 - exp(-E/T)).

    Their energies lie between (E - D)/2 and (E + D)/2, with D^2 = (E^2 - s)(1 - 4 mass^2/s). `sign` is +1 for
    fermions and -1 for bosons. G is even in D, which continues it to D^2 < 0.
    """

    mass: float
    sign: int

    def excess(self, E: Array, c: Array, x: Array) -> Array:
        if self.sign > 0:
            x = np.maximum(x, 1e-6 / E)  # the bracket cancels in a hotter plasma, where G has reached 1/4
        a, at_rest, slowness = x * E / 2, (x * c) ** 2, (self.mass / c) ** 2
        momentum2 = a**2 - at_rest  # like all energies here, in units of 2T
        d2 = momentum2 * (1 - slowness)
        d = np.sqrt(np.abs(d2)) + 1e-150
        # a - d without cancellation. The floor acts only far below the threshold, where nothing has weight.
        lowest = np.maximum(at_rest + momentum2 * slowness, 0.05 * at_rest) / (a + d)
        occupation = 1 / (np.expm1(np.minimum(lowest, 300)) + (1 + self.sign))
        logarithm = np.log1p(self.sign * occupation * np.expm1(-2 * d))
        if (imaginary := d2 < 0).any():
            angle, damping = d[imaginary], np.expm1(-a[imaginary])
            q = self.sign * (1 + damping)
            real_part = 1 + self.sign + self.sign * damping - 2 * q * np.sin(angle / 2) ** 2
            logarithm[imaginary] = -2 * np.arctan2(q * np.sin(angle), real_part)
        return np.asarray(-(1 + logarithm / d) / np.expm1(-2 * a) - 1)

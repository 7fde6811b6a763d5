"""The redshift of momenta, dp/dN = -p: the left side of arXiv:2103.01944, eq. 1."""

from collections.abc import Collection

import numpy as np

from ...._numerics.arrays import Array, outer_products
from ...._numerics.stencils import upwind_derivative
from ...._physics.closure import Closure
from ...._settings import Settings
from ..cells import Cells, RapidityCells
from ..guide import Guide
from ..plasma import Plasma
from .process import HeatingTerm, Transport

# Of the guide's exponent. Less than all of it, since a tail can also be flatter than the guide's.
_FITTED_SHARE = 0.8


class Expansion(Transport):
    name = "expansion"
    in_classic = True

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        return True

    def heating(self, plasma: Plasma, guide: Guide, closure: Closure) -> HeatingTerm:
        """2 (1 - w), the last term of eq. 11: a relativistic gas cools more slowly than 1/a^2."""
        return lambda rows, gas: (2 * gas.one_minus_w, -2 * gas.w_slope)

    def matrices(self, cells: Cells) -> Array | None:
        """dphi/dN = -d(v phi)/deta: particles drift inwards at v = -tanh(eta) - eta dln(width)/dN.

        A relativistic tail falls by several e-folds per cell, and no stencil can follow that. So the guide's
        Maxwellian is differentiated exactly, and the stencil gets the ratio to it.
        """
        if not isinstance(cells, RapidityCells):
            return None  # comoving cells redshift with the particles
        drift = -cells.p / cells.E - cells.eta * cells.stretch[:, None]
        steepness = _FITTED_SHARE * cells.extent / cells.kinetic[:, -1:]
        guide = np.exp(-steepness * cells.kinetic)
        derivative, flux = upwind_derivative(cells.count), -drift / (guide * cells.width[:, None])
        exact = drift * steepness * cells.p
        # What truncation would add to the number is taken from the gas as a whole.
        gas = guide * cells.volume
        taken = -(guide @ derivative * flux + exact) / gas.sum(axis=1, keepdims=True)
        matrices = outer_products(guide, flux)
        matrices *= derivative
        matrices += outer_products(gas, taken)
        np.einsum("kii->ki", matrices)[...] += exact
        return matrices

"""The fBE's cells at a batch of times: p = scale sinh(width xi), with centres at xi = 1/2, 3/2, ...

Momenta and energies are in units of mDM. With scale = 1 the cells are uniform in the rapidity, and with a
small scale they are uniform in ln p.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.stencils import centre_derivatives
from .guide import Guide
from .plasma import Plasma

_PLASMA_FITS = 12, 20  # kinetic energy over T: from 2e-4 of a Maxwellian left out, to 1e-7


class Cells:
    """Arrays have a row per time, and a column per centre. `scale` and `width` have one entry per time.

    The gas is expected to reach a kinetic energy of `extent` times its temperature.
    """

    at: Callable[[Plasma], "Cells"]  # the same grid at other times. The grid sets it

    def __init__(
        self, plasma: Plasma, guide: Guide, count: int, extent: float, scale: Array, width: Array
    ) -> None:
        self.plasma, self.guide, self.count, self.extent = plasma, guide, count, extent
        self.scale, self.width = scale, width
        self.p = self.momenta(np.arange(count) + 0.5)
        self.E = np.hypot(1, self.p)
        self.kinetic = self.p**2 / (self.E + 1)

    def momenta(self, positions: Array) -> Array:
        """p at values of xi, which are the same at all times or have a row for each."""
        return np.asarray(self.scale[:, None] * np.sinh(self.width[:, None] * positions))

    def positions(self, p: Array) -> Array:
        """xi at momenta with a row for each time."""
        return np.asarray(np.arcsinh(p / self.scale[:, None]) / self.width[:, None])

    @cached_property
    def eta(self) -> Array:
        return np.asarray(np.arcsinh(self.p))

    @cached_property
    def spacing(self) -> Array:
        """dp/dxi."""
        return np.asarray(self.width[:, None] * np.hypot(self.scale[:, None], self.p))

    @cached_property
    def volume(self) -> Array:
        """p^2 dp/dxi. A cell holds the yield `volume` f exp(`log_unit_yield`)."""
        return np.asarray(self.p**2 * self.spacing)

    @cached_property
    def log_unit_yield(self) -> Array:
        gDM = self.plasma.preparation.model.gDM
        return np.asarray(math.log(gDM / (2 * math.pi**2)) + 3 * self.plasma.N)

    @cached_property
    def thermal(self) -> Array:
        """`volume` exp(-(E - mDM)/T), the shape of the equilibrium number per cell."""
        return np.asarray(self.volume * np.exp(-self.plasma.x[:, None] * self.kinetic))


class RapidityCells(Cells):
    """Uniform in the rapidity, and following the gas. `stretch` is dln(width)/dN."""

    def __init__(
        self, plasma: Plasma, guide: Guide, count: int, extent: float, width: Array, stretch: Array
    ) -> None:
        super().__init__(plasma, guide, count, extent, np.ones(len(width)), width)
        self.stretch = stretch


class ComovingCells(Cells):
    """Redshifting with the particles: `scale` goes as exp(-N), and `width` is constant.

    They may reach far above the thermal momenta, where `thermal` underflows to zero. Up to the momentum
    `bulk_top` lies the gas that the guide knows of. Only if it `has_late_tail` do decays put more above that.
    """

    def __init__(
        self,
        plasma: Plasma,
        guide: Guide,
        count: int,
        extent: float,
        scale: Array,
        width: Array,
        top: Array,
        has_late_tail: bool = False,
    ) -> None:
        super().__init__(plasma, guide, count, extent, scale, width)
        self.bulk_top, self.has_late_tail = top, has_late_tail

    def holds_plasma(self, top: Array) -> Array:
        """1 if a gas at the plasma's temperature fits below the momentum `top`, and smoothly 0 if not."""
        low, high = _PLASMA_FITS
        step = np.clip((self.plasma.x * top**2 / (np.hypot(1, top) + 1) - low) / (high - low), 0, 1)
        return np.asarray(step**2 * (3 - 2 * step))

    def generator(self, drag: Array, drift: Array, diffusion: Array) -> Array:
        """The matrices that change the mean of any u(p) at the rate <(drift - drag) u' + diffusion u''>.

        In this weak form the number is conserved, and smooth moments are right even if the gas is hardly
        resolved. `drag` is positive, and is upwinded.
        """
        first, second, inward = centre_derivatives(self.count)
        curvature = self.width[:, None] ** 2 * self.p / self.spacing
        by_second = diffusion / self.spacing**2
        by_first = drift / self.spacing - by_second * curvature
        return np.asarray(
            second.T * by_second[:, None]
            + first.T * by_first[:, None]
            - inward.T * (drag / self.spacing)[:, None]
        )

    def balanced(self, matrices: Array) -> Array:
        """The matrices of a scattering term, less their truncation error on the plasma's Maxwellian."""
        residue = matrices @ self.thermal[..., None]
        return np.asarray(
            matrices - residue * (self.holds_plasma(self.p[:, -1]) / self.thermal.sum(axis=1))[:, None, None]
        )

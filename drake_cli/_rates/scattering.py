"""The momentum transfer rate gamma(x), from a model's `gam`, its `scatterers` or its `W`. It is in GeV."""

import math
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model import Model
from .._numerics.arrays import Array, distinct
from .._numerics.sampling import spikes
from .._numerics.table import Table
from .._physics.cosmology import M_PLANCK
from .._physics.maxwellian import relativistic_correction
from .exchange import own_kernel
from .heating import relaxation_rate
from .momentum_transfer import MomentumTransfer

# Below this many T^2/(M_Pl (1 + x)), scattering changes no result, and its logarithm need not be followed.
# A decoupled gas is up to 1 + x times colder than the plasma, and that much easier to heat.
_FLOOR = 1e-9
_HARMLESS = 1e3  # times the floor: what is left of scattering then changes y by a millionth
_SWEEP_STEP, _SWEPT_TO = 0.004, 10  # in ln x
_MOST_CORNERS = 60


class ScatteringRate:
    """gamma for x from `x_low` to `x_high`. `source` overrides the choice of function.

    With `moving`, the scatterers meet a thermal gas, as `MomentumTransfer` explains.
    """

    def __init__(
        self,
        model: Model,
        x_low: float,
        x_high: float,
        tolerance: float,
        source: str | None = None,
        moving: bool = False,
    ) -> None:
        self.source = source or next((name for name in ("gam", "scatterers", "W") if model.defines(name)), "")
        if not self.source:
            raise InputError(
                f"{model.origin}: the cBE and fBE need elastic scattering. "
                "Add gam(x, ...) or scatterers(...), or run the nBE alone."
            )
        self.model, self.x_low, self.x_high, self._tolerance = model, x_low, x_high, tolerance
        m = model.mDM
        self.transfers = [
            MomentumTransfer(species, model, max(m / x_high, species.T_min), m / x_low, tolerance, moving)
            for species in (model.scatterers if self.source == "scatterers" else [])
            if species.T_min < m / x_low
        ]
        self.quadrature_error = max((transfer.error for transfer in self.transfers), default=0.0)
        # Beyond it, gam is continued as a power.
        self.x_last = self._last_sound_x() if self.source == "gam" else math.inf

    def _log_floor(self, log_x: Array) -> Array:
        return np.asarray(
            math.log(_FLOOR * self.model.mDM**2 / M_PLANCK) - 2 * log_x - np.logaddexp(0, log_x)
        )

    def __call__(self, x: Array) -> Array:
        if self.source == "gam":
            assert self.model.gam is not None
            known = np.minimum(x, self.x_last)
            return np.asarray(self.model.gam(known) * (known / x) ** 6)
        T = self.model.mDM / x
        if self.source == "W":
            return self._from_W(x)
        gamma = np.zeros(len(x))
        for transfer in self.transfers:
            present = transfer.species.T_min < T
            gamma[present] += transfer(T[present])
        return gamma

    def doubt(self, T: Array) -> Array:
        """The absolute error of gamma from amplitudes that had to be continued."""
        parts = (transfer.doubt(T) * (transfer.species.T_min < T) for transfer in self.transfers)
        return np.asarray(sum(parts, np.zeros(len(T))))

    def error(self, log_x: Array) -> Array:
        """The relative error of `table`, with `doubt`."""
        return np.asarray(
            self.table.error(log_x) + self.doubt(self.model.mDM / np.exp(log_x)) / np.exp(self.table(log_x))
        )

    def _last_sound_x(self) -> float:
        """Where gam fails only after it has ceased to matter, as a ratio of Bessel functions does."""
        assert self.model.gam is not None
        count = math.ceil(math.log2(span := self.x_high / self.x_low))
        x = self.x_low * span ** (np.arange(count + 1) / count)
        gamma = self.model.gam.unchecked(x)
        last = int(np.argmin((gamma >= 0) & (gamma < np.inf))) - 1
        if last < 0 or gamma[last] > _HARMLESS * np.exp(self._log_floor(np.log(x[last]))):
            return math.inf
        return float(x[last])

    def _from_W(self, x: Array) -> Array:
        """The gamma with which Fokker-Planck's term would restore the temperature as fast as W does."""
        kernel, m = own_kernel(self.model), self.model.mDM
        parts = np.array_split(x, math.ceil(len(x) / 20))
        rates = np.concatenate([relaxation_rate(kernel, m, part, self._tolerance) for part in parts])
        return np.asarray(rates / (1 - relativistic_correction(x)))

    @cached_property
    def _onsets(self) -> list[float]:
        low = self.model.mDM / self.x_high
        return [math.log(self.model.mDM / t.species.T_min) for t in self.transfers if low < t.species.T_min]

    @cached_property
    def table(self) -> Table:
        """ln gamma against ln x, levelled off where gamma is far below H."""

        def logarithm(log_x: Array) -> Array:
            return np.asarray(np.log(self(np.exp(log_x)) + np.exp(self._log_floor(log_x))))

        def allowed(log_x: Array, values: Array) -> Array:
            # An error matters less as gamma nears the floor.
            log_ratio = (values[0] - self._log_floor(log_x)).max(axis=1) + math.log(_FLOOR)
            return np.asarray(
                self._tolerance * np.exp(np.clip(-log_ratio, 0, -math.log(100 * self._tolerance)))
            )

        low, high = math.log(self.x_low), math.log(self.x_high)
        edges = np.linspace(low, high, math.ceil((high - low) / 1.5) + 1)
        if self.source == "gam":
            sweep = np.arange(low, min(high, _SWEPT_TO), _SWEEP_STEP)
            edges = distinct(edges, spikes(sweep, logarithm(sweep), 1e-2) if len(sweep) > 9 else [])
        return Table(
            logarithm, distinct(edges, self._onsets), allowed, 4 if self.source == "scatterers" else 2
        )

    @cached_property
    def corners(self) -> Array:
        """`jumps`, and the values of ln x at which gam has structure that a step could pass over."""
        if self.source != "gam":
            return self.jumps
        edges, widths = self.table.edges[:-1], np.diff(self.table.edges)
        above_floor = self.table(edges) - self._log_floor(edges) > math.log(1e6)
        narrow = (widths < 0.15) & (widths > _SWEEP_STEP / 2) & above_floor
        features = distinct(edges[narrow], (edges + widths)[narrow])
        return distinct(self.jumps, features[:: len(features) // _MOST_CORNERS + 1])

    @cached_property
    def jumps(self) -> Array:
        """The values of ln x at which gamma is discontinuous."""
        return distinct(self.table.jumps, self._onsets)

"""The cross-section of self-scattering, from the settings or from the model.

Its variable is h = p_cm/mDM = sinh(z/2), so that s = 4 mDM^2 (1 + h^2) and v_lab = tanh z.
"""

import math
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._models.model_function import ModelFunction
from .._numerics.arrays import Array
from .._numerics.quadrature import legendre
from .._numerics.sampling import Samples
from .._physics.maxwellian import THERMAL_REACH, rapidity
from .._units import CM2_PER_G, to_number
from .cross_section import SampledFunction
from .preparation import Preparation
from .thermal import RelativisticAverage

FUNCTIONS = {"sigma_self": ("s",), "sigma_self_of_v": ("v",)}

_STEP = 0.01  # of the table, in ln h
_BLUR = 0.04  # in ln h: about one cell of the fBE, at the momenta of typical pairs
_SHARP = 0.02  # if blurring changes ln sigma by this much somewhere, sigma counts as sharp
_FLOOR = 1e-60  # of the largest value. It keeps the logarithm finite where a channel is closed
# A sigma counts as absent if it is zero at these z, and at these shares of the highest that the gas reaches.
_PROBES, _HIGH_PROBES = np.geomspace(1e-6, 1, 100), np.linspace(0.05, 1, 60)


class SelfCrossSection:
    """sigma in GeV^-2, for the gases that `preparation` reaches. Calling it with h^2 gives its values."""

    def __init__(self, preparation: Preparation, function: ModelFunction) -> None:
        model = preparation.model
        self._sampled = SampledFunction(
            [function],
            2 * model.mDM,
            preparation.x_low,
            preparation.x_coldest,
            1e-2 * preparation.settings.tolerance,
            model.poles,
            model.thresholds,
        )
        self._log_x = np.arange(math.log(preparation.x_low) - 1, math.log(preparation.x_coldest) + 1, 0.25)

    @property
    def constant(self) -> float | None:
        """Its value, if it has only one."""
        values = self._sampled.panels.values
        return float(values.max()) if values.max() == values.min() else None

    @property
    def is_sharp(self) -> bool:
        """Whether it has a pole or a step that is narrower than the cells."""
        return self._table[2]

    def __call__(self, h2: Array) -> Array:
        log_h, log_sigma, _ = self._table
        position = np.clip((np.log(h2) / 2 - log_h[0]) / _STEP, 0, len(log_h) - 1.001)
        below = position.astype(int)
        low = log_sigma[below]
        return np.asarray(np.exp(low + (position - below) * (log_sigma[below + 1] - low)))

    @cached_property
    def _table(self) -> tuple[Array, Array, bool]:
        """ln h, ln sigma, and whether that is sharp and so was blurred."""
        panels = self._sampled.panels
        quarters = (panels.left[1:, None] + panels.width[1:, None] * np.arange(4) / 4).ravel()
        cuts = np.log(np.sinh(quarters / 2))
        log_h = np.arange(cuts[0], math.log(math.sinh(self._sampled.z_max / 2)), _STEP)
        edges = np.union1d(log_h, cuts[cuts < log_h[-1]])
        nodes, weights = legendre(3)
        points = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        areas = self._sampled(2 * np.arcsinh(np.exp(points))) * np.outer(np.diff(edges), weights).ravel()
        # Each area is shared between two entries, which keeps a pole's strength and its place.
        position = (points - log_h[0]) / _STEP
        below = np.minimum(position.astype(int), len(log_h) - 2)
        upper = areas * (position - below)
        binned = np.bincount(below, areas - upper, len(log_h)) + np.bincount(below + 1, upper, len(log_h))
        binned = np.maximum(binned[1:-1], _FLOOR * binned.max()) / _STEP
        blurred = _blurred(binned)
        is_sharp = bool(np.abs(np.log(blurred / binned)).max() > _SHARP)
        values = blurred if is_sharp else binned
        # Sharing has added 1/12 of the second difference, and interpolation will add that of the logarithm.
        logs = np.log(values)
        bias = np.log1p(np.diff(values, 2) / values[1:-1] / 12) + np.clip(np.diff(logs, 2), -1, 1) / 12
        return log_h[2:-2], logs[1:-1] - bias, is_sharp

    @cached_property
    def _average(self) -> RelativisticAverage:
        samples = self._sampled.samples()
        return _moller_average(samples.nodes, samples.weights, samples.errors)

    @cached_property
    def _log_averages(self) -> Array:
        return np.asarray(self._average.log_averages(np.exp(self._log_x), False)[0])

    def log_average(self, log_x: Array) -> Array:
        """ln <sigma v_Moller> of a Maxwellian with x = mDM/T_chi, to about 1%."""
        smooth = np.interp(log_x, self._log_x, self._log_averages)
        return np.asarray(smooth - self._average.barrier * np.exp(log_x))

    def relative_error(self, x: Array) -> Array:
        """What sampling and blurring do to the exchange of energy in a Maxwellian.

        Slow pairs can make most of the collisions, but they change little. So pairs are weighted by v^2.
        """
        samples = self._sampled.samples()
        exact = _moller_average(samples.nodes, samples.weights * np.tanh(samples.nodes) ** 2, samples.errors)
        if self.constant is not None:
            return exact.relative_error(x)
        h = np.exp(self._table[0][:-1:2] + _STEP / 5)  # where linear interpolation makes its mean error
        z, dz = 2 * np.arcsinh(h), 4 * _STEP * h / np.hypot(1, h)
        used = _moller_average(z, self(h**2) * dz * np.tanh(z) ** 2, np.zeros(len(z)))
        gap = used.log_averages(x, False)[0] - exact.log_averages(x, False)[0]
        gap -= (used.barrier - exact.barrier) * x
        return np.asarray(np.minimum(np.abs(gap), 1) + exact.relative_error(x))


def _moller_average(z: Array, areas: Array, errors: Array) -> RelativisticAverage:
    """From sigma dz."""
    return RelativisticAverage(Samples(z, areas * np.sinh(z) ** 2, errors))


def _blurred(values: Array) -> Array:
    """A grid cannot follow a narrow pole, so it is widened, at the same area.

    A Gaussian adds a multiple of the second derivative. A step of Richardson and Lucy's deconvolution then
    takes away twice as much. So their mean is positive, and leaves what is smooth as it is.
    """
    reach = round(8 * _BLUR / _STEP)
    kernel = np.exp(-((np.arange(-reach, reach + 1) * _STEP / _BLUR) ** 2) / 2)

    def smoothed(values: Array) -> Array:
        padded = np.exp(np.pad(np.log(values), reach, "reflect", reflect_type="odd"))
        return np.convolve(padded, kernel / kernel.sum(), "valid")

    once = smoothed(values)
    return np.asarray(once * (1 + smoothed(values / smoothed(once))) / 2)


def self_cross_section(preparation: Preparation) -> SelfCrossSection | None:
    """None if there is no self-scattering. The settings take the place of the model's function."""
    model, settings = preparation.model, preparation.settings
    if settings.sigma_self is None:
        functions = [function for name in FUNCTIONS if (function := model.function(name))]
        if len(functions) > 1:
            raise InputError(f"{model.origin}: define sigma_self or sigma_self_of_v, and not both.")
    else:
        sigma, w = settings.sigma_self, settings.sigma_self_w or math.inf
        if isinstance(sigma, str):
            sigma = to_number(sigma, "sigma_self", "cm^2/g") * CM2_PER_G * model.mDM
        functions = [
            ModelFunction(lambda v: sigma / (1 + (v / w) ** 2) ** 2, "sigma_self", ("v",), "settings")
        ]
    if not functions or _vanishes(functions[0], preparation):
        return None
    return SelfCrossSection(preparation, functions[0])


def _vanishes(function: ModelFunction, preparation: Preparation) -> bool:
    """One call of the model, since a point whose coupling is zero should not pay for the process."""
    z = np.append(_PROBES, _HIGH_PROBES * 2 * rapidity(THERMAL_REACH / 2 / preparation.x_low))
    s = (2 * preparation.model.mDM * np.cosh(z / 2)) ** 2
    return not function.unchecked(s if function.arguments[0] == "s" else np.tanh(z)).any()

"""The poles and thresholds that a sampled cross-section shows, set against those that the model declares."""

import copy
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks, peak_widths

from ..._errors import InputError
from ..._numerics.arrays import EPS, Array
from ..._rates.cross_section import CrossSection, rapidity_of_energy
from ..._rates.preparation import Preparation

_Z_QUIET = 1e-4  # below it, the rounding of s makes ripples
_LEAST_PROMINENCE = 1e-3
# A peak is noise if it has this many close neighbours, and is less than _STANDING_OUT times as prominent.
_NEIGHBOURS, _STANDING_OUT = 4, 15
_CLOSE = 20  # widths, from one peak to the next
_LOUDEST_NOISE = 1.0  # a peak's height over its surroundings
_WIDEST_POLE, _WIDEST_WEAK_POLE = 0.2, 1e-3  # over the mass. An opening channel makes a low, wide hump
_BLUR = 1e-6  # features nearer than this to a pole, relative to its mass, are that pole
_FARTHEST_HINT = 1e5  # in mDM
_ZOOM = np.linspace(-1, 1, 33)
# A channel opens as the distance to it to the power 1/2 or 3/2, and a kink has 1. A spline's knots have 3.
_SMOOTHEST_POWER = 2.2


@dataclass(frozen=True)
class Feature:
    """A "pole" or "threshold" at sqrt(s) = `energy`, in GeV. `found` is None where one cannot look."""

    kind: str
    energy: float
    width: float | None
    declared: bool
    found: bool | None


@dataclass(frozen=True)
class Noise:
    """sigma v scatters by the relative `size` between two values of sqrt(s), in GeV."""

    size: float
    low: float
    high: float


def find_features(preparation: Preparation) -> tuple[list[Feature], Noise | None]:
    model = preparation.model
    cross_section = _without_threshold_hints(preparation)
    poles, noise = _find_poles(cross_section)
    # In a noisy table, every row is a kink.
    thresholds = [] if noise else _find_thresholds(cross_section, _rough_windows(cross_section, poles))
    top = float(_energy(cross_section, cross_section.z_max))
    features = []
    for mass, width in model.poles:
        near = [pole for pole in poles if abs(pole.energy - mass) <= max(width, pole.width or 0)]
        poles = [pole for pole in poles if pole not in near]
        found = (bool(near) or _is_raised(cross_section, mass, width)) if 2 * model.mDM < mass < top else None
        features.append(Feature("pole", mass, width, True, found))
    for energy in model.thresholds:
        z, found = rapidity_of_energy(energy, model.mDM), None
        if z > _Z_QUIET and energy < top:
            others = [other for other in thresholds if abs(other.energy / energy - 1) > 1e-4]
            found, thresholds = len(others) < len(thresholds) or _is_singular(cross_section, z), others
        features.append(Feature("threshold", energy, None, True, found))
    return sorted(features + poles + thresholds, key=lambda feature: feature.energy), noise


def _without_threshold_hints(preparation: Preparation) -> CrossSection:
    """Sampled out to the farthest hint. A threshold shows by the refinement that a hint would spare."""
    model = copy.copy(preparation.model)
    hints = [*model.thresholds, *(mass for mass, _ in model.poles)]
    model.thresholds = []
    reach = max((hint for hint in hints if hint < _FARTHEST_HINT * model.mDM), default=0) / model.mDM
    if reach > 25 and model.sv_of_v is None:
        with suppress(InputError):  # the solvers never ask for such energies
            wide = CrossSection(model, 25 / reach, preparation.x_coldest, 1e-6)
            if wide.panels:
                return wide
    return CrossSection(model, preparation.x_low, preparation.x_coldest, 1e-6)


def _energy(cross_section: CrossSection, z: Array | float) -> Array:
    return np.asarray(2 * cross_section.model.mDM * np.cosh(z / 2))


def _find_poles(cross_section: CrossSection) -> tuple[list[Feature], Noise | None]:
    """Narrow peaks that stand out from any noise, with their full width at half height."""
    z, values = cross_section.panels.nodes.ravel(), cross_section.panels.values.ravel()
    energy, values = _energy(cross_section, z[z > _Z_QUIET]), values[z > _Z_QUIET]
    peaks, properties = find_peaks(values, prominence=_LEAST_PROMINENCE * values + 1e-200)
    _, _, *sides = peak_widths(values, peaks)
    low, high = (np.interp(side, np.arange(len(energy)), energy) for side in sides)
    heights = properties["prominences"] / np.maximum(values[peaks] - properties["prominences"], 1e-300)
    is_noise = _noise_among(energy[peaks], high - low, heights)
    poles: list[Feature] = []
    for i in np.flatnonzero(~is_noise)[np.argsort(-values[peaks[~is_noise]])]:
        middle, width = float(low[i] + high[i]) / 2, float(high[i] - low[i])
        symmetric = abs(energy[peaks[i]] - middle) <= 0.3 * width + 4 * EPS * middle
        is_ripple = any(abs(pole.energy - middle) < (pole.width or 0) + 1e-11 * middle for pole in poles)
        is_tall = properties["prominences"][i] > values[peaks[i]] / 2
        if symmetric and width < (_WIDEST_POLE if is_tall else _WIDEST_WEAK_POLE) * middle and not is_ripple:
            poles.append(Feature("pole", middle, width, False, True))
    noisy = energy[peaks[is_noise]]
    if len(noisy) <= _NEIGHBOURS or np.ptp(noisy) < _BLUR * noisy[0]:  # round-off on top of a narrow pole
        return poles, None
    return poles, Noise(float(np.median(heights[is_noise])) / 2, float(noisy[0]), float(noisy[-1]))


def _noise_among(places: Array, widths: Array, heights: Array) -> NDArray[np.bool_]:
    """Which peaks are among a crowd of low ones, and not much higher than those."""
    if len(places) <= _NEIGHBOURS:
        return np.zeros(len(places), bool)
    count = min(4 * _NEIGHBOURS + 1, len(places))
    first = np.clip(np.arange(len(places)) - count // 2, 0, len(places) - count)
    crowd = first[:, None] + np.arange(count)
    level = np.median(heights[crowd], axis=1)
    is_crowded = np.median(np.diff(places[crowd]) / (widths[crowd[:, 1:]] + EPS), axis=1) < _CLOSE
    return np.asarray(is_crowded & (level < _LOUDEST_NOISE) & (heights < _STANDING_OUT * level))


def _is_raised(cross_section: CrossSection, mass: float, width: float) -> bool:
    """Whether sigma v is raised there, as by a pole too wide or too near 2 mDM to make a peak."""
    m = cross_section.model.mDM
    energies = [energy for energy in (mass, mass - 2 * width, mass + 2 * width) if energy > 2 * m]
    z = np.minimum([rapidity_of_energy(energy, m) for energy in energies], cross_section.z_max)
    values = cross_section(z)
    # Across a wide pole other channels open, so only one side need be lower.
    return bool(values[0] > 1.05 * (values[1:].min() if width > 0.05 * mass else values[1:].mean()))


def _rough_windows(cross_section: CrossSection, poles: list[Feature]) -> Array:
    """The middles and half-widths, in z, of the places other than poles on which the sampling closed in."""
    panels = cross_section.panels
    width, middle = panels.width, panels.left + panels.width / 2
    padded = np.pad(width, 4, mode="edge")
    narrowest = width <= 1.01 * np.lib.stride_tricks.sliding_window_view(padded, 9).min(axis=1)
    rough = narrowest & (30 * width < np.bincount(panels.base, width)[panels.base]) & (middle > _Z_QUIET)
    for pole in poles:
        rough &= (
            np.abs(_energy(cross_section, middle) - pole.energy) > 2 * (pole.width or 0) + _BLUR * pole.energy
        )
    return np.array([middle[rough], np.maximum(4 * width[rough], 1e-6 * middle[rough])])


def _roughness(cross_section: CrossSection, z: Array, half: Array) -> tuple[Array, Array]:
    """The largest fourth difference in each window, or zero if that is only rounding, and where it is.

    As a window shrinks, it falls with the fourth power where sigma v is smooth, and more slowly elsewhere.
    """
    grid = np.clip(z[:, None] + half[:, None] * _ZOOM, _Z_QUIET / 2, cross_section.z_max)
    values = cross_section(grid)
    differences = np.abs(np.diff(values, 4, axis=1))
    noise = 1e-12 * values.max(axis=1) + 100 * EPS * np.ptp(values, axis=1) * (z + 1 / z) / half
    size, place = differences.max(axis=1), grid[np.arange(len(z)), differences.argmax(axis=1) + 2]
    return np.where(size > noise, size, 0), np.where(size > noise, place, z)


def _is_singular(cross_section: CrossSection, z: float) -> bool:
    halves = z * 10.0 ** np.arange(-1.0, -6.0, -1)
    sizes, places = _roughness(cross_section, np.full(len(halves), z), halves)
    return bool(((sizes[1:] > 1e-3 * sizes[:-1]) & (np.abs(places - z) < halves / 5)[1:]).any())


def _find_thresholds(cross_section: CrossSection, windows: Array) -> list[Feature]:
    z, half = windows
    sizes = []
    for _ in range(7 if len(z) else 0):
        size, z = _roughness(cross_section, z, half)
        sizes.append(size)
        half = half / 5
    sharp = z[sizes[2] > sizes[0] * 25**-_SMOOTHEST_POWER] if sizes else z
    energies = np.sort(_energy(cross_section, sharp))
    distinct = energies[np.diff(energies, prepend=0) > 1e-5 * energies]
    return [Feature("threshold", energy, None, False, True) for energy in distinct.tolist()]

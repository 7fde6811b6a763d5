"""The longest step allowed at each time of the survey.

An error estimate sees only what a step samples. A long one can pass over a decoupling, or over the QCD
transition, and both it and its two halves then give the same wrong answer.
"""

import numpy as np

from ..._numerics.arrays import Array
from .survey import SPACING, Survey

_GROWTH = 0.35  # per e-fold of distance from a feature


def longest_steps(survey: Survey, longest: float, scatters: bool) -> Array:
    """For the nBE, or for a solver in which the gas `scatters`."""
    plasma = survey.plasma
    limits = np.full(len(plasma.N), longest)
    rates = [plasma.scattering] if scatters else []
    # How much of the result is decided per e-fold.
    weight = np.minimum(plasma.scattering, 3 / plasma.scattering) if scatters else np.zeros(len(limits))
    if survey.annihilates:
        rates.append(survey.chemical_rate)
        weight += np.exp(plasma.log_annihilation + survey.log_yield[-1]).clip(0, 1) * (
            survey.chemical_rate < 100
        )
    for rate in rates:
        # A rate decouples, or couples again, where it equals its own logarithmic slope.
        slope = np.abs(np.diff(np.log(rate + 1e-300))) / SPACING + 1
        coupled = rate[:-1] > slope
        for i in np.flatnonzero(coupled[:-1] != coupled[1:]):
            limits[i : i + 2] = np.minimum(limits[i : i + 2], 2 / min(slope[i], 100))
    roughness = (
        sum(np.abs(np.diff(curve, 4)) for curve in (plasma.log_x, plasma.log_s - plasma.log_H)) / SPACING**4
    )
    limits[2:-2] = np.minimum(limits[2:-2], (0.05 / (roughness * (weight[2:-2] + 0.003) + 1e-9)) ** 0.2)
    distance = _GROWTH * plasma.N
    after = np.minimum.accumulate(limits - distance) + distance
    before = np.minimum.accumulate((limits + distance)[::-1])[::-1] - distance
    scale = min(survey.preparation.settings.tolerance / 1e-3, 2) ** 0.2
    return np.asarray(np.minimum(before, after) * scale)

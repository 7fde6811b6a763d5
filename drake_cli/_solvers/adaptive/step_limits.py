"""The longest step allowed at each time of the survey.

An error estimate sees only what a step samples. A long one can pass over a decoupling, or over the QCD
transition, and both it and its two halves then give the same wrong answer.
"""

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.maxwellian import rapidity
from .survey import SPACING, Survey

_GROWTH = 0.35  # per e-fold of distance from a feature


def longest_steps(survey: Survey, longest: float, scatters: bool) -> Array:
    """For the nBE, or for a solver in which the gas `scatters`."""
    plasma = survey.plasma
    limits = np.full(len(plasma.N), longest)
    idle = _idleness(survey) if scatters else 0.0
    rates = [plasma.scattering] if scatters else []
    # How much of the result is decided per e-fold.
    weight = np.minimum(plasma.scattering, 3 / plasma.scattering) if scatters else np.zeros(len(limits))
    if survey.annihilates:
        rates.append(survey.chemical_rate)
        weight += np.exp(plasma.log_annihilation + survey.log_yield[-1]).clip(0, 1) * (
            survey.chemical_rate < 100
        )
    if scatters:  # without scattering, each momentum has a freeze-out of its own
        limits[(survey.surviving_shares < 0.01) & (plasma.x > 2)] = 0.3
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
    return np.asarray(np.minimum(before, after) * scale + idle)


def _idleness(survey: Survey) -> Array:
    """By how many e-folds all that can still happen lies below a hundredth of the tolerance."""
    plasma, preparation = survey.plasma, survey.preparation
    activity = plasma.scattering * survey.coldness(plasma.N) + 1 / (plasma.x * survey.coldness(plasma.N))
    if survey.annihilates:
        # However the gas cools, no pair beats the highest cross-section that a thermal one can reach.
        panels = preparation.cross_section.panels
        reach = panels.left.searchsorted(2 * rapidity(20 / plasma.x)) - 1
        highest = np.maximum.accumulate(panels.values.max(axis=1))[reach]
        activity += 10 * highest * np.exp(plasma.log_s - plasma.log_H + survey.log_yield)
    to_come = np.maximum.accumulate(activity[::-1])[::-1]
    return np.asarray(np.maximum(np.log(0.01 * preparation.settings.tolerance / to_come), 0))

"""The longest step allowed at each time of the survey.

An error estimate sees only what a step samples. A long one can pass over a decoupling, or over the QCD
transition, and both it and its two halves then give the same wrong answer.

Steps are in N. The numbers here are tuned on the random points of the error-bar benchmark, unless they say
otherwise. A wrong one costs time or makes the error bar less safe, but moves no converged result.
"""

import numpy as np

from ..._numerics.arrays import Array, central_differences, fourth_differences
from .guide import SPACING, Guide
from .survey import Survey

_TUNED_AT = 1e-3  # the tolerance. Derived: at order 5, steps go as its fifth root
_MOST_RELAXED = 2  # times that tolerance; longer steps would no longer see the features at all
_GROWTH = 0.35  # per e-fold of distance from a feature
_DECOUPLING_E_FOLDS = 2  # by which a rate may change in the step in which it decouples
_STEEPEST = 100  # logarithmic slope; a steeper rate has a corner, at which a step ends anyway
_COUPLED = 3  # times H. Above it, scattering decides less and less, as it erases its own past
_ROUGHNESS_ALLOWED = 0.05  # step^5 times the fourth derivative of the background, where all is decided
_LEAST_WEIGHT = 0.003  # keeps the QCD transition in sight even where little is decided
_UNMIXED_STEP = 0.3  # while each momentum has a freeze-out of its own
_PRODUCTION_STEP = 1.0  # derived: the narrowest thermal source, a decay, has a width of about 0.5
_DECIDING_STEP = 1.0  # for the nBE, while an e-fold changes the result by more than the tolerance
_NEGLIGIBLE = 0.01  # of the tolerance
_RATE_MARGIN = 10  # on rates from the rough yields


def longest_steps(survey: Survey, guide: Guide | None, longest: float) -> Array:
    """For a solver whose gas follows the `guide`, or without one for the nBE."""
    plasma, tolerance = survey.plasma, survey.preparation.settings.tolerance
    limits = np.full(len(plasma.N), longest)
    rates, decided = [], np.zeros(len(limits))  # how much of the result is decided per e-fold
    if guide is not None:
        rates.append(guide.mixing)
        decided += np.minimum(guide.mixing, _COUPLED / guide.mixing)
        limits[guide.unmixed & (plasma.x > 2)] = _UNMIXED_STEP
    if survey.changes_number:
        rates += list(survey.chemical_rates.T)
        # A conversion can end long after annihilation, and then fixes how the particles are shared.
        network, coefficients = survey.network, survey.coefficients
        rates += [
            coefficients[:, r] + coefficients[:, network.count + r]
            for r, reaction in enumerate(network.reactions)
            if len(reaction.reactants) == len(reaction.products) == 1
        ]
        share = survey.yields / survey.final_yield
        change = central_differences(np.log(survey.yields)) / SPACING
        lasting = np.minimum(share, 1 / share) * change
        decided += np.minimum(np.abs(lasting).sum(axis=1), 1)
        if guide is None:
            limits[decided > tolerance] = min(longest, _DECIDING_STEP)
        if survey.empty or survey.network.partners:
            producing = lasting[:, 0] > _NEGLIGIBLE * tolerance
            limits[producing] = np.minimum(limits[producing], _PRODUCTION_STEP)
    for rate in rates:
        # A rate decouples, or couples again, where it equals its own logarithmic slope.
        log_rate = np.log(rate + 1e-300)
        slope = np.abs(log_rate[1:] - log_rate[:-1]) / SPACING + 1
        coupled = rate[:-1] > slope
        for i in (coupled[:-1] != coupled[1:]).nonzero()[0].tolist():
            limits[i : i + 2] = np.minimum(limits[i : i + 2], _DECOUPLING_E_FOLDS / min(slope[i], _STEEPEST))
    curves = (plasma.log_x, plasma.log_unit_density - plasma.log_H)
    roughness = sum(np.abs(fourth_differences(curve)) for curve in curves) / SPACING**4
    weighted = roughness * (decided[2:-2] + _LEAST_WEIGHT) + 1e-9
    limits[2:-2] = np.minimum(limits[2:-2], (_ROUGHNESS_ALLOWED / weighted) ** 0.2)
    distance = _GROWTH * plasma.N
    after = np.minimum.accumulate(limits - distance) + distance
    before = np.minimum.accumulate((limits + distance)[::-1])[::-1] - distance
    scale = min(tolerance / _TUNED_AT, _MOST_RELAXED) ** 0.2
    return np.asarray(
        np.minimum(before, after) * scale + (0 if guide is None else _quiet_margin(survey, guide))
    )


def _quiet_margin(survey: Survey, guide: Guide) -> Array:
    """By how many e-folds all that can still happen is negligible. Steps may be longer by that much."""
    plasma, network = survey.plasma, survey.network
    ratio = guide.temperature_ratio(plasma.N)
    # Scattering heats a cold gas more, and a relativistic gas has not reached its final y.
    activity = guide.mixing * ratio + 1 / (plasma.x * ratio)
    if survey.changes_number:
        highest = np.array([reaction.highest_forward(plasma) for reaction in network.reactions]).T
        events = np.concatenate([highest, survey.coefficients[:, network.count :]], axis=1)
        events *= network.products(survey.yields)
        activity += _RATE_MARGIN * events.sum(axis=1) / survey.yields[:, 0]
    to_come = np.maximum.accumulate(activity[::-1])[::-1]
    return np.asarray(np.maximum(np.log(_NEGLIGIBLE * survey.preparation.settings.tolerance / to_come), 0))

"""Mistakes that leave a model running, and its numbers wrong. Each function gives its warnings."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from ... import __all__ as public_names
from ..._errors import InputError
from ..._models.definition import ModelDefinition
from ..._numerics.arrays import Array
from ..._rates.angular import angular_average
from ..._rates.preparation import Preparation
from ..._rates.scattering import ScatteringRate
from ..._units import CM3_PER_S, PICOBARN
from .features import Feature, Noise
from .history import History
from .tables import average_cross_section

_AGREEMENT = 0.01
_X_TYPICAL = 20.0
_LARGEST_USUAL_SV = 1e-3  # GeV^-2
_LEAST_IN_PB, _MOST_IN_PB = 0.01, 1e4  # a thermal relic has about 1 pb
_LEAST_IN_CM3_PER_S, _MOST_IN_CM3_PER_S = 1e-30, 1e-21  # and about 2e-26 cm^3/s
_USUAL_NAMES = {"gamma": "gam", "sigmav": "sv", "sigma_v": "sv", "resonances": "poles"}


def misspelt_functions(definition: ModelDefinition) -> Iterator[str]:
    """Functions that drake passes over, although they seem meant for it."""
    missing = [name for name in definition.kinematics if name not in definition.functions]
    for name in dir(definition.namespace):
        near = get_close_matches(name.lower(), missing, n=1, cutoff=0.85) or [_USUAL_NAMES.get(name, "")]
        if (
            near[0] not in missing
            or name in (*definition.kinematics, *public_names)
            or name in definition.defaults
        ):
            continue
        covered = {"gam": "scatterers", "sv": "sv_of_v"}.get(near[0]) in definition.functions
        home = getattr(getattr(definition.namespace, name), "__module__", None)
        if not covered and home == getattr(definition.namespace, "__name__", ""):
            yield f"The model defines {name}, which drake does not call. Did you mean {near[0]}?"


def unit_mistakes(history: History) -> Iterator[str]:
    preparation, x = history.preparation, max(_X_TYPICAL, history.x[0])
    average = average_cross_section(history, np.array([x]))
    sv = 0 if average is None else average[0]
    # An obstacle makes this suggestion itself. In freeze-in, or beside other reactions, the value is usual.
    is_freeze_out = len(history.survey.network.reactions) == 1 and not history.starts_empty
    if _LEAST_IN_CM3_PER_S < sv < _MOST_IN_CM3_PER_S and is_freeze_out and not history.obstacles:
        yield (
            f"Likely a unit mistake: <sigma v> is {sv:.3g} GeV^-2, which suggests cm^3/s. Give a parameter "
            f'its unit, as in "2.2e-26 cm^3/s", or multiply sv by {CM3_PER_S:.5e}.'
        )
    # A light particle may well have such a cross-section, which is then far below its unitarity bound.
    if sv > _LARGEST_USUAL_SV and (sv * preparation.model.mDM**2 > 1 or _LEAST_IN_PB < sv < _MOST_IN_PB):
        hint = f' If it is in pb, give a parameter its unit, as in "1 pb", or multiply sv by {PICOBARN:.5e}.'
        yield (
            f"Likely a unit mistake: <sigma v> is {sv:.3g} GeV^-2, against the 2e-9 of a thermal relic."
            + hint * bool(sv < _MOST_IN_PB)
        )
    if (
        history.scatters
        and (gamma := preparation.scattering(np.array([x]))[0]) > 10 * preparation.model.mDM / x
    ):
        yield (
            f"Likely a unit mistake: gamma is {gamma:.3g} GeV at x = {x:.3g}, far above the "
            "temperature. It must be in GeV, not over H and not in 1/s (1/s is 6.582e-25 GeV)."
        )


def noisy_cross_section(noise: Noise | None) -> Iterator[str]:
    if noise:
        yield (
            f"sigma v is noisy, by about {100 * noise.size:.2g}% between sqrt(s) = {noise.low:.4g} and "
            f"{noise.high:.4g} GeV, as from a Monte Carlo integral or a cancellation. That limits the "
            "accuracy, and weak poles and undeclared thresholds are not listed."
        )


def unmatched_hints(features: list[Feature]) -> Iterator[str]:
    for feature in features:
        if feature.found is False:
            yield (
                f"The hint of a {feature.kind} at sqrt(s) = {feature.energy:.7g} GeV matches nothing. "
                "Hints are values of sqrt(s), and a pole's width, in GeV."
            )


def _worst(supplied: Array, derived: Array, floor: Array | float) -> int | None:
    """Where two sets of values disagree most, if they do. Values below the floor are of no consequence."""
    gap = np.abs(supplied - derived) / (np.minimum(supplied, derived) + floor + 1e-300)
    return int(gap.argmax()) if gap.max() > _AGREEMENT else None


def sv_theta_mismatch(preparation: Preparation) -> Iterator[str]:
    model = preparation.model
    if model.sv_theta is None:
        return
    momenta = model.mDM * np.array([0.011, 0.047, 0.13, 0.23, 0.37, 0.59, 0.97])
    p, pt = (grid.ravel() for grid in np.meshgrid(momenta, momenta))
    derived = angular_average(
        preparation.cross_section, np.arcsinh(p / model.mDM), np.arcsinh(pt / model.mDM)
    )
    try:
        supplied = model.sv_theta(p, pt)
    except InputError as error:
        yield f"sv_theta fails, so Analyticsvtheta cannot be used. {error}"
        return
    if (i := _worst(supplied, derived, 1e-6 * derived.max())) is not None:
        yield (
            f"sv_theta disagrees with the angular average of sv: {supplied[i]:.4g} against {derived[i]:.4g} "
            f"GeV^-2 at p = {p[i]:.3g} and pt = {pt[i]:.3g} GeV. It must be the mean of sigma v_Moller."
        )


def gam_mismatch(preparation: Preparation) -> Iterator[str]:
    model = preparation.model
    if model.gam is None or not model.defines("scatterers"):
        return
    x = np.geomspace(10, 1000, 21)
    supplied, derived = model.gam(x), ScatteringRate(model, 1, 1000, 1e-5, source="scatterers")(x)
    if (i := _worst(supplied, derived, 0.1 * preparation.background.hubble(model.mDM / x))) is not None:
        yield (
            f"gam disagrees with what scatterers gives: {supplied[i]:.4g} against {derived[i]:.4g} GeV at "
            f"x = {x[i]:.3g}. The Fokker-Planck term takes gam, and FullCel takes scatterers."
        )


def sv_mismatch(preparation: Preparation) -> Iterator[str]:
    model = preparation.model
    if model.sv is None or model.sv_of_v is None:
        return
    z = np.geomspace(0.01, 1.5, 20)
    from_s, from_v = model.sv((2 * model.mDM * np.cosh(z / 2)) ** 2), model.sv_of_v(np.tanh(z))
    if (i := _worst(from_s, from_v, 1e-6 * from_v.max())) is not None:
        yield (
            f"sv disagrees with sv_of_v: {from_s[i]:.4g} against {from_v[i]:.4g} GeV^-2 at v_lab = "
            f"{np.tanh(z[i]):.3g}. Only sv_of_v is used."
        )

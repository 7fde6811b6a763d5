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
from .features import Feature
from .history import History

_AGREEMENT = 0.01
_X_TYPICAL = 20
_USUAL_NAMES = {"gamma": "gam", "sigmav": "sv", "sigma_v": "sv", "resonances": "poles"}


def of_names(definition: ModelDefinition) -> Iterator[str]:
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


def of_units(preparation: Preparation, history: History) -> Iterator[str]:
    typical = int(np.searchsorted(history.x, _X_TYPICAL))
    if history.sv is not None and history.annihilation is not None:
        largest, sv = preparation.cross_section.panels.values.max(), history.sv[typical]
        if not history.reaches_equilibrium:
            yield (
                f"The dark matter is never in equilibrium: the annihilation rate is at most "
                f"{history.annihilation.max():.2g} H, so there is no freeze-out to compute."
            )
        if 0 < largest < 1e-19 and history.annihilation.max() < 1e3:
            yield (
                f"Likely a unit mistake: sigma v is at most {largest:.3g} GeV^-2, which suggests cm^3/s. "
                f'Give a parameter its unit, as in "2.2e-26 cm^3/s", or multiply sv by {CM3_PER_S:.5e}.'
            )
        if sv > 1e-3:
            yield (
                f"Likely a unit mistake: <sigma v> is {sv:.3g} GeV^-2, against the 2e-9 of a thermal relic. "
                f'If it is in pb, give a parameter its unit, as in "1 pb", or multiply sv by {PICOBARN:.5e}.'
            )
    if history.scattering is not None:
        T = preparation.model.mDM / _X_TYPICAL
        if (gamma := history.scattering[typical] * preparation.cosmology.hubble(T)) > 10 * T:
            yield (
                f"Likely a unit mistake: gamma is {gamma:.3g} GeV at x = {_X_TYPICAL}, far above the "
                "temperature. It must be in GeV, not over H and not in 1/s (1/s is 6.582e-25 GeV)."
            )


def of_features(features: list[Feature] | None) -> Iterator[str]:
    if features is None:
        yield "sigma v is noisy, as from a Monte Carlo integral or a cancellation. That limits the accuracy."
    for feature in features or []:
        if feature.found is False:
            yield (
                f"The hint of a {feature.kind} at sqrt(s) = {feature.energy:.7g} GeV matches nothing. "
                "Hints are values of sqrt(s), and a pole's width, in GeV."
            )


def of_unitarity(preparation: Preparation) -> Iterator[str]:
    """sigma <= pi/k^2 for an s-wave, with k = mDM sinh(z/2), and twice that for identical particles."""
    model, panels = preparation.model, preparation.cross_section.panels
    z, values = panels.nodes.ravel(), panels.values.ravel()
    bound = (1 if model.antiparticle else 2) * np.pi * np.tanh(z) / (model.mDM * np.sinh(z / 2)) ** 2
    excess = np.where(np.cosh(z / 2) < 1.5, values / bound, 0)  # faster pairs play no part in freeze-out
    if excess[i := excess.argmax()] > 1:
        yield (
            f"sigma v exceeds the s-wave unitarity bound {excess[i]:.3g} times, at "
            f"v_lab = {np.tanh(z[i]):.3g} (sqrt(s) = {2 * model.mDM * np.cosh(z[i] / 2):.6g} GeV). "
            "A partial wave J is allowed 2J + 1 times that bound."
        )


def _worst(supplied: Array, derived: Array, floor: Array | float) -> int | None:
    """Where two sets of values disagree most, if they do. Values below the floor are of no consequence."""
    gap = np.abs(supplied - derived) / (np.minimum(supplied, derived) + floor + 1e-300)
    return int(gap.argmax()) if gap.max() > _AGREEMENT else None


def of_sv_theta(preparation: Preparation) -> Iterator[str]:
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


def of_gam(preparation: Preparation) -> Iterator[str]:
    model = preparation.model
    if model.gam is None or not model.defines("scatterers"):
        return
    x = np.geomspace(10, 1000, 21)
    supplied, derived = model.gam(x), ScatteringRate(model, 1, 1000, 1e-5, source="scatterers")(x)
    if (i := _worst(supplied, derived, 0.1 * preparation.cosmology.hubble(model.mDM / x))) is not None:
        yield (
            f"gam disagrees with what scatterers gives: {supplied[i]:.4g} against {derived[i]:.4g} GeV at "
            f"x = {x[i]:.3g}. The Fokker-Planck term takes gam, and FullCel takes scatterers."
        )


def of_two_cross_sections(preparation: Preparation) -> Iterator[str]:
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

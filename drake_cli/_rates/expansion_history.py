"""Which expansion history a point has, and which combinations of settings describe none."""

from functools import lru_cache

import numpy as np

from .._errors import InputError
from .._models.model import Kinematics, Model
from .._physics.background import Background
from .._physics.cosmology import T_MATTER, Cosmology
from .._physics.fluid import DecayingFluid, StableFluid
from .._physics.fluid_decay import too_early_decay
from .._physics.given_hubble import GivenHubble
from .._settings import Settings

FUNCTIONS: Kinematics = {"hubble": ("T",)}

_LOWEST_REHEATING = 10 * T_MATTER  # the decay must be over when the calculation ends


def background_of(model: Model, cosmology: Cosmology, settings: Settings) -> Background:
    w, hubble = settings.fluid_w, model.function("hubble")
    given = [name for name in ("fluid_w", "fluid_Teq", "fluid_TRH") if getattr(settings, name) is not None]
    if given and hubble:
        raise InputError(
            f"{model.origin}: the model's hubble and the setting {given[0]} both give the expansion. "
            "Keep one of them."
        )
    if settings.scheme == "classic" and (given or hubble):
        cause = given[0] if given else "the model's hubble"
        raise InputError(
            f'scheme = "classic" is the paper\'s algorithm, for radiation domination alone, and cannot '
            f'follow {cause}. Use scheme = "adaptive".'
        )
    if hubble:
        return GivenHubble(cosmology, hubble, model.origin)
    if w is not None:
        return _with_fluid(cosmology, w, settings.fluid_Teq, settings.fluid_TRH)
    if given:
        raise InputError(
            f"{given[0]} describes a fluid, which needs fluid_w: 0 for matter, or 1 for kination."
        )
    return Background(cosmology)


@lru_cache(maxsize=8)  # the points of a scan or a fit mostly share one history
def _with_fluid(
    cosmology: Cosmology, w: float, T_equal: float | None, T_reheating: float | None
) -> Background:
    if T_reheating is not None:
        _check_decay(cosmology, w, T_equal, T_reheating)
        return DecayingFluid(cosmology, w, T_equal, T_reheating)
    if w <= 1 / 3:
        raise InputError(
            f"A fluid with fluid_w = {w:g} never goes away: it dilutes no faster than radiation, which has "
            "w = 1/3. Give fluid_TRH, so that it decays."
        )
    if T_equal is None:
        raise InputError(
            f"A fluid with fluid_w = {w:g} alone has always dominated, and never goes away. Give fluid_Teq, "
            "the temperature at which the plasma takes over, or fluid_TRH, so that it decays."
        )
    return StableFluid(cosmology, w, T_equal)


def _check_decay(cosmology: Cosmology, w: float, T_equal: float | None, T_reheating: float) -> None:
    if w >= 5 / 3:
        raise InputError(
            f"fluid_TRH needs fluid_w below 5/3, not {w:g}. The plasma from a stiffer fluid's decays depends "
            "on when they began, and has a highest temperature. Leave fluid_TRH out, and give fluid_Teq."
        )
    if T_reheating < _LOWEST_REHEATING:
        raise InputError(
            f"With fluid_TRH = {T_reheating:g} GeV the fluid has not gone away by matter domination, where "
            f"the calculation ends. It must be at least {_LOWEST_REHEATING:g} GeV."
        )
    if T_equal is None:
        return
    # Where rho = rho_R, dln(rho/rho_R)/dN = 1 - 3 w - 2 Gamma/H. At the earlier crossing it is positive.
    decay_over_H = cosmology.hubble(T_reheating) / (np.sqrt(2) * cosmology.hubble(T_equal))
    if T_equal <= T_reheating or 0 < 1 - 3 * w <= 2 * decay_over_H:
        raise too_early_decay(T_equal, T_reheating)

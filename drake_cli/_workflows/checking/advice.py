"""Which regime a point is in, and the cheapest solver that it can trust. Estimates err on the safe side."""

import math
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.closure import Closure
from ..._solvers.adaptive.guide import SPACING
from .history import History

# Estimated relative changes of Oh2 up to which the nBE and the cBE do.
_NBE_SHIFT, _CBE_SHIFT = 0.005, 0.05
_THERMALISING = 3e3  # self-scattering over H, from which on even the tail of the gas stays Maxwellian
_HEATING = ("semi-annihilation", "3 to 2")

_BY_SOLVER = {
    "nBE": "The nBE is enough: a departure from kinetic equilibrium should not change Oh2.",
    "cBE": "This point needs the cBE: kinetic decoupling may shift Oh2 by a few percent.",
    "fBE": "This point needs the fBE: velocity-dependent annihilation goes on after kinetic decoupling.",
}


class Advice(NamedTuple):
    solver: str
    text: str


def advise(history: History) -> Advice | None:
    """None if no abundance is set."""
    if history.production:
        return _for_freeze_in(history)
    if history.x_cd is None:
        return None
    names = [reaction.name for reaction in history.survey.network.reactions]
    if heaters := [kind for kind in _HEATING if any(name.startswith(kind) for name in names)]:
        advice = _for_self_heating(history, heaters[0])
    else:
        advice = _for_annihilation(history)
    if history.starts_empty:
        preface = "The dark matter reaches equilibrium, so this is freeze-out despite the empty start."
        return Advice(advice.solver, f"{preface} {advice.text}")
    return advice


def _for_freeze_in(history: History) -> Advice:
    """Without losses, the number made does not depend on the dark matter's momenta."""
    survey, made = history.survey, history.made.sum(axis=0)
    source, share = survey.network.reactions[int(made.argmax())].name, made.max() / made.sum()
    source = "pair creation" if source == "annihilation" else f"the {source}"
    regime = (
        f"Freeze-in: {source} makes {'all' if share > 0.995 else f'about {share:.0%}'} of the dark matter."
    )
    lost = history.lost.sum(axis=1) / made.sum()
    if (lost / (1 + survey.mixing)).sum() < _NBE_SHIFT:
        return Advice("nBE", f"{regime} The nBE is enough for Oh2. For the momenta, use the fBE.")
    reason = f"roughly {min(lost.sum(), 1):.0%} of the particles react again, and their momenta matter"
    return Advice("fBE", f"{regime} This point needs the fBE: {reason}.")


def _after_freeze_out(history: History) -> slice:
    assert history.x_cd is not None
    return slice(min(int(history.x.searchsorted(history.x_cd)), len(history.x) - 2), None)


def _for_self_heating(history: History, process: str) -> Advice:
    """Each lost particle leaves up to its mass as heat, so T_chi/T - 1 is about x (dln Y/dN) H/gamma."""
    survey, late = history.survey, _after_freeze_out(history)
    fall = np.maximum(-np.gradient(np.log(survey.yields[:, 0]), SPACING), 0)[late]
    lag = np.minimum((1 + history.x[late] * fall) / (1 + survey.mixing[late]), 1)
    if SPACING * fall @ lag < _NBE_SHIFT:
        return Advice("nBE", f"The nBE is enough: scattering carries off the heat of {process}.")
    return Advice(
        "cBE", f"This point needs the cBE: {process} heats the gas faster than scattering cools it."
    )


def _for_annihilation(history: History) -> Advice:
    shifts = _shifts(history, history.survey.mixing)
    solver = "nBE" if shifts.sum() < _NBE_SHIFT else "cBE" if shifts.sum() < _CBE_SHIFT else "fBE"
    rate = history.self_scattering
    if solver != "fBE" or rate is None:
        return Advice(solver, _BY_SOLVER[solver])
    if shifts @ np.minimum(_THERMALISING / rate[_after_freeze_out(history)], 1) < _CBE_SHIFT:
        return Advice(
            "cBE", "The cBE is enough: the gas decouples early, but self-scattering keeps it Maxwellian."
        )
    return Advice(solver, f"{_BY_SOLVER[solver]} Self-scattering is too slow to keep the gas Maxwellian.")


def _shifts(history: History, mixing: Array) -> Array:
    """By step after freeze-out, the rough relative change of 1/Y = Int dN s <sigma v>/H as T_chi lags T.

    `mixing` is the rate over H at which the gas is brought back to the plasma's temperature.
    """
    survey, late, closure = history.survey, _after_freeze_out(history), Closure("paper")
    log_x = survey.plasma.log_x[late]
    shifts = np.zeros(len(log_x))
    for reaction in (each for each in survey.network.reactions if each.name == "annihilation"):
        rates = reaction.gas_term(survey.plasma, closure)
        thermal = rates(late, closure.gas(log_x))
        if not (total := thermal.forward.sum()):
            return shifts + math.inf
        # Expansion cools the gas, and annihilation of its faster or slower particles changes T_chi too.
        depletion = thermal.forward / np.maximum(np.cumsum(thermal.forward), 1e-300)
        pushes, lags = SPACING + depletion * np.abs(thermal.forward_heating), [0.0]
        for push, pull in zip(pushes, SPACING * mixing[late], strict=True):
            lags.append((lags[-1] + push) / (1 + pull))
        cooled = rates(late, closure.gas(log_x + np.minimum(lags[1:], np.maximum(log_x, 0))))
        shifts += np.abs(cooled.forward - thermal.forward) / total
    return shifts

"""Which regime a point is in, and the cheapest solver that it can trust. Estimates err on the safe side."""

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.closure import Closure
from ..._solvers.adaptive.guide import SPACING
from ..._solvers.adaptive.processes.process import DARK_MATTER
from .history import History
from .regimes import conversion_rates, freeze_in_regime, has_partners, partner_regime

# Estimated relative changes of Oh2 up to which the nBE and the cBE do.
_NBE_SHIFT, _CBE_SHIFT = 0.005, 0.05
# Self-scattering over H from which on even the far tail of the gas stays Maxwellian. It is set by VRES far
# below its pole, where that tail annihilates. Most points need a hundred times less.
_THERMALISING = 3e3
_FREEZE_OUT_LASTS = 2.0  # e-folds, after which the reverse reactions have long stopped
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
    if any(reaction.solvers == ("nBE",) for reaction in history.survey.network.reactions):
        return Advice("nBE", "Only the nBE can run. To test kinetic equilibrium, give sv(s) or sv_of_v(v).")
    if history.production:
        return _for_freeze_in(history)
    if history.x_cd is None:
        return None
    names = [reaction.name for reaction in history.survey.network.reactions]
    if heaters := [kind for kind in _HEATING if any(name.startswith(kind) for name in names)]:
        solver, text = _for_self_heating(history, heaters[0])
    else:
        solver, text = _for_partners(history) if has_partners(history) else _for_annihilation(history)
    if has_partners(history):
        text = f"{partner_regime(history)} {text}"
    if history.starts_empty:
        text = f"The dark matter reaches equilibrium, so this is freeze-out despite the empty start. {text}"
    return Advice(solver, text)


def _for_freeze_in(history: History) -> Advice:
    """Without losses, the number made does not depend on the dark matter's momenta."""
    regime, lost = freeze_in_regime(history), history.lost.sum(axis=1) / history.made.sum()
    if (lost / (1 + history.survey.mixing)).sum() < _NBE_SHIFT:
        return Advice("nBE", f"{regime} The nBE is enough for Oh2. For the momenta, use the fBE.")
    reason = f"roughly {min(lost.sum(), 1):.0%} of the particles react again, and their momenta matter"
    return Advice("fBE", f"{regime} This point needs the fBE: {reason}.")


def _after_freeze_out(history: History) -> slice:
    assert history.x_cd is not None
    return slice(min(int(history.x.searchsorted(history.x_cd)), len(history.x) - 2), None)


def _cheapest(shift: float) -> str:
    return "nBE" if shift < _NBE_SHIFT else "cBE" if shift < _CBE_SHIFT else "fBE"


def _shifts_by_lag(history: History, heat: Array | float, mixing: Array) -> Array:
    """By step after freeze-out, the fall of ln Y times the lag |T_chi/T - 1|.

    Expansion and the losses push T_chi away, and the rate `mixing` over H pulls it back. `heat` is what one
    loss does to the gas's energy, in units of T.
    """
    fall = np.maximum(-np.gradient(np.log(history.survey.yields[:, 0]), SPACING), 0)
    lag = np.minimum((1 + heat * fall) / (1 + mixing), 1)
    return np.asarray(SPACING * (fall * lag)[_after_freeze_out(history)])


def _for_self_heating(history: History, process: str) -> Advice:
    """Each lost particle leaves up to its mass as heat. Later on, only a rate that depends on T_chi cares."""
    mixing = history.survey.mixing
    at_freeze_out = _shifts_by_lag(history, history.x, mixing)[: round(_FREEZE_OUT_LASTS / SPACING)]
    if at_freeze_out.sum() + _shifts(history, mixing).sum() < _NBE_SHIFT:
        return Advice("nBE", f"The nBE is enough: scattering carries off the heat of {process}.")
    return Advice("cBE", f"This point needs the cBE: {process} may heat the gas faster than it is cooled.")


def _for_partners(history: History) -> Advice:
    """A conversion picks the faster particles, but brings them back with thermal momenta."""
    mixing, late = history.survey.mixing + sum(conversion_rates(history).values()), _after_freeze_out(history)
    Y = history.survey.yields[:, 0]
    own = (history.lost - history.made)[:, history.own_reactions].sum(axis=1) / Y
    own_share = np.clip(own[late].sum() / max(np.log(Y[late][0] / Y[late].min()), 1), 0, 1)
    shift = _shifts_by_lag(history, 1.0, mixing).sum()
    solver = _cheapest(shift + own_share * _shifts(history, mixing).sum())
    if solver == "fBE":
        return Advice(
            solver, "This point needs the fBE: the gas leaves kinetic equilibrium during freeze-out."
        )
    return Advice(solver, _BY_SOLVER[solver])


def _for_annihilation(history: History) -> Advice:
    shifts = _shifts(history, history.survey.mixing)
    solver = _cheapest(shifts.sum())
    rate = history.self_scattering
    if solver != "fBE" or rate is None:
        return Advice(solver, _BY_SOLVER[solver])
    if shifts @ np.minimum(_THERMALISING / rate[_after_freeze_out(history)], 1) < _CBE_SHIFT:
        return Advice(
            "cBE", "The cBE is enough: the gas decouples early, but self-scattering keeps it Maxwellian."
        )
    return Advice(solver, f"{_BY_SOLVER[solver]} Self-scattering may be too slow to make the gas Maxwellian.")


def _shifts(history: History, mixing: Array) -> Array:
    """By step after freeze-out, the rough relative change of 1/Y = Int dN s <sigma v>/H as T_chi lags T.

    `mixing` is the rate over H at which the gas is brought back to the plasma's temperature.
    """
    survey, late = history.survey, _after_freeze_out(history)
    log_x, mixing = survey.plasma.log_x[late], mixing[late]
    pairs = [each for each in survey.network.reactions if each.reactants == (DARK_MATTER, DARK_MATTER)]
    terms = [reaction.gas_term(survey.plasma, Closure(reaction.closures[0])) for reaction in pairs]
    gases = [Closure(reaction.closures[0]).gas for reaction in pairs]
    thermal = [term(late, gas(log_x)) for term, gas in zip(terms, gases, strict=True)]
    forward = sum((rates.forward for rates in thermal), np.zeros(len(log_x)))
    if not forward.any():
        return forward
    # Expansion cools the gas, and annihilation of its faster or slower particles changes T_chi too.
    bias = sum(rates.forward * np.abs(rates.forward_heating) for rates in thermal)
    lags = [0.0]
    for push, pull in zip(SPACING + bias / (np.cumsum(forward) + 1e-300), SPACING * mixing, strict=True):
        lags.append((lags[-1] + push) / (1 + pull))
    colder = log_x + np.minimum(lags[1:], np.maximum(log_x, 0))
    cooled = sum(term(late, gas(colder)).forward for term, gas in zip(terms, gases, strict=True))
    return np.asarray(np.abs(cooled - forward) / forward.sum())

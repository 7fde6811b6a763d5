"""In words, what sets the abundance of a point."""

import numpy as np

from ..._numerics.arrays import Array
from ..._solvers.adaptive.processes.process import DARK_MATTER
from .history import History

# Conversions that are this many times faster than the loss of dark particles keep all species in step.
_IN_STEP = 20
_WORTH_NAMING = 0.1  # of the dark matter
_FROZEN_OUT = 2  # a partner's yield over its equilibrium's


def has_partners(history: History) -> bool:
    return history.preparation.model.defines("partners")


def conversion_rates(history: History) -> dict[str, Array]:
    """By reaction, the rate over H at which a dark matter particle turns into a partner."""
    survey = history.survey
    return {
        reaction.name: survey.coefficients[:, i]
        for i, reaction in enumerate(survey.network.reactions)
        if reaction.reactants == (DARK_MATTER,) and reaction.name.startswith(("conversion", "decay"))
    }


def freeze_in_regime(history: History) -> str:
    survey, made = history.survey, history.made
    network, i = survey.network, int(made.sum(axis=0).argmax())
    reaction, share = network.reactions[i], made[:, i].sum() / made.sum()
    source = "pair creation" if reaction.name == "annihilation" else f"the {reaction.name}"
    source += " in reverse" * (reaction.name.startswith("annihilation of"))
    text = f"Freeze-in: {source} makes {_part(share)} of the dark matter."
    for parent in reaction.products:
        if parent != DARK_MATTER:
            j = network.names.index(parent)
            is_frozen = np.log(survey.yields[:, j] / _FROZEN_OUT) > survey.log_equilibrium[:, j]
            if (late := made[is_frozen, i].sum() / made.sum()) > _WORTH_NAMING:
                text += f" {parent} has frozen out when {_part(late)} of it is made, as for a super-WIMP."
    return text


def partner_regime(history: History) -> str:
    """For a point that freezes out. Rates are compared where the dark matter leaves equilibrium."""
    survey, x_cd = history.survey, history.x_cd
    assert x_cd is not None
    conversions = {name: float(history.at(x_cd, rate)) for name, rate in conversion_rates(history).items()}
    converting, loss = sum(conversions.values()), 2 * float(history.at(x_cd, survey.chemical_rate))
    own = history.lost[:, history.own_reactions].sum(axis=1) / history.step_yields
    if 2 * history.at(x_cd, own) > loss / 2:
        text = "The dark matter's own reactions set its freeze-out, more than those of its partners."
    elif converting > _IN_STEP * loss:
        text = "Coannihilation: fast conversions make the dark matter and its partners freeze out together."
    elif converting > loss / 2:
        fastest = max(conversions, key=lambda name: conversions[name])
        kind = f"the inverse {fastest}" if fastest.startswith("decay") else f"the {fastest} (coscattering)"
        text = (
            f"Conversion-driven freeze-out: the dark matter leaves equilibrium when {kind} becomes too slow."
        )
    else:
        text = "Coannihilation with slow conversions: the dark matter and its partners freeze out separately."
    Y = survey.yields[history.x >= x_cd, 0]
    if (late := 1 - Y.min() / Y[-1]) > _WORTH_NAMING:
        text += f" Afterwards, partners turn into {_part(late)} of the final dark matter."
    return text


def _part(share: float) -> str:
    return "all" if share > 0.995 else f"about {share:.0%}"

"""The rates that `drake check` prints, at round values of x that cover all that happens."""

import math
from dataclasses import dataclass

import numpy as np

from ..._numerics.arrays import Array
from ..._records.rate_names import RATES_OF_THEIR_OWN, rate_name
from ..._solvers.adaptive.plasma import Plasma, time_of
from ..._solvers.overview import rates_over_hubble
from .history import History
from .scatterers import ScattererRates, gamma_by_scatterer

_FREEZE_OUT = (5, 10, 20, 30, 50, 100, 1e3, 1e4, 1e6)
_MOST_DECADES = 6
_COLUMNS = 4  # of a table that has a row for each process or scatterer


@dataclass(frozen=True, eq=False)
class RateTables:
    """`sv` is in GeV^-2, and the other arrays are over H, at `x`. Each is None if it does not apply.

    `expansion` is H over the plasma's own. `others` has the remaining processes by name, at `x_few`.
    """

    x: Array
    sv: Array | None
    annihilation: Array | None
    scattering: Array | None
    expansion: Array | None
    x_few: Array
    others: dict[str, Array]
    scatterers: ScattererRates | None
    channel_shares: dict[str, float]


def rate_tables(history: History) -> RateTables:
    preparation, x = history.survey.preparation, _rows(history)
    x_few, T = _columns(history, x), preparation.model.mDM / x
    rates, others = rates_over_hubble(preparation, x), rates_over_hubble(preparation, x_few)
    if history.self_scattering is not None:
        others["self-scattering"] = history.at(x_few, history.self_scattering)
    H = preparation.background.hubble(T)
    expansion = H / preparation.cosmology.hubble(T)
    return RateTables(
        x,
        average_cross_section(history, x),
        rates.get("annihilation"),
        preparation.scattering(x) / H if history.scatters else None,  # the solvers' table has a floor
        None if np.allclose(expansion, 1) else expansion,
        x_few,
        {rate_name(name): rate for name, rate in others.items() if name not in RATES_OF_THEIR_OWN},
        gamma_by_scatterer(preparation, x_few),
        history.channel_shares,
    )


def average_cross_section(history: History, x: Array) -> Array | None:
    """<sigma v> in GeV^-2 as the nBE has it, with any dependence on the plasma."""
    survey = history.survey
    plasma = Plasma(survey.preparation, time_of(survey.preparation, x))
    rates = [each.coefficients(plasma)[0] for each in survey.network.reactions if each.name == "annihilation"]
    return np.asarray(sum(rates) * np.exp(plasma.log_H - plasma.log_unit_density)) if rates else None


def _rows(history: History) -> Array:
    """The range in which the abundance is set, and decades from there to a decoupling that lies outside."""
    first, last = history.x[0] * (1 - 1e-9), history.preparation.x_high
    x = np.array(_FREEZE_OUT, float)
    if history.production:
        low, high = np.log10(history.production)
        x = _decades(low - 1, high + 1)
        x = np.union1d(x, 3 * x[:-1]) if 2 * len(x) <= len(_FREEZE_OUT) + 1 else x
    late = (history.x_kd or last) if history.scatters else None
    for event in history.x_cd, late:
        if event and event > x[-1]:
            x = np.union1d(x, _decades(math.log10(x[-1]), math.log10(event)))
        elif event and history.x[0] < event < x[0]:
            x = np.union1d(x, _decades(math.log10(event), math.floor(math.log10(x[0]))))
    x = np.unique(np.minimum(x, last))
    return np.asarray(x[x >= first] if x[-1] >= first else [first])


def _decades(low: float, high: float) -> Array:
    """Powers of ten that cover the exponents from `low` to `high`."""
    exponents = np.linspace(math.floor(low), math.ceil(high), _MOST_DECADES).round()
    return np.asarray(10 ** np.unique(exponents))


def _columns(history: History, x: Array) -> Array:
    """A few of the rows, with those nearest to where the abundance is set and where scattering ends."""
    centre = history.x_cd or (history.production or [20.0])[0]
    wanted = [centre / 2, centre, 4 * centre, max(history.x_kd or 0, 30 * centre)]
    chosen = {int(np.abs(np.log(x / target)).argmin()) for target in wanted}
    spare = sorted(set(range(len(x))) - chosen, key=lambda i: abs(math.log(x[i] / centre)))
    return np.asarray(x[sorted([*chosen, *spare][:_COLUMNS])])

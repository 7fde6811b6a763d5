"""Each process's rate against the expansion, for `check` and the plots."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .._rates.preparation import Preparation
from .._rates.public import rate_curves
from .._records.result import Curves, RateCurves, Result
from .adaptive.network import Network
from .adaptive.plasma import Plasma, time_of
from .adaptive.processes import processes_of
from .adaptive.processes.process import Reaction, Transport
from .adaptive.start import Starts
from .adaptive.survey import Survey


def overview(preparation: Preparation) -> Survey:
    """The rough history from the start that the settings ask for. Raises `SolveError` if there is none."""
    with np.errstate(all="ignore"):
        return next(Starts(preparation).candidates("nBE")).survey


def rates_over_hubble(preparation: Preparation, x: Array, curves: Curves | None = None) -> dict[str, Array]:
    """By process, the rate per particle of its first reactant, or per dark matter particle, over H.

    The yields and the gas's temperature are those of the `curves`, or else those of equilibrium.
    """
    preparation = preparation.reaching(float(x.min()))
    plasma, processes = Plasma(preparation, time_of(preparation, x)), processes_of(preparation)
    network = Network([process for process in processes if isinstance(process, Reaction)])
    rates: dict[str, Array] = {}
    with np.errstate(all="ignore"):
        yields, log_x_gas = _gas(plasma, network, curves)
        for process in processes:
            with suppress(InputError):  # where the solvers had no need of a rate, the model may not give it
                rate = None
                if isinstance(process, Reaction):
                    rate = process.coefficients(plasma, None if curves is None else log_x_gas)[0]
                    for name in process.reactants[1:]:
                        rate = rate * yields[name]
                elif isinstance(process, Transport):
                    rate = process.over_hubble(plasma, yields[network.names[0]], log_x_gas)
                if rate is not None:
                    rates[process.name] = rates.get(process.name, 0) + rate
    return rates


def _gas(plasma: Plasma, network: Network, curves: Curves | None) -> tuple[dict[str, Array], Array]:
    yields = dict(zip(network.names, np.exp(network.log_equilibrium(plasma)).T, strict=True))
    if curves is None:
        return yields, plasma.log_x

    def along(curve: Array) -> Array:
        return np.asarray(np.interp(plasma.log_x, np.log(curves.x), np.log(curve + 1e-300), left=np.nan))

    for name, curve in {network.names[0]: curves.Y, **(curves.Y_partners or {})}.items():
        known = np.exp(along(curve) - plasma.log_dilution)
        yields[name] = np.where(np.isnan(known), yields[name], known)
    if curves.y is None or curves.yeq is None:
        return yields, plasma.log_x
    return yields, plasma.log_x + np.nan_to_num(along(curves.yeq / curves.y))


def run_rates(preparation: Preparation, results: Mapping[str, Result]) -> RateCurves:
    """The rates over the range of a run, with the yields of its fullest solver."""
    curves = list(results.values())[-1].curves if results else None
    if curves is not None:
        preparation = preparation.reaching(min(result.x_start for result in results.values()))
    rates = rate_curves(preparation, results)
    x = (
        rates.x
        if curves is None or preparation.settings.start != "empty"
        else np.maximum(rates.x, curves.x[0])
    )
    return replace(rates, over_H=rates_over_hubble(preparation, x, curves))

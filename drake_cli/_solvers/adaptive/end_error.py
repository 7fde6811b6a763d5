"""What would still happen to Y after the end."""

import numpy as np

from ..._numerics.arrays import Array
from .integration import Integration
from .network import yields_of
from .plasma import Plasma
from .rough_yields import rough_yields
from .solution import Solution

_STEP = 0.25  # in N
_FROZEN = 1e-3  # of the tolerance: a remainder below what Newton's iteration leaves needs no closer look
_LEAST_STEEPNESS = 0.25  # matter domination makes even a constant rate over H fall, as exp(-N/2)


def end_error(integration: Integration, solution: Solution) -> float:
    """The relative change of Y that is still to come. A user's `xmax` turns it into a warning."""
    preparation = integration.survey.preparation
    if (left := _left_if_frozen(integration)) is not None:
        return left
    factor, xmax = _remaining_factor(integration, solution.moments[-1]), preparation.settings.xmax
    change = abs(factor - 1)
    if change > integration.tolerance:
        where = f"xmax = {xmax:g}" if xmax else "T = 1 eV, where radiation domination and these equations end"
        integration.warnings.append(
            f"{integration.solver}: Y is not frozen at {where}. It would {'fall' if factor < 1 else 'rise'} "
            f"by about {float(f'{100 * change:.2g}'):g}% more."
        )
    if xmax and xmax > preparation.x_matter:
        integration.warnings.append(
            f"xmax = {xmax:g} lies below T = 1 eV, but matter domination is not modelled."
        )
    return 0.0 if xmax else change


def _left_if_frozen(integration: Integration) -> float | None:
    """For the nBE of one species, the survey already knows the rate at the automatic end."""
    survey = integration.survey
    if integration.solver != "nBE" or survey.preparation.settings.xmax or survey.network.partners:
        return None
    left = float(survey.events[survey.last - 1].sum()) / survey.final_yield / _LEAST_STEEPNESS
    left += float(survey.plasma.log_dilution[survey.last - 1])
    return left if left < _FROZEN * integration.tolerance else None


def _remaining_factor(integration: Integration, final: Array) -> float:
    """From the rates, which show an era that Y does not show yet, and from the entropy still to be made."""
    survey = integration.survey
    network, last = survey.network, max(float(survey.plasma.N[-1]), survey.end + 2.5 * _STEP)
    plasma = Plasma(survey.preparation, np.arange(survey.end + _STEP / 2, last, _STEP))
    log_x_gas = plasma.log_x  # given even for the nBE, whose tables stop at the end
    if integration.solver != "nBE":
        y = [float(np.exp(final[-1]))]
        strengths = _STEP * np.interp(plasma.N, survey.plasma.N, survey.mixing)
        for strength, yeq in zip(strengths.tolist(), np.exp(plasma.log_yeq).tolist(), strict=True):
            y.append((y[-1] + strength * yeq) / (1 + strength))
        log_x_gas = 2 * plasma.N - np.log(y[1:])
    coefficients = network.coefficients(plasma, log_x_gas)
    initial = yields_of(final[None, : network.size], survey.partner_floor).Y[0]
    yields = rough_yields(network, _STEP * coefficients, initial)
    before, rate = network.net(coefficients[-2:] * network.products(yields[-2:])) @ network.changes[:, 0]
    steepness = np.log(before / rate) / _STEP if before * rate > 0 else np.inf
    beyond = rate / yields[-1, 0] / max(steepness, _LEAST_STEEPNESS)
    if abs(yields[-1, 0] - yields[-2, 0]) < 0.5 * _STEP * abs(rate):
        beyond = 0  # the rate is only the round-off of two that balance
    dilution = np.exp(-survey.plasma_at(survey.end).log_dilution[0])
    return float(yields[-1, 0] / initial[0] * (1 + beyond if beyond > 0 else 1 / (1 - beyond)) * dilution)

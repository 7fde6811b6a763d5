"""From what a user asks of a fit to a checked goal."""

import math
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._declarations.parameter import Parameter
from .._errors import InputError, match_name, shown
from .._models.definition import REQUIRED, ModelDefinition
from .._records.goal import ABUNDANCE, TARGET_UNITS, FitGoal
from .._settings import DECLARED, SOLVERS, read_solvers
from .._units import to_number
from .inputs import Inputs, Point

TARGET = 0.120

# By the setting `start`. Without bounds, the search may go this factor from its first value. From an empty
# start it must span both branches: a coupling of 1e-12 for freeze-in, and one of 1 for freeze-out.
_REACH = {"equilibrium": 1e8, "empty": 1e14}
# The first value of a parameter that has none, and that of a cross-section in GeV^-2.
_TYPICAL = {"equilibrium": (1.0, 1e-9), "empty": (1e-10, 1e-26)}


def able_solvers(quantity: str) -> tuple[str, ...]:
    """Those that give this quantity, cheapest first."""
    return SOLVERS if quantity == ABUNDANCE else SOLVERS[1:]


def read_target(target: object) -> tuple[str, float]:
    """The quantity and its value, from a number, from text such as "T_kd=30 MeV", or from a dictionary."""
    name, value = ABUNDANCE, target
    if isinstance(target, Mapping):
        if len(target) != 1:
            raise InputError(f"A fit has one target, not {shown(target)}.")
        [(name, value)] = target.items()
    elif isinstance(target, str) and "=" in target:
        name, _, value = target.partition("=")
    name = str(name).strip()
    quantity = match_name(name, TARGET_UNITS) if name != "Y" else None  # the yield is not y
    if quantity is None:
        raise InputError(f"A fit can aim at {', '.join(TARGET_UNITS)}, but not at {shown(name)}.")
    aim = float(to_number(value, "The target", TARGET_UNITS[quantity]))
    if aim <= 0:
        raise InputError(f"The target is a value of {quantity}, and must be positive, not {aim:g}.")
    return quantity, aim


def read_fit_solvers(solvers: object, quantity: str) -> tuple[str, ...]:
    chosen = read_solvers(solvers, "The solver to fit with")
    if chosen[0] not in able_solvers(quantity):
        raise InputError(
            f"The nBE assumes kinetic equilibrium, and has no {quantity}. Fit with the cBE or fBE."
        )
    return chosen


def read_goal(
    inputs: Inputs, vary: str, target: object, solver: str, bounds: object, alone: bool = True
) -> tuple[Point, FitGoal]:
    """The point at the start of the search, and the goal.

    The point's solvers include the goal's. With `alone` there are no others, unless the settings list them.
    """
    group, key = inputs.target_of(str(vary), "The parameter to fit")
    if group != "parameters":
        raise InputError(f"{key} is a setting. Only a parameter of the model can be fitted.")
    quantity, aim = read_target(target)
    chosen = read_fit_solvers(solver, quantity)
    if len(chosen) != 1:
        raise InputError(f"A fit uses one solver, not {shown(solver)}. A scan can fit several.")

    definition = inputs.plugin.definition
    declared = definition.declared.get(key)
    given = [
        value
        for name, value in inputs.parameters.values.items()
        if (definition.parameter_name(name) or name) == key
    ]
    first = _first_value(definition, key, given)
    start, (low, high) = _range(key, first, declared, bounds, "equilibrium")
    point = inputs.overridden({key: start}, "The start of the fit").resolve()
    if point.settings.start != "equilibrium":
        start, (low, high) = _range(key, first, declared, bounds, point.settings.start)
        point = inputs.overridden({key: start}, "The start of the fit").resolve()
    if point.settings.KDonly and quantity == ABUNDANCE:
        raise InputError("KDonly gives no Oh2, so there is nothing to fit. Give a target such as M_cut=1e-6.")
    listed = not alone or any(match_name(name, DECLARED) == "solvers" for name in inputs.settings.values)
    wanted = {*chosen, *(point.settings.solvers if listed else ())} - (
        {"nBE"} if point.settings.KDonly else set()
    )
    solvers = tuple(name for name in SOLVERS if name in wanted)
    point = replace(point, settings=replace(point.settings, solvers=solvers))
    return point, FitGoal(key, chosen[0], aim, start, (low, high), quantity=quantity)


def _first_value(definition: ModelDefinition, key: str, given: list[object]) -> float:
    """The value that the parameters or the model give, or zero."""
    default = definition.defaults.get(key)
    values: list[Any] = given or ([] if default is REQUIRED or default is None else [default])
    value = definition.read_value(key, values[0], key) if values else 0.0
    declared = definition.declared.get(key)
    if isinstance(value, bool | str | list) or key == "antiparticle" or (declared and declared.choices):
        raise InputError(f"{key} is not a number, so it cannot be fitted.")
    return float(value)


def _range(
    key: str, start: float, declared: Parameter | None, bounds: object, state: str
) -> tuple[float, list[float]]:
    """A start that is not zero, and bounds of its sign within the parameter's declared range.

    `state` is the setting `start`.
    """
    reach = _REACH[state]
    unit = declared.unit if declared else None
    floor, ceiling = -sys.float_info.max, sys.float_info.max
    if declared:
        above = None if declared.above is None else math.nextafter(declared.above, math.inf)
        floor = max(bound for bound in (floor, declared.minimum, above) if bound is not None)
        ceiling = ceiling if declared.maximum is None else declared.maximum
    if bounds is None:
        sign = math.copysign(1, start or (1 if ceiling > 0 else -1))
        near, far = 0.0, math.inf
    else:
        low, high = _read_bounds(bounds, unit)
        sign = 1 if high > 0 else -1
        near, far = sorted([abs(low), abs(high)])
    size = max(sign * start, 0)
    if not size and near:
        size = math.sqrt(near) * math.sqrt(far)
    size = min(max(size or _TYPICAL[state][unit == "GeV^-2"], near), far)
    low, high = sorted([sign * (near or size / reach), sign * (size * reach if far == math.inf else far)])
    low, high = max(low, floor), min(high, ceiling)
    if not low < high or not low or not high:
        raise InputError(f"The bounds leave none of the values that the model allows for {key}.")
    return min(max(sign * size, low), high), [low, high]


def _read_bounds(bounds: object, unit: str | None) -> tuple[float, float]:
    items = re.split(":" if ":" in bounds else ",", bounds) if isinstance(bounds, str) else bounds
    ends = list(items) if isinstance(items, Iterable) else []
    if len(ends) != 2:
        raise InputError(f"The bounds must be two values, LOW:HIGH, not {shown(bounds)}.")
    low, high = (float(to_number(end, "The bounds", unit)) for end in ends)
    if not low < high:
        raise InputError(f"The lower bound must be below the upper one, but they are {low:g} and {high:g}.")
    if low < 0 < high:
        raise InputError(
            f"The fit searches in the logarithm, so the bounds {low:g} and {high:g} must have one sign. "
            "Fit each side of zero by itself."
        )
    return low, high

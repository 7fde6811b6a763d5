"""From what a user asks of a fit to a checked goal."""

import math
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._declarations.parameter import Parameter
from .._errors import InputError, match_name, shown
from .._models.definition import REQUIRED, ModelDefinition
from .._records.scan import FitGoal
from .._settings import DECLARED, SOLVERS, read_solvers
from .._units import to_number
from .inputs import Inputs, Point

TARGET = 0.120

_REACH = 1e8  # without bounds, the search may go this far from its start
_WEAK_CROSS_SECTION = 1e-9


def read_goal(
    inputs: Inputs, vary: str, target: object, solver: str, bounds: object, alone: bool = True
) -> tuple[Point, FitGoal]:
    """The point at the start of the search, and the goal.

    The point's solvers include the goal's. With `alone` there are no others, unless the settings list them.
    """
    group, key = inputs.target_of(str(vary), "The parameter to fit")
    if group != "parameters":
        raise InputError(f"{key} is a setting. Only a parameter of the model can be fitted.")
    chosen = read_solvers(solver, "The solver to fit with")
    if len(chosen) != 1:
        raise InputError(f"A fit uses one solver, not {shown(solver)}.")
    aim = float(to_number(target, "The target", ""))
    if aim <= 0:
        raise InputError(f"The target is a value of Oh2_total, and must be positive, not {aim:g}.")

    definition = inputs.plugin.definition
    declared = definition.declared.get(key)
    given = [
        value
        for name, value in inputs.parameters.values.items()
        if (definition.parameter_name(name) or name) == key
    ]
    start, (low, high) = _range(key, _first_value(definition, key, given), declared, bounds)
    point = inputs.overridden({key: start}, "The start of the fit").resolve()
    if point.settings.KDonly:
        raise InputError("KDonly gives no Oh2, so there is nothing to fit.")
    listed = not alone or any(match_name(name, DECLARED) == "solvers" for name in inputs.settings.values)
    solvers = tuple(name for name in SOLVERS if name in chosen or (listed and name in point.settings.solvers))
    point = replace(point, settings=replace(point.settings, solvers=solvers))
    return point, FitGoal(key, chosen[0], aim, start, (low, high))


def _first_value(definition: ModelDefinition, key: str, given: list[object]) -> float:
    """The value that the parameters or the model give, or zero."""
    default = definition.defaults.get(key)
    values: list[Any] = given or ([] if default is REQUIRED or default is None else [default])
    value = definition.read_value(key, values[0], key) if values else 0.0
    declared = definition.declared.get(key)
    if isinstance(value, bool | str | list) or key == "antiparticle" or (declared and declared.choices):
        raise InputError(f"{key} is not a number, so it cannot be fitted.")
    return float(value)


def _range(key: str, start: float, declared: Parameter | None, bounds: object) -> tuple[float, list[float]]:
    """A start that is not zero, and bounds of its sign within the parameter's declared range."""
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
    size = min(max(size or (_WEAK_CROSS_SECTION if unit == "GeV^-2" else 1.0), near), far)
    low, high = sorted([sign * (near or size / _REACH), sign * (size * _REACH if far == math.inf else far)])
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

"""The points of a scan, from grids or from a table, as checked columns."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._declarations.parameter import Parameter
from ..._errors import InputError, shown
from ..._input.points_csv import read_points
from ..._python_values import Row, by_name, elements, single_value
from ..._records.scan import Column
from ..._settings import DECLARED
from ..._units import PER_MASS, bare_number, is_per_mass, to_number
from ..inputs import Inputs
from .spacing import linear, logarithmic

MAX_POINTS = 1_000_000

_FIXED_SETTINGS = ("solvers", "snapshots", "outpath", "dof_columns")


@dataclass(frozen=True, eq=False)
class Points:
    """Columns by key. A setting's key is `settings.NAME` if a parameter has the same name.

    `written` has each key's grid or first value as the user gave it, which may be with a unit.
    `units` has the unit of each column that is not in powers of GeV.
    """

    axes: dict[str, Column]
    values: dict[str, Column]
    notices: list[str]
    written: dict[str, object]
    units: dict[str, str]

    def at(self, index: int) -> dict[str, Any]:
        """One point's values, as a file would give them."""
        values = {key: column.item(index) for key, column in self.values.items()}
        return values | {key: f"{values[key]!r} {unit}" for key, unit in self.units.items()}


class _Key:
    """A varied parameter or setting."""

    def __init__(self, inputs: Inputs, key: object, place: str) -> None:
        self._definition = definition = inputs.plugin.definition
        group, self._name = inputs.target_of(str(key).strip(), place)
        self._is_setting = group == "settings"
        if self._is_setting and self._name in _FIXED_SETTINGS:
            raise InputError(f"{place}: the setting {self._name} cannot vary within a scan.")
        if not self._name.isidentifier():
            raise InputError(f"{place}: {shown(key)} cannot be the name of a parameter.")
        shadowed = self._is_setting and inputs.target_of(self._name, place)[0] != group
        self.label = f"settings.{self._name}" if shadowed else self._name
        given = {definition.parameter_name(k) or k: value for k, value in inputs.parameters.values.items()}
        declared = definition.declared.get(self._name, Parameter(""))
        self._has_unit, self._has_choices = bool(declared.unit), bool(declared.choices)
        self._usual = None if self._is_setting else given.get(self._name, definition.defaults.get(self._name))
        self.unit: str | None = None  # set by the first value that is not zero: PER_MASS, or "" for any other

    def read(self, value: object, place: str) -> Any:
        where = f"{place}: {self.label}"
        value = single_value(value, where)
        if self._is_setting:
            return self._read_setting(value, where)
        if isinstance(value, str) and value.lower() in ("true", "false") and not isinstance(self._usual, str):
            value = value.lower() == "true"
        checked = self._definition.read_value(self._name, value, where)
        if isinstance(checked, list):
            raise InputError(f"{where}: each point takes one value, not {shown(value)}.")
        if isinstance(checked, str | bool) and type(self._usual) in (int, float) and not self._has_choices:
            raise InputError(f"{where}: expected a number; got {shown(value)}.")
        return checked

    def _read_setting(self, value: object, where: str) -> Any:
        """A cross-section per mass becomes a number in cm^2/g, so that it can be an axis."""
        checked = DECLARED[self._name].read(value, where)
        if self._name != "sigma_self":
            return checked
        unit = PER_MASS if is_per_mass(checked) else ""
        number = float(to_number(checked, where, unit or None))
        if number and self.unit not in (None, unit):
            raise InputError(f"{where}: give every value per mass, as in {PER_MASS}, or none of them.")
        self.unit = unit if number else self.unit
        return number

    def column(self, given: Iterable[object], place: Callable[[int], str]) -> Column:
        values = [self.read(value, place(row)) for row, value in enumerate(elements(given))]
        kinds = [type(value) if isinstance(value, bool | str) else float for value in values]
        for row, kind in enumerate(kinds):
            if kind is not kinds[0]:
                raise InputError(
                    f"{place(row)}: {self.label} mixes {shown(values[0])} with {shown(values[row])}. "
                    "Its values must be all numbers, all words or all flags."
                )
        return (
            self._typed(values)
            if kinds[0] is float
            else np.array(values, bool if kinds[0] is bool else object)
        )

    def axis(self, spec: Any, place: str) -> Column:
        if not isinstance(spec, tuple):
            return self.column(spec, lambda _: place)
        kind, start, stop, count = spec
        a, b = self.read(start, place), self.read(stop, place)
        if isinstance(a, str | bool) or isinstance(b, str | bool):
            raise InputError(
                f"{place}: {kind}:START:STOP:N needs numbers, not {shown(start)} and {shown(stop)}."
            )
        if (count == 1) != (a == b):
            raise InputError(f"{place}: N must be 1 if START equals STOP, and otherwise at least 2.")
        if kind == "log" and not (min(a, b) > 0 or max(a, b) < 0):
            raise InputError(f"{place}: a logarithmic grid needs ends of one sign, not {a:g} and {b:g}.")
        values: list[Any] = [a] if count == 1 else (linear if kind == "lin" else logarithmic)(a, b, count)
        if self.unit:
            values = [f"{value!r} {self.unit}" for value in values]
        return self.column(values, lambda _: place) if self._is_setting else self._typed(values)

    def _typed(self, numbers: list[Any]) -> Column:
        """Integers where they were written so, or the parameter usually is one: a model may count with it."""
        column = np.array(numbers, float)
        wanted = (type(self._usual) is int and not self._has_unit) or all(type(n) is int for n in numbers)
        return column.astype(int) if wanted and np.all((abs(column) < 2**53) & (column % 1 == 0)) else column


def grid_points(inputs: Inputs, grid: Mapping[str, object]) -> Points:
    """All combinations. An axis is a sequence, `lin:START:STOP:N`, `log:START:STOP:N` or `V1,V2,...`."""
    places = {key: f"The grid of {shown(key)}" for key in grid}
    keys = _keys(inputs, places)
    specs = {key: _read_spec(spec, places[key]) for key, spec in grid.items()}
    _check_size(math.prod(spec[3] if isinstance(spec, tuple) else len(spec) for spec in specs.values()))
    axes = {}
    for key, spec in specs.items():
        place = places[key]
        axis = keys[key].axis(spec, place)
        distinct, counts = np.unique(axis, return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"{place} has the value {shown(distinct.tolist()[counts.argmax()])} more than once. "
                "Commas separate the values, so numbers need decimal points."
            )
        axes[keys[key].label] = axis
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    values = {key: column.ravel() for key, column in zip(axes, mesh, strict=True)}
    return Points(
        axes, values, [], {keys[key].label: _first(spec) for key, spec in grid.items()}, _units(keys)
    )


def listed_points(inputs: Inputs, points: Any) -> Points:
    """From a CSV file, a mapping of columns (as a data frame is), or a sequence of rows."""
    if isinstance(points, str | os.PathLike):
        path = Path(points).expanduser()
        known = [*inputs.plugin.definition.defaults, *inputs.parameters.values, *DECLARED]
        table = read_points(path, known, MAX_POINTS)
        keys = _keys(inputs, dict.fromkeys(table.columns, f"{path}, line {table.header_line}"))
        values = {
            keys[name].label: keys[name].column(cells, lambda row: f"{path}, line {table.lines[row]}")
            for name, cells in table.columns.items()
        }
        return Points(
            {}, values, table.notices, {keys[k].label: v[0] for k, v in table.columns.items()}, _units(keys)
        )
    columns = _as_columns(points)
    keys = _keys(inputs, dict.fromkeys(columns, "The points"))
    values = {keys[k].label: keys[k].column(v, lambda row: f"Point {row}") for k, v in columns.items()}
    return Points({}, values, [], {keys[k].label: _first(v) for k, v in columns.items()}, _units(keys))


def _units(keys: dict[str, _Key]) -> dict[str, str]:
    return {key.label: key.unit for key in keys.values() if key.unit}


def _first(given: Any) -> object:
    return given if isinstance(given, str) else single_value(next(iter(elements(given))), "The points")


def _as_columns(points: Any) -> dict[str, Any]:
    if isinstance(points, Row):
        columns = _aligned(by_name(points, "The points"))
    else:
        rows: list[Any] = list(points) if isinstance(points, Iterable) else [None]
        rows = [by_name(row, f"Point {i}") if isinstance(row, Row) else None for i, row in enumerate(rows)]
        if not all(row is not None and row.keys() == rows[0].keys() for row in rows):
            raise InputError(
                "The points must be a CSV file, columns by name, or dictionaries with the same keys."
            )
        columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    sizes = {
        len(v) if isinstance(v, Sized) and not isinstance(v, str) and getattr(v, "ndim", 1) != 0 else 0
        for v in columns.values()
    }
    if len(sizes) != 1 or 0 in sizes:
        raise InputError("The points need at least one column, and in each the same number of values.")
    _check_size(sizes.pop())
    return columns


def _aligned(columns: dict[str, Any]) -> dict[str, Any]:
    """Columns that map row labels to values, as a data frame's `to_dict` gives, are matched by label."""
    if any(isinstance(column, Set) for column in columns.values()):
        raise InputError("The points need columns in order, and a set has none. Give lists.")
    labelled = [column for column in columns.values() if isinstance(column, Mapping)]
    if not labelled:
        return columns
    if len(labelled) < len(columns) or any(column.keys() != labelled[0].keys() for column in labelled):
        raise InputError("The points' columns must be all lists, or all dictionaries with the same keys.")
    return {key: [column[label] for label in labelled[0]] for key, column in columns.items()}


def _keys(inputs: Inputs, places: Mapping[str, str]) -> dict[str, _Key]:
    keys: dict[str, _Key] = {}
    for name, place in places.items():
        key = _Key(inputs, name, place)
        if any(key.label == other.label for other in keys.values()):
            raise InputError(f"{place}: {key.label} is given twice.")
        keys[name] = key
    return keys


def _read_spec(spec: Any, place: str) -> Any:
    """(kind, start, stop, count), or a sized collection that is not a tuple."""
    if not isinstance(spec, str):
        listed = isinstance(spec, Sized) and not isinstance(spec, Mapping) and not np.isscalar(spec)
        if not listed or getattr(spec, "ndim", 1) != 1 or not len(spec):
            raise InputError(
                f"{place} must be a list of values, or text such as lin:0:1:11; got {shown(spec)}."
            )
        return list(spec) if isinstance(spec, tuple) else spec
    kind, *parts = (part.strip() for part in spec.split(":"))
    if not parts:
        values = [value.strip() for value in spec.strip("[] ").split(",")]
        if all(values):
            return values
    elif kind.lower() in ("lin", "log") and len(parts) == 3:
        count = bare_number(parts[2])
        if count is None or count < 1 or count != int(count):
            raise InputError(f"{place}: N must be a whole number of points, not {shown(parts[2])}.")
        return kind.lower(), parts[0], parts[1], int(count)
    raise InputError(f"{place} must be lin:START:STOP:N, log:START:STOP:N or V1,V2,...; got {shown(spec)}.")


def _check_size(size: int) -> None:
    if size > MAX_POINTS:
        count = f"{size:,}" if size < 10**15 else "over 10^15"
        raise InputError(f"The scan would have {count} points, and the limit is {MAX_POINTS:,}. Split it.")

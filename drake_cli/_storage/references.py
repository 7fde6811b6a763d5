"""A model's reference.toml: for each benchmark, its files and the values that it must give."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from .._errors import InputError, shown, suggestion
from .._input.flat_files import MAX_FLAT_BYTES
from .._input.text import read_text
from .._settings import SOLVERS
from .atomic import write_atomically

FILE_NAME = "reference.toml"
QUANTITIES = ("Oh2", "y")

_KEYS = ("parameters", "settings", *QUANTITIES)


@dataclass(frozen=True)
class Reference:
    """`parameters` and `settings` name files in the model's folder. `values` is by quantity and solver."""

    parameters: str
    settings: str
    values: dict[str, dict[str, float]]


def read_references(path: Path, model: str) -> dict[str, Reference]:
    """By benchmark. A file that does not exist has none."""
    if not path.exists():
        return {}
    try:
        tables = tomllib.loads(read_text(path, MAX_FLAT_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    if (owner := tables.pop("model", model)) != model:
        raise InputError(f"{path} belongs to the model {shown(owner)}. Give {model} a folder of its own.")
    return {name: _reference(name, table, f"{path}: [{name}]") for name, table in tables.items()}


def _reference(name: str, table: Any, where: str) -> Reference:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table with Oh2, not {shown(table)}.")
    for key in table:
        if key not in _KEYS:
            raise InputError(f"{where} has the unknown key {shown(key)}. {suggestion(key, _KEYS)}")
    values = {quantity: table[quantity] for quantity in QUANTITIES if quantity in table}
    if not values or not all(map(_is_by_solver, values.values())):
        raise InputError(f"{where} must give Oh2 or y as positive numbers by solver: Oh2 = {{ nBE = 0.12 }}.")
    return Reference(str(table.get("parameters", name)), str(table.get("settings", "default")), values)


def _is_by_solver(values: object) -> bool:
    if not isinstance(values, dict) or not values:
        return False
    return all(key in SOLVERS and type(v) in (int, float) and 0 < v < math.inf for key, v in values.items())


def write_references(path: Path, model: str, references: Mapping[str, Reference]) -> None:
    tables = {
        name: {"parameters": entry.parameters, "settings": entry.settings, **entry.values}
        for name, entry in references.items()
    }
    header = "# Written by `drake test --record`: it shows whether results change, not that they are right.\n"
    write_atomically(path, header + tomli_w.dumps({"model": model, **tables}))

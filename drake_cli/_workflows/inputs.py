"""From what a user names (a model, parameters, settings, overrides) to one checked point."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError, match_name, shown, suggestion
from .._input.assignments import Assignments
from .._input.bundled import SETTINGS
from .._input.dof_tables import find_dof_table
from .._input.flat_files import WOLFRAM_SUFFIXES, read_flat_file
from .._models.plugins import Plugin, load_model
from .._physics.cosmology import DofTable
from .._python_values import Row, by_name, plain_values, single_value
from .._settings import DECLARED, Settings, read_settings
from .._solvers import model_functions
from .._solvers.requirements import usable_solvers

Source = Row | str | os.PathLike[str] | None

_SUFFIXES = ("", ".toml", *WOLFRAM_SUFFIXES)


@dataclass(frozen=True, eq=False)
class Point:
    """Everything that determines a run, checked."""

    plugin: Plugin
    parameters: dict[str, Any]
    settings: Settings
    dof: DofTable
    notices: list[str]


@dataclass(frozen=True, eq=False)
class Inputs:
    """Values as they were given. A path is None where they came from no file.

    `overrides` has what `target_of` gave for each key that was overridden.
    """

    plugin: Plugin
    parameters: Assignments
    settings: Assignments
    parameters_path: Path | None
    settings_path: Path | None
    overrides: frozenset[tuple[str, str]] = frozenset()

    def target_of(self, key: str, place: str) -> tuple[str, str]:
        """("parameters" or "settings", the name) that an override's key stands for."""
        definition = self.plugin.definition
        prefix, _, bare = key.partition(".")
        outright = prefix.casefold() == "settings" and bool(bare)
        if not outright and (key in definition.defaults or key in self.parameters.values) and key in DECLARED:
            return "parameters", key
        if not outright and key not in DECLARED and (name := definition.parameter_name(key)):
            return "parameters", name
        if name := match_name(bare if outright else key, DECLARED):
            return "settings", name
        if outright:
            raise InputError(f"{place}: unknown setting {shown(bare)}. {suggestion(bare, DECLARED)}")
        if definition.takes_any_parameter:
            return "parameters", key
        raise InputError(
            f"{place}: {shown(key)} is neither a parameter of {definition.name} nor a setting. "
            + suggestion(key, [*definition.defaults, *DECLARED])
        )

    def overridden(self, overrides: Mapping[str, object], place: str) -> "Inputs":
        """A copy in which each key replaces a parameter, or else a setting. `place` is for messages."""
        groups = {"parameters": self.parameters, "settings": self.settings}
        known = {"parameters": self.plugin.definition.defaults, "settings": DECLARED}
        targets: set[tuple[str, str]] = set()
        for key, value in overrides.items():
            group, name = target = self.target_of(key, place)
            if target in targets:
                raise InputError(f"{place}: {name} is given twice. Keep one of them.")
            targets.add(target)
            old = groups[group]
            kept = {k: v for k, v in old.values.items() if (match_name(k, known[group]) or k) != name}
            value = _plain(self.plugin, group, name, value, place)
            groups[group] = Assignments(kept | {name: value}, old.places | {name: place}, old.helpers)
        return replace(
            self,
            parameters=groups["parameters"],
            settings=groups["settings"],
            overrides=self.overrides | targets,
        )

    def with_settings_of(self, other: "Inputs") -> "Inputs":
        """A copy in which the other's settings replace those of the same name."""
        values = _without_helpers(other.settings, DECLARED)
        merged = self.overridden(
            {f"settings.{key}": v for key, v in values.items()}, str(other.settings_path)
        )
        return replace(merged, settings_path=other.settings_path)

    def resolve(self) -> Point:
        definition = self.plugin.definition
        parameters, notices = definition.resolve(
            _without_helpers(self.parameters, definition.defaults),
            self.parameters.places,
            str(self.parameters_path or "parameters"),
        )
        settings, more = read_settings(_without_helpers(self.settings, DECLARED), self.settings.places)
        outright = any(key.casefold() == "solvers" for key in self.settings.values)
        settings, left_out = usable_solvers(definition.functions, settings, outright)
        beside = self.settings_path.parent if self.settings_path else None
        try:
            dof = find_dof_table(settings.dof, settings.dof_columns, beside)
        except InputError as error:
            places = [place for key, place in self.settings.places.items() if key.casefold() == "dof"]
            raise InputError(": ".join([*places[-1:], str(error)])) from error
        if not settings.KDonly:
            dof.cosmology.normalization(settings.normalization)  # a table may refuse it: hear that now
        return Point(self.plugin, parameters, settings, dof, notices + more + left_out)


def open_model(model: object) -> Plugin:
    """The model, with all the functions that some part of drake can use."""
    return load_model(model, model_functions())


def read_inputs(model: object, parameters: Source = None, settings: Source = None) -> Inputs:
    """Parameters default to the model's bm1, and settings to its `default` or the bundled one."""
    plugin = open_model(model)
    beside = [plugin.path.parent] if plugin.path else []
    if parameters is None:
        parameters = _in_folders("bm1", beside) or {}
    if settings is None:
        settings = _in_folders("default", [*beside, SETTINGS]) or {}
    name = plugin.definition.name
    given_parameters, parameters_path = _read(parameters, beside, "parameters", {f"bm_{name}": "bm1"})
    given_settings, settings_path = _read(
        settings, [*beside, Path("settings"), SETTINGS], "settings", {f"settings_{name}": "settings_bm1"}
    )
    return Inputs(
        plugin,
        _with_plain_values(plugin, "parameters", given_parameters),
        _with_plain_values(plugin, "settings", given_settings),
        parameters_path,
        settings_path,
    )


def _with_plain_values(plugin: Plugin, group: str, given: Assignments) -> Assignments:
    values = {key: _plain(plugin, group, key, v, given.places[key]) for key, v in given.values.items()}
    return replace(given, values=values)


def _plain(plugin: Plugin, group: str, key: str, value: object, place: str) -> object:
    """In Python's own types. A parameter that the model does not declare may be a list, even of one value."""
    definition = plugin.definition
    name = definition.parameter_name(key) or key
    is_flag = isinstance(definition.defaults.get(name), bool)
    may_be_list = group == "parameters" and name not in definition.declared and not is_flag
    return (plain_values if may_be_list else single_value)(value, f"{place}: {key}")


def _read(
    source: object, folders: list[Path], what: str, spellings: Mapping[str, str]
) -> tuple[Assignments, Path | None]:
    """`spellings` has the names that the paper gives to the files of its test."""
    if isinstance(source, dict | Row):  # the check against a protocol is slow
        values = by_name(source, what)
        return Assignments(values, dict.fromkeys(values, what)), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The {what} must be a dictionary, a row of a data frame, a name or a path, not {shown(source)}."
        )
    name = os.path.expanduser(source) if "\0" not in os.fspath(source) else ""
    path = Path(name) if _is_file(name) else _in_folders(name, [*folders, Path()])
    path = path or find_input_file(spellings.get(name, name), folders, what)
    return read_flat_file(path), path


def _is_file(path: str) -> bool:
    """True for a pipe too, which the reader then refuses by name."""
    return os.path.exists(path) and not os.path.isdir(path)


def _in_folders(name: str, folders: list[Path]) -> Path | None:
    paths = (os.path.join(folder, name + suffix) for folder in folders for suffix in _SUFFIXES)
    return next((Path(path) for path in paths if _is_file(path)), None)


def find_input_file(name: str, folders: list[Path], what: str) -> Path:
    """The file of this name, with or without its suffix, in the first folder that has it."""
    if path := _in_folders(name, folders):
        return path
    known = {path.stem: path for folder in reversed(folders) for path in sorted(folder.glob("*.toml"))}
    known.pop("reference", None)
    if found := match_name(name.removesuffix(".toml"), known):
        return known[found]
    advice = suggestion(name, known)
    if what == "parameters" and _in_folders(name, [SETTINGS]):
        advice = f"It names settings, which follow the parameters: MODEL bm1 {name}."
    raise InputError(f"No {what} file {shown(name, 200)} was found. {advice}")


def _without_helpers(given: Assignments, known: Mapping[str, object]) -> dict[str, object]:
    """A Wolfram file may name intermediate values, which are neither parameters nor settings."""
    return {key: v for key, v in given.values.items() if key not in given.helpers or match_name(key, known)}

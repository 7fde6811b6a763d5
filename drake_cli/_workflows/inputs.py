"""From what a user names (a model, parameters, settings, overrides) to one checked point."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError, match_name, shown, suggestion
from .._files.assignments import Assignments
from .._files.bundled import SETTINGS
from .._files.dof_tables import find_dof_table
from .._files.flat_files import WOLFRAM_SUFFIXES, read_flat_file
from .._files.plugins import Plugin, load_model
from .._physics.cosmology import DofTable
from .._settings import DECLARED, Settings, read_settings

Source = Mapping[str, Any] | str | os.PathLike[str] | None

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
            groups[group] = Assignments(kept | {name: value}, old.places | {name: place}, old.helpers)
        return replace(
            self,
            parameters=groups["parameters"],
            settings=groups["settings"],
            overrides=self.overrides | targets,
        )

    def resolve(self) -> Point:
        definition = self.plugin.definition
        parameters, notices = definition.resolve(
            _without_helpers(self.parameters, definition.defaults),
            self.parameters.places,
            str(self.parameters_path or "parameters"),
        )
        settings, more = read_settings(_without_helpers(self.settings, DECLARED), self.settings.places)
        beside = self.settings_path.parent if self.settings_path else None
        dof = find_dof_table(settings.dof, settings.dof_columns, beside)
        return Point(self.plugin, parameters, settings, dof, notices + more)


def read_inputs(model: object, parameters: Source = None, settings: Source = None) -> Inputs:
    """Parameters default to the model's bm1, and settings to their declared defaults."""
    plugin = load_model(model)
    beside = [plugin.path.parent] if plugin.path else []
    if parameters is None and not any((folder / "bm1.toml").is_file() for folder in beside):
        parameters = {}
    given_parameters, parameters_path = _read(
        "bm1" if parameters is None else parameters, beside, "parameters"
    )
    given_settings, settings_path = _read(
        {} if settings is None else settings, [*beside, SETTINGS], "settings"
    )
    return Inputs(plugin, given_parameters, given_settings, parameters_path, settings_path)


def _read(source: object, folders: list[Path], what: str) -> tuple[Assignments, Path | None]:
    if isinstance(source, Mapping):
        values = {str(key): value for key, value in source.items()}
        return Assignments(values, dict.fromkeys(values, what)), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {what} must be a dictionary, a name or a path, not {shown(source)}.")
    path = _locate(os.fspath(source), folders, what)
    return read_flat_file(path), path


def _locate(name: str, folders: list[Path], what: str) -> Path:
    for folder in (Path(), *folders):
        for suffix in _SUFFIXES:
            path = os.path.join(folder, os.path.expanduser(name) + suffix)
            if os.path.exists(path) and not os.path.isdir(path):
                return Path(path)
    known = {path.stem: path for folder in reversed(folders) for path in sorted(folder.glob("*.toml"))}
    if found := match_name(name.removesuffix(".toml"), known):
        return known[found]
    raise InputError(f"No {what} file {shown(name, 200)} was found. {suggestion(name, known)}")


def _without_helpers(given: Assignments, known: Mapping[str, object]) -> dict[str, object]:
    """A Wolfram file may name intermediate values, which are neither parameters nor settings."""
    return {key: v for key, v in given.values.items() if key not in given.helpers or match_name(key, known)}

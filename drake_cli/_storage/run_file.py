"""The HDF5 file of a run. docs/output.md describes its layout."""

import math
from dataclasses import MISSING, asdict, fields
from typing import Any, TypeVar

import h5py
import numpy as np

from .._records.result import SCALARS, Curves, RateCurves, Result, Snapshots
from .._records.run import Root, RunRecord
from .._settings import SOLVERS
from . import hdf5
from .atomic import FilePath
from .input_group import StoredInput, read_input, write_input
from .named import read_named, write_named

Record = TypeVar("Record", bound=RunRecord)
Arrays = TypeVar("Arrays", Curves, RateCurves, Snapshots)

_LABELS = {
    "x": ("1", "mDM/T, with T the temperature of the plasma"),
    "H": ("GeV", "Hubble rate"),
    "sv": ("GeV^-2", "Thermal average of sigma v at the temperature of the plasma"),
    "sv2": ("GeV^-2", "The same, weighted with p^2/(3 E T)"),
    "gamma": ("GeV", "Momentum transfer rate"),
    "Y": ("1", "Number density over entropy density, of the particle alone"),
    "Yeq": ("1", "Y in chemical equilibrium"),
    "y": ("1", "mDM T_chi s^(-2/3), with T_chi = <p^2/E>/3"),
    "yeq": ("1", "y in kinetic equilibrium"),
    "q": ("1", "p/sqrt(mDM T), a row for each x"),
    "f": ("1", "Occupation number"),
    "q2f": ("1", "q^2 f, scaled to unit integral over q"),
    "Y_partners": ("1", "A partner's number density over entropy density"),
    "over_H": ("1", "A process's rate per particle, over the Hubble rate"),
}
_NAMED_CURVES = {"Y_partners", "over_H"}
# For each dictionary of a result: its group, and its description.
_NAMED_NUMBERS = {
    "Y_partners": ("final_Y_partners", "A partner's number density over entropy density, at x_end"),
    "channel_shares": ("channel_shares", "A channel's share of the annihilations"),
}
_NEVER_ZERO = {"x", "H", "Y", "Yeq", "y", "yeq", "q", "f", "q2f"}


def write_run(record: RunRecord, path: FilePath) -> None:
    rates = record.rates
    with hdf5.creating(path, "run") as file:
        file.attrs["seconds"] = record.seconds
        write_input(
            file,
            StoredInput(
                record.model,
                record._source,
                record._files,
                record.parameters,
                record.settings,
                record._dof,
                record._notation,
            ),
        )
        messages = {"warnings": record.warnings, "solved": list(record.results), "failures": record.failures}
        hdf5.write_toml(file, "messages", messages, "TOML: the warnings, and how each solver ended")
        if record.fit:
            hdf5.write_toml(
                file, "fit", asdict(record.fit), "TOML: what the fit was asked, and what it found"
            )
        write_named(file, "derived", record.derived, "", "A number from the model's derived")
        _write_arrays(file.create_group("rates"), rates)
        for solver, result in record.results.items():
            _write_result(file.create_group(solver), result)


def _write_result(group: h5py.Group, result: Result) -> None:
    group.attrs.update({name: value for name in SCALARS if (value := getattr(result, name)) is not None})
    _write_arrays(group, result.curves)
    for name in ("error_budget", "counts"):
        group.create_group(name, track_order=True).attrs.update(getattr(result, name))
    for name, (key, description) in _NAMED_NUMBERS.items():
        write_named(group, key, getattr(result, name), "1", description)
    if result.snapshots is not None:
        _write_arrays(group.create_group("snapshots"), result.snapshots)


def _write_arrays(group: h5py.Group, arrays: Curves | RateCurves | Snapshots) -> None:
    for name, values in vars(arrays).items():
        if name in _NAMED_CURVES:
            write_named(group, name, values, *_LABELS[name])
        elif values is not None:
            hdf5.write_array(group, name, values, *_LABELS[name])


def read_run(path: FilePath, kind: type[Record]) -> Record:
    """The whole of a run's file, as an instance of `kind`."""
    with hdf5.reading(path, "run") as file:
        stored, messages = read_input(file), hdf5.read_toml(file, "messages")
        failures = {str(solver): str(reason) for solver, reason in messages["failures"].items()}
        settings = stored.settings
        solved = messages["solved"] if "solved" in messages else _solved_in_format_1(settings, failures)
        return kind(
            model=stored.model,
            parameters=stored.parameters,
            settings=settings,
            results={solver: _read_result(file[solver], solver, settings["KDonly"]) for solver in solved},
            failures=failures,
            warnings=[str(warning) for warning in messages["warnings"]],
            seconds=_finite(file.attrs["seconds"]),
            _source=stored.source,
            _dof=stored.dof,
            _files=stored.files,
            _notation=stored.notation,
            _rates=_read_arrays(file["rates"], RateCurves),
            fit=_read_fit(file) if "fit" in file else None,
            derived=_read_numbers(file, "derived"),
        )


def _solved_in_format_1(settings: dict[str, Any], failures: dict[str, str]) -> list[str]:
    left_out = {*failures, "nBE"} if settings["KDonly"] else set(failures)
    return [solver for solver in SOLVERS if solver in settings["solvers"] and solver not in left_out]


def _read_fit(file: h5py.File) -> Root:
    stored = hdf5.read_toml(file, "fit")
    stored["bounds"] = tuple(stored["bounds"])
    if "other_roots" in stored:
        stored["other_roots"] = [(low, high) for low, high in stored["other_roots"]]
    return Root(**stored)


def _read_numbers(group: h5py.Group, key: str) -> dict[str, float]:
    return {name: _finite(value[()]) for name, value in read_named(group, key, ()).items()}


def _read_result(group: h5py.Group, solver: str, kinetic_only: bool) -> Result:
    required = {"Y", "x_start", "x_end", "seconds"}
    required |= set() if solver == "nBE" else {"y"}
    required |= set() if kinetic_only else {"Oh2", "Oh2_total", "Oh2_error"}
    scalars: dict[str, Any] = {
        name: _finite(group.attrs[name]) if name in required or name in group.attrs else None
        for name in SCALARS
    }
    if any(value is not None and value < 0 for value in scalars.values()):
        raise ValueError(f"{group.name} has a negative result")
    curves = _read_arrays(group, Curves)
    if solver != "nBE" and (curves.y is None or curves.yeq is None):
        raise ValueError(f"{group.name} lacks y or yeq")
    scalars |= {name: _read_numbers(group, key) for name, (key, _) in _NAMED_NUMBERS.items()}
    return Result(
        **scalars,
        error_budget={name: _finite(value) for name, value in group["error_budget"].attrs.items()},
        counts={name: int(_finite(value)) for name, value in group["counts"].attrs.items()},
        curves=curves,
        snapshots=_read_arrays(group["snapshots"], Snapshots) if solver == "fBE" else None,
    )


def _read_arrays(group: h5py.Group, kind: type[Arrays]) -> Arrays:
    arrays: dict[str, Any] = {
        field.name: hdf5.read_array(
            group,
            field.name,
            2 if kind is Snapshots and field.name != "x" else 1,
            may_be_zero=field.name not in _NEVER_ZERO,
        )
        for field in fields(kind)
        if field.name not in _NAMED_CURVES and (field.default is MISSING or field.name in group)
    }
    shapes = {array.shape for name, array in arrays.items() if name != "x"}
    if len(shapes) > 1 or not 0 < len(arrays["x"]) == shapes.pop()[0]:
        raise ValueError(f"the arrays of {group.name} differ in shape")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError(f"{group.name} holds numbers that are not finite")
    for name in _NAMED_CURVES & {field.name for field in fields(kind)}:
        arrays[name] = read_named(group, name, arrays["x"].shape)
    return kind(**arrays)


def _finite(value: object) -> float:
    if not isinstance(value, np.floating | np.integer) or not math.isfinite(value):
        raise ValueError("an attribute is not a finite number")
    return float(value)

"""The HDF5 file of a scan, read together with its journal. docs/scans.md describes the layout."""

import hashlib
import io
import math
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, TypeVar

import h5py
import numpy as np

from .._errors import InputError
from .._records.goal import FitGoal
from .._records.result import NAMED
from .._records.scan import (
    CAUSES,
    FAILED,
    FITTED,
    OK,
    PENDING,
    QUANTITIES,
    Column,
    Fitted,
    Masked,
    Outcome,
    OutcomeRecorder,
    Provenance,
    ScanRecord,
    ScanResult,
    masked,
)
from .._settings import SOLVERS
from . import hdf5
from .escapes import restored, storable
from .input_group import StoredInput, read_input, write_input
from .journal import journal_path, read_entries
from .named import read_named, write_named

Record = TypeVar("Record", bound=ScanRecord)

_SHORT_TEXT = 16  # bytes. Up to here a fixed width takes no more room than a reference to the heap
_NEVER_ZERO = {"Oh2", "Oh2_total", "Oh2_error", "Y", "y", "x_cd", "x_kd", "x_end", *FITTED}
_UNITS = {"T_kd": "GeV", "M_cut": "solar masses"}
_MISSING = ". NaN where a point has none: see /status"
_DESCRIPTIONS = {
    "Oh2": "Relic abundance of the particle alone",
    "Oh2_total": "Relic abundance, with a distinct antiparticle",
    "Oh2_error": "Absolute numerical error of Oh2",
    "Y": "Number density over entropy density, at x_end",
    "y": "mDM T_DM/s^(2/3), at x_end",
    "y_error": "Absolute numerical error of y",
    "x_cd": "mDM/T at chemical decoupling",
    "x_kd": "mDM/T at kinetic decoupling",
    "x_end": "mDM/T at which the results hold",
    "mean_p_over_T": "Mean momentum over the plasma's temperature, at x_end",
    "T_kd": "Temperature of kinetic decoupling, at which y_eq is the final y",
    "M_cut": "Mass of the smallest halos",
    "Y_partners": "A partner's number density over entropy density, at x_end",
    "channel_shares": "A channel's share of the annihilations",
    "derived": "A number from the model's derived",
    "value": "The fitted parameter",
    "error": "Absolute numerical error of the fitted parameter",
    "slope": "dln quantity/dln value at the root that was taken, for the quantity that the fit aims at",
    "seconds": "Time taken by each point",
    "status": "ok, failed or pending",
    "cause": f"Of a failure: {', '.join(CAUSES)}",
    "message": "The reason for a failure, or else the warnings",
}


def write_scan(record: ScanRecord, path: Path) -> None:
    with hdf5.creating(path, "scan") as file:
        settings = {"scheme": "adaptive"} | record.settings  # the scheme may be among the varied keys
        stored = record.model, record._source, record._files, record.parameters, settings, record._dof
        write_input(file, StoredInput(*stored, record._notation))
        outline = {
            "solvers": list(record.results),
            "fixed": list(record.settings),
            "units": record._units,
            "warnings": record.warnings,
            "fit": asdict(record.fit) if record.fit else None,
            "other_fits": list(record._other_fits),
            "provenance": asdict(record._provenance),
        }
        hdf5.write_toml(file["input"], "scan", outline, "TOML: the fit, and what a resume compares")
        for name, columns in ("axes", record.axes), ("points", record.values):
            group = file.create_group(name, track_order=True)
            for key, column in columns.items():
                unit = record._units.get(key) or "1"
                _write_column(group, key, column, unit, "A varied parameter or setting")
        for name in "status", "cause", "message":
            _write_column(file, name, getattr(record, name), "", _DESCRIPTIONS[name])
        _write_numbers(file, {"seconds": record.seconds}, {"seconds": "s"})
        _write_named(file, "derived", record.derived, "")
        for solver, result in record.results.items():
            group = file.create_group(solver)
            _write_numbers(group, {name: getattr(result, name) for name in QUANTITIES}, _UNITS)
            for name in NAMED:
                _write_named(group, name, getattr(result, name), "1")
        if record.fit and record.fitted:
            units = dict.fromkeys(["value", "error"], record._units.get(record.fit.key) or "1")
            _write_numbers(file.create_group("fit"), vars(record.fitted), units)
            for solver, fitted in record.fitted_by_solver.items() if record._other_fits else ():
                _write_numbers(file["fit"].create_group(solver), vars(fitted), units)


def _write_numbers(group: h5py.Group, arrays: dict[str, Masked], units: dict[str, str]) -> None:
    for name, array in arrays.items():
        if array.count():
            description = _DESCRIPTIONS[name] + _MISSING
            hdf5.write_array(group, name, array.filled(np.nan), units.get(name, "1"), description)


def _write_named(group: h5py.Group, key: str, arrays: dict[str, Masked], units: str) -> None:
    filled = {name: array.filled(np.nan) for name, array in arrays.items()}
    write_named(group, key, filled, units, _DESCRIPTIONS[key] + _MISSING)


def _write_column(group: h5py.Group, name: str, column: Column, units: str, description: str) -> None:
    if column.dtype != object:
        hdf5.write_array(group, name, column, units, description)
        return
    encoded = {text: storable(text).encode() for text in set(column)}
    texts, longest = [encoded[text] for text in column], max(map(len, encoded.values()))
    kind = h5py.string_dtype(length=max(longest, 1) if longest <= _SHORT_TEXT else None)
    dataset = group.create_dataset(name, data=np.array(texts, kind))
    dataset.attrs.update(units="", description=description, sha256=_digest(texts))


def _digest(texts: list[bytes]) -> str:
    digest = hashlib.sha256()
    for text in texts:
        digest.update(text + b"\0")
    return digest.hexdigest()


def read_scan(path: Path, kind: type[Record]) -> Record:
    """The scan as far as it has come, also while it runs or after it was killed."""
    with ExitStack() as stack:
        # The journal is opened first: a scan that ends now replaces its file, and then removes the journal.
        journal: IO[bytes] = io.BytesIO()
        try:
            if journal_path(path).is_file():
                journal = stack.enter_context(journal_path(path).open("rb"))
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"{journal_path(path)}: cannot be read: {error.strerror}.") from None
        record = _read_record(stack.enter_context(hdf5.reading(path, "scan")), kind)
        recorder = OutcomeRecorder(record)
        for entry in read_entries(journal, record._provenance.identity):
            recorder.enter(Outcome(*entry))
        recorder.update_masks()
    return record


def _read_record(file: h5py.File, kind: type[Record]) -> Record:
    stored, outline = read_input(file), hdf5.read_toml(file["input"], "scan")
    axes, values = ({key: _read_column(file[name], key) for key in file[name]} for name in ("axes", "points"))
    texts = {name: _read_column(file, name) for name in ("status", "cause", "message")}
    size = len(texts["status"])

    def numbers(group: h5py.Group, name: str) -> Masked:
        if name not in group:
            return masked(np.full(size, np.nan))
        column = hdf5.read_array(group, name, may_be_zero=name not in _NEVER_ZERO).astype(float)
        if len(column) != size or np.isinf(column).any():
            raise ValueError(f"{name} in {group.name} does not have a number for each point")
        return masked(column)

    def named(group: h5py.Group, key: str) -> dict[str, Masked]:
        return {
            name: masked(column.astype(float)) for name, column in read_named(group, key, (size,)).items()
        }

    def fitted(group: h5py.Group) -> Fitted:
        return Fitted(*(numbers(group, name) for name in FITTED))

    def result(group: h5py.Group) -> ScanResult:
        columns: dict[str, Any] = {name: numbers(group, name) for name in QUANTITIES}
        columns |= {name: named(group, name) for name in NAMED}
        return ScanResult(**columns)

    sizes = {len(column) for column in (*values.values(), *texts.values())}
    if not values or sizes != {size} or (axes and math.prod(map(len, axes.values())) != size):
        raise ValueError("its columns differ in length")
    for key, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
        if not np.array_equal(grid.ravel(), values[key]):
            raise ValueError(f"the points do not lie on the axis {key}")
    if not set(texts["status"]) <= {OK, FAILED, PENDING} or not set(texts["cause"]) <= {"", *CAUSES}:
        raise ValueError("a point has an unknown status")
    goal: dict[str, Any] = outline.get("fit", {})
    if goal:
        goal["bounds"] = tuple(goal["bounds"])
    return kind(
        model=stored.model,
        parameters=stored.parameters,
        settings={name: value for name, value in stored.settings.items() if name in outline["fixed"]},
        axes=axes,
        values=values,
        fit=FitGoal(**goal) if goal else None,
        fitted=fitted(file["fit"]) if goal else None,
        results={solver: result(file[solver]) for solver in SOLVERS if solver in outline["solvers"]},
        derived=named(file, "derived"),
        status=texts["status"],
        cause=texts["cause"],
        message=texts["message"],
        seconds=numbers(file, "seconds"),
        warnings=[str(warning) for warning in outline["warnings"]],
        _units=dict(outline["units"]),
        _source=stored.source,
        _dof=stored.dof,
        _files=stored.files,
        _notation=stored.notation,
        _provenance=Provenance(
            **{"from_format_1": bool(file.attrs["format_version"] == 1)} | outline["provenance"]
        ),
        _other_fits={solver: fitted(file["fit"][solver]) for solver in outline.get("other_fits", [])},
    )


def _read_column(group: h5py.Group, name: str) -> Column:
    dataset = hdf5.checked_dataset(group, name)
    if not h5py.check_string_dtype(dataset.dtype):
        return hdf5.read_array(group, name)
    texts = dataset[()].tolist()
    if _digest(texts) != dataset.attrs["sha256"]:
        raise ValueError(f"{dataset.name} does not match its hash")
    decoded = {text: restored(text.decode()) for text in set(texts)}
    return np.array([decoded[text] for text in texts], object)

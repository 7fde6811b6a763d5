"""Degrees-of-freedom tables, in the formats of DRAKE, DarkSUSY and micrOMEGAs, and as CSV."""

import os
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from .._errors import InputError, match_name, shown, suggestion
from .._numerics.arrays import Array
from .._physics.cosmology import DofTable
from .._physics.dof_relations import geff_from_gstar
from . import dof_checks
from .bundled import DOF
from .dof_columns import HOW_TO_NAME, Column, columns_from_header, columns_from_setting
from .numeric_rows import NumericRows, parse_numeric_rows
from .text import read_text

_T_RANGE = (1e-60, 1e30)
_DOF_RANGE = (1e-6, 1e12)


def bundled_dof_names() -> list[str]:
    return list(_bundled_paths())


def find_dof_table(name: str, columns: Sequence[str] | None, beside: Path | None) -> DofTable:
    """The table at a path, from the folder `beside` or the working directory, or else the bundled one.

    While the file is unchanged, every call gives the same object, and so shares its splines.
    """
    path = _locate(name, beside)
    status = os.stat(path)
    stamp = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size)
    return _cached_table(path, stamp, tuple(columns) if columns else None)


def read_dof_table(path: Path, columns: Sequence[str] | None = None) -> DofTable:
    """A checked table. `columns` is the setting `dof_columns`, and overrides the file's header."""
    return parse_dof_table(read_text(path), str(path), columns)


def parse_dof_table(text: str, source: str, columns: Sequence[str] | None = None) -> DofTable:
    rows = parse_numeric_rows(text, source)
    count = rows.values.shape[1]
    if columns:
        layout = columns_from_setting(columns, rows.preamble, count, source)
    else:
        layout = columns_from_header(rows.preamble, count, source)
    with np.errstate(all="ignore"):  # mislabelled columns can overflow on their way to being refused
        data, lines = _by_rising_temperature(rows, layout, source)
        if "heff" not in data:
            data["heff"] = data["geff"] / data["geff/heff"]
        T, heff = data["T"], data["heff"]
        dof_checks.check_entropy_rises(T, heff, lines, source)
        if "gstar" in data and not columns:
            meaning = dof_checks.identify_gstar(T, heff, _stated_geff(data), data["gstar"], source)
            data.setdefault(meaning, data.pop("gstar"))
        geff = _checked_geff(data, source)
        if any(column.quantity == "T" and column.unit is None for column in layout):
            dof_checks.check_temperature_is_GeV(T, heff, source)
    for array in T, heff, geff:
        array.flags.writeable = False  # the table is shared between runs
    return DofTable(Path(source).name, T, heff, geff)


@cache
def _bundled_paths() -> dict[str, str]:
    return {path.name: str(path) for path in sorted(DOF.glob("*.dat"))}


@lru_cache(maxsize=16)
def _cached_table(path: str, stamp: tuple[int, ...], columns: tuple[str, ...] | None) -> DofTable:
    return read_dof_table(Path(path), columns)


def _locate(name: str, beside: Path | None) -> str:
    own = os.path.expanduser(name) if "\0" not in name else ""
    paths = [own] if beside is None else [os.path.join(beside, own), own]
    for path in paths:
        if os.path.isfile(path):
            return path
    bundled = _bundled_paths()
    if known := match_name(name, bundled) or match_name(f"{name}.dat", bundled):
        return bundled[known]
    for path in paths:
        if own and os.path.exists(path):
            return path  # read_text says what it is
    folders = "the working directory" if beside is None else f"{beside} or the working directory"
    raise InputError(
        f"dof: {shown(name, 200)} is neither a file (from {folders}) nor a bundled table. "
        + suggestion(name, bundled)
    )


def _by_rising_temperature(
    rows: NumericRows, layout: list[Column], source: str
) -> tuple[dict[str, Array], Array]:
    """The columns by quantity with T in GeV, and their lines. A T = 0 row and repeated rows are left out."""
    values, lines = rows.values.copy(), rows.lines
    index = {column.quantity: i for i, column in enumerate(layout) if column.quantity != "skip"}
    temperature, T = layout[index["T"]], values[:, index["T"]]
    keep = np.append(True, np.diff(values, axis=0).any(axis=1)) & ((T != 0) | temperature.is_log10)
    T[:] = (10**T if temperature.is_log10 else T) * (temperature.unit or 1)
    values, lines = values[keep], lines[keep]
    for quantity, i in index.items():
        low, high = _T_RANGE if quantity == "T" else _DOF_RANGE
        outside = np.flatnonzero((values[:, i] < low) | (values[:, i] > high))
        if outside.size:
            raise InputError(
                f"{source}, line {lines[outside[0]]}: {quantity} must be positive, from {low:g} to {high:g}; "
                f"got {values[outside[0], i]:g}. {HOW_TO_NAME}"
            )
    if len(values) < 2:
        raise InputError(f"{source}: expected at least two different rows with T > 0.")
    steps = np.diff(np.log(values[:, index["T"]]))
    direction = 1 if np.median(steps) > 0 else -1
    disordered = np.flatnonzero(direction * steps < 1e-12)
    if disordered.size:
        raise InputError(
            f"{source}, line {lines[disordered[0] + 1]}: T repeats or turns back. It must rise or fall "
            "throughout: sort the rows, and keep one for each T."
        )
    return {quantity: values[::direction, i].copy() for quantity, i in index.items()}, lines[::direction]


def _stated_geff(data: dict[str, Array]) -> Array | None:
    if "geff" in data:
        return data["geff"]
    if "sqrt_geff" in data:
        return np.asarray(data["sqrt_geff"] ** 2)
    return data["geff/heff"] * data["heff"] if "geff/heff" in data else None


def _checked_geff(data: dict[str, Array], source: str) -> Array:
    T, heff, stated = data["T"], data["heff"], _stated_geff(data)
    root = np.sqrt(data["gstar"]) if "gstar" in data else data.get("sqrt_gstar")
    if stated is None:
        assert root is not None  # the layout names geff or g*
        geff = geff_from_gstar(T, heff, root)
    else:
        geff = stated
    dof_checks.check_heff_and_geff(T, heff, geff, source)
    if stated is not None and root is not None:
        dof_checks.check_gstar(T, heff, geff, root, source)
    return geff

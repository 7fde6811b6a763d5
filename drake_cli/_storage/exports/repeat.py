"""The input of a run or a scan as files, with the command that repeats it."""

import os
import shlex
from collections.abc import Mapping
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._input.bundled import DOF
from ..._input.dof_tables import bundled_dof_names, read_dof_table
from ..._input.text import read_text
from ..._models.plugins import bundled_models, known_models
from ..._physics.cosmology import DofTable
from ..._records.goal import ABUNDANCE
from ..._records.run import RunRecord
from ..._records.scan import WRITTEN, ScanRecord
from ..._units import PER_MASS
from ..hdf5 import to_toml
from ..scan_csv import text_cell
from . import Export
from .tables import write_table

_LONGEST_GRID = 2000  # characters on the command line
_MOST_NAMED = 10


def toml_export(record: RunRecord | ScanRecord, folder: Path) -> Export:
    """The model and the dof table are written too, unless they are the bundled ones."""
    parameters = dict(record.parameters)
    settings = {key: value for key, value in record.settings.items() if key != "outpath"}
    model, files, warnings = _model(record, folder)
    if "dof" not in settings:
        warnings.append("The scan varies dof. Those tables are not stored, and must be where they were.")
    elif not _is_bundled(record._dof):
        files[folder / "dof.dat"] = _dof_file(record._dof)
        settings |= {"dof": "dof.dat", "dof_columns": None}
    else:
        settings |= {"dof": record._dof.name, "dof_columns": None}
    paths = folder / "parameters.toml", folder / "settings.toml"
    words = ["drake", "run", model, *map(_as_argument, paths)]
    if isinstance(record, ScanRecord):
        words[1] = "scan"
        warnings += _unstored_files(record)
        words += _scan_options(record, folder, files)
        parameters |= {record.fit.key: record.fit.start} if record.fit else {}
    files |= {
        path: to_toml(values).encode() for path, values in zip(paths, (parameters, settings), strict=True)
    }
    for path, content in files.items():
        if os.path.isfile(path) and not _holds(path, content):
            raise InputError(
                f"{path} exists, with other content. Delete it, or name a new folder with --out."
            )
    return Export({**files}, [shlex.join(words)], warnings)


def _model(record: RunRecord | ScanRecord, folder: Path) -> tuple[str, dict[Path, bytes], list[str]]:
    """The command's MODEL, its files, and warnings."""
    if not record._source:
        return "MODEL", {}, ["The model was a Python object, and is not stored. Put its file for MODEL."]
    bundled = bundled_models().get(record.model)
    if (
        bundled
        and known_models()[record.model] == bundled
        and read_text(bundled) == record._source
        and all(_holds(bundled.parent / name, content) for name, content in record._files.items())
    ):
        return record.model, {}, []
    name = "".join(c if c.isalnum() or c in "_-" else "_" for c in record.model[:60]) or "model"
    path = folder / "model" / f"{name}.py"
    files = {path.parent / name: content for name, content in record._files.items()}
    return _as_argument(path), files | {path: record._source.encode()}, []


def _unstored_files(scan: ScanRecord) -> list[str]:
    """A warning of the files that the workers read, but that the scan does not hold."""
    read = [name for name, digest in scan._provenance.files.items() if digest != WRITTEN]
    if not (missing := sorted(set(read) - set(scan._files))):
        return []
    more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
    return [
        f"The model read files that the scan does not store: {', '.join(missing[:_MOST_NAMED])}{more}. "
        "Copy them to the same place relative to the model before you run the command."
    ]


def _scan_options(scan: ScanRecord, folder: Path, files: dict[Path, bytes]) -> list[str]:
    """Adds the points to `files` where they do not fit on a command line."""
    units = {key: unit for key, unit in scan._units.items() if unit == PER_MASS}
    axes = {
        key: [_spelt(value) + units.get(key, "") for value in axis.tolist()]
        for key, axis in scan.axes.items()
    }
    values = [value for axis in axes.values() for value in axis]
    if axes and len(",".join(values)) <= _LONGEST_GRID and not set("".join(values)) & set(",:"):
        words = [word for key, axis in axes.items() for word in ("--grid", f"{key}={','.join(axis)}")]
    else:
        files[folder / "points.csv"] = _points_file({scan._heading(k): v for k, v in scan.values.items()})
        words = ["--points", _as_argument(folder / "points.csv")]
    if fit := scan.fit:
        target = repr(fit.target) if fit.quantity == ABUNDANCE else f"{fit.quantity}={fit.target!r}"
        words += ["--fit", fit.key, "--fit-solver", ",".join(scan.fitted_by_solver), "--target", target]
        words.append(f"--bounds={fit.bounds[0]!r}:{fit.bounds[1]!r}")
    return [*words, "--out", _as_argument(folder / "scan.h5")]


def _points_file(columns: Mapping[str, Any]) -> bytes:
    cells = (
        map(text_cell if column.dtype == object else _spelt, column.tolist()) for column in columns.values()
    )
    stream = StringIO()
    write_table(map(text_cell, columns), zip(*cells, strict=True), stream)
    return stream.getvalue().encode()


def _spelt(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith(("-", "~")) else str(path)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def _rows(table: DofTable) -> list[list[float]]:
    rows: list[list[float]] = np.column_stack([table.T, table.heff, table.geff]).tolist()
    return rows


def _is_bundled(table: DofTable) -> bool:
    return table.name in bundled_dof_names() and _rows(table) == _rows(read_dof_table(DOF / table.name))


def _dof_file(table: DofTable) -> bytes:
    rows = (" ".join(map(repr, row)) for row in _rows(table))
    return "\n".join(["# T[GeV] heff geff", *rows, ""]).encode()

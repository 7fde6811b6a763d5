"""The /input group of a run's or a scan's file: all that is needed to repeat it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._physics.cosmology import DofTable
from .._records.notation import Notation
from .._settings import Settings
from . import hdf5
from .escapes import restored, storable

_DOF_COLUMNS = {
    "T": ("GeV", "Temperature of the plasma"),
    "heff": ("1", "Entropy degrees of freedom"),
    "geff": ("1", "Energy degrees of freedom"),
}


@dataclass(frozen=True, eq=False)
class StoredInput:
    """`files` are the model's helper modules and data, by their path from its folder."""

    model: str
    source: str
    files: Mapping[str, bytes]
    parameters: dict[str, Any]
    settings: dict[str, Any]
    dof: DofTable
    notation: dict[str, Notation]


def write_input(file: h5py.File, stored: StoredInput) -> None:
    group = file.create_group("input")
    hdf5.write_name(group, "model", stored.model)
    hdf5.write_text(
        group, "model_source", stored.source, "The model's file. Empty for a model given as an object"
    )
    group.attrs["model_sha256"] = group["model_source"].attrs["sha256"]
    hdf5.write_toml(group, "parameters", stored.parameters, "Resolved parameters as TOML, in powers of GeV")
    hdf5.write_toml(
        group, "settings", stored.settings, "Resolved settings as TOML. Those left out were automatic"
    )
    notation = {key: entry._asdict() for key, entry in stored.notation.items()}
    hdf5.write_toml(group, "notation", notation, "TOML: each parameter's symbol and unit in a plot")
    dof = group.create_group("dof")
    hdf5.write_name(dof, "name", stored.dof.name)
    for name, labels in _DOF_COLUMNS.items():
        hdf5.write_array(dof, name, getattr(stored.dof, name), *labels)
    files = group.create_group("files")
    for name, content in sorted(stored.files.items()):
        values = np.frombuffer(content, np.uint8)
        hdf5.write_array(files, storable(name), values, "", "The bytes of a file that the model loaded")


def read_input(file: h5py.File) -> StoredInput:
    """A setting that the file does not record is at its default."""
    group = file["input"]
    settings = hdf5.read_toml(group, "settings")
    columns = [hdf5.read_array(group["dof"], name, may_be_zero=False) for name in _DOF_COLUMNS]
    if len({len(column) for column in columns}) > 1:
        raise ValueError("the columns of /input/dof differ in length")
    notation = hdf5.read_toml(group, "notation") if "notation" in group else {}
    return StoredInput(
        model=hdf5.read_name(group, "model"),
        source=hdf5.read_text(group, "model_source"),
        files=_read_files(group["files"]),
        parameters=hdf5.read_toml(group, "parameters"),
        settings=Settings(scheme=settings["scheme"]).as_dict() | settings,
        dof=DofTable(hdf5.read_name(group["dof"], "name"), *columns),
        notation={key: Notation(str(entry["label"]), str(entry["unit"])) for key, entry in notation.items()},
    )


def _read_files(group: h5py.Group) -> dict[str, bytes]:
    names: list[str] = []
    group.visit(names.append)
    files = {
        restored(name): hdf5.read_array(group, name).tobytes()
        for name in names
        if isinstance(group[name], h5py.Dataset)
    }
    # `Path` knows what separates folders here: a backslash does so only on Windows.
    if any(".." in Path(name).parts or Path(name).anchor or "\0" in name for name in files):
        raise ValueError("the name of a model's file leads out of its folder")
    return files

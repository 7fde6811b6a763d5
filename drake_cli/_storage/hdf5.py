"""What the files of runs and scans share. Reading takes only numbers and text, and executes nothing."""

import hashlib
import io
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import h5py
import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .._physics.cosmology import DofTable
from .._settings import DECLARED
from .._version import __version__
from .atomic import FilePath, write_atomically

FORMAT_VERSION = 1
MAX_DATASET_BYTES = 2**30

_KINDS = ("run", "scan")
_DOF_COLUMNS = {
    "T": ("GeV", "Temperature of the plasma"),
    "heff": ("1", "Entropy degrees of freedom"),
    "geff": ("1", "Energy degrees of freedom"),
}


@contextmanager
def creating(path: FilePath, kind: str) -> Iterator[h5py.File]:
    """A new file of `kind` "run" or "scan", which replaces `path` atomically when the block ends."""
    # Built in memory, because the HDF5 library does not recover from a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:  # from 1.10 on, metadata has checksums
        file.attrs.update(format_version=FORMAT_VERSION, drake_version=__version__, kind=kind)
        yield file
    write_atomically(path, image.getbuffer())


@contextmanager
def reading(path: FilePath, kind: str | None = None) -> Iterator[h5py.File]:
    """A result file, of `kind` if that is given. Whatever the block finds missing or malformed is damage."""
    name = os.fspath(path)
    target = os.path.expanduser(name)
    if not os.path.isfile(target):
        raise InputError(f"{name}: {'not a regular file' if os.path.exists(target) else 'no such file'}.")
    try:
        if not os.access(target, os.R_OK):
            raise InputError(f"{name}: cannot be read: permission denied.")
        if not h5py.is_hdf5(target):
            raise InputError(f"{name}: not an HDF5 file. Expected a result of `drake run` or `drake scan`.")
        with h5py.File(target, "r", locking=False) as file:
            _check_origin(file, name, kind)
            if link := file.visititems_links(_name_of_link):
                raise ValueError(f"{link} is a link")
            yield file
    except (
        OSError,
        KeyError,
        ValueError,
        TypeError,
        AttributeError,
        IndexError,
        RuntimeError,
        SystemError,
    ) as error:
        reason = str(error.args[0] if isinstance(error, KeyError) else error)[:200]
        raise InputError(f"{name}: the file is damaged or incomplete ({reason}).") from error


def kind_of(path: FilePath) -> str:
    """Whether the file holds a "run" or a "scan"."""
    with reading(path) as file:
        return str(file.attrs["kind"])


def _check_origin(file: h5py.File, name: str, kind: str | None) -> None:
    version = file.attrs.get("format_version")
    if "drake_version" not in file.attrs or not isinstance(version, np.integer) or version < 1:
        raise InputError(f"{name}: an HDF5 file, but not a result of drake.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name}: written by the newer drake {shown(file.attrs['drake_version'])} in format version "
            f"{version}. This is drake {__version__}, which reads up to version {FORMAT_VERSION}: upgrade it."
        )
    found = file.attrs["kind"]
    if found not in _KINDS:
        raise ValueError(f"its kind is {shown(found)}")
    if kind not in (None, found):
        raise InputError(f"{name}: holds a {found}, but a {kind} is needed here.")


def _name_of_link(name: str, link: object) -> str | None:
    """A link could lead to any other file."""
    return None if isinstance(link, h5py.HardLink) else name


def write_array(
    group: h5py.Group, name: str, values: ArrayLike, units: str, description: str
) -> h5py.Dataset:
    """Numbers, with a checksum. `units` is "1" for a pure number."""
    array = np.asarray(values)
    chunks = (min(len(array), 2**16), *array.shape[1:]) if array.ndim and array.size else None
    dataset = group.create_dataset(name, data=array, chunks=chunks, fletcher32=chunks is not None)
    dataset.attrs.update(units=units, description=description)
    return dataset


def read_array(group: h5py.Group, name: str, ndim: int = 1) -> Array:
    dataset = _dataset(group, name)
    if dataset.dtype.kind not in "fiub" or dataset.ndim != ndim:
        raise ValueError(f"{dataset.name} is not an array of numbers in {ndim} dimensions")
    return np.asarray(dataset[()])


def storable(text: str) -> str:
    """The text without what an HDF5 string cannot hold: NUL, and the undecodable bytes of a file's name."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def write_text(group: h5py.Group, name: str, text: str, description: str) -> None:
    """A string, with its SHA-256 hash as the attribute `sha256`."""
    text = storable(text)
    dataset = group.create_dataset(name, data=text)
    dataset.attrs.update(units="", description=description, sha256=hashlib.sha256(text.encode()).hexdigest())


def read_text(group: h5py.Group, name: str) -> str:
    dataset = _dataset(group, name)
    content = dataset[()]
    if not isinstance(content, bytes) or hashlib.sha256(content).hexdigest() != dataset.attrs["sha256"]:
        raise ValueError(f"{dataset.name} does not match its hash")
    return content.decode()


def write_toml(group: h5py.Group, name: str, values: Mapping[str, object], description: str) -> None:
    write_text(group, name, to_toml(values), description)


def read_toml(group: h5py.Group, name: str) -> dict[str, Any]:
    return tomllib.loads(read_text(group, name))


def to_toml(values: Mapping[str, object]) -> str:
    """None, which stands for automatic, is left out."""
    return tomli_w.dumps({key: _for_toml(value) for key, value in values.items() if value is not None})


def _for_toml(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _for_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    return storable(value) if isinstance(value, str) else value


def _dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    dataset = group[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
        raise ValueError(f"{dataset.name} is not a dataset stored in this file")
    if dataset.nbytes > MAX_DATASET_BYTES:
        raise ValueError(f"{dataset.name} exceeds the limit of {MAX_DATASET_BYTES // 2**30} GiB")
    return dataset


@dataclass(frozen=True, eq=False)
class StoredInput:
    """The /input group. `files` are the model's helper modules and data, by their path from its folder."""

    model: str
    source: str
    files: Mapping[str, bytes]
    parameters: dict[str, Any]
    settings: dict[str, Any]
    dof: DofTable


def write_input(file: h5py.File, stored: StoredInput) -> None:
    group = file.create_group("input")
    group.attrs["model"] = storable(stored.model)
    write_text(group, "model_source", stored.source, "The model's file. Empty for a model given as an object")
    group.attrs["model_sha256"] = group["model_source"].attrs["sha256"]
    write_toml(group, "parameters", stored.parameters, "Resolved parameters as TOML, in powers of GeV")
    write_toml(group, "settings", stored.settings, "Resolved settings as TOML. Those left out were automatic")
    dof = group.create_group("dof")
    dof.attrs["name"] = storable(stored.dof.name)
    for name, labels in _DOF_COLUMNS.items():
        write_array(dof, name, getattr(stored.dof, name), *labels)
    files = group.create_group("files")
    for name, content in sorted(stored.files.items()):
        values = np.frombuffer(content, np.uint8)
        write_array(files, storable(name), values, "", "The bytes of a file that the model loaded")


def read_input(file: h5py.File) -> StoredInput:
    group = file["input"]
    settings = read_toml(group, "settings")
    acting = [name for name, entry in DECLARED.items() if entry.group in ("general", settings["scheme"])]
    names: list[str] = []
    group["files"].visit(names.append)
    names = [name for name in names if isinstance(group["files"][name], h5py.Dataset)]
    if any(".." in PurePosixPath(name).parts or Path(name).anchor or "\\" in name for name in names):
        raise ValueError("the name of a model's file leads out of its folder")
    columns = [read_array(group["dof"], name) for name in _DOF_COLUMNS]
    if len({len(column) for column in columns}) > 1:
        raise ValueError("the columns of /input/dof differ in length")
    return StoredInput(
        model=str(group.attrs["model"]),
        source=read_text(group, "model_source"),
        files={name: read_array(group["files"], name).tobytes() for name in names},
        parameters=read_toml(group, "parameters"),
        settings={name: DECLARED[name].default for name in acting} | settings,
        dof=DofTable(str(group["dof"].attrs["name"]), *columns),
    )

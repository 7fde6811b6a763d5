"""What the files of runs and scans share. Reading takes only numbers and text, and executes nothing."""

import hashlib
import io
import os
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .._version import __version__
from .atomic import FilePath, write_atomically
from .escapes import restored, storable
from .global_heap import GuardedFile

# A reader does without an optional item that is absent, so adding one needs no new version.
FORMAT_VERSION = 2
MAX_DATASET_BYTES = 2**30

_KINDS = ("run", "scan")
_SUFFIXES = (".h5", ".hdf5")
_ROWS_A_CHUNK = 2**16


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
    """A result file of `kind`. Whatever the block finds missing or malformed is damage.

    Without `kind`, only the root's attributes may be read: nothing else has been checked.
    """
    name = os.fspath(path)
    target = os.path.expanduser(name)
    if not os.path.isfile(target):
        raise InputError(f"{name}: {'not a regular file' if os.path.exists(target) else 'no such file'}.")
    try:
        if not os.access(target, os.R_OK):
            raise InputError(f"{name}: cannot be read: permission denied.")
        if not h5py.is_hdf5(target):
            raise InputError(f"{name}: not an HDF5 file, or a damaged one. Expected a saved run or scan.")
        # Given a name, HDF5 would refuse a file that is open elsewhere, as in a notebook.
        with GuardedFile(target) as stream, h5py.File(stream, "r") as file:
            _check_origin(file, name, kind)
            if kind is not None:
                _check_links(file)
                file.visititems(stream.check_references)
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
        OverflowError,
    ) as error:
        reason = str(error.args[0] if isinstance(error, KeyError) else error)[:200]
        raise InputError(f"{name}: the file is damaged or incomplete ({reason}).") from error


def may_hold_results(path: FilePath) -> bool:
    """Whether the file is HDF5, or might be: damage can take its signature, but leaves its name."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    return os.fspath(path).lower().endswith(_SUFFIXES) or not os.access(path, os.R_OK) or h5py.is_hdf5(path)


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


def _check_links(file: h5py.File) -> None:
    """Refuse a link that is not a plain member of its group: it could lead to any other file."""

    def name_unless_plain(name: bytes, link: Any) -> bytes | None:
        return None if link.type == h5py.h5l.TYPE_HARD else name

    # In the stored order, because HDF5 1.14 crashes when it sorts the members of a damaged group.
    if name := file.id.links.visit(name_unless_plain, info=True, order=h5py.h5.ITER_NATIVE):
        raise ValueError(f"{name.decode(errors='replace')} is a link")


def write_array(
    group: h5py.Group, name: str, values: ArrayLike, units: str, description: str
) -> h5py.Dataset:
    """Numbers, with checksums. `units` is "1" for a pure number."""
    array = np.asarray(values)
    chunks = (min(len(array), _ROWS_A_CHUNK), *array.shape[1:]) if array.ndim and array.size else None
    dataset = group.create_dataset(name, data=array, chunks=chunks, fletcher32=chunks is not None)
    dataset.attrs.update(units=units, description=description, crc32=zlib.crc32(array.tobytes()))
    return dataset


def read_array(group: h5py.Group, name: str, ndim: int = 1, *, may_be_zero: bool = True) -> Array:
    """`may_be_zero` is False for a quantity that cannot vanish throughout."""
    dataset = checked_dataset(group, name)
    if dataset.dtype.kind not in "fiub" or dataset.ndim != ndim:
        raise ValueError(f"{dataset.name} is not an array of numbers in {ndim} dimensions")
    array = np.asarray(dataset[()])
    if "crc32" in dataset.attrs:
        if zlib.crc32(array.tobytes()) != dataset.attrs["crc32"]:
            raise ValueError(f"{dataset.name} does not match its checksum")
    elif array.dtype.kind == "f" and _has_blank_chunk(array, may_be_zero):
        raise ValueError(f"{dataset.name} has been blanked")
    return array


def _has_blank_chunk(array: Array, may_be_zero: bool) -> bool:
    """Format 1 has only HDF5's own checksum, which passes a chunk whose bits are all 0, or all 1."""
    blanks = [b"\xff"] if may_be_zero else [b"\xff", b"\0"]
    chunks = (array[start : start + _ROWS_A_CHUNK].tobytes() for start in range(0, len(array), _ROWS_A_CHUNK))
    return any(not chunk.strip(blank) for chunk in chunks for blank in blanks)


def write_name(group: h5py.Group, key: str, name: str) -> None:
    """A string attribute, with a checksum beside it."""
    text = storable(name)
    group.attrs.update({key: text, f"{key}_crc32": zlib.crc32(text.encode())})


def read_name(group: h5py.Group, key: str) -> str:
    text = group.attrs[key]
    checksum = zlib.crc32(text.encode())
    if f"{key}_crc32" in group.attrs and checksum != group.attrs[f"{key}_crc32"]:
        raise ValueError(f"the {key} of {group.name} does not match its checksum")
    return str(restored(text))


def write_text(group: h5py.Group, name: str, text: str, description: str) -> None:
    """A string, with its SHA-256 hash as the attribute `sha256`."""
    dataset = group.create_dataset(name, data=text)
    dataset.attrs.update(units="", description=description, sha256=hashlib.sha256(text.encode()).hexdigest())


def read_text(group: h5py.Group, name: str) -> str:
    dataset = checked_dataset(group, name)
    content = dataset[()]
    if not isinstance(content, bytes) or hashlib.sha256(content).hexdigest() != dataset.attrs["sha256"]:
        raise ValueError(f"{dataset.name} does not match its hash")
    return content.decode()


def write_toml(group: h5py.Group, name: str, values: Mapping[str, object], description: str) -> None:
    write_text(group, name, to_toml(values), description)


def read_toml(group: h5py.Group, name: str) -> dict[str, Any]:
    return dict(restored(tomllib.loads(read_text(group, name))))


def to_toml(values: Mapping[str, object]) -> str:
    """None, which stands for automatic, is left out."""
    return tomli_w.dumps(storable({key: value for key, value in values.items() if value is not None}))


def checked_dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    dataset = group[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
        raise ValueError(f"{dataset.name} is not a dataset stored in this file")
    if dataset.nbytes > MAX_DATASET_BYTES:
        raise ValueError(f"{dataset.name} exceeds the limit of {MAX_DATASET_BYTES // 2**30} GiB")
    return dataset

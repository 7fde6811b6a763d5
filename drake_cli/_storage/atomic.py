"""Writing a file so that an interrupted or failed write leaves the earlier one whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError, shown

FilePath = str | os.PathLike[str]


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Gives a temporary path to write, which takes the place of `path` when the block ends without error.

    Missing folders are made. An `OSError` in the block becomes an `InputError` that names `path`.
    """
    with _refusing(path):
        target = _target(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _temporary(target.parent) as temporary:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # there is no earlier file, or the file system has no modes
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            temporary.replace(target)


def write_atomically(path: FilePath, content: bytes | memoryview | str) -> None:
    """Text is written as UTF-8."""
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def check_writable(path: FilePath) -> None:
    """Raise now the `InputError` that writing `path` would raise later. Leaves nothing behind."""
    with _refusing(path):
        target = _target(path)
        folder = next(parent for parent in target.parents if parent.exists())
        with _temporary(folder) as probe:
            probe.write_bytes(b"\0")


def _target(path: FilePath) -> Path:
    """The file that is meant, behind any symbolic link."""
    name = os.fspath(path)
    if not name or "\0" in name:
        raise InputError(f"{shown(name)} is no name for a file to write.")
    target = Path(os.path.realpath(os.path.expanduser(name)))
    if name.endswith(("/", os.sep)) or target.is_dir():
        raise InputError(f"{name}: cannot be written: it is a directory. Name a file in it.")
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(target.stat().st_mode):
            raise InputError(f"{name}: cannot be written: it is a pipe or device. Name a regular file.")
        if not os.access(target, os.W_OK):
            raise InputError(f"{name}: cannot be written: it is read-only.")
    return target


@contextmanager
def _temporary(folder: Path) -> Iterator[Path]:
    temporary = folder / f".drake-{os.urandom(8).hex()}.tmp"
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _refusing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot be written: {error.strerror or error}.") from error

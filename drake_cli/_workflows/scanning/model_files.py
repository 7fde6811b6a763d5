"""The files of a model: which it reads, and what is sent to a cluster."""

import hashlib
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._records.scan import WRITTEN

MAX_SENT_BYTES = 100 * 2**20
MAX_SENT_FILES = 10_000

_PACKAGE = os.path.join(Path(__file__).parents[2], "")
_FROM_HERE = "./"  # marks a name from the working directory
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [_PACKAGE, sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


def is_library(path: str) -> bool:
    """Whether the file belongs to Python, an installed package or drake, and so not to the user's model."""
    return path.startswith(_library_folders())


def _located(name: str, model: Path | None) -> Path:
    return Path(os.path.normpath(model.parent / name if model and not name.startswith(_FROM_HERE) else name))


def file_digest(name: str, model: Path | None) -> str | None:
    """Of the file that `FileWatch` gave this name. None if it cannot be read."""
    path = _located(name, model)
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


class FileWatch:
    """Notes the files that the model opens or imports, but for those of libraries and the system.

    Unlike `Plugin.files` it takes files of any size, and tells those that the model writes from its input.
    Names are relative, so that a project can move. A `copied` model has left its surroundings behind, and
    names the files outside its folder in full.
    """

    def __init__(self, model: Path | None, copied: bool) -> None:
        self._model, self._copied = model, copied
        self._roots = {os.path.join(model.parent, ""): ""} if model else {}
        self._roots.setdefault(os.path.join(os.getcwd(), ""), _FROM_HERE)
        self._seen: set[tuple[str, bool]] = set()
        self._new: list[tuple[str, bool]] = []
        sys.addaudithook(self._hear)

    def news(self) -> dict[str, str]:
        """Digests, by name, of the files first opened since the last call."""
        new, self._new = sorted(self._new), []
        digests = {
            name: WRITTEN if (name, True) in self._seen else file_digest(name, self._model)
            for name, _ in new
            if os.path.exists(_located(name, self._model))  # temporary files would pile up
        }
        return {name: digest for name, digest in digests.items() if digest is not None}

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "ctypes.dlopen") or not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        writes = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        with suppress(OSError, ValueError):
            path = os.path.abspath(os.fsdecode(arguments[0]))
            if "__pycache__" in path:
                path, writes = source_from_cache(path), False
            name = self._name(path)
            if name and (name, writes) not in self._seen and not _drake_is_opening():
                self._seen.add((name, writes))
                self._new.append((name, writes))

    def _name(self, path: str) -> str | None:
        if Path(path) == self._model or not path.isprintable():
            return None
        for root, mark in self._roots.items():
            name = path.removeprefix(root)
            own = not is_library(path) or (is_library(root) and not mark)  # an installed model's data
            if name != path and own:
                return mark + name
        if (
            is_library(path)
            or path.startswith(_SYSTEM)
            or {"site-packages", "dist-packages"} & {*Path(path).parts}
        ):
            return None
        return os.path.relpath(path, self._model.parent) if self._model and not self._copied else path


def _drake_is_opening() -> bool:
    """drake itself reads any file that a model's source names, even if the model only writes it."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe(2)))
    standard = (sysconfig.get_path("stdlib"), "<frozen")
    caller = next((file for file in files if "-packages" in file or not file.startswith(standard)), "")
    return caller.startswith(_PACKAGE)


def files_to_send(model: Path, leave_out: Collection[Path]) -> tuple[dict[str, bytes], list[str]]:
    """Contents by relative name, and a notice if the largest files had to stay behind."""
    folder, sizes = model.parent, {model: 0}
    unwanted = {os.path.realpath(path) for path in leave_out}
    for count, path in enumerate(_walk(folder)):
        if count > MAX_SENT_FILES:
            raise InputError(
                f"{folder} has more than {MAX_SENT_FILES:,} files and folders, too many to send to the "
                "workers. Put the model and its data in a folder of their own."
            )
        if path.is_file() and os.path.realpath(path) not in unwanted:
            sizes.setdefault(path, path.stat().st_size)
    contents, behind, total = {}, [], 0
    for path in sorted(sizes, key=sizes.__getitem__):
        total += sizes[path]
        name = str(path.relative_to(folder))
        if total > MAX_SENT_BYTES:
            behind.append(name)
        else:
            with suppress(OSError):  # what we cannot read, the model cannot either
                contents[name] = path.read_bytes()
    notice = (
        f"At most {MAX_SENT_BYTES // 2**20} MiB of {folder} go to the workers, which leaves out "
        f"{', '.join(behind[:-6:-1])}{' and more' * (len(behind) > 5)}."
    )
    return contents, [notice] if behind else []


def _walk(folder: Path) -> Iterator[Path]:
    """Without hidden files, caches and virtual environments."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [
            name
            for name in folders
            if name[0] != "." and name != "__pycache__" and not Path(parent, name, "pyvenv.cfg").exists()
        ]
        yield from (Path(parent, name) for name in folders + files if name[0] != ".")

"""The files of a model: which it reads, and what is sent to a cluster."""

import hashlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from ..._errors import InputError
from ..._models.file_access import PACKAGE, is_library, watch_process
from ..._records.scan import WRITTEN

MAX_SENT_BYTES = 100 * 2**20
MAX_SENT_FILES = 10_000

_FROM_HERE = "./"  # marks a name from the working directory


def _located(name: str, model: Path | None) -> Path:
    return Path(os.path.normpath(model.parent / name if model and not name.startswith(_FROM_HERE) else name))


def file_digest(name: str, model: Path | None) -> str | None:
    """Of the file that `FileDigests` gave this name. None if it cannot be read."""
    path = _located(name, model)
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


class FileDigests:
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
        watch_process(self._note)

    def new_digests(self) -> dict[str, str]:
        """Digests, by name, of the files first opened since the last call."""
        new, self._new = sorted(self._new), []
        digests = {
            name: WRITTEN if (name, True) in self._seen else file_digest(name, self._model)
            for name, _ in new
            if os.path.exists(_located(name, self._model))  # temporary files would pile up
        }
        return {name: digest for name, digest in digests.items() if digest is not None}

    def _note(self, path: str, writes: bool) -> None:
        name = self._name(path)
        if name and (name, writes) not in self._seen and not _drake_is_opening():
            self._seen.add((name, writes))
            self._new.append((name, writes))

    def _name(self, path: str) -> str | None:
        if Path(path) == self._model or is_library(path, self._model.parent if self._model else None):
            return None
        for root, mark in self._roots.items():
            if path.startswith(root):
                return mark + path.removeprefix(root)
        return os.path.relpath(path, self._model.parent) if self._model and not self._copied else path


def _drake_is_opening() -> bool:
    """drake itself reads any file that a model's source names, even if the model only writes it."""
    opener = sys._getframe(3)  # beyond this function, the listener and the audit hook
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(opener))
    standard = (sysconfig.get_path("stdlib"), "<frozen")
    caller = next((file for file in files if "-packages" in file or not file.startswith(standard)), "")
    return caller.startswith(PACKAGE)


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

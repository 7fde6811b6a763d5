"""A model's own folder: its helper modules and data files, kept apart from those of every other model."""

import importlib.machinery
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from .file_access import is_library, watching_thread
from .self_contained import is_self_contained

T = TypeVar("T")

MAX_STORED_FILE = 2**20
MAX_STORED_TOTAL = 8 * 2**20

# sys.path, sys.modules and the working directory belong to the whole process.
_LOCK = threading.RLock()


class ModelFolder:
    """Runs a model's code as if from its own folder, and notes which files that code reads.

    `files` has the content of the small ones inside the folder, by their path from it.
    """

    def __init__(self, model_file: Path, module: ModuleType) -> None:
        self.path, self.files = model_file.parent, dict[str, bytes]()
        self._model_file = model_file
        self._modules = {module.__name__: module}
        self._seen: dict[str, tuple[tuple[int, ...], bytes | None]] = {}
        self._needs_folder = True
        self._own_lock = threading.RLock()  # a model may keep state between its lines
        entries = []
        with suppress(OSError):
            entries = os.listdir(self.path)
        suffixes = tuple(importlib.machinery.all_suffixes())
        importable = [name for name in entries if name.endswith(suffixes) or (self.path / name).is_dir()]
        self._importable = {name.partition(".")[0] for name in importable} - {"drake_cli", "__main__"}
        self._has_data_files = any(not name.endswith((".py", "__pycache__")) for name in entries)
        sys.path_importer_cache.pop(str(self.path), None)
        self.note([str(model_file)])

    def inspect(self, functions: Iterable[object]) -> None:
        """Once the model is loaded: find out whether these functions of it need their folder at all."""
        with _LOCK, self._importing():  # the model's classes name their modules
            self._needs_folder = not is_self_contained(functions, self._importable)

    def run(self, action: Callable[[], T]) -> T:
        """A relative file name is looked for beside the model, and then in the working directory.

        Functions that only compute are called as they are, which is quicker and disturbs no other thread.
        """
        if not self._needs_folder:
            # A failure gets a second try in the folder: SciPy's `workers`, for one, pickles the model's code.
            with suppress(Exception), self._own_lock:
                return self._noting_files(action)
        with _LOCK, self._importing():
            result = self._noting_files(lambda: self._beside_model(action))
        self._needs_folder = True
        return result

    def _noting_files(self, action: Callable[[], T]) -> T:
        opened: set[str] = set()
        try:
            with watching_thread(lambda path, writes: None if writes else opened.add(path)):
                return action()
        finally:
            self.note(opened)

    def _beside_model(self, action: Callable[[], T]) -> T:
        try:
            with chdir(
                self.path if self._has_data_files else os.curdir
            ):  # which also undoes a model's own chdir
                return action()
        except Exception as error:
            missing = isinstance(error, FileNotFoundError) or isinstance(error.__cause__, FileNotFoundError)
            if not (missing and self._has_data_files) or self.path == Path.cwd():
                raise
        return action()

    @contextmanager
    def _importing(self) -> Iterator[None]:
        """While it lasts, `import helper` gives this folder's helper, and no other model's."""
        namesakes = {
            name for name in self._importable if name in sys.modules and self._is_foreign_helper(name)
        }
        hidden = {name: sys.modules.pop(name) for name in _modules_of(namesakes)}
        sys.modules.update(self._modules)
        before, count = self._importable & sys.modules.keys() - self._modules.keys(), len(sys.modules)
        sys.path.insert(0, str(self.path))
        # Bytecode is matched by whole seconds, and would hide a quick edit.
        writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            yield
        finally:
            sys.dont_write_bytecode = writes_none
            with suppress(ValueError):
                sys.path.remove(str(self.path))
            if len(sys.modules) != count:
                own = {name for name in self._importable - before if self._is_own(sys.modules.get(name))}
                self._modules |= {name: sys.modules[name] for name in _modules_of(own)}
                self.note(filter(None, (getattr(m, "__file__", None) for m in self._modules.values())))
            for name in self._modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)

    def _is_own(self, module: ModuleType | None) -> bool:
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        return any(Path(place).parent == self.path for place in places)

    def _is_foreign_helper(self, name: str) -> bool:
        """Whether the module imported under this name is somebody's helper from another folder."""
        module = sys.modules[name]
        file = getattr(module, "__file__", None)
        if name in self._modules:
            return True
        return file is not None and not is_library(file) and not self._is_own(module)

    def note(self, files: Iterable[str]) -> None:
        """Remember the present state of files that the model depends on."""
        for file in files:
            inside = Path(file).is_relative_to(self.path)
            if file in self._seen or is_library(file, self.path) or not os.path.isfile(file):
                continue
            with suppress(OSError):
                _, content = self._seen[file] = _state(file)
                room = MAX_STORED_TOTAL - sum(map(len, self.files.values()))
                if inside and content is not None and len(content) <= room and file != str(self._model_file):
                    self.files[Path(file).relative_to(self.path).as_posix()] = content

    def is_unchanged(self) -> bool:
        try:
            return all(_state(file) == state for file, state in list(self._seen.items()))
        except OSError:
            return False


def _modules_of(packages: set[str]) -> list[str]:
    """The imported modules that are, or belong to, these packages."""
    return [name for name in list(sys.modules) if name.partition(".")[0] in packages] if packages else []


def _state(file: str) -> tuple[tuple[int, ...], bytes | None]:
    """A small file is compared by content, since two quick edits can share a time stamp."""
    status = os.stat(file)
    if status.st_size <= MAX_STORED_FILE:
        with open(file, "rb", buffering=0) as stream:
            return (), stream.read()
    return (status.st_ino, status.st_mtime_ns, status.st_size), None

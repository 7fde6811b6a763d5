"""Which files a model's code opens, and which files are not the model's but a library's."""

import os
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

Listener = Callable[[str, bool], None]  # gets the absolute path, and whether the file is opened for writing

PACKAGE = os.path.join(Path(__file__).parents[1], "")

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")
_RAM_DISK = "/dev/shm/"  # users do work here
_INSTALLED = {"site-packages", "dist-packages"}

_process_listeners: list[Listener] = []
_thread = threading.local()


def is_library(path: str, model_folder: Path | None = None) -> bool:
    """Whether the file belongs to Python, an installed package, drake or the system.

    A model that is itself installed still owns the files in its `model_folder`.
    """
    if (
        model_folder
        and Path(path).is_relative_to(model_folder)
        and is_library(os.path.join(model_folder, ""))
    ):
        return False
    if path.startswith(_SYSTEM) and not path.startswith(_RAM_DISK):
        return True
    return path.startswith(_library_folders()) or not _INSTALLED.isdisjoint(path.split(os.sep))


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [PACKAGE, sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


def watch_process(listener: Listener) -> None:
    """From now on, `listener` hears of each file that any thread opens, imports or loads with ctypes."""
    _install_hook()
    _process_listeners.append(listener)


@contextmanager
def watching_thread(listener: Listener) -> Iterator[None]:
    """The same for this thread alone, while the block lasts. An inner block takes over from an outer one."""
    _install_hook()
    outer, _thread.listeners = getattr(_thread, "listeners", ()), (listener,)
    try:
        yield
    finally:
        _thread.listeners = outer


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_audit_event)  # once, since a hook cannot be removed


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "ctypes.dlopen") or not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    if not (listeners := [*_process_listeners, *getattr(_thread, "listeners", ())]):
        return
    writes = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
    try:
        path = os.path.abspath(os.fsdecode(arguments[0]))
        if "__pycache__" in path:
            path, writes = source_from_cache(path), False
    except (OSError, ValueError):  # the working directory is gone, or this is not a module's bytecode
        return
    for listener in listeners:
        listener(path, writes)

"""Whether a loaded model's functions only compute, and so run the same from any working directory.

This is read from the code, because watching it run would not do: nothing reports an `os.path.exists`, or a
file that compiled code opens. Whatever is not known to be harmless counts against the model, which is then
merely slower.
"""

import builtins
import dis
import gc
import sys
import types
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from .file_access import is_library

# Packages that reach files only through the names of _OUTWARD_NAMES.
_HARMLESS_PACKAGES = {
    *("numpy", "scipy", "mpmath", "math", "cmath", "decimal", "fractions", "numbers", "statistics"),
    *("builtins", "abc", "bisect", "collections", "copy", "dataclasses", "enum", "functools", "itertools"),
    *("operator", "reprlib", "thread", "threading", "time", "types", "typing", "warnings"),
}
_OUTWARD_NAMES = {
    # Files
    *("open", "load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "recfromcsv", "recfromtxt", "memmap"),
    *("open_memmap", "DataSource", "load_npz", "save", "savez", "savez_compressed", "savetxt", "save_npz"),
    *("tofile", "dump", "io", "npyio", "datasets", "ctypeslib", "f2py", "testing", "os", "sys"),
    # Code or names that cannot be followed from here
    *("__import__", "eval", "exec", "getattr", "attrgetter", "methodcaller", "globals", "vars", "__dict__"),
}
_DRAKES_FUNCTIONS = {"solve", "prepare", "fit", "scan"}  # they take paths
_DRAKES_PARTS = ("drake_cli._declarations.", "drake_cli.standard_model")  # these take none
_CLASS_METADATA = {"__annotations__", "__dataclass_fields__", "__dataclass_params__"}  # never run
_PLAIN_DATA = {type(None), bool, int, float, complex, str, bytes}
# Compiled extensions' types, such as f2py's, also claim to be from builtins.
_BUILTIN_TYPES = {
    kind for module in (builtins, types) for kind in vars(module).values() if type(kind) is type
}


class _MayReachOutside(Exception):
    """The code may open a file, or import from the model's folder."""


def is_self_contained(functions: Iterable[object], helpers: Collection[str]) -> bool:
    """`helpers` are the names that can be imported from the model's folder."""
    try:
        _Inspection(helpers).follow(list(functions))
    except Exception:  # an object that resists inspection is no more known to be harmless
        return False
    return True


class _Inspection:
    """Visits all that some functions can reach. Of the user's modules, that is only what the code names."""

    def __init__(self, helpers: Collection[str]) -> None:
        self._helpers = helpers
        self._seen: dict[int, object] = {}  # holds each item, so that its id is not used again
        self._names = {"__getattr__"}
        self._modules: list[types.ModuleType] = []
        self._uses_drake = False

    def follow(self, items: list[Any]) -> None:
        while items := [i for i in items if type(i) not in _PLAIN_DATA and id(i) not in self._seen]:
            self._seen |= {id(item): item for item in items}
            items = [part for item in items for part in self._parts(item)]
            items += [vars(module).get(name) for module in self._modules for name in self._names]
        if self._uses_drake and _DRAKES_FUNCTIONS & self._names:
            raise _MayReachOutside

    def _parts(self, item: Any) -> Iterator[Any]:
        if isinstance(item, types.ModuleType):
            self._visit_module(item)
        elif isinstance(item, types.FunctionType):
            yield from self._function_parts(item)
        elif isinstance(item, type):
            yield from _class_parts(item)
        elif isinstance(item, types.BuiltinFunctionType):
            _require_harmless(item.__module__ or "builtins", item.__name__)
            yield item.__self__
        else:
            yield type(item)
            yield from gc.get_referents(item)
            if isinstance(item, np.ndarray) and item.dtype.hasobject:
                yield item.tolist()

    def _visit_module(self, module: types.ModuleType) -> None:
        if module.__name__ == "drake_cli":
            self._uses_drake = True
        elif _is_users(module):
            self._modules.append(module)
        else:
            _require_harmless(module.__name__)

    def _function_parts(self, function: types.FunctionType) -> Iterator[Any]:
        yield function.__closure__, vars(function)  # a library's decorator holds the user's function there
        if is_library(function.__globals__.get("__file__", "")):
            _require_harmless(function.__globals__["__name__"], function.__name__)
            return
        yield function.__defaults__, function.__kwdefaults__
        codes = [function.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
            if _OUTWARD_NAMES.intersection(code.co_names):
                raise _MayReachOutside
            self._names.update(code.co_names)
            for instruction in dis.get_instructions(code):
                if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    yield function.__globals__.get(instruction.argval)
                elif instruction.opname == "IMPORT_NAME":
                    self._check_import(instruction.argval)

    def _check_import(self, name: str) -> None:
        if name.partition(".")[0] in self._helpers:
            raise _MayReachOutside
        if name == "drake_cli":
            self._uses_drake = True
        else:
            _require_harmless(name)


def _class_parts(kind: type) -> Iterator[Any]:
    if kind.__module__.startswith(_DRAKES_PARTS) or kind in _BUILTIN_TYPES:
        return
    if kind.__module__ == "builtins":
        raise _MayReachOutside
    home = sys.modules.get(kind.__module__)
    if home and not _is_users(home):
        _require_harmless(kind.__module__, kind.__name__)
    else:
        yield kind.__bases__, type(kind)
        yield [value for name, value in vars(kind).items() if name not in _CLASS_METADATA]


def _is_users(module: types.ModuleType) -> bool:
    """Whether it is Python source that is no library's, or a folder of modules without an __init__.py."""
    file = vars(module).get("__file__")
    return file.endswith(".py") and not is_library(file) if file else "__path__" in vars(module)


def _require_harmless(module: str, name: str = "") -> None:
    if module.startswith(_DRAKES_PARTS):
        return
    parts = [part.lstrip("_") for part in module.split(".")]  # `_operator` is the compiled half of `operator`
    if parts[0] not in _HARMLESS_PACKAGES or _OUTWARD_NAMES.intersection([*parts, name]):
        raise _MayReachOutside

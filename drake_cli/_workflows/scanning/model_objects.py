"""A model that was given as a Python object: sending it to workers, and recognising it on a resume."""

import functools
import hashlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from ..._models.file_access import is_library
from ..._solvers import model_functions

_CONSTANTS = ("mDM", "gDM", "antiparticle", "PARAMETERS")


def _members(model: object) -> dict[str, Any]:
    return {name: getattr(model, name) for name in (*model_functions(), *_CONSTANTS) if hasattr(model, name)}


def _is_users(module: object) -> bool:
    file = getattr(module, "__file__", None)
    return isinstance(file, str) and file.endswith(".py") and not is_library(os.path.abspath(file))


def _home_is_library(item: Any) -> bool:
    home = sys.modules.get(getattr(item, "__module__", None) or "")
    return home is not None and home.__name__ != "__main__" and not _is_users(home)


def _cached_again(function: Callable[..., Any], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        if type(item) is type(functools.cache(len)) and not _home_is_library(item):
            return _cached_again, (item.__wrapped__, item.cache_parameters())  # it would go by name
        return super().reducer_override(item)


def pickle_model(model: object) -> bytes:
    """With the user's own modules by value, so that workers see them as they are now and need no files."""
    already = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if _is_users(module) and module.__name__ == name and name not in already
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        stream = io.BytesIO()
        _Pickler(stream).dump(SimpleNamespace(**_members(model)))
        return stream.getvalue()
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def model_digest(model: object) -> str:
    """Of the model's code and all that it refers to. Unlike a pickle, it is the same in another process."""
    digest = hashlib.sha256()
    seen: dict[int, object] = {}  # holds each item, so that its id is not used again
    stack: list[Any] = [_members(model)]
    while stack:
        item = stack.pop()
        if item is None or isinstance(item, str | bytes | int | float | complex | np.generic):
            digest.update(ascii(item).encode() + b",")
        elif isinstance(item, tuple):
            stack += [*item, len(item)]
        elif id(item) not in seen:
            seen[id(item)] = item
            stack += _parts(item)
    return digest.hexdigest()


def _parts(item: Any) -> Iterator[Any]:
    if isinstance(item, np.ndarray):
        yield item.dtype.str, item.shape
        yield item.tolist() if item.dtype.hasobject else hashlib.sha256(item.tobytes()).digest()
    elif isinstance(item, list | dict):
        yield tuple(item.items() if isinstance(item, dict) else item)
    elif isinstance(item, set | frozenset):
        yield tuple(sorted(map(repr, item)))
    elif isinstance(item, CodeType):
        yield item.co_code, item.co_names, item.co_varnames, item.co_consts
    elif isinstance(item, FunctionType):
        yield from _function_parts(item)
    elif isinstance(item, MethodType):
        yield item.__func__, item.__self__
    elif isinstance(item, ModuleType):
        yield _public(item) if _is_users(item) else item.__name__
    elif isinstance(item, type):
        yield item.__qualname__ if _home_is_library(item) else (_public(item), item.__bases__)
    elif isinstance(item, property):
        yield item.fget
    elif hasattr(type(item), "__wrapped__") or "__wrapped__" in getattr(item, "__dict__", ()):
        yield item.__wrapped__
    else:
        yield type(item)
        with suppress(Exception):  # a lock or a file has no state to compare
            yield item.__reduce_ex__(4)[:3]


def _function_parts(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    if _home_is_library(function):
        yield function.__qualname__
        return
    yield function.__code__, function.__defaults__, function.__kwdefaults__
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield tuple(function.__globals__.get(name) for name in code.co_names)


def _public(namespace: object) -> dict[str, Any]:
    return {name: v for name, v in vars(namespace).items() if name[:2] != "__" or name == "__call__"}

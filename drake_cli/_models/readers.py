"""Which of a model's own names its functions use, as read from their code."""

import dis
import inspect
from collections.abc import Collection
from types import CodeType

_ATTRIBUTE_READS = {"LOAD_ATTR", "LOAD_METHOD"}


def readers_of(namespace: object, ignoring: Collection[str] = ()) -> dict[str, CodeType]:
    """For each global of a module, or attribute of an object, a function of its own that reads it.

    The functions named in `ignoring` do not count.
    """
    if inspect.ismodule(namespace):
        members, operations = vars(namespace), {"LOAD_GLOBAL"}
        functions = {k: f for k, f in members.items() if inspect.isfunction(f) and f.__globals__ is members}
    else:
        kind, operations = namespace if inspect.isclass(namespace) else type(namespace), _ATTRIBUTE_READS
        functions = dict(inspect.getmembers(kind, inspect.isfunction))
    pending = [function.__code__ for name, function in functions.items() if name not in ignoring]
    readers: dict[str, CodeType] = {}
    while pending:
        code = pending.pop()
        pending += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        readers |= {op.argval: code for op in dis.get_instructions(code) if op.opname in operations}
    return readers


def helpers_among(namespace: object, names: set[str]) -> dict[str, str]:
    """Those of the functions `names` that the rest of the model calls, each with the name of a caller."""
    helpers: dict[str, str] = {}
    while others := names - helpers.keys():
        readers = readers_of(namespace, ignoring=others)
        if others.isdisjoint(readers):
            break
        helpers |= {name: readers[name].co_name for name in sorted(others) if name in readers}
    return helpers

"""The first thing that runs on a Dask worker.

It is sent as text, so it must work where drake is missing, and under any Python 3. A pickled function would
be bytecode, which crashes another version of Python.
"""

import sys
from importlib import import_module


def call(python: str, drake: str, module: str, function: str, *arguments: object) -> object:
    """The function's result, or a sentence on why this worker cannot serve a client of these versions."""
    found = f"{sys.version_info.major}.{sys.version_info.minor}"
    if found != python:
        return f"The cluster's workers need Python {python}, as here, but one has {found}."
    try:
        found = import_module("drake_cli").__version__
    except ImportError:
        found = "none"
    if found != drake:
        return f"The cluster's workers need drake-cli {drake}, as here, but one has {found}."
    return getattr(import_module(module), function)(*arguments)

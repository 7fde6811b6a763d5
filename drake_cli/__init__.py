"""Dark matter relic abundance beyond kinetic equilibrium. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._declarations.channel import Channel
from ._declarations.parameter import Parameter
from ._declarations.partner import Conversion, Decay, Partner
from ._declarations.scatterer import Scatterer
from ._declarations.semi_annihilation import SemiAnnihilation
from ._errors import DrakeError, InputError, SolveError
from ._version import __version__

if TYPE_CHECKING:
    from ._rates.public import Rates
    from ._records.result import Result
    from ._workflows.fit import fit
    from ._workflows.fit_curve import UnreachableError
    from ._workflows.load import load
    from ._workflows.plot import plot
    from ._workflows.run import Run, prepare, solve
    from ._workflows.scan import Scan, scan

__all__ = [
    "Channel",
    "Conversion",
    "Decay",
    "DrakeError",
    "InputError",
    "Parameter",
    "Partner",
    "Rates",
    "Result",
    "Run",
    "Scan",
    "Scatterer",
    "SemiAnnihilation",
    "SolveError",
    "UnreachableError",
    "__version__",
    "fit",
    "load",
    "plot",
    "prepare",
    "scan",
    "solve",
]

# Imported on first use, so that `drake --help` does without NumPy.
_HOMES = {
    "Rates": "._rates.public",
    "Result": "._records.result",
    "Run": "._workflows.run",
    "Scan": "._workflows.scan",
    "UnreachableError": "._workflows.fit_curve",
    "fit": "._workflows.fit",
    "load": "._workflows.load",
    "plot": "._workflows.plot",
    "prepare": "._workflows.run",
    "scan": "._workflows.scan",
    "solve": "._workflows.run",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__

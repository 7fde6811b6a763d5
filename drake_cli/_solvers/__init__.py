"""The Boltzmann solvers, under two schemes that share the rates and the form of the results."""

from typing import Protocol

from .._models.model import Kinematics
from .._rates import expansion_history
from .._rates.preparation import Preparation
from .._records.result import Result
from .adaptive import Adaptive
from .adaptive.processes import PROCESSES
from .overview import overview
from .requirements import require_classic

__all__ = ["Scheme", "model_functions", "open_scheme", "overview"]


class Scheme(Protocol):
    def solve(self, solver: str) -> Result:
        """The result of "nBE", "cBE" or "fBE". Raises `SolveError`; warns through the preparation."""


def model_functions() -> Kinematics:
    """All that a model may define."""
    functions = {name: arguments for kind in PROCESSES for name, arguments in kind.functions.items()}
    return {**functions, **expansion_history.FUNCTIONS, "derived": (), "cautions": ()}


def open_scheme(preparation: Preparation) -> Scheme:
    if preparation.settings.scheme == "classic":
        from .classic import Classic  # it needs scipy.interpolate, which is slow to import

        require_classic(preparation)
        return Classic(preparation)
    return Adaptive(preparation)

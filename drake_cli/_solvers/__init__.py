"""The Boltzmann solvers, under two schemes that share the rates and the form of the results."""

from typing import Protocol

from .._models.model import Kinematics
from .._rates import expansion_history
from .._rates.preparation import Preparation
from .._records.result import Result


class Scheme(Protocol):
    def solve(self, solver: str) -> Result:
        """The result of "nBE", "cBE" or "fBE". Raises `SolveError`; warns through the preparation."""


def model_functions() -> Kinematics:
    """All that a model may define."""
    return {
        "sv": ("s",),
        "sv_of_v": ("v",),
        "channels": (),
        "gam": ("x",),
        "scatterers": (),
        "poles": (),
        "thresholds": (),
        "sv_theta": ("p", "pt"),
        "W": ("p", "pt", "T"),
        **expansion_history.FUNCTIONS,
        "derived": (),
        "cautions": (),
    }


def open_scheme(preparation: Preparation) -> Scheme:
    if preparation.settings.scheme == "classic":
        from .classic import Classic  # it needs scipy.interpolate, which is slow to import

        return Classic(preparation)
    from .adaptive import Adaptive

    return Adaptive(preparation)

"""A finished run as plain data: what is stored, shown, plotted and exported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._physics.cosmology import DofTable
from .goal import FitGoal
from .notation import Notation
from .result import RateCurves, Result


@dataclass(frozen=True)
class Root(FitGoal):
    """The fitted `value` and its absolute `error`. `slope` is dln `quantity`/dln value there.

    `solves` counts every solve, by solver. `survey_solves` of them went into the search for `other_roots`,
    which are pairs of values with a root between them, or None if there was no such search.
    """

    value: float
    error: float
    slope: float
    solves: dict[str, int]
    other_roots: list[tuple[float, float]] | None = None
    survey_solves: int = 0


@dataclass(frozen=True, eq=False)
class RunRecord:
    """`results` has the solvers that succeeded, and `failures` the reason for each that did not.

    `fit` is None unless a parameter was fitted. `derived` is what the model's `derived` returned.
    `_files` are those that the model read from its folder.
    """

    model: str
    parameters: dict[str, Any]
    settings: dict[str, Any]
    results: dict[str, Result]
    failures: dict[str, str]
    warnings: list[str]
    seconds: float
    _source: str = field(repr=False)
    _dof: DofTable = field(repr=False)
    _rates: RateCurves | Callable[[], RateCurves] = field(repr=False)
    _files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    fit: Root | None = field(default=None, kw_only=True)
    derived: dict[str, float] = field(default_factory=dict, kw_only=True)
    _notation: dict[str, Notation] = field(default_factory=dict, repr=False, kw_only=True)

    @cached_property
    def rates(self) -> RateCurves:
        """Computed when first asked for, since a scan has no use for them."""
        return self._rates() if callable(self._rates) else self._rates

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rates": self.rates}  # the callable holds the model, which may not pickle

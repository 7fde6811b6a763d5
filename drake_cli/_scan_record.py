"""A scan as plain data, finished or not: what is stored, shown, plotted and exported."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._physics.cosmology import DofTable

Column = NDArray[Any]
Masked = np.ma.MaskedArray[Any, np.dtype[np.float64]]

OK, FAILED, PENDING = "ok", "failed", "pending"
CAUSES = {
    "input": "the model raised an error or returned an unusable value",
    "solver": "a solver had no trustworthy result",
    "unreachable": "no value in the bounds reaches the target",
    "timeout": "the time limit was exceeded",
    "crash": "the worker process died",
}


@dataclass(frozen=True)
class FitGoal:
    """Vary the parameter `key`, from `start` and within `bounds`, until `solver` gives Oh2_total = `target`."""

    key: str
    solver: str
    target: float
    start: float
    bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class ScanResult:
    """The numbers of one solver's `Result` at each point, masked where there is none."""

    Oh2: Masked
    Oh2_total: Masked
    Oh2_error: Masked
    Y: Masked
    y: Masked
    y_error: Masked
    x_cd: Masked
    x_kd: Masked
    x_end: Masked


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fitted `value` at each point, its absolute `error`, and `slope` = dln Oh2/dln value there."""

    value: Masked
    error: Masked
    slope: Masked


QUANTITIES = tuple(entry.name for entry in fields(ScanResult))
FITTED = tuple(entry.name for entry in fields(Fitted))


@dataclass(frozen=True, eq=False)
class ScanRecord:
    """Every array but those of `axes` has one entry a point. On a grid the last axis runs fastest.

    `values` has the varied keys (numbers, flags or words), and `parameters` and `settings` the fixed ones.
    `axes` is empty for a list of points. `status` is "ok", "failed" or "pending". A failed point has a `cause`
    and the reason as its `message`, and keeps the results of the solvers that succeeded. The `message` of a
    point that is ok holds its warnings. `fit` and `fitted` are None if nothing was fitted.
    """

    model: str
    parameters: dict[str, Any]
    settings: dict[str, Any]
    axes: dict[str, Column] = field(repr=False)
    values: dict[str, Column] = field(repr=False)
    fit: FitGoal | None
    fitted: Fitted | None = field(repr=False)
    results: dict[str, ScanResult] = field(repr=False)
    status: Column = field(repr=False)
    cause: Column = field(repr=False)
    message: Column = field(repr=False)
    seconds: Masked = field(repr=False)
    warnings: list[str]
    _units: dict[str, str] = field(repr=False)  # of the varied and fitted keys, where the model declares them
    _source: str = field(repr=False)
    _dof: DofTable = field(repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """Reshape any array to this to index it by the axes."""
        return tuple(len(axis) for axis in self.axes.values()) or self.status.shape

    @property
    def counts(self) -> dict[str, int]:
        """The number of points by status."""
        return {status: int(np.count_nonzero(self.status == status)) for status in (OK, FAILED, PENDING)}

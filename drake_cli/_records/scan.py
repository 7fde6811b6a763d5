"""A scan as plain data, finished or not: what is stored, shown, plotted and exported."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._physics.cosmology import DofTable
from .._units import PER_MASS
from .._version import __version__
from .goal import FitGoal
from .notation import Notation
from .result import NAMED

Column = NDArray[Any]
Masked = np.ma.MaskedArray[Any, np.dtype[np.float64]]

OK, FAILED, PENDING = "ok", "failed", "pending"
WRITTEN = ""  # in place of the digest of a file that the model writes: a log or a cache is no input
CAUSES = {
    "input": "the model raised an error or returned an unusable value",
    "solver": "a solver had no trustworthy result",
    "unreachable": "no value in the bounds reaches the target",
    "timeout": "the time limit was exceeded",
    "crash": "the worker process died",
}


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
    mean_p_over_T: Masked
    T_kd: Masked
    M_cut: Masked
    Y_partners: dict[str, Masked] = field(default_factory=dict)
    channel_shares: dict[str, Masked] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fitted `value` at each point, its absolute `error`, and `slope` = dln quantity/dln value."""

    value: Masked
    error: Masked
    slope: Masked


# A journal lists these by position. Add a new one at the end, where an older journal has none.
QUANTITIES = tuple(entry.name for entry in fields(ScanResult) if entry.name not in NAMED)
FITTED = tuple(entry.name for entry in fields(Fitted))


class Outcome(NamedTuple):
    """A finished point, as a worker reports it and the journal stores it. `cause` is empty if it is ok.

    `results` lists the `QUANTITIES` by solver, and `fitted` the `FITTED`. `files` has digests of the files
    of the model that the worker has read since its last point. `other_fits` is as `fitted`, by solver, and
    `named` has the dictionaries of numbers under "derived" or keys such as "fBE/Y_partners".
    """

    point: int
    cause: str
    message: str
    seconds: float
    results: dict[str, list[float | None]]
    fitted: list[float] | None
    files: dict[str, str]
    other_fits: dict[str, list[float]] | None = None
    named: dict[str, dict[str, float]] | None = None

    @classmethod
    def failure(cls, point: int, cause: str, message: str, seconds: float) -> "Outcome":
        return cls(point, cause, message, seconds, {}, None, {})


@dataclass(frozen=True)
class Provenance:
    """What a resume compares, beyond the input itself. `identity` ties a journal to its scan.

    `digests` are of the input that is not stored, and `files` of the files that the model has read.
    `from_format_1` marks a scan that was computed before the solvers of format 2.
    """

    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: str = __version__
    digests: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    from_format_1: bool = False


@dataclass(frozen=True, eq=False)
class ScanRecord:
    """Every array but those of `axes` has one entry a point. On a grid the last axis runs fastest.

    `values` has the varied keys (numbers, flags or words), and `parameters` and `settings` the fixed ones.
    `axes` is empty for a list of points. `status` is "ok", "failed" or "pending". A failed point has a
    `cause` and the reason as its `message`, and keeps the results of the solvers that succeeded. The
    `message` of a point that is ok holds its warnings. `fit` and `fitted` are None if nothing was fitted.

    If several solvers were fitted, those two describe the most complete one, and `fitted_by_solver` all.
    Each solver's results are then at its own root, and the names in `derived` end in the solver's.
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
    _files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    _provenance: Provenance = field(default_factory=Provenance, repr=False)
    _other_fits: dict[str, Fitted] = field(default_factory=dict, repr=False)
    derived: dict[str, Masked] = field(default_factory=dict, repr=False, kw_only=True)
    _notation: dict[str, Notation] = field(default_factory=dict, repr=False, kw_only=True)

    @property
    def fitted_by_solver(self) -> dict[str, Fitted]:
        """The fitted parameter for each solver that was fitted."""
        return self._other_fits | ({self.fit.solver: self.fitted} if self.fit and self.fitted else {})

    def _heading(self, key: str) -> str:
        """A varied key as the head of a column, with its unit if that is no power of GeV."""
        return f"{key} [{PER_MASS}]" if self._units.get(key) == PER_MASS else key

    @property
    def shape(self) -> tuple[int, ...]:
        """Reshape any array to this to index it by the axes."""
        return tuple(len(axis) for axis in self.axes.values()) or self.status.shape

    @property
    def counts(self) -> dict[str, int]:
        """The number of points by status."""
        return {status: int(np.count_nonzero(self.status == status)) for status in (OK, FAILED, PENDING)}


def masked(values: Column) -> Masked:
    """Masked where the values are NaN, which they also stay beneath the mask."""
    return np.ma.MaskedArray(values, np.isnan(values), fill_value=np.nan)


class OutcomeRecorder:
    """Enters outcomes in a record. For speed it leaves the masks alone, until `update_masks`."""

    def __init__(self, record: ScanRecord) -> None:
        self._record = record
        self._arrays = {"seconds": [record.seconds]}
        for solver, result in record.results.items():
            self._arrays[solver] = [getattr(result, name) for name in QUANTITIES]
        for solver, fitted in record.fitted_by_solver.items():
            self._arrays[f"fit/{solver}"] = [getattr(fitted, name) for name in FITTED]
        self._data = {name: [array.data for array in arrays] for name, arrays in self._arrays.items()}
        self._named = {"derived": record.derived} | {
            f"{solver}/{name}": getattr(result, name)
            for solver, result in record.results.items()
            for name in NAMED
        }
        self._texts: dict[str, str] = {}  # most messages repeat

    def enter(self, outcome: Outcome) -> None:
        record, point, files = self._record, outcome.point, self._record._provenance.files
        record.status[point] = PENDING  # in case of an interrupt part-way
        fits = {**(outcome.other_fits or {}), **({record.fit.solver: outcome.fitted} if record.fit else {})}
        rows = {**outcome.results, "seconds": [outcome.seconds], **{f"fit/{k}": v for k, v in fits.items()}}
        for name, columns in self._data.items():
            for column, value in zip_longest(columns, rows.get(name) or ()):
                column[point] = np.nan if value is None else value
        self._enter_named(point, outcome.named or {})
        record.cause[point] = self._texts.setdefault(outcome.cause, outcome.cause)
        record.message[point] = self._texts.setdefault(outcome.message, outcome.message)
        files.update({name: digest for name, digest in outcome.files.items() if files.get(name) != WRITTEN})
        record.status[point] = FAILED if outcome.cause else OK

    def _enter_named(self, point: int, named: dict[str, dict[str, float]]) -> None:
        """A name gets its column when a point first has it."""
        for group, columns in self._named.items():
            values = named.get(group, {})
            for name in values:
                if name not in columns:
                    columns[name] = masked(np.full(self._record.status.size, np.nan))
            for name, column in columns.items():
                column.data[point] = values.get(name, np.nan)

    def update_masks(self) -> None:
        pending = self._record.status == PENDING
        for arrays in *self._arrays.values(), *(columns.values() for columns in self._named.values()):
            for array in arrays:
                array.data[pending] = np.nan
                array.mask = np.isnan(array.data)

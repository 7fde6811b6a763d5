"""Solving many points, so that nothing finished is ever lost."""

import logging
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, shown
from .._records.scan import OK, PENDING, WRITTEN, Column, Outcome, OutcomeRecorder, ScanRecord
from .._storage.atomic import FilePath, check_writable
from .._storage.journal import Journal, journal_path
from .._storage.scan_file import read_scan, write_scan
from .inputs import Source, read_inputs
from .scanning.cluster import connected, solve_on_cluster
from .scanning.model_files import files_to_send
from .scanning.plan import TIME_LIMIT, Plan, Request
from .scanning.resume import require_replaceable, require_same_scan
from .scanning.worker_pool import solve_locally, usable_cores

MAX_JOBS = 1024


class Scan(ScanRecord):
    """The results at many points, as arrays that are masked where a point has none."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file. It replaces only an earlier file of this scan, and only once it is complete."""
        target = Path(os.path.expanduser(path))
        with _locked(path) as journal:
            if _is_taken(target):
                require_replaceable(_earlier_scan(target), self, target)
            write_scan(self, target)
            journal.spent = True


@dataclass(frozen=True)
class Execution:
    """Where a scan runs and who hears of it, none of which changes its numbers."""

    out: FilePath | None = None
    jobs: int | None = None
    client: Any = None
    retry: bool = False
    progress: Callable[[int, int], None] | None = None
    notice: Callable[[str], None] = logging.getLogger("drake_cli").warning


def scan(
    model: object,
    parameters: Source = None,
    settings: Source = None,
    *,
    grid: Mapping[str, Iterable[Any] | str] | None = None,
    points: Mapping[str, Any] | Iterable[Mapping[str, Any]] | str | os.PathLike[str] | None = None,
    fit: str | None = None,
    fit_solver: str | Sequence[str] | None = None,
    target: float | str | Mapping[str, float | str] | None = None,
    bounds: Sequence[float | str] | str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    client: Any = None,
    time_limit: float = TIME_LIMIT,
    retry: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Scan:
    """Solve each point of a `grid` (axes by key) or of `points` (a CSV file, columns, or dictionaries).

    With `fit`, that parameter is first fitted at each point, by default with the nBE and to 0.120. If
    `fit_solver` lists several solvers, each gets its own root. With `out`
    each point is stored as it finishes, and the same call resumes; `retry` then computes failed points again.
    The work goes to `jobs` processes (default: all cores), or to the cluster of a Dask `client`. A point that
    fails or exceeds `time_limit` seconds is recorded, not raised. `progress(done, total)` follows the scan.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), not {shown(progress)}.")
    request = Request(grid, points, fit, fit_solver, target, bounds, time_limit)
    plan = Plan(read_inputs(model, parameters, settings), request)
    return run_scan(plan, Execution(out, jobs, client, retry, progress))


def load_scan(path: FilePath) -> Scan:
    return read_scan(Path(os.path.expanduser(path)), Scan)


def run_scan(plan: Plan, execution: Execution) -> Scan:
    _check_workers(plan, execution)
    record = plan.empty_record(Scan)
    with ExitStack() as stack:
        journal, path = None, Path(os.path.expanduser(execution.out or ""))
        if execution.out is not None:
            journal = stack.enter_context(_locked(execution.out))
            for notice in journal.notices:
                execution.notice(notice)
        resumed = journal is not None and _is_taken(path)
        if resumed:
            record = _resumed(record, plan, path)
        todo = np.flatnonzero(record.status != OK if execution.retry else record.status == PENDING)
        client = execution.client
        if client is not None and todo.size:
            client = stack.enter_context(connected(client))
        if journal and not resumed:
            write_scan(record, path)
        recorder = OutcomeRecorder(record)
        try:
            done, total = record.status.size - todo.size, record.status.size
            report = execution.progress or (lambda done, total: None)
            report(done, total)
            with closing(_outcomes(plan, todo, client, execution)) as outcomes:
                for count, outcome in enumerate(outcomes, done + 1):
                    _require_same_files(record, outcome)
                    if journal:
                        journal.append(outcome, record._provenance.identity)
                    recorder.enter(outcome)
                    report(count, total)
        except BaseException:
            with suppress(InputError):  # on a full disk the journal stays, and has every point
                _store(record, recorder, journal, path)
            raise
        _store(record, recorder, journal, path)
    return record


@contextmanager
def _locked(out: FilePath) -> Iterator[Journal]:
    check_writable(out)
    with closing(Journal(Path(os.path.expanduser(out)))) as journal:
        yield journal


def _is_taken(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0  # mktemp makes an empty file


def _earlier_scan(path: Path) -> Scan:
    try:
        return read_scan(path, Scan)
    except InputError as error:
        raise InputError(
            f"{error} A scan replaces no file: choose another name, or delete this one."
        ) from None


def _resumed(new: Scan, plan: Plan, path: Path) -> Scan:
    old = _earlier_scan(path)
    require_same_scan(old, new, plan.plugin.path, path)
    return old


def _store(record: Scan, recorder: OutcomeRecorder, journal: Journal | None, path: Path) -> None:
    recorder.update_masks()
    if journal and not journal.is_empty:
        try:
            write_scan(record, path)
        except InputError as error:
            raise InputError(
                f"{error} The points are safe in {journal.path}: repeat the command to finish."
            ) from None
        journal.spent = True


def _check_workers(plan: Plan, execution: Execution) -> None:
    jobs = execution.jobs
    if os.name != "posix":
        raise InputError("Scans need Linux or macOS. On Windows, use WSL.")
    if jobs is not None and execution.client is not None:
        raise InputError(
            "A cluster's own threads set how many points run at once. Leave out the number of jobs."
        )
    if jobs is not None and (not isinstance(jobs, Integral) or not 1 <= jobs <= MAX_JOBS):
        raise InputError(
            f"The number of jobs must be a whole number from 1 to {MAX_JOBS}, not {shown(jobs)}."
        )
    if plan.unsendable and (execution.client is not None or jobs not in (None, 1)):
        raise InputError(f"{plan.unsendable} Put it in a file and give its path, or use jobs=1.")


def _outcomes(plan: Plan, todo: Column, client: Any, execution: Execution) -> Generator[Outcome, None, None]:
    job, tasks = plan.job, plan.tasks(todo)
    if not todo.size:
        return
    if plan.unsendable:
        execution.notice(f"{plan.unsendable} It runs in this one, with no time limit.")
        yield from (job.solve(plan.plugin, task) for task in tasks)
    elif client is None:
        yield from solve_locally(job, tasks, int(execution.jobs or usable_cores()))
    else:
        files: dict[str, bytes] = {}
        if job.path and job.pickled is None:
            out = Path(os.path.expanduser(execution.out or ""))
            files, notices = files_to_send(job.path, [out, journal_path(out)] if execution.out else [])
            for notice in notices:
                execution.notice(notice)
        yield from solve_on_cluster(client, job, files, tasks, todo.size, execution.notice)


def _require_same_files(record: Scan, outcome: Outcome) -> None:
    for name, digest in outcome.files.items():
        if digest != WRITTEN and record._provenance.files.get(name, digest) not in (digest, WRITTEN):
            raise InputError(
                f"The model's file {name} changed during the scan. Undo that to resume, or start a new scan."
            )

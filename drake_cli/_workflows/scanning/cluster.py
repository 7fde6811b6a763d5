"""Spreading a scan over a Dask cluster, in batches of which only a bounded number are in flight."""

import inspect
import logging
import pickle
import sys
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from ..._errors import InputError, shown
from ..._records.scan import Outcome
from ..._version import __version__
from . import dask_entry
from .job import Job, Task

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_BATCH_SECONDS = 1.0  # long beside Dask's milliseconds a task, and little to lose with a worker
_LARGEST_BATCH = 200  # points, in case the quick ones so far are not typical
# An adaptive cluster asks for a thread for each 5 s of submitted work, so this lets it grow 8-fold at a time.
_BATCHES_A_THREAD = 40
_MOST_IN_FLIGHT = 10_000  # batches, to spare the scheduler; but at least _FEWEST_A_THREAD
_FEWEST_A_THREAD = 2  # one running, and one ready to follow it
_LAST_BATCHES_A_THREAD = 4  # what is left is split into at least so many, so that all threads finish together
_POLL_SECONDS = 2.0  # between two counts of the cluster's threads
_RELEASE_SECONDS = 5.0  # the wait for the workers to tidy up
_NEWEST_WEIGHT = 0.25  # of the latest point in the running mean of their times


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The user's own client, or one for a scheduler's address, which is closed afterwards."""
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError('A scan on a cluster needs Dask: pip install "drake-cli[cluster]".') from None
    if isinstance(client, distributed.Client):
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise InputError(
            f"The client must be a distributed.Client or a scheduler's address, not {shown(client)}."
        )
    try:
        get_address_host_port(client)  # a Client that fails on this hangs as it is deleted
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            f"Expected an address such as tcp://HOST:8786, not {shown(client)}: {error}"
        ) from None
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs with tracebacks what we report in a sentence
    try:
        try:
            own: Any = distributed.Client(client, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {shown(client)}: {error}") from None
        try:
            yield own
        finally:
            own.close()
    finally:
        logger.setLevel(level)


def solve_on_cluster(
    client: Any,
    job: Job,
    files: dict[str, bytes],
    tasks: Iterator[Task],
    count: int,
    notice: Callable[[str], None],
) -> Generator[Outcome, None, None]:
    """Outcomes of the `count` tasks, in the order in which they finish."""
    from .dask_worker import PackedJob

    folder = Path()
    if job.path:
        with suppress(ValueError):  # a model may open its data by a path from the working directory
            folder = job.path.resolve().parent.relative_to(Path.cwd())
    dispatcher = _Dispatcher(client, tasks, count, notice)
    try:
        yield from dispatcher.run(pickle.dumps(PackedJob(job, files, folder)))
    except (OSError, CancelledError) as error:
        reason = getattr(error, "reason", None) or str(error) or type(error).__name__
        raise InputError(
            f"The cluster failed ({reason}). Repeat the scan to resume it from its file."
        ) from None
    finally:
        dispatcher.close()


def _remote_call(function: str, *arguments: object) -> tuple[Any, ...]:
    """What to give Dask so that a worker calls this function of dask_worker.py, by way of dask_entry.py."""
    names = {
        "source": inspect.getsource(dask_entry),
        "arguments": [_PYTHON, __version__, f"{__package__}.dask_worker", function, *arguments],
    }
    return eval, "exec(source, globals()) or call(*arguments)", names


class _Dispatcher:
    """Submits batches and collects their outcomes.

    When a worker dies, Dask blames every batch that it held. So the points of a batch that Dask gives up on
    are only suspects. They run last, one at a time, when a death can have only one cause.
    """

    def __init__(self, client: Any, tasks: Iterator[Task], count: int, notice: Callable[[str], None]) -> None:
        self._client, self._tasks, self._notice = client, tasks, notice
        self._unfinished = self._unsent = count
        self._scan_id = uuid.uuid4().hex
        self._handed_back: deque[Task] = deque()  # from batches that ran out of time
        self._suspects: deque[Task] = deque()
        self._in_flight: dict[Any, list[Task]] = {}
        self._running_alone: Any = None
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._threads, self._polled = -1, -_POLL_SECONDS
        self._seconds_a_point = _BATCH_SECONDS

    def run(self, packed_job: bytes) -> Iterator[Outcome]:
        # The scheduler can repeat a task when its worker dies, whereas scattered data would be lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = self._client.submit(bytes, packed_job, key=f"drake_model-{self._scan_id}")
        while self._unfinished:
            self._count_threads()
            while len(self._in_flight) < self._room() and (batch := self._next_batch()):
                self._submit(shared, batch)
            if self._suspects and not self._in_flight:
                self._running_alone = self._submit(shared, [self._suspects.popleft()])
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if shared.status == "error":
                raise OSError("the model did not reach the workers")
            for outcome in self._collect(future):
                self._unfinished -= 1
                self._seconds_a_point += _NEWEST_WEIGHT * (outcome.seconds - self._seconds_a_point)
                yield outcome

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone, and idle workers tidy up by themselves
            if self._client.status == "running":
                self._client.cancel(list(self._in_flight))
                release = _remote_call("release", self._scan_id)
                self._client.run(*release, on_error="ignore", callback_timeout=_RELEASE_SECONDS)

    def _submit(self, shared: Any, batch: list[Task]) -> Any:
        call = _remote_call("solve_batch", self._scan_id, shared, pickle.dumps(batch))
        future = self._client.submit(*call, key=f"drake_scan-{uuid.uuid4().hex}")
        self._in_flight[future] = batch
        future.add_done_callback(self._finished.put)
        return future

    def _room(self) -> int:
        threads = max(self._threads, 1)
        return max(min(_BATCHES_A_THREAD * threads, _MOST_IN_FLIGHT), _FEWEST_A_THREAD * threads)

    def _count_threads(self) -> None:
        if self._client.status == "closed":
            raise OSError("the connection to the scheduler is lost")
        if time.monotonic() - self._polled >= _POLL_SECONDS:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self._polled = time.monotonic()
            if before and not self._threads:
                self._notice("The cluster has no workers. Waiting for some to connect.")

    def _next_batch(self) -> list[Task]:
        if self._handed_back:
            return [self._handed_back.popleft()]
        share = self._unsent / (_LAST_BATCHES_A_THREAD * max(self._threads, 1))
        size = min(_BATCH_SECONDS / max(self._seconds_a_point, 1e-6), share, _LARGEST_BATCH)
        batch = list(islice(self._tasks, max(int(size), 1)))
        self._unsent -= len(batch)
        return batch

    def _collect(self, future: Any) -> list[Outcome]:
        from distributed import KilledWorker

        batch = self._in_flight.pop(future)
        try:
            answer = future.result()
        except KilledWorker:
            if future is self._running_alone:
                reason = "Several Dask workers died at this point, when nothing else ran."
                return [Outcome.failure(batch[0][0], "crash", reason, 0.0)]
            self._suspects.extend(batch)
            return []
        if isinstance(answer, str):
            raise InputError(answer)
        outcomes: list[Outcome] = pickle.loads(answer)
        self._handed_back.extend(batch[len(outcomes) :])
        return outcomes

"""Spreading a scan over a Dask cluster, in batches of which only a few are in flight."""

import logging
import pickle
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
from .job import Job, Task

_BATCH_SECONDS = 1.0
_LARGEST_BATCH = 200
_BATCHES_A_THREAD = 2
_POLL_SECONDS = 2.0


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
    from .node import Parcel

    folder = Path()
    if job.path:
        with suppress(ValueError):  # a model may open its data by a path from the working directory
            folder = job.path.resolve().parent.relative_to(Path.cwd())
    dispatch = _Dispatch(client, tasks, count, notice)
    try:
        yield from dispatch.run(pickle.dumps(Parcel(job, files, folder)))
    except (OSError, CancelledError) as error:
        reason = getattr(error, "reason", None) or str(error) or type(error).__name__
        raise InputError(
            f"The cluster failed ({reason}). Repeat the scan to resume it from its file."
        ) from None
    finally:
        dispatch.close()


def _remote() -> Callable[..., Any]:
    """A function that travels by value, so that it runs even where drake is missing or of another version."""
    version, module = __version__, f"{__package__}.node"

    def drake_scan(name: str, *arguments: object) -> Any:
        from importlib import import_module

        try:
            found = import_module("drake_cli").__version__
        except ImportError:
            found = "none"
        if found != version:
            return f"The cluster's workers need drake-cli {version}, as here, but one has {found}."
        return getattr(import_module(module), name)(*arguments)

    return drake_scan


class _Dispatch:
    def __init__(self, client: Any, tasks: Iterator[Task], count: int, notice: Callable[[str], None]) -> None:
        self._client, self._tasks, self._left, self._notice = client, tasks, count, notice
        self._token, self._call = uuid.uuid4().hex, _remote()
        self._again: deque[list[Task]] = deque()
        self._in_flight: dict[Any, list[Task]] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._threads, self._polled = -1, -_POLL_SECONDS
        self._seconds = _BATCH_SECONDS  # a point, of late

    def run(self, parcel: bytes) -> Iterator[Outcome]:
        # The scheduler can repeat a task when its worker dies, whereas scattered data would be lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = self._client.submit(bytes, parcel, key=f"drake_model-{self._token}")
        while self._left:
            self._count_threads()
            room = _BATCHES_A_THREAD * max(self._threads, 1)  # an adaptive cluster grows only if tasks wait
            while len(self._in_flight) < room and (batch := self._next_batch()):
                arguments = self._token, shared, pickle.dumps(batch)
                future = self._client.submit(self._call, "solve_batch", *arguments, pure=False)
                self._in_flight[future] = batch
                future.add_done_callback(self._finished.put)
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if shared.status == "error":
                raise OSError("the model did not reach the workers")
            for outcome in self._collect(future):
                self._left -= 1
                self._seconds += (outcome.seconds - self._seconds) / 4
                yield outcome

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone, and idle workers tidy up by themselves
            if self._client.status == "running":
                self._client.cancel(list(self._in_flight))
                self._client.run(self._call, "release", self._token, on_error="ignore", callback_timeout=5)

    def _count_threads(self) -> None:
        if self._client.status == "closed":
            raise OSError("the connection to the scheduler is lost")
        if time.monotonic() - self._polled >= _POLL_SECONDS:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self._polled = time.monotonic()
            if before and not self._threads:
                self._notice("The cluster has no workers. Waiting for some to connect.")

    def _next_batch(self) -> list[Task]:
        if self._again:
            return self._again.popleft()
        share = self._left / (2 * _BATCHES_A_THREAD * max(self._threads, 1))  # so that all finish together
        size = min(_BATCH_SECONDS / max(self._seconds, 1e-6), share, _LARGEST_BATCH)
        return list(islice(self._tasks, max(int(size), 1)))

    def _collect(self, future: Any) -> list[Outcome]:
        from distributed import KilledWorker

        batch = self._in_flight.pop(future)
        try:
            answer = future.result()
        except KilledWorker:
            if len(batch) == 1:
                return [
                    Outcome.failure(batch[0][0], "crash", "Several Dask workers died at this point.", 0.0)
                ]
            answer = pickle.dumps([])
        if isinstance(answer, str):
            raise InputError(answer)
        outcomes: list[Outcome] = pickle.loads(answer)
        self._again.extend([task] for task in batch[len(outcomes) :])
        return outcomes

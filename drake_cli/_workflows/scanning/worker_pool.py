"""Worker processes. A model runs only in these, so that one which hangs or crashes costs just its point.

They are fresh interpreters: `multiprocessing` would fork a threaded program, or run the user's script again.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import islice
from multiprocessing.connection import Pipe
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from ..._errors import InputError
from ..._records.scan import Outcome
from .job import Job, Task

_START_SECONDS = 300.0  # to load the model, which may import large packages over a slow file system
_QUICK_SECONDS = 0.2  # below this, waiting for the next task would be a noticeable share of a point
_EXIT_SECONDS = 5.0  # from closing its channel to the end of a process
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_BOOT = (
    "import sys; _, channel, parent_pipe, *sys.path = sys.argv; del sys.argv[1:]\n"
    f"from {__package__}.worker import main; main(int(channel), int(parent_pipe))"
)


class _WorkerDied(Exception):
    """The worker's process has ended."""


class _Worker:
    def __init__(self, directory: Path | None) -> None:
        self.has_job = False
        self._channel, theirs = Pipe()
        parent_pipe, self._parent_pipe = Pipe(duplex=False)
        with theirs, parent_pipe:
            ends = theirs.fileno(), parent_pipe.fileno()
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(str, (*ends, *sys.path))],
                stdin=subprocess.DEVNULL,
                stdout=2,  # a model's prints must not mix with the results
                pass_fds=ends,
                cwd=directory,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the parent alone
            )

    def send(self, message: object) -> None:
        with suppress(OSError):  # `receive` finds that it has died
            self._channel.send(message)

    def receive(self, seconds: float) -> Any:
        try:
            if self._channel.poll(seconds):
                return self._channel.recv()
        except (EOFError, OSError):
            raise _WorkerDied from None
        raise TimeoutError

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)  # with whatever the model started

    def exit_reason(self) -> str:
        """In words, for a process that has closed its channel."""
        with suppress(subprocess.TimeoutExpired):
            code = self._process.wait(_EXIT_SECONDS)
            return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return "it stopped answering"

    def close(self) -> None:
        if self._process.returncode is None:
            self.kill()
            self._process.wait()
        self._channel.close()
        self._parent_pipe.close()


class WorkerPool:
    """As many workers as there are threads that call `solve` at once."""

    def __init__(self, job: Job, directory: Path | None = None) -> None:
        self._job, self._directory = job, directory
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock, self._closed = threading.Lock(), False

    def solve(self, tasks: Iterator[Task]) -> Generator[Outcome, None, None]:
        """In order, on one worker at a time."""
        unanswered, deaths = deque[Task](), 0
        while unanswered := unanswered or deque(islice(tasks, 1)):
            worker, reusable, began = self._acquire(), False, time.monotonic()
            try:
                self._send_job(worker)
                began = time.monotonic()
                for outcome in self._exchange_tasks(worker, unanswered, tasks):
                    yield outcome
                    deaths, began = 0, time.monotonic()
                reusable = True
                return
            except TimeoutError:
                cause, reason = "timeout", f"The point exceeded its time limit of {self._job.time_limit:g} s."
            except _WorkerDied:
                deaths += 1
                if deaths == 1:  # it may have been killed from outside, so try the point once more
                    continue
                if not worker.has_job:
                    raise InputError(
                        f"A worker died while it loaded the model {self._job.name} ({worker.exit_reason()})."
                    ) from None
                cause, reason = (
                    "crash",
                    f"The worker process died at this point, twice ({worker.exit_reason()}).",
                )
            finally:
                self._release(worker, reusable)
            deaths = 0
            yield Outcome.failure(unanswered.popleft()[0], cause, reason, time.monotonic() - began)

    def _exchange_tasks(
        self, worker: _Worker, unanswered: deque[Task], tasks: Iterator[Task]
    ) -> Iterator[Outcome]:
        """Send tasks and receive their outcomes. The worker is busy with the first of `unanswered`."""
        for task in unanswered:
            worker.send(task)
        while unanswered:
            outcome: Outcome = worker.receive(self._job.time_limit)
            unanswered.popleft()
            # A quick point's successor is sent ahead. Slow ones are left for whichever worker is free first.
            for task in islice(tasks, (2 if outcome.seconds < _QUICK_SECONDS else 1) - len(unanswered)):
                unanswered.append(task)
                worker.send(task)
            yield outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()  # the thread that feeds it then closes it
            while self._idle:
                self._idle.pop().close()

    def _send_job(self, worker: _Worker) -> None:
        if worker.has_job:
            return
        seconds = max(self._job.time_limit, _START_SECONDS)
        worker.send(self._job)
        try:
            refusal = worker.receive(seconds)
        except TimeoutError:
            refusal = f"A worker took more than {seconds:g} s to load the model {self._job.name}."
        if refusal:
            raise InputError(refusal)
        worker.has_job = True

    def _acquire(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise InterruptedError("the scan has ended")
            try:
                worker = self._idle.pop() if self._idle else _Worker(self._directory)
            except OSError as error:
                raise InputError(
                    f"A worker process cannot be started: {error.strerror}. Use fewer jobs."
                ) from None
            self._busy.add(worker)
        return worker

    def _release(self, worker: _Worker, reusable: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if reusable and not self._closed:
                self._idle.append(worker)
                return
        worker.close()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve_locally(job: Job, tasks: Iterator[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes in the order in which they finish. Closing the generator kills the workers."""
    pool, lock = WorkerPool(job), threading.Lock()
    finished: SimpleQueue[Outcome | Future[None]] = SimpleQueue()

    def next_task() -> Task | None:
        with lock:
            return next(tasks, None)

    def feed_worker() -> None:
        for outcome in pool.solve(iter(next_task, None)):
            finished.put(outcome)

    with ThreadPoolExecutor(jobs) as threads, closing(pool):
        for _ in range(jobs):
            threads.submit(feed_worker).add_done_callback(finished.put)
        for _ in range(jobs):
            while not isinstance(item := finished.get(), Future):
                yield item
            item.result()

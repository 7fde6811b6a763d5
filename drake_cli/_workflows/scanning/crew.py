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

_START_SECONDS = 300.0
_QUICK_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_BOOT = (
    "import sys; _, channel, lifeline, *sys.path = sys.argv; del sys.argv[1:]\n"
    f"from {__package__}.worker import main; main(int(channel), int(lifeline))"
)


class _Died(Exception):
    """The worker's process has ended."""


class _Worker:
    def __init__(self, directory: Path | None) -> None:
        self.has_job = False
        self._channel, theirs = Pipe()
        lifeline, self._lifeline = Pipe(duplex=False)
        with theirs, lifeline:
            ends = theirs.fileno(), lifeline.fileno()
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
            raise _Died from None
        raise TimeoutError

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)  # with whatever the model started

    def ending(self) -> str:
        """How a process that has closed its channel ends."""
        with suppress(subprocess.TimeoutExpired):
            code = self._process.wait(5)
            return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return "it stopped answering"

    def dismiss(self) -> None:
        if self._process.returncode is None:
            self.kill()
            self._process.wait()
        self._channel.close()
        self._lifeline.close()


class Crew:
    """As many workers as there are threads that call `solve` at once."""

    def __init__(self, job: Job, directory: Path | None = None) -> None:
        self._job, self._directory = job, directory
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock, self._closed = threading.Lock(), False

    def solve(self, tasks: Iterator[Task]) -> Generator[Outcome, None, None]:
        """In order, on one worker at a time."""
        waiting, deaths = deque[Task](), 0
        while waiting := waiting or deque(islice(tasks, 1)):
            worker, sound, began = self._take(), False, time.monotonic()
            try:
                self._brief(worker)
                began = time.monotonic()
                for outcome in self._converse(worker, waiting, tasks):
                    yield outcome
                    deaths, began = 0, time.monotonic()
                sound = True
                return
            except TimeoutError:
                cause, reason = "timeout", f"The point exceeded its time limit of {self._job.time_limit:g} s."
            except _Died:
                deaths += 1
                if deaths == 1:  # it may have been killed from outside, so the point gets another
                    continue
                if not worker.has_job:
                    raise InputError(
                        f"A worker died while it loaded the model {self._job.name} ({worker.ending()})."
                    ) from None
                cause, reason = "crash", f"The worker process died at this point, twice ({worker.ending()})."
            finally:
                self._give_back(worker, sound)
            deaths = 0
            yield Outcome.failure(waiting.popleft()[0], cause, reason, time.monotonic() - began)

    def _converse(self, worker: _Worker, waiting: deque[Task], tasks: Iterator[Task]) -> Iterator[Outcome]:
        """`waiting` has the tasks that are sent but unanswered. The worker is on the first."""
        for task in waiting:
            worker.send(task)
        while waiting:
            outcome: Outcome = worker.receive(self._job.time_limit)
            waiting.popleft()
            # A quick point's successor is sent ahead. Slow ones are left for whichever worker is free first.
            for task in islice(tasks, (2 if outcome.seconds < _QUICK_SECONDS else 1) - len(waiting)):
                waiting.append(task)
                worker.send(task)
            yield outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()  # its own thread does the rest
            while self._idle:
                self._idle.pop().dismiss()

    def _brief(self, worker: _Worker) -> None:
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

    def _take(self) -> _Worker:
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

    def _give_back(self, worker: _Worker, sound: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if sound and not self._closed:
                self._idle.append(worker)
                return
        worker.dismiss()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve_locally(job: Job, tasks: Iterator[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes in the order in which they finish. Closing the generator kills the workers."""
    crew, lock = Crew(job), threading.Lock()
    finished: SimpleQueue[Outcome | Future[None]] = SimpleQueue()

    def next_task() -> Task | None:
        with lock:
            return next(tasks, None)

    def attend() -> None:
        for outcome in crew.solve(iter(next_task, None)):
            finished.put(outcome)

    with ThreadPoolExecutor(jobs) as threads, closing(crew):
        for _ in range(jobs):
            threads.submit(attend).add_done_callback(finished.put)
        for _ in range(jobs):
            while not isinstance(item := finished.get(), Future):
                yield item
            item.result()

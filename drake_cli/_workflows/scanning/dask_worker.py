"""What runs on a Dask worker: it unpacks the model, and hands each point to a process of its own."""

import pickle
import shutil
import tempfile
import threading
import time
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from distributed import get_worker

from ..._errors import InputError
from ..._records.scan import Outcome
from .job import Job, Task
from .worker_pool import WorkerPool

_IDLE_SECONDS = 120.0  # then the client is taken to be gone
_BATCH_SECONDS = 10.0  # a batch that takes longer hands back what it has


@dataclass(frozen=True)
class PackedJob:
    """A job with the `files` of its model's folder. `folder` is its path from the working directory."""

    job: Job
    files: dict[str, bytes]
    folder: Path


class _UnpackedJob:
    """A scan's copy of the model on this Dask worker, and the processes that solve it."""

    def __init__(self, packed: PackedJob) -> None:
        job = packed.job
        self._root = Path(tempfile.mkdtemp(prefix="drake-", dir=get_worker().local_directory))
        folder = self._root / packed.folder
        for name, content in packed.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        self._copy_folder, self._users_folder = str(folder), str(job.path.parent if job.path else folder)
        copy = replace(job, path=folder / job.path.name if job.path else None, copied=True)
        self._pool = WorkerPool(copy, self._root)
        self.running_batches = 0
        self.timer: threading.Timer | None = None

    def solve(self, tasks: list[Task]) -> list[Outcome]:
        """Messages name the user's files, not their copies."""
        deadline = time.monotonic() + _BATCH_SECONDS
        try:
            outcomes = list(self._pool.solve(takewhile(lambda _: time.monotonic() < deadline, tasks)))
        except InputError as error:
            raise InputError(f"On the cluster: {self._with_users_paths(str(error))}") from None
        return [item._replace(message=self._with_users_paths(item.message)) for item in outcomes]

    def _with_users_paths(self, message: str) -> str:
        return message.replace(self._copy_folder, self._users_folder)

    def close(self) -> None:
        self._pool.close()
        shutil.rmtree(self._root, ignore_errors=True)


_jobs: dict[str, _UnpackedJob] = {}
_lock = threading.Lock()


def solve_batch(scan_id: str, packed: bytes, tasks: bytes) -> bytes:
    """The outcomes of the first tasks, and usually of all."""
    with _lock:
        if scan_id not in _jobs:
            _jobs[scan_id] = _UnpackedJob(pickle.loads(packed))
        unpacked = _jobs[scan_id]
        unpacked.running_batches += 1
        if unpacked.timer:
            unpacked.timer.cancel()
    try:
        return pickle.dumps(unpacked.solve(pickle.loads(tasks)))
    finally:
        with _lock:
            unpacked.running_batches -= 1
            if not unpacked.running_batches:
                unpacked.timer = threading.Timer(_IDLE_SECONDS, release, [scan_id, False])
                unpacked.timer.daemon = True
                unpacked.timer.start()


def release(scan_id: str, even_if_busy: bool = True) -> None:
    """End a scan's processes on this worker, and remove its files."""
    with _lock:
        if scan_id in _jobs and (even_if_busy or not _jobs[scan_id].running_batches):
            _jobs.pop(scan_id).close()

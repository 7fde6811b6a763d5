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
from .crew import Crew
from .job import Job, Task

_IDLE_SECONDS = 120.0  # then the client is taken to be gone
_BATCH_SECONDS = 10.0  # a batch that takes longer hands back what it has


@dataclass(frozen=True)
class Parcel:
    """A job with the `files` of its model's folder. `folder` is its path from the working directory."""

    job: Job
    files: dict[str, bytes]
    folder: Path


class _Site:
    def __init__(self, parcel: Parcel) -> None:
        job = parcel.job
        self._root = Path(tempfile.mkdtemp(prefix="drake-", dir=get_worker().local_directory))
        folder = self._root / parcel.folder
        for name, content in parcel.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        self._here, self._home = str(folder), str(job.path.parent if job.path else folder)
        copy = replace(job, path=folder / job.path.name if job.path else None, copied=True)
        self._crew = Crew(copy, self._root)
        self.users = 0
        self.timer: threading.Timer | None = None

    def solve(self, tasks: list[Task]) -> list[Outcome]:
        """Messages name the user's files, not their copies."""
        deadline = time.monotonic() + _BATCH_SECONDS
        try:
            outcomes = list(self._crew.solve(takewhile(lambda _: time.monotonic() < deadline, tasks)))
        except InputError as error:
            raise InputError(f"On the cluster: {str(error).replace(self._here, self._home)}") from None
        return [item._replace(message=item.message.replace(self._here, self._home)) for item in outcomes]

    def close(self) -> None:
        self._crew.close()
        shutil.rmtree(self._root, ignore_errors=True)


_sites: dict[str, _Site] = {}
_lock = threading.Lock()


def solve_batch(token: str, parcel: bytes, tasks: bytes) -> bytes:
    """The outcomes of the first tasks, and usually of all."""
    with _lock:
        if token not in _sites:
            _sites[token] = _Site(pickle.loads(parcel))
        site = _sites[token]
        site.users += 1
        if site.timer:
            site.timer.cancel()
    try:
        return pickle.dumps(site.solve(pickle.loads(tasks)))
    finally:
        with _lock:
            site.users -= 1
            if not site.users:
                site.timer = threading.Timer(_IDLE_SECONDS, release, [token, False])
                site.timer.daemon = True
                site.timer.start()


def release(token: str, even_if_busy: bool = True) -> None:
    """End a scan's processes on this worker, and remove its files."""
    with _lock:
        if token in _sites and (even_if_busy or not _sites[token].users):
            _sites.pop(token).close()

"""A scan's progress: a bar on a terminal, and now and then a line for a log file."""

import time
from typing import TYPE_CHECKING

from .terminal import notify, printable, shows_progress

if TYPE_CHECKING:
    from rich.progress import Progress

_BAR_SECONDS = 0.1
_FIRST_LINE_SECONDS = 2.0
_LAST_LINE_SECONDS = 60.0


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class ScanProgress:
    def __init__(self) -> None:
        self.done = self.total = 0
        self._bar: Progress | None = None
        self._first: tuple[int, float] | None = None  # timing starts here, once the workers are up
        self._began = self._next = time.monotonic()

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def notice(self, text: str) -> None:
        if self._bar:
            self._bar.console.out(printable(f"Warning: {text}"), highlight=False)
        else:
            notify(f"Warning: {text}")

    def update(self, done: int, total: int) -> None:
        now, starting = time.monotonic(), not self.total
        self.done, self.total = done, total
        if starting:
            self._start(now)
            return
        self._first = self._first or (done, now)
        if now < self._next or done == self._first[0]:
            return
        left = f"about {duration((total - done) * (now - self._first[1]) / (done - self._first[0]))} left"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, description=left)
            self._next = now + _BAR_SECONDS
        elif done < total:
            notify(f"{done} of {total} points done, {left}")
            self._next = now + min(max((now - self._began) / 2, _FIRST_LINE_SECONDS), _LAST_LINE_SECONDS)

    def _start(self, now: float) -> None:
        if self.done:
            notify(f"Resuming: {self.done} of {self.total} points are done.")
        if not shows_progress() or self.done == self.total:
            self._next = now + _FIRST_LINE_SECONDS
            return
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            "{task.description}",
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._bar.add_task("", total=self.total, completed=self.done)
        self._bar.start()

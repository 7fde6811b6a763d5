"""Everything that a command prints: results to standard output, the rest to standard error.

Text is never taken for markup, and control characters are shown as escapes. A command reports an error by
raising it, and another exit status with `typer.Exit(Status....)`.
"""

import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from enum import IntEnum
from itertools import zip_longest
from typing import TextIO

from .._errors import InputError

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Status(IntEnum):
    DONE = 0
    SOME_FAILED = 1
    BAD_INPUT = 2
    NO_RESULT = 3
    INTERRUPTED = 130


def printable(text: str) -> str:
    """The text with escapes in place of whatever could steer a terminal. Newlines stay."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # closed by the shell
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        with open(os.devnull, "w") as sink:  # or Python fails on the same text again as it exits
            os.dup2(sink.fileno(), stream.fileno())
        # A reader that has left, such as `head`, is no reason to drop the work that remains.
        if stream is not sys.stderr and not isinstance(error, BrokenPipeError):
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from error


def emit(text: str = "") -> None:
    """A line of results."""
    _write(sys.stdout, text)


def emit_paragraph(text: str, indent: str = "") -> None:
    """Prose among the results, wrapped to the terminal, or to 80 columns when piped."""
    width = min(shutil.get_terminal_size().columns, 100) if _is_terminal(sys.stdout) else 80
    wrapper = textwrap.TextWrapper(max(width, 40), subsequent_indent=indent)
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    emit(wrapper.fill(printable(text)))


def emit_json(value: object) -> None:
    emit(json.dumps(value, indent=2, allow_nan=False))


def emit_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Columns numbered in `left` are aligned left, the others right. No cell is ever cut or wrapped.

    Laid out here because importing rich's tables would add a twentieth to the time of `drake run`.
    """
    lines = [
        line
        for row in (header, *rows)
        for line in zip_longest(*(printable(cell).split("\n") for cell in row), fillvalue="")
    ]
    widths = [max(map(len, column)) for column in zip_longest(*lines, fillvalue="")]
    for line in lines:
        cells = (cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(line))
        emit("  ".join(cells).rstrip())


def notify(text: str) -> None:
    """A line for standard error."""
    _write(sys.stderr, text)


def report_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notify(f"Warning: {warning}")


def report_error(message: str) -> None:
    notify(f"Error: {message}")


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def shows_progress() -> bool:
    return _is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb"


@contextmanager
def activity(text: str) -> Iterator[Callable[[str], None]]:
    """A spinner with the time taken, on a terminal only. Gives a function that changes its text."""
    if not shows_progress():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    with Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as progress:
        task = progress.add_task(printable(text), total=None)
        yield lambda text: progress.update(task, description=printable(text))


@contextmanager
def model_output_to_stderr() -> Iterator[None]:
    """Keep what a model prints, from Python, compiled code or a child process, out of the results."""
    saved = None
    with suppress(OSError):  # a standard stream may be closed
        _flush()
        saved = os.dup(1)
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if saved is not None:
            _flush()
            os.dup2(saved, 1)
            os.close(saved)


def close_results() -> None:
    """From here on standard output goes to standard error: Fortran and `atexit` write as a process ends."""
    with suppress(OSError):
        _flush()
        os.dup2(2, 1)


def _flush() -> None:
    with suppress(OSError, ValueError):
        for stream in filter(None, (sys.stdout, sys.__stdout__)):
            stream.flush()
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)

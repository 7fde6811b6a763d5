"""Notices about a model's code, which arise wherever one of its functions happens to be called."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@contextmanager
def collecting_notices(notices: list[str]) -> Iterator[None]:
    """While the block lasts, this thread's notices are appended to the list, each once."""
    token = _collected.set(notices)
    try:
        yield
    finally:
        _collected.reset(token)


def give_notice(text: str) -> None:
    notices = _collected.get()
    if notices is not None and text not in notices:
        notices.append(text)

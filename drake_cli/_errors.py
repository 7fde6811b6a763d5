"""The ways a calculation can fail, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class DrakeError(Exception):
    """Base class of the errors that drake raises on purpose.

    When `solve` raises one after some solvers have run, `run` holds the results of those that succeeded.
    """

    run: Any = None


class InputError(DrakeError):
    """A file, value or model is unusable. The command exits with status 2."""


class SolveError(DrakeError):
    """There is no trustworthy result. The command exits with status 3."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid name, or with all of them if none is near."""
    names = list(valid)
    by_folded = {known.casefold(): known for known in names}
    near = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    return f"Valid names: {', '.join(names)}." if names else "There are none to choose from."


def match_name(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` spells, in any letter case where only one fits."""
    names = list(valid)
    if name in names:
        return name
    matches = {known for known in names if known.casefold() == name.casefold()}
    return matches.pop() if len(matches) == 1 else None


def shown(value: object, limit: int = 60) -> str:
    """A user's value as it appears in a message: quoted, escaped and of bounded length."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a huge integer"
    return text if len(text) <= limit else text[: limit - 3] + "..."

"""Checks of the values that a model puts into its declarations."""

import math
from typing import Any

from .._errors import InputError, match_name, shown, suggestion

# The sign in the occupation number 1/(exp(E/T) + sign).
_SIGNS = {"fermion": 1, "boson": -1, "classical": 0}


def checked_amount(value: Any, what: str, origin: str) -> float:
    """A mass, a width or a temperature. `what` names it in the message."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{origin}: {what} must be finite and not negative, but is {shown(value)}.")
    return number


def statistics_sign(statistics: object, owner: str, origin: str) -> int:
    """+1 for "fermion", -1 for "boson" and 0 for "classical"."""
    name = match_name(str(statistics), _SIGNS)
    if name is None:
        raise InputError(
            f"{origin}: {owner} has the unknown statistics {shown(statistics)}. "
            + suggestion(str(statistics), _SIGNS)
        )
    return _SIGNS[name]

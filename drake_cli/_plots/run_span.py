"""The range of x in which a run has something to show."""

import numpy as np

from .._numerics.arrays import Array
from .._records.result import Result
from .._records.run import RunRecord

Span = tuple[float, float]

_SETTLED = 0.03
_FIRST_SHARE = 3e-3  # of its largest value: where a yield that starts from nothing comes into the picture


def starts_empty(run: RunRecord) -> bool:
    return run.settings.get("start") == "empty"


def within(x: Array, curve: Array, span: Span) -> Array:
    """The values that a plot over `span` shows."""
    return np.append(curve[(x > span[0]) & (x < span[1])], np.interp(span, x, curve))


def settled(result: Result, with_y: bool = True) -> float:
    """The x from which Y, and y if it has decoupled, stay near their last values."""
    curves = result.curves
    moving = np.abs(curves.Y / curves.Y[-1] - 1) > _SETTLED
    if with_y and result.x_kd and curves.y is not None:
        moving |= np.abs(curves.y / curves.y[-1] - 1) > _SETTLED
    return max(float(curves.x[moving].max(initial=0)), result.x_cd or 0, with_y * (result.x_kd or 0))


def filled(result: Result) -> float:
    """The x at which an empty start has its first particles worth showing."""
    curves = result.curves
    return float(curves.x[np.argmax(_FIRST_SHARE * curves.Y.max() < curves.Y)])


def interesting_span(run: RunRecord) -> Span:
    """From before the first decoupling, or from the first particles, until nothing changes any more."""
    results = run.results.values()
    start, end = min(result.x_start for result in results), max(result.x_end for result in results)
    if starts_empty(run):
        low = min(map(filled, results))
        return max(start, low), min(end, max(5 * max(settled(result, False) for result in results), 10 * low))
    events = [x for result in results for x in (result.x_cd, result.x_kd) if x]
    if not events:
        return start, end
    low = min(events) / (4 if run.settings["KDonly"] else 2)
    return max(start, low), min(end, max(2 * max(map(settled, results)), 10 * low))

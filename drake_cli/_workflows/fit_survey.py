"""Looking for the roots that a fit did not take."""

import math
import time
from dataclasses import replace

from .fit import FittedRun
from .fit_curve import GUESS_ACCURACY, Curve, Listener
from .inputs import Point

# Steps in ln |value|. No step hides a single crossing, but a long one can hide a pair.
_SHORTEST_STEP = math.log(10) / 2
_LONGEST_STEP = math.log(100)
_LEAST_STEPS = 24  # so that narrow bounds, as around a resonance, get shorter steps


def with_other_roots(point: Point, run: FittedRun, listener: Listener | None = None) -> FittedRun:
    """The run, with the other ranges in which the cheapest solver crosses the target within unitarity."""
    began, root = time.perf_counter(), run.fit
    solver = next(iter(root.solves))
    rough = replace(point.settings, tolerance=max(point.settings.tolerance, GUESS_ACCURACY))
    curve = Curve(replace(point, settings=rough), root, solver, GUESS_ACCURACY, listener)
    # Very near the target, noise could pass for more crossings.
    curve.search.samples |= {u: miss for u, miss in run._tried.items() if abs(miss) > GUESS_ACCURACY}
    curve.unphysical |= run._unphysical
    known, taken = len(curve.search.samples), math.log(abs(root.value))
    ends = [math.log(abs(bound)) for bound in root.bounds]
    shortest = min(_SHORTEST_STEP, abs(ends[1] - ends[0]) / _LEAST_STEPS)
    for end in ends:
        _walk(curve, taken, end, shortest)
    values, crossings = curve.search.values, curve.search.brackets()
    alike = [(a, b) for a, b in crossings if (values[b] - values[a]) * root.slope > 0]
    own = min(alike, key=lambda ends: max(ends[0] - taken, taken - ends[1]), default=None)
    others = [_narrowed(curve, a, b) for a, b in crossings if (a, b) != own and {a, b} - curve.unphysical]
    others = [(a, b) for a, b in others if _is_physical(curve, a, b)]
    count = len(curve.search.samples) - known
    found = replace(
        root,
        other_roots=[(curve.value(a), curve.value(b)) for a, b in others],
        solves=root.solves | {solver: root.solves[solver] + count},
        survey_solves=count,
    )
    return replace(run, fit=found, seconds=run.seconds + time.perf_counter() - began)


def _walk(curve: Curve, u: float, end: float, shortest: float) -> None:
    """Sample from the root u towards `end`, until there is no result or unitarity is broken twice in a row.

    The steps double, but go only a little past the place where the last two samples point to a root.
    """
    step, last_miss, was_unphysical = shortest, 0.0, False
    while u != end:
        u = min(u + step, end) if end > u else max(u - step, end)
        miss = curve.search.at(u)
        if miss is None or (was_unphysical and u in curve.unphysical):
            return
        approach = (abs(last_miss) - abs(miss)) / step
        to_root = abs(miss) / approach if approach > 0 and miss * last_miss > 0 else math.inf
        step = min(2 * step, to_root + shortest, shortest * _LONGEST_STEP / _SHORTEST_STEP)
        last_miss, was_unphysical = miss, u in curve.unphysical


def _narrowed(curve: Curve, a: float, b: float) -> tuple[float, float]:
    while b - a > 1.01 * _SHORTEST_STEP and (miss := curve.search.at(middle := (a + b) / 2)) is not None:
        a, b = (middle, b) if miss * curve.search.values[a] > 0 else (a, middle)
    return a, b


def _is_physical(curve: Curve, a: float, b: float) -> bool:
    """Whether the root between these two samples keeps to unitarity."""
    if (a in curve.unphysical) == (b in curve.unphysical):
        return a not in curve.unphysical
    values = curve.search.values
    root = a + (b - a) * values[a] / (values[a] - values[b])
    return curve.search.at(root) is not None and root not in curve.unphysical

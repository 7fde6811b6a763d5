"""Looking for the roots that a fit did not take."""

import math
import time
from dataclasses import replace

from .fit import FittedRun
from .fit_curve import GUESS_ACCURACY, Curve, Listener
from .inputs import Point

_SHORTEST_STEP = math.log(10) / 2
_LEAST_STEPS = 24  # across narrow bounds, as around a resonance
# Oh2 goes at most as a coupling to this power, so a miss of m leaves no root within m/4 in ln value.
_STEEPEST = 4.0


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
    for end in ends:
        _walk(curve, taken, end, min(_SHORTEST_STEP, abs(ends[1] - ends[0]) / _LEAST_STEPS), root.slope)
    values, crossings = curve.search.values, curve.search.brackets()
    alike = [(a, b) for a, b in crossings if (values[b] - values[a]) * root.slope > 0]
    own = min(alike, key=lambda ends: max(ends[0] - taken, taken - ends[1]), default=None)
    others = [ends for ends in crossings if ends != own and _is_physical(curve, *ends)]
    count = len(curve.search.samples) - known
    found = replace(
        root,
        other_roots=[(curve.value(a), curve.value(b)) for a, b in others],
        solves=root.solves | {solver: root.solves[solver] + count},
        survey_solves=count,
    )
    return replace(run, fit=found, seconds=run.seconds + time.perf_counter() - began)


def _walk(curve: Curve, u: float, end: float, shortest: float, slope: float) -> None:
    """Sample from u towards `end`, until there is no result, or unitarity is broken twice in a row."""
    step, was_unphysical = shortest, False
    while u != end:
        u = min(u + step, end) if end > u else max(u - step, end)
        miss = curve.search.at(u)
        if miss is None or (was_unphysical and u in curve.unphysical):
            return
        step = max(shortest, abs(miss) / max(_STEEPEST, abs(slope)))
        was_unphysical = u in curve.unphysical


def _is_physical(curve: Curve, a: float, b: float) -> bool:
    """Whether the root between these two samples keeps to unitarity."""
    if (a in curve.unphysical) == (b in curve.unphysical):
        return a not in curve.unphysical
    values = curve.search.values
    root = a + (b - a) * values[a] / (values[a] - values[b])
    return curve.search.at(root) is not None and root not in curve.unphysical

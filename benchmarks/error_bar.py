"""Whether Oh2_error holds: random points at default settings, against solves that share none of its choices.

`python -m benchmarks.error_bar KIND COUNT SEED` draws other points.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from drake_cli import Result, SolveError, solve
from drake_cli._settings import SOLVERS

from .early_universe_points import Point, fluid_points, freeze_in_points, resonant_points
from .partner_points import cos_points
from .random_points import random_points
from .report import table
from .scattering_points import mixed_bath_points, scattering_points
from .self_interacting_points import self_interacting_points

KINDS: dict[str, tuple[Callable[[int, int], Iterator[Point]], int]] = {
    "freeze-out": (lambda count, seed: ((*point, {}) for point in random_points(count, seed)), 300),
    "resonant": (resonant_points, 300),
    "exact scattering": (scattering_points, 100),
    "exact scattering on several species": (mixed_bath_points, 100),
    "freeze-in": (freeze_in_points, 200),
    "fluid": (fluid_points, 200),
    "partners": (cos_points, 200),
    "self-interactions": (self_interacting_points, 200),
}
_TIGHT = {"nBE": 1e-6, "cBE": 1e-6, "fBE": 3e-5}  # the fBE's has one more grid, and half the step
_TIGHT_EXACT = 1e-4  # below it, a narrow resonance in omega can take minutes
_EARLIER, _LATER = 3, 3  # factors in T on an automatic start and end


class Outcome(NamedTuple):
    deviation: float
    error: float
    seconds: float


def _other_choices(settings: dict[str, Any], solver: str, result: Result) -> dict[str, Any]:
    """Finer steps and cells, a longer grid, an earlier start and a later end, where those were automatic."""
    tight = _TIGHT_EXACT if settings.get("FullCel") else _TIGHT[solver]
    others = {"tolerance": tight, "xmax": min(_LATER * result.x_end, 1e20)}
    if "xmin" not in settings and "Tmax" not in settings:
        others["xmin"] = result.x_start / _EARLIER
    return others | settings | {"solvers": solver}


def _compare(point: Point) -> dict[str, Outcome | str]:
    """By solver, the outcome or the reason for a refusal."""
    model, parameters, settings = point
    outcomes: dict[str, Outcome | str] = {}
    for solver in settings.get("solvers", SOLVERS):
        began, result = time.process_time(), None
        try:
            result = solve(model, parameters, settings | {"solvers": solver}).results[solver]
            seconds = time.process_time() - began
            Oh2 = solve(model, parameters, _other_choices(settings, solver, result)).results[solver].Oh2
        except SolveError as error:
            outcomes[solver] = f"{'No comparison for the' if result else 'Refused by the'} {error}"
            if "equilibrium" not in str(error) or result:
                print(f"{outcomes[solver][:120]} {point}", file=sys.stderr, flush=True)
            continue
        assert Oh2 and result.Oh2 and result.Oh2_error
        outcome = outcomes[solver] = Outcome(abs(result.Oh2 / Oh2 - 1), result.Oh2_error / Oh2, seconds)
        if outcome.deviation > outcome.error:
            print(f"Not covered: {solver} {point}: {outcome}", file=sys.stderr, flush=True)
    return outcomes


def _row(outcomes: list[Outcome]) -> list[str]:
    deviation, error, cost = np.array(outcomes).T
    return [
        str(len(error)),
        f"{np.mean(deviation <= error):.1%}",
        f"{np.max(deviation / error):.2f}",
        f"{np.median(error):.0e}",
        f"{np.median(deviation):.0e}",
        str(np.sum(error > 1e-3)),
        f"{cost.max() / np.median(cost):.0f}",
    ]


def main(kind: str | None = None, count: int | None = None, seed: int = 2103) -> None:
    header = ["Points", "Solver", "Solved", "Covered", "Largest deviation/error", "Median error"]
    header += ["Median deviation", "Error above 1e-3", "Worst/median cost"]
    for name in [kind] if kind else KINDS:
        draw, usual = KINDS[name]
        with ProcessPoolExecutor() as pool:
            compared = list(pool.map(_compare, draw(count or usual, seed)))
        rows = [
            [name, solver, *_row(outcomes)]
            for solver in SOLVERS
            if (outcomes := [each for point in compared if isinstance(each := point.get(solver), Outcome)])
        ]
        table(f"{len(compared)} random points, seed {seed}", header, rows)
        reasons = Counter(text[:75] for point in compared for text in point.values() if isinstance(text, str))
        for text, times in reasons.items():
            print(f"{times} times: {text}...")


if __name__ == "__main__":
    main(*sys.argv[1:2], *map(int, sys.argv[2:]))  # type: ignore[arg-type]

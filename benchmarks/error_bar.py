"""Whether Oh2_error holds: random points at the default tolerance, against much tighter solves.

`python -m benchmarks.error_bar COUNT SEED` draws other points.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from drake_cli import Run, SolveError, solve
from drake_cli._settings import SOLVERS

from .random_points import random_points
from .report import table

_TIGHT = 1e-6


def _run(model: str, parameters: dict[str, Any], tolerance: float) -> Run:
    try:
        return solve(model, parameters, {"tolerance": tolerance})
    except SolveError as error:
        partial: Run = error.run
        return partial


def _compare(point: tuple[str, dict[str, Any]]) -> dict[str, tuple[float, float, float, float] | str]:
    """By solver, a refusal or: the deviation, the error with and without start and end, and seconds."""
    loose, tight = _run(*point, 1e-3), _run(*point, _TIGHT)
    outcomes: dict[str, tuple[float, float, float, float] | str] = {**tight.failures, **loose.failures}
    for solver in set(SOLVERS) - set(outcomes):
        result, Oh2 = loose.results[solver], tight.results[solver].Oh2
        assert Oh2 and result.Oh2 and result.Oh2_error
        shared = result.error_budget["start"] + result.error_budget["end"]
        deviation, error = abs(result.Oh2 / Oh2 - 1), result.Oh2_error / Oh2
        outcomes[solver] = (deviation, error, error - shared / Oh2, result.seconds)
        if deviation > error:
            print(
                f"Not covered: {solver} {point}: off by {deviation:.1e}, claims {error:.1e}", file=sys.stderr
            )
    return outcomes


def main(count: int = 500, seed: int = 2103) -> None:
    with ProcessPoolExecutor() as pool:
        compared = list(pool.map(_compare, random_points(count, seed)))
    rows = []
    for solver in SOLVERS:
        deviation, error, numerical, cost = np.array(
            [c[solver] for c in compared if not isinstance(c[solver], str)]
        ).T
        rows.append(
            [
                solver,
                str(len(error)),
                f"{np.mean(deviation <= error):.1%}",
                f"{np.max(deviation / error):.2f}",
                f"{np.median(error):.1e}",
                f"{np.median(error) / np.median(deviation):.0f}",
                f"{np.sum(error > 1e-3)} ({np.sum(numerical > 1e-3)})",
                f"{cost.max() / np.median(cost):.0f}",
            ]
        )
    header = [
        "Solver",
        "Solved",
        "Covered",
        "Largest deviation/error",
        "Median error",
        "Over median deviation",
    ]
    header += ["Above tolerance (without start and end)", "Worst/median cost"]
    table(f"{count} random points, seed {seed}, against tolerance = {_TIGHT:g}", header, rows)
    refusals = Counter(
        (solver, text[:40]) for c in compared for solver, text in c.items() if isinstance(text, str)
    )
    for (solver, text), times in refusals.items():
        print(f"Refused {times} times by the {solver}: {text}...")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Timing, and tables in the form that the manual uses."""

import resource
import time
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv

from drake_cli._numerics.threads import one_blas_thread

_MATRIX = np.asfortranarray(np.random.default_rng(0).normal(size=(48, 48)))
_VECTOR = np.ones(48)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def unit() -> float:
    """Seconds for 1000 single-threaded dgesv calls at size 48."""

    def work() -> None:
        for _ in range(1000):
            dgesv(_MATRIX, _VECTOR)

    with one_blas_thread():
        return seconds(work)


def in_units(work: Callable[[], object], repeats: int = 5) -> float:
    """The median cost. A shared machine's speed drifts, so each run has a unit measured on either side."""
    units, costs = [unit()], []
    for _ in range(repeats):
        cost = seconds(work)
        units.append(unit())
        costs.append(2 * cost / (units[-2] + units[-1]))
    return float(np.median(costs))


@cache
def typical_unit() -> float:
    return float(np.median([unit() for _ in range(21)]))


def cost_cells(*costs: float | np.floating) -> list[str]:
    """In units, and in milliseconds on this machine."""
    return [
        f"{cost:.{2 if cost < 1 else 1 if cost < 20 else 0}f} ({1e3 * cost * typical_unit():.0f} ms)"
        for cost in costs
    ]


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)]
    print(title, "", *lines, "", sep="\n", flush=True)

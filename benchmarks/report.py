"""Timing, and tables in the form that the manual uses."""

import time
from collections.abc import Callable, Sequence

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


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)]
    print(title, "", *lines, "", sep="\n", flush=True)

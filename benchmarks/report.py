"""Timing, and tables in the form that the manual uses."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.lapack import dgesv

from drake_cli._numerics.threads import one_blas_thread


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, which is the least disturbed."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def unit() -> float:
    """Seconds for 1000 single-threaded dgesv calls at size 48."""
    generator = np.random.default_rng(0)
    matrix, vector = np.asfortranarray(generator.normal(size=(48, 48))), generator.normal(size=48)

    def work() -> None:
        for _ in range(1000):
            dgesv(matrix, vector)

    with one_blas_thread():
        return seconds(work, 15)


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)]
    print(title, "", *lines, "", sep="\n", flush=True)

"""Results of every kind, each solved once, for the tests of plots and exports."""

from dataclasses import fields, is_dataclass, replace
from functools import cache

import numpy as np

from drake_cli import SolveError, scan, solve
from drake_cli._records.scan import QUANTITIES

QUICK = {"tolerance": 0.01}
TWO = QUICK | {"solvers": ["nBE", "cBE"]}
ONE = QUICK | {"solvers": ["nBE"]}


def _with_a_failed_solver():
    run = saved("full")
    return replace(
        run, results={"nBE": run.results["nBE"]}, failures=dict.fromkeys(["cBE", "fBE"], "stalled")
    )


def _all_failed():
    try:
        solve("ScalarSingletDM", {"mDM": 100, "lam": 0}, ONE)
    except SolveError as error:
        return error.run


def _partial():
    """As a scan is after an interrupt: the later points are pending."""
    whole = saved("map")
    late = np.arange(whole.status.size) >= 12

    def without_late(result):
        return replace(result, **{k: np.ma.masked_where(late, getattr(result, k)) for k in QUANTITIES})

    return replace(
        whole,
        status=np.where(late, "pending", whole.status),
        cause=np.where(late, "", whole.cause),
        results={solver: without_late(result) for solver, result in whole.results.items()},
    )


def _scan(model, settings, **options):
    return lambda: scan(model, "bm1", settings, jobs=1, **options)


_RECIPES = {
    "full": lambda: solve("VRES", "bm1"),
    "nBE": lambda: solve("WIMP", "bm1", ONE),
    "fBE": lambda: solve("SE", "bm2", QUICK | {"solvers": ["fBE"]}),
    "KDonly": lambda: solve("WIMP", "bm1", QUICK | {"KDonly": True}),
    "classic": lambda: solve(
        "TH", "bm1", QUICK | {"scheme": "classic", "qN": 50, "fBEerr": 1e-2, "xmax": 300}
    ),
    "failed solver": _with_a_failed_solver,
    "all failed": _all_failed,
    "fitted line": _scan("TH", TWO, grid={"r": [1.0, 1.05, 1.1]}, fit="lam"),
    "map": _scan("WIMP", ONE, grid={"mDM": "log:10:1000:5", "a": [1e-30, 1e-11, 1e-10, 1e-9, 1e-8]}),
    "partial": _partial,
    "three axes": _scan(
        "WIMP", ONE, grid={"mDM": [10, 100, 1000], "normalization": ["paper", "entropy"], "gDM": [1, 2]}
    ),
    "words": _scan("ScalarSingletDM", TWO, grid={"qcd": ["A", "B"]}),
    "points": _scan("WIMP", ONE, points={"mDM": [10, 30, 20, 500], "a": [1e-9, 3e-9, 1e-30, 2e-9]}),
}
RUNS = ("full", "nBE", "fBE", "KDonly", "classic", "failed solver")
SCANS = ("fitted line", "map", "partial", "three axes", "words", "points")


@cache
def saved(kind):
    return _RECIPES[kind]()


def contents(item):
    """All that a run or a scan holds, for an exact comparison."""
    if isinstance(item, np.ndarray):
        return item.tolist()
    if isinstance(item, dict):
        return {key: contents(value) for key, value in item.items()}
    if is_dataclass(item):  # a run computes its rates when they are asked for
        names = ("rates" if field.name == "_rates" else field.name for field in fields(item))
        return {name: contents(getattr(item, name)) for name in names}
    return item

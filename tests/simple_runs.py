"""The short runs that many tests start from."""

from types import SimpleNamespace

from drake_cli import solve

TOLERANCE = 1e-3  # the default of the setting
THERMAL = "2.2e-26 cm^3/s"


def wimp(settings=None, **parameters):
    return solve("WIMP", {"mDM": 100} | parameters, {"solvers": "nBE"} | (settings or {}))


def standard_Oh2(**functions):
    return solve(SimpleNamespace(gDM=2, **functions), {"mDM": 100}, {"solvers": "nBE"}).results["nBE"].Oh2


def warns(run, words):
    return any(words in warning for warning in run.warnings)

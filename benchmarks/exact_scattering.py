"""The cost of the exact elastic term, and of models that take one number at a time.

`python -m benchmarks.exact_scattering N` takes N random amplitudes in place of 200.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from drake_cli import SolveError, solve

from .cases import CASES
from .report import in_units, table, unit
from .scattering_points import random_model

_INPUTS = Path(__file__).parents[1] / "tests" / "data" / "inputs"
_EXACT = {"solvers": "fBE", "FullCel": True}
_ROWS: dict[str, tuple[object, dict[str, object], dict[str, object]]] = {
    "fBE, FullCel: the singlet at 57 GeV": ("ScalarSingletDM", CASES["singlet-57"].parameters, _EXACT),
    "The same: a resonant dark photon": (
        _INPUTS / "dark_photon.py",
        {"mDM": 0.05, "gap": 0.01, "gD": 0.01, "eps": 1e-6},
        _EXACT,
    ),
    "The same: an amplitude of single numbers": (
        _INPUTS / "scalar_amplitude.py",
        {"mDM": 30, "ma": 65, "g": 0.02, "a": 2e-9},
        _EXACT,
    ),
    "All three solvers: sv by quad": (
        _INPUTS / "majorana_by_quadrature.py",
        {"mDM": 100, "mphi": 60, "y": 0.4},
        {},
    ),
}


def _cells(cost: float) -> list[str]:
    return [f"{cost:.0f}", f"{1e3 * cost * unit():.0f}"]


def main(count: int = 200) -> None:
    rows = [[name, *_cells(in_units(partial(solve, *arguments), 3))] for name, arguments in _ROWS.items()]
    random, refused = np.random.default_rng(0), 0
    costs: dict[str, list[float]] = {}
    for _ in range(count):
        kind, model = random_model(random)
        try:
            costs.setdefault(kind, []).append(in_units(partial(solve, model, None, _EXACT), 1))
        except SolveError:
            refused += 1
    for kind, values in sorted(costs.items()):
        rows.append(
            [f"fBE, FullCel: the median of {len(values)} with a {kind}", *_cells(float(np.median(values)))]
        )
        rows.append(["The slowest of them", *_cells(max(values))])
    table(
        f"One solve at the default settings; {refused} random points were refused",
        ["Solve", "Units", "ms"],
        rows,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

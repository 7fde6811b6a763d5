"""The cost of the exact elastic term, and of models that take one number at a time.

`python -m benchmarks.exact_scattering N` takes N random amplitudes in place of 200.
"""

import sys
from collections.abc import Iterator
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
_NEARBY_POINTS = 30
_Point = tuple[str, object, dict[str, object] | None]  # the kind, the model and the parameters


def _singlet(random: np.random.Generator) -> _Point:
    mDM, lam = random.uniform(50, 63), 10 ** random.uniform(-3.4, -2)
    parameters = {"mDM": mDM, "lam": lam, "qcd": str(random.choice(["A", "B"]))}
    return "singlet near its pole", "ScalarSingletDM", parameters


def _dark_photon(random: np.random.Generator) -> _Point:
    exponents = {"mDM": (-1.7, 0), "gap": (-2.5, -1), "gD": (-2.3, -1.3), "eps": (-6.3, -5)}
    parameters: dict[str, object] = {name: 10 ** random.uniform(*ends) for name, ends in exponents.items()}
    return "resonant dark photon", _INPUTS / "dark_photon.py", parameters


def _random_points(count: int) -> Iterator[_Point]:
    for draw in (_singlet, _dark_photon):
        random = np.random.default_rng(0)
        yield from (draw(random) for _ in range(_NEARBY_POINTS))
    random = np.random.default_rng(0)
    yield from ((*random_model(random), None) for _ in range(count))


def _cells(cost: float) -> list[str]:
    return [f"{cost:.0f}", f"{1e3 * cost * unit():.0f}"]


def main(count: int = 200) -> None:
    rows = [[name, *_cells(in_units(partial(solve, *arguments), 3))] for name, arguments in _ROWS.items()]
    costs, refused = dict[str, list[float]](), 0
    for kind, model, parameters in _random_points(count):
        try:
            # A single short run would show the machine's noise as the slowest point.
            cost = in_units(partial(solve, model, parameters, _EXACT), 3 if parameters else 1)
            costs.setdefault(kind, []).append(cost)
        except SolveError:
            refused += 1
    for kind, values in costs.items():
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

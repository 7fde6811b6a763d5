"""The cost of the exact elastic term, and of models that take one number at a time.

`python -m benchmarks.exact_scattering N` takes N random amplitudes in place of 200.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from drake_cli import Scatterer, SolveError, prepare, solve
from drake_cli._numerics.arrays import Array

from .cases import CASES
from .report import in_units, table, unit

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
_MASS, _X_TYPICAL = 100.0, 20.0
_HUBBLE = 3.2e-17  # GeV, at that temperature


def random_model(random: np.random.Generator) -> tuple[str, SimpleNamespace]:
    """A p-wave that decouples near freeze-out, and scatters through a light mediator or a resonance."""
    mass = random.choice([0, _MASS * 10 ** random.uniform(-3, -0.3)])
    statistics = random.choice(["fermion", "boson", "classical"])
    if random.random() < 0.5:
        kind, mediator = "light mediator", _MASS * 10 ** random.uniform(-5, -1)

        def shape(omega: Array, t: Array) -> Array:
            a = 2 * _MASS * omega
            return np.asarray((a**2 + (a + t) ** 2 + 2 * t * (_MASS**2 + mass**2)) / (t - mediator**2) ** 2)
    else:
        kind, centre = "broad resonance", _MASS * 10 ** random.uniform(-1.5, 0)
        half_width = centre * 10 ** random.uniform(-1.3, -0.3)

        def shape(omega: Array, t: Array) -> Array:
            return np.asarray(omega**2 / ((omega - mass - centre) ** 2 + half_width**2))

    def with_amplitude(amplitude: Callable[[Array, Array], Array]) -> SimpleNamespace:
        bath = Scatterer(mass, str(statistics), amplitude)
        return SimpleNamespace(mDM=_MASS, gDM=2, sv_of_v=lambda v: 2e-8 * v**2, scatterers=[bath])

    strength = 10 ** random.uniform(-1, 3) * _HUBBLE / prepare(with_amplitude(shape)).gamma(_X_TYPICAL)
    return kind, with_amplitude(lambda omega, t: strength * shape(omega, t))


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

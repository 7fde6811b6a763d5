"""What a dependence on the plasma costs, against the same point without it."""

import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from drake_cli import solve

from .report import table

_SOLVERS = ("nBE", "cBE", "fBE")
_BOUND_STATES = Path(__file__).resolve().parents[1] / "tests" / "data" / "inputs" / "bound_states.py"
_FREEZE_IN = {"start": "empty", "Tmax": 1e5, "xmax": 100}


def _moving_pole(s: Any, T: Any) -> Any:
    M2 = 205**2 + 20 * T**2
    return 1e-13 * M2**2 / ((s - M2) ** 2 + (1e-4 * M2) ** 2)


def _moving_threshold(s: Any, T: Any) -> Any:
    return 1e-7 * np.sqrt(np.maximum(1 - (210**2 + 50 * T**2) / s, 0))


def _toy(sv: Any) -> SimpleNamespace:
    return SimpleNamespace(gDM=2, sv=sv, gam=lambda x: 1e-2 / x**6)


_CLASSICAL = {"statistics": "classical"}
# The model, its parameters, the settings, and the parameters that remove the dependence.
_CASES: dict[str, tuple[Any, dict[str, Any], dict[str, Any], dict[str, Any]]] = {
    "Bound states, sv_of_v(v, T)": (
        _BOUND_STATES,
        {"mDM": 1e4, "alpha": 0.14, "gamma0": 1e-5},
        {},
        {"T": 50},
    ),
    "Freeze-out into bosons": (
        "TH",
        {"mDM": 100, "r": 0.2, "lam": 0.1, "statistics": "boson"},
        {},
        _CLASSICAL,
    ),
    "Freeze-in from bosons": (
        "TH",
        {"mDM": 100, "r": 0.2, "lam": 4e-11, "statistics": "boson"},
        _FREEZE_IN,
        _CLASSICAL,
    ),
    "Freeze-in from fermions": (
        "TH",
        {"mDM": 100, "r": 0.2, "lam": 4e-11, "statistics": "fermion"},
        _FREEZE_IN,
        _CLASSICAL,
    ),
    "DarkPhoton near its pole": (
        "DarkPhoton",
        {"mDM": 0.0975, "mA": 0.1971, "gD": 0.00257, "eps": 2.29e-6},
        {},
        _CLASSICAL,
    ),
    "DarkPhoton, freeze-in": (
        "DarkPhoton",
        {"mDM": 0.002, "mA": 0.02, "gD": 1e-3, "eps": 1e-12},
        {"start": "empty"},
        _CLASSICAL,
    ),
    "A pole that moves": (_toy(_moving_pole), {"mDM": 100}, {}, {"T": 5}),
    "A threshold that moves": (_toy(_moving_threshold), {"mDM": 100}, {}, {"T": 5}),
}


def _cpu_seconds(model: Any, parameters: dict[str, Any], settings: dict[str, Any]) -> float:
    began = time.process_time()
    solve(model, parameters, settings)
    return time.process_time() - began


def main(repeats: int = 5) -> None:
    rows = []
    for name, (model, parameters, settings, without) in _CASES.items():
        ratios = []
        for solvers in (*_SOLVERS, ",".join(_SOLVERS)):
            chosen = settings | {"solvers": solvers}
            times = [
                [_cpu_seconds(model, parameters | change, chosen) for change in ({}, without)]
                for _ in range(repeats)
            ]
            dependent, plain = np.min(times, axis=0)
            ratios.append(f"{dependent / plain:.{int(dependent < 10 * plain)}f}")
        rows.append([name, *ratios])
    table("CPU time, over that without the dependence", ["Case", *_SOLVERS, "All three"], rows)


if __name__ == "__main__":
    main()

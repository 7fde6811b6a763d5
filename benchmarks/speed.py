"""The cost of one `solve` with one solver, in a warm process, with its preparation and error estimate."""

import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from drake_cli import solve
from drake_cli._settings import SOLVERS
from drake_cli._units import CM3_PER_S

from .cases import CASES, FOKKER_PLANCK
from .report import seconds, table, unit

_TARGETS = {"nBE": (0.5, 2.5), "cBE": (2, 10), "fBE": (6, 30)}
_EXACT_TARGETS = {
    "th-1.10-full": 30,
    "th-1.15-full": 30,
    "singlet-57": 300,
    "singlet-57-A": 300,
    "vres-light-bath": 300,
}
_IMPORTS = "import numpy, scipy.linalg, scipy.special, h5py, typer, rich.table"


def _peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def reference_cases(one: float) -> None:
    rows = []
    for solver, targets in _TARGETS.items():
        # The automatic end lies beyond the cases' xmax, so this is the dearer way to run them.
        costs = np.array([seconds(partial(case.solve, solvers=solver, xmax=None)) for case in FOKKER_PLANCK])
        cells = [
            f"{cost / one:.2f} ({target})"
            for cost, target in zip((np.median(costs), costs.max()), targets, strict=True)
        ]
        rows.append([solver, *cells, f"{1e3 * np.median(costs):.1f}"])
    title = f"Cost in units over {len(FOKKER_PLANCK)} cases (target); peak memory {_peak_memory()}"
    table(title, ["Solver", "Median", "Worst", "Median, ms"], rows)


def exact_scattering(one: float) -> None:
    rows = [
        [name, f"{seconds(partial(CASES[name].solve, solvers='fBE', FullCel=True), 2) / one:.0f} ({target})"]
        for name, target in _EXACT_TARGETS.items()
    ]
    table(f"The fBE with FullCel (target); peak memory {_peak_memory()}", ["Case", "Units"], rows)


def narrowing_resonance() -> None:
    """The coupling goes as width^(1/4), which keeps the abundance."""
    widths, rows = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12), []
    base = CASES["vres-below-pole"].parameters
    for label, power in (("fixed coupling", 0), ("fixed abundance", 0.25)):
        points = [base | {"width": width, "rho": base["rho"] * (width / 1e-5) ** power} for width in widths]
        for solver in SOLVERS:
            costs = np.array(
                [seconds(partial(solve, "VRES", point, {"solvers": solver}), 3) for point in points]
            )
            rows.append(
                [
                    label,
                    solver,
                    *(f"{cost:.2f}" for cost in costs / costs[0]),
                    f"{costs.max() / costs.min():.2f}",
                ]
            )
    header = ["VRES at", "Solver", *(f"{width:g}" for width in widths), "Largest/smallest"]
    table("Cost against the relative width, over that at 0.01 (target: within a factor 2)", header, rows)


def against_hazma() -> None:
    from hazma.relic_density import relic_density

    sv = 2.2e-26 * CM3_PER_S
    theirs = partial(
        relic_density, SimpleNamespace(mx=1e5, thermal_cross_section=lambda x: sv * 1e-6), semi_analytic=False
    )
    ours = partial(solve, "WIMP", {"mDM": 100, "a": sv}, {"solvers": "nBE"})
    slow, fast = seconds(theirs, 20), seconds(ours, 20)
    row = [f"{1e3 * slow:.1f}", f"{1e3 * fast:.1f}", f"{slow / fast:.1f} (4)"]
    table("The nBE for a constant cross-section (target)", ["Hazma 2.2, ms", "drake, ms", "Ratio"], [row])


def start_up() -> None:
    commands = [
        [sys.executable, "-c", _IMPORTS],
        [str(Path(sys.executable).with_name("drake")), "run", "VRES"],
    ]
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            partial(subprocess.run, command, cwd=folder, capture_output=True, check=True)
            for command in commands
        ]
        imports, whole = np.median([[seconds(run, 1) for run in runs] for _ in range(21)], axis=0)
    row = [f"{1e3 * imports:.0f}", f"{1e3 * whole:.0f}", f"{whole / imports:.2f} (1.6)"]
    table("Whole processes (target)", ["Importing the libraries, ms", "drake run VRES, ms", "Ratio"], [row])


def main() -> None:
    one = unit()
    print(f"One unit, 1000 calls of dgesv at size 48, is {1e3 * one:.1f} ms.\n")
    reference_cases(one)
    exact_scattering(one)
    narrowing_resonance()
    against_hazma()
    start_up()


if __name__ == "__main__":
    main()

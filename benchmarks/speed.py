"""The cost of one `solve` with one solver, in a warm process, with its preparation and error estimate."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import drake_cli
from drake_cli import solve
from drake_cli._settings import SOLVERS
from drake_cli._units import CM3_PER_S

from .cases import CASES, FOKKER_PLANCK
from .report import cost_cells, in_units, peak_memory, seconds, table, typical_unit

_IMPORTS = "import numpy, scipy.linalg, scipy.special, h5py, typer, rich.table"


def reference_cases() -> None:
    rows = []
    for solver in SOLVERS:
        # The automatic end lies beyond the cases' xmax, so this is the dearer way to run them.
        costs = [in_units(partial(case.solve, solvers=solver, xmax=None)) for case in FOKKER_PLANCK]
        rows.append([solver, *cost_cells(np.median(costs), max(costs))])
    title = f"Units over {len(FOKKER_PLANCK)} cases; peak memory {peak_memory()}"
    table(title, ["Solver", "Median", "Worst"], rows)


def narrowing_resonance() -> None:
    """The coupling goes as width^(1/4), which keeps the abundance."""
    widths, rows = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12), []
    base = CASES["vres-below-pole"].parameters
    for label, power in (("fixed coupling", 0), ("fixed abundance", 0.25)):
        points = [base | {"width": width, "rho": base["rho"] * (width / 1e-5) ** power} for width in widths]
        for solver in SOLVERS:
            costs = np.array(
                [in_units(partial(solve, "VRES", point, {"solvers": solver})) for point in points]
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
    table("Cost against the relative width, over that at 0.01", header, rows)


def against_hazma() -> None:
    from hazma.relic_density import relic_density

    sv = 2.2e-26 * CM3_PER_S
    theirs = partial(
        relic_density, SimpleNamespace(mx=1e5, thermal_cross_section=lambda x: sv * 1e-6), semi_analytic=False
    )
    ours = partial(solve, "WIMP", {"mDM": 100, "a": sv}, {"solvers": "nBE"})
    slow, fast = np.median([[seconds(theirs), seconds(ours)] for _ in range(21)], axis=0)
    row = [f"{1e3 * slow:.1f}", f"{1e3 * fast:.1f}", f"{slow / fast:.1f}"]
    table("The nBE for a constant cross-section", ["Hazma 2.2, ms", "drake, ms", "Ratio"], [row])


def start_up() -> None:
    commands = [
        [sys.executable, "-c", _IMPORTS],
        [str(Path(sys.executable).with_name("drake")), "run", "VRES"],
    ]
    compileall.compile_dir(Path(drake_cli.__file__).parent, quiet=1)  # as pip does for the libraries
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            partial(subprocess.run, command, cwd=folder, capture_output=True, check=True)
            for command in commands
        ]
        imports, whole = np.median([[seconds(run) for run in runs] for _ in range(21)], axis=0)
    row = [f"{1e3 * imports:.0f}", f"{1e3 * whole:.0f}", f"{whole / imports:.2f}"]
    table("Whole processes", ["Importing the libraries, ms", "drake run VRES, ms", "Ratio"], [row])


def main() -> None:
    print(f"One unit, 1000 calls of dgesv at size 48, is {1e3 * typical_unit():.1f} ms.\n")
    reference_cases()
    narrowing_resonance()
    against_hazma()
    start_up()


if __name__ == "__main__":
    main()

"""Accuracy against cost of the fBE in both schemes. `python -m benchmarks.schemes FILE.png` plots it."""

import sys
from functools import partial

import numpy as np

from drake_cli._numerics.arrays import Array
from drake_cli._numerics.threads import one_blas_thread
from drake_cli._physics.cosmology import PAPER_NORMALIZATION
from drake_cli._solvers.classic import Classic
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.run import prepare_point

from .cases import FOKKER_PLANCK, Case
from .report import in_units, table

_TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-4)
_CELLS = (50, 100, 200)


def _adaptive(case: Case, tolerance: float) -> tuple[float, float]:
    work = partial(case.solve, solvers="fBE", tolerance=tolerance)
    return in_units(work, 3), work().results["fBE"].Oh2 or 0


def _classic(case: Case, cells: int) -> tuple[float, float]:
    """The paper's solve alone. The further solves that measure its error are left out of its time."""
    settings = {"scheme": "classic", "solvers": "fBE", "qN": cells, "xmax": 1e8}
    point, yields = read_inputs(case.model, case.parameters, settings).resolve(), []
    with one_blas_thread():
        cost = in_units(lambda: yields.append(Classic(prepare_point(point)).track("fBE").Y[-1]), 1)
    return cost, PAPER_NORMALIZATION * case.parameters["mDM"] * yields[0]


def _plot(measured: dict[tuple[str, str], Array], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", ylim=(3e-7, 0.2))
    axes.set(xlabel="Cost of the fBE, in units", ylabel=r"Relative deviation of $\Omega h^2$")
    for scheme, colour, marker in (("adaptive", "tab:red", "o"), ("classic", "tab:gray", "s")):
        runs = {label: values for (name, label), values in measured.items() if name == scheme}
        medians = np.array([np.median(values, axis=0) for values in runs.values()])
        axes.plot(*np.vstack(list(runs.values())).T, marker, color=colour, markersize=2.5, alpha=0.3)
        axes.plot(
            *medians.T,
            f"{marker}-",
            color=colour,
            label=f"{scheme}: medians at {next(iter(runs))} to {[*runs][-1].split()[-1]}",
        )
    axes.legend(loc="lower right", frameon=False, fontsize="small")
    figure.savefig(path, dpi=110)


def main(path: str | None = None) -> None:
    expected = np.array([case.Oh2[2] for case in FOKKER_PLANCK])
    runs = {
        ("adaptive", f"tolerance = {t:g}"): [_adaptive(case, t) for case in FOKKER_PLANCK]
        for t in _TOLERANCES
    }
    runs |= {
        ("classic", f"qN = {cells}"): [_classic(case, cells) for case in FOKKER_PLANCK] for cells in _CELLS
    }
    measured = {}
    for key, values in runs.items():
        cost, Oh2 = np.transpose(values)
        measured[key] = np.column_stack([cost, np.abs(Oh2 / expected - 1)])
    rows = [
        [*key, f"{np.median(v[:, 0]):.1f}", f"{np.median(v[:, 1]):.0e}", f"{v[:, 1].max():.0e}"]
        for key, v in measured.items()
    ]
    header = ["Scheme", "Setting", "Median cost, units", "Median deviation", "Worst deviation"]
    table("The fBE against the reference cases, which are good to 1e-5", header, rows)
    ratios = measured["classic", "qN = 200"] / measured["adaptive", "tolerance = 0.001"]
    print(f"Classic at qN = 200 takes {np.median(ratios[:, 0]):.0f} times as long in the median,")
    print(f"and is less accurate on {np.sum(ratios[:, 1] >= 1)} of {len(ratios)} cases.\n")
    if path:
        _plot(measured, path)


if __name__ == "__main__":
    main(*sys.argv[1:])

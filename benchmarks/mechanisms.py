"""The cost of freeze-in, fluids, partners and self-interactions, on their reference cases."""

from functools import partial

import numpy as np

from drake_cli import solve

from .reference import REFERENCE_CASES, ReferenceCase
from .report import cost_cells, in_units, peak_memory, table

_REPEATS = 3


def _kind(case: ReferenceCase) -> str | None:
    if case.topic == "early_universe":
        return "freeze-in" if case.settings.get("start") == "empty" else None
    if case.topic == "partners":
        return "partners"
    if case.topic != "self_interactions":
        return None
    if "sigma_self" not in case.settings:
        return "semi-annihilation or 3 to 2"
    return f"self-scattering, {'falling with v' if 'sigma_self_w' in case.settings else 'constant'}"


def by_mechanism() -> None:
    costs: dict[tuple[str, str], list[float]] = {}
    for case in REFERENCE_CASES.values():
        if kind := _kind(case):
            for solver in sorted(case.Oh2, key=["nBE", "cBE", "fBE"].index):
                cost = in_units(partial(case.solve, solvers=solver), _REPEATS)
                costs.setdefault((kind, solver), []).append(cost)
    rows = [
        [*key, str(len(values)), *cost_cells(np.median(values), max(values))] for key, values in costs.items()
    ]
    table(f"Units; peak memory {peak_memory()}", ["Mechanism", "Solver", "Cases", "Median", "Worst"], rows)


def with_a_fluid() -> None:
    cases = [case for case in REFERENCE_CASES.values() if "fluid_w" in case.settings and not _kind(case)]
    rows = []
    for solver in ("nBE", "cBE", "fBE"):
        ratios = []
        for case in cases:
            plain = {key: value for key, value in case.settings.items() if not key.startswith("fluid_")}
            without = partial(solve, case.model, case.parameters, plain | {"solvers": solver})
            ratios.append(in_units(partial(case.solve, solvers=solver)) / in_units(without))
        rows.append([solver, f"{np.median(ratios):.2f}", f"{max(ratios):.2f}"])
    title = f"The cost with a fluid over that without, in {len(cases)} cases, once its history is known"
    table(title, ["Solver", "Median", "Worst"], rows)


if __name__ == "__main__":
    by_mechanism()
    with_a_fluid()

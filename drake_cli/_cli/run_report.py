"""A run as the commands print it: JSON, or a summary table."""

import math
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from .terminal import emit, emit_paragraph, emit_table

if TYPE_CHECKING:
    from .._records.result import Result
    from .._records.run import RunRecord

MEANINGS = {
    "nBE": "number density only, assuming kinetic equilibrium (the standard approach)",
    "cBE": "number density coupled to the dark matter's temperature",
    "fBE": "the full phase-space distribution",
}
# Planck measures Oh2 to 1%, so a smaller shift changes no conclusion.
_SAFE_SHIFT = 0.01


def run_json(run: "RunRecord", output: str | None) -> dict[str, Any]:
    """A solver that failed is under "failures", and not under "results"."""
    from .._records.result import NAMED, SCALARS

    return {
        "model": run.model,
        "parameters": run.parameters,
        "settings": run.settings,
        "output": output,
        "warnings": run.warnings,
        "seconds": run.seconds,
        "results": {
            solver: {name: getattr(result, name) for name in (*SCALARS, *NAMED)}
            for solver, result in run.results.items()
        },
        "failures": run.failures,
        "derived": run.derived,
    }


def format_value(value: object) -> str:
    """A parameter or setting, much as a file would give it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def format_number(value: float | None, digits: int = 4) -> str:
    return "-" if value is None else f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def digits_to_resolve(value: float, step: float, least: int) -> int:
    """The significant digits of `value` down to one place beyond the first of `step`."""
    if not value or not step:
        return least
    return min(max(Decimal(value).adjusted() - Decimal(step).adjusted() + 2, least), 17)


def emit_point(model: str, parameters: dict[str, Any]) -> None:
    values = ", ".join(f"{name}={format_value(value)}" for name, value in parameters.items())
    emit_paragraph(f"{model}: {values}", indent="  ")


def emit_summary(run: "RunRecord", verbose: bool = False) -> None:
    """The point, a row for each solver, and what they say of kinetic equilibrium."""
    emit_point(run.model, run.parameters)
    emit()
    solvers = [solver for solver in MEANINGS if solver in run.results or solver in run.failures]
    cells = {solver: _cells(run, result) for solver, result in run.results.items()}
    header = list(next(iter(cells.values()), ["Oh2"]))
    failed = ["failed", *[""] * (len(header) - 1)]
    emit_table(
        ["Solver", *header],
        [[solver, *(cells[solver].values() if solver in cells else failed)] for solver in solvers],
    )
    _emit_further_results(run)
    emit()
    for solver in solvers:
        emit(f"{solver}: {MEANINGS[solver]}")
    if verdict := _verdict(run):
        emit()
        emit_paragraph(verdict)
    if verbose:
        _emit_details(run)


def _cells(run: "RunRecord", result: "Result") -> dict[str, str]:
    if result.Oh2 is None:
        cells = {"y": _to_its_error(result.y, result.y_error), "error": format_number(result.y_error, 1)}
    else:
        cells = {"Oh2": _to_its_error(result.Oh2, result.Oh2_error), "error": f"{result.Oh2_error:.1e}"}
        if run.parameters.get("antiparticle"):
            cells["Oh2_total"] = _to_its_error(result.Oh2_total, 2 * (result.Oh2_error or 0))
        if (standard := run.results.get("nBE")) and standard.Oh2 and len(run.results) > 1:
            cells["/nBE"] = format_number(result.Oh2 / standard.Oh2)
        cells["x_cd"] = format_number(result.x_cd, 3)
    return cells | {"x_kd": format_number(result.x_kd, 3), "time": f"{result.seconds:.2f} s"}


def _emit_further_results(run: "RunRecord") -> None:
    """Those that the run has, a row each. Their names may be a user's, and too long for a column's head."""
    columns = []
    for result in run.results.values():
        values = {"T_kd [GeV]": result.T_kd, "M_cut [solar masses]": result.M_cut}
        if result.T_kd is None:  # as after freeze-in, where the momenta say more than a temperature does
            values["<p>/T"] = result.mean_p_over_T
        values |= {f"Y of {_one_line(name)}": Y for name, Y in result.Y_partners.items()}
        values |= {f"Share of {_one_line(name)}": share for name, share in result.channel_shares.items()}
        columns.append({name: format_number(v) if v else "0" for name, v in values.items() if v is not None})
    _emit_by_solver("At the end", run, columns)
    if run.derived:
        emit()
        emit_table(["Derived", "value"], [[_one_line(k), f"{v:.6g}"] for k, v in run.derived.items()])


def _one_line(name: str) -> str:
    return " ".join(name.split())


def _emit_by_solver(title: str, run: "RunRecord", columns: list[dict[str, str]]) -> None:
    if names := list(dict.fromkeys(name for column in columns for name in column)):
        emit()
        emit_table([title, *run.results], [[n, *(c.get(n, "-") for c in columns)] for n in names])


def _to_its_error(value: float | None, error: float | None) -> str:
    """With digits down to the first that is uncertain."""
    digits = math.ceil(math.log10(value / error)) + 1 if value and error else 5
    return format_number(value, min(max(digits, 3), 7))


def _verdict(run: "RunRecord") -> str | None:
    standard = run.results.get("nBE")
    solver = next((name for name in ("fBE", "cBE") if name in run.results), None)
    if solver is None:
        return "Kinetic equilibrium was assumed, not tested: that takes the cBE or fBE." if standard else None
    best = run.results[solver]
    if best.Oh2 is None:
        return None
    if standard is None or standard.Oh2 is None:
        return "Add the nBE to see whether kinetic equilibrium is a safe assumption."
    ratio = best.Oh2 / standard.Oh2
    doubt = (best.Oh2_error or 0) / best.Oh2 + (standard.Oh2_error or 0) / standard.Oh2
    if abs(ratio - 1) > max(_SAFE_SHIFT, doubt):
        return f"Kinetic equilibrium is not a safe assumption: the {solver} gives {ratio:.3g} times the nBE."
    within = max(_SAFE_SHIFT, doubt)
    if run.settings.get("start") == "empty" and best.x_kd is None:  # it never had the plasma's temperature
        return f"Oh2 hardly depends on the momenta: the {solver} is within {within:.0%} of the nBE."
    return f"Kinetic equilibrium is a safe assumption: the {solver} is within {within:.0%} of the nBE."


def _emit_details(run: "RunRecord") -> None:
    results = run.results.values()
    tables: dict[str, list[dict[str, str]]] = {
        "Error of Oh2 from": [{k: f"{v:.1e}" for k, v in result.error_budget.items()} for result in results],
        "Work": [
            {"x_start": format_number(result.x_start, 3), "x_end": format_number(result.x_end, 3)}
            | {name: str(count) for name, count in result.counts.items()}
            for result in results
        ],
    }
    for title, columns in tables.items():
        _emit_by_solver(title, run, columns)

"""A scan as the commands print it: JSON, or a summary."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._rates.unitarity import breaks_unitarity
from .._records.scan import CAUSES, FAILED, OK, Column, Fitted, Masked, ScanRecord
from .run_report import MEANINGS, digits_to_resolve, emit_point, format_number, format_value
from .scan_progress import duration
from .terminal import emit, emit_json, emit_paragraph, emit_table, report_warnings

_MOST_ROWS = 20  # a larger scan is summed up by its ranges
_MOST_EXAMPLES = 3


def show_scan(scan: ScanRecord, as_json: bool, output: str | None = None) -> None:
    """`output` is given by the command that wrote it, and that has already shown the warnings."""
    if output is None:
        report_warnings(scan.warnings)
    if as_json:
        emit_json(_scan_json(scan, output))
        return
    emit_point(scan.model, scan.parameters)
    counts = ", ".join(f"{count} {status}" for status, count in scan.counts.items() if count)
    shape = f" ({' x '.join(map(str, scan.shape))})" if len(scan.shape) > 1 else ""
    work = f" Computing time: {duration(float(scan.seconds.sum()))}." if scan.seconds.count() else ""
    emit(f"{_points(scan.status.size)}{shape}: {counts}.{work}")
    if scan.fit:
        *others, last = scan.fitted_by_solver
        solvers = f"each of the {', '.join(others)} and {last}" if others else f"the {last}"
        emit(f"{scan.fit.key} is fitted to {scan.fit.aim} with {solvers}.")
    emit()
    (_emit_rows if scan.status.size <= _MOST_ROWS else _emit_ranges)(scan)
    emit()
    for solver in scan.results:
        emit(f"{solver}: {MEANINGS[solver]}")
    _emit_remarks(scan)


def _scan_json(scan: ScanRecord, output: str | None) -> dict[str, Any]:
    def lists(columns: dict[str, Any]) -> dict[str, Any]:
        return {name: lists(v) if isinstance(v, dict) else v.tolist() for name, v in columns.items()}

    return {
        "model": scan.model,
        "parameters": scan.parameters,
        "settings": scan.settings,
        "output": output,
        "warnings": scan.warnings,
        "counts": scan.counts,
        "axes": lists(scan.axes),
        "values": lists(scan.values),
        "units": scan._units,
        "fit": asdict(scan.fit) if scan.fit else None,
        "fitted": lists(vars(scan.fitted)) if scan.fitted else None,
        "fitted_by_solver": {solver: lists(vars(fitted)) for solver, fitted in scan.fitted_by_solver.items()},
        "derived": lists(scan.derived),
        "results": {solver: lists(vars(result)) for solver, result in scan.results.items()},
        **lists({name: getattr(scan, name) for name in ("status", "cause", "message", "seconds")}),
    }


def _points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"


def _fitted_columns(scan: ScanRecord) -> dict[str, Fitted]:
    fits = scan.fitted_by_solver
    key = scan.fit.key if scan.fit else ""
    return {f"{key} {solver}" if len(fits) > 1 else key: fitted for solver, fitted in fits.items()}


def _headline_results(scan: ScanRecord) -> dict[str, Masked]:
    columns = {name: fitted.value for name, fitted in _fitted_columns(scan).items()}
    if len(columns) > 1:
        return columns  # each solver gives the target
    total = scan.parameters.get("antiparticle") or np.any(scan.values.get("antiparticle", False))
    quantities = (
        ["x_kd", "T_kd", "M_cut"] if scan.settings.get("KDonly") else ["Oh2_total" if total else "Oh2"]
    )
    for quantity in quantities:
        for solver, result in scan.results.items():
            if quantity == quantities[0] or getattr(result, quantity).count():
                columns[f"{quantity} {solver}"] = getattr(result, quantity)
    return columns


def _label(value: object, column: Column) -> str:
    """With the digits that tell the value from the others of its column."""
    if not isinstance(value, float):
        return format_value(value)
    gaps = abs(column[column != value] - value)
    digits = digits_to_resolve(value, float(gaps.min()) if gaps.size else 0, 6)
    return repr(value) if digits > 15 else f"{value:.{digits}g}"


def _figure(scan: ScanRecord, name: str, value: float | None) -> str:
    """A fitted value has the digits down to its error."""
    fitted = _fitted_columns(scan).get(name)
    if value is None or fitted is None:
        return format_number(value)
    nearest = abs(fitted.value - value).argmin()
    return format_number(value, digits_to_resolve(value, float(fitted.error[nearest]), 4))


def _emit_rows(scan: ScanRecord) -> None:
    results = _headline_results(scan)
    cells = [[_label(value, column) for value in column.tolist()] for column in scan.values.values()]
    cells += [[_figure(scan, name, value) for value in column.tolist()] for name, column in results.items()]
    header = [*map(scan._heading, scan.values), *results, "status"]
    emit_table(header, zip(*cells, scan.status, strict=True), left=[len(header) - 1])


def _emit_ranges(scan: ScanRecord) -> None:
    rows = [[scan._heading(key), *_range(scan.axes.get(key, column))] for key, column in scan.values.items()]
    results = _headline_results(scan)
    fits = scan.fitted_by_solver
    if len(fits) > 1:
        first, *others = fits
        results |= {f"{name}/{first}": fits[name].value / fits[first].value for name in others}
    elif standard := scan.results.get("nBE"):
        results |= {
            f"{name}/nBE": r.Oh2 / standard.Oh2 for name, r in scan.results.items() if r is not standard
        }
    for name, column in results.items():
        values = column.compressed()
        figures = [
            _figure(scan, name, float(f(values))) if values.size else "-" for f in (np.min, np.median, np.max)
        ]
        rows.append([name, str(values.size), *figures])
    emit_table(["", "values", "least", "median", "greatest"], rows)


def _range(column: Column) -> list[str]:
    distinct = np.unique(column).tolist()
    middle = _label(float(np.median(column)), column) if column.dtype.kind in "fi" else ""
    return [str(len(distinct)), _label(distinct[0], column), middle, _label(distinct[-1], column)]


def _emit_remarks(scan: ScanRecord) -> None:
    groups = {
        f"failed because {why}": (scan.status == FAILED) & (scan.cause == cause)
        for cause, why in CAUSES.items()
    }
    unphysical = np.array([breaks_unitarity([message]) for message in scan.message], bool)
    groups["with a sigma v that breaks unitarity"] = (scan.status == OK) & unphysical
    groups["with warnings"] = (scan.status == OK) & (scan.message != "") & ~unphysical
    for title, chosen in groups.items():
        if indices := np.flatnonzero(chosen).tolist():
            emit()
            emit(f"{_points(len(indices))} {title}{', such as' * (len(indices) > _MOST_EXAMPLES)}:")
            for i in indices[:_MOST_EXAMPLES]:
                point = ", ".join(
                    f"{key}={_label(column.item(i), column)}" for key, column in scan.values.items()
                )
                emit_paragraph(f"  {point}: {' '.join(scan.message[i].split())}", indent="    ")
    signs = [fitted.slope > 0 for fitted in scan.fitted_by_solver.values()]
    rising = int(np.any([sign.filled(False) for sign in signs], axis=0).sum())
    if scan.fit and rising and not all(sign.filled(True).all() for sign in signs):
        emit()
        emit_paragraph(
            f"The roots are not all on one branch: {scan.fit.symbol} rises with |{scan.fit.key}| at "
            f"{_points(rising)}, and falls at the others. Choose a branch with --bounds."
        )
    if scan.counts["pending"]:
        emit()
        emit("The scan is not finished. Unless it is still running, its command resumes it.")

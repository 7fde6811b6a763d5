"""A successful fit as the commands print it: JSON, or a few sentences."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .run_report import digits_to_resolve, format_number
from .terminal import emit, emit_paragraph

if TYPE_CHECKING:
    from .._records.run import RunRecord


def root_json(run: "RunRecord") -> dict[str, Any]:
    from .._rates.unitarity import breaks_unitarity

    assert run.fit
    return asdict(run.fit) | {"status": "ok", "breaks_unitarity": breaks_unitarity(run.warnings)}


def emit_root(run: "RunRecord") -> None:
    from .._rates.unitarity import breaks_unitarity

    root = run.fit
    assert root
    key, cheapest = root.key, next(iter(root.solves))
    value = format_number(root.value, digits_to_resolve(root.value, root.error, 6))
    emit(f"{key} = {value} +- {root.error:.1e} gives {root.aim} with the {root.solver}.")
    if breaks_unitarity(run.warnings):
        emit("But sigma v breaks unitarity there, so this may be no physical solution: see the warning.")
    emit()
    solves = ", ".join(f"{count} {solver}" for solver, count in root.solves.items())
    survey = (
        f", of which {root.survey_solves} {cheapest} looked for other roots" if root.survey_solves else ""
    )
    emit_paragraph(
        f"This is the root reached from {key} = {root.start:.6g}. "
        f"{root.symbol} {'falls' if root.slope < 0 else 'rises'} there, as |{key}|^{root.slope:.2g}. "
        f"Solves: {solves}{survey}, in {run.seconds:.1f} s."
    )
    if root.other_roots:
        ranges = " and ".join("{:.6g}:{:.6g}".format(*sorted(ends)) for ends in root.other_roots)
        emit_paragraph(
            f"The {cheapest} also crosses the target within {ranges}. Choose a root with --bounds."
        )
    emit()

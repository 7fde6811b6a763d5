"""A successful fit as the commands print it: JSON, or a few sentences."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .run_report import digits_to_resolve, format_number
from .terminal import emit, emit_paragraph

if TYPE_CHECKING:
    from .._records.run import Root


def root_json(root: "Root") -> dict[str, Any]:
    return asdict(root) | {"status": "ok"}


def emit_root(root: "Root", others: Sequence[tuple[float, float]] = ()) -> None:
    key = root.key
    aim = f"Oh2_total = {root.target:g} with the {root.solver}"
    value = format_number(root.value, digits_to_resolve(root.value, root.error, 6))
    emit(f"{key} = {value} +- {root.error:.1e} gives {aim}.")
    emit()
    solves = ", ".join(f"{count} {solver}" for solver, count in root.solves.items())
    emit_paragraph(
        f"This is the root reached from {key} = {root.start:.6g}. "
        f"Oh2 {'falls' if root.slope < 0 else 'rises'} there, as |{key}|^{root.slope:.2g}. Solves: {solves}."
    )
    if others:
        ranges = " and ".join("{:.6g}:{:.6g}".format(*sorted(ends)) for ends in others)
        emit_paragraph(f"The nBE also crosses the target within {ranges}. Choose a root with --bounds.")
    emit()

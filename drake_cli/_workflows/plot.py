"""Drawing a result from Python."""

import os
from collections.abc import Sequence

from matplotlib.figure import Figure

from .._errors import InputError, shown
from .._plots import Choice, draw
from .._records.run import RunRecord
from .._records.scan import ScanRecord
from .load import load

Limits = str | tuple[float | str, float | str] | None


def plot(
    result: RunRecord | ScanRecord | str | os.PathLike[str],
    quantity: str | Sequence[str] | None = None,
    solvers: str | Sequence[str] | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """The picture of `drake plot`, as a matplotlib figure to finish and save.

    `result` is a run, a scan, or the path of one. `quantity` names the panels, and `solvers` the curves.
    `xlim` and `ylim` are in the units of their axes. `ylim` is for the first panel, or for all of a map.
    Raises `InputError`, with the valid choices, if the result does not have what is asked for.
    """
    record = load(result) if isinstance(result, str | os.PathLike) else result
    if not isinstance(record, RunRecord | ScanRecord):
        raise InputError(f"plot needs a run, a scan, or the path of one, not {shown(result)}.")
    return draw(record, Choice(quantity, solvers, xlim, ylim))[0]

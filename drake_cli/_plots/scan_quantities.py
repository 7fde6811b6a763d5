"""What the picture of a scan shows."""

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._records.scan import ScanRecord
from .scan_layout import with_unit

OBSERVED = 0.120


@dataclass(frozen=True, eq=False)
class Quantity:
    """`values` are by solver, with NaN where a point has none. `mark` is the value to compare with."""

    label: str
    values: dict[str, Array]
    mark: float | None = None
    is_ratio: bool = False
    is_fitted: bool = False


def quantities_of(scan: ScanRecord) -> list[Quantity]:
    def by_solver(name: str) -> dict[str, Array]:
        arrays = {solver: getattr(result, name) for solver, result in scan.results.items()}
        return {solver: array.filled(np.nan) for solver, array in arrays.items() if array.count()}

    Oh2, fit = by_solver("Oh2_total"), scan.fit
    if not Oh2 and (y := by_solver("y")):
        kinetic = [Quantity("final $y$", y), Quantity(r"$x_\mathrm{kd}$", by_solver("x_kd"))]
        return [quantity for quantity in kinetic if quantity.values]
    found = []
    if not fit or Oh2.keys() != {fit.solver}:  # or it is the target everywhere
        found.append(Quantity(r"$\Omega h^2$", Oh2, fit.target if fit else OBSERVED))
    if "nBE" in Oh2 and len(Oh2) > 1:
        ratios = {solver: values / Oh2["nBE"] for solver, values in Oh2.items() if solver != "nBE"}
        found.append(Quantity(r"$\Omega h^2\,/\,(\Omega h^2)_\mathrm{nBE}$", ratios, 1, is_ratio=True))
    if fit and scan.fitted and (Oh2 or not found):
        label = with_unit(fit.key, scan._units.get(fit.key, ""))
        found.append(Quantity(label, {fit.solver: scan.fitted.value.filled(np.nan)}, is_fitted=True))
    return found

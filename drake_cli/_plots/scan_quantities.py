"""What the picture of a scan can show, and what it shows unless the user chooses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._records.goal import ABUNDANCE, FitGoal
from .._records.result import NAMED
from .._records.scan import Masked, ScanRecord
from .choice import Choice
from .naming import Name, Names, plain

OBSERVED = 0.120
NO_SOLVER = ""  # the key of values that are the model's own

_RESULTS = {
    ABUNDANCE: Name(r"$\Omega h^2$"),
    "Y": Name("final $Y$"),
    "y": Name("final $y$"),
    "T_kd": Name(r"$T_\mathrm{kd}$", "GeV"),
    "M_cut": Name(r"$M_\mathrm{cut}/M_\odot$"),
    "x_cd": Name(r"$x_\mathrm{cd}$"),
    "x_kd": Name(r"$x_\mathrm{kd}$"),
    "mean_p_over_T": Name(r"final $\langle p\rangle/T$"),
}
_NAMED_SYMBOLS = {"Y_partners": "final $Y$ of {}", "channel_shares": "share of {}"}


@dataclass(frozen=True, eq=False)
class Quantity:
    """`values` are by solver, in the name's unit, with NaN where a point has none.

    `mark` is the value to compare with.
    """

    name: Name
    values: dict[str, Array]
    mark: float | None = None
    is_ratio: bool = False


def fit_aim(fit: FitGoal) -> str:
    return _RESULTS[fit.quantity].assignment(fit.target)


def quantities_of(scan: ScanRecord, names: Names, choice: Choice) -> list[Quantity]:
    found = _all_quantities(scan, names, choice.solvers_among(scan.results))
    present = [key for key, quantity in found.items() if quantity.values]
    usual = [key for key in _usual(scan, present) if key in present] or ["Oh2"]
    return [found[key] for key in choice.quantities_among(present, usual)]


def _usual(scan: ScanRecord, present: list[str]) -> list[str]:
    """No panel repeats another, and none shows what a fit has made constant."""
    if "Oh2" not in present:
        results = ["T_kd", "M_cut"] if "T_kd" in present else ["y", "x_kd"]
    elif scan.settings.get("start") == "empty":  # the solvers agree on the number, unless it thermalises
        results = ["Oh2", "mean_p_over_T"]
    else:
        results = ["Oh2", "ratio"]
    if not (fit := scan.fit):
        return results
    if fit.quantity == ABUNDANCE:
        if len(scan.fitted_by_solver) > 1:
            return [fit.key, "fitted_ratio"]
        if len(scan.results) == 1 or ("ratio" in results and "ratio" in present):
            results = results[1:]
    return [fit.key, *(key for key in results if key != fit.quantity)]


def _all_quantities(scan: ScanRecord, names: Names, solvers: list[str]) -> dict[str, Quantity]:
    def filled(arrays: Mapping[str, Masked], size: float = 1) -> dict[str, Array]:
        return {solver: array.filled(np.nan) / size for solver, array in arrays.items() if array.count()}

    def quantity(name: Name, arrays: Mapping[str, Masked], mark: float | None = None) -> Quantity:
        return Quantity(name, filled({key: arrays[key] for key in solvers if key in arrays}, name.size), mark)

    def over_nBE(symbol: str, arrays: Mapping[str, Masked]) -> Quantity:
        others = [solver for solver in solvers if solver != "nBE" and {solver, "nBE"} <= set(arrays)]
        return Quantity(Name(symbol), filled({key: arrays[key] / arrays["nBE"] for key in others}), 1, True)

    columns = {key: {name: getattr(result, key) for name, result in scan.results.items()} for key in _RESULTS}
    fit, abundances = scan.fit, columns.pop(ABUNDANCE)
    found = {
        "Oh2": quantity(
            _RESULTS[ABUNDANCE], abundances, fit.target if fit and fit.quantity == ABUNDANCE else OBSERVED
        ),
        "ratio": over_nBE(r"$\Omega h^2\,/\,(\Omega h^2)_\mathrm{nBE}$", abundances),
        **{key: quantity(_RESULTS[key], arrays) for key, arrays in columns.items()},
    }
    for group in NAMED:
        named = {solver: getattr(result, group) for solver, result in scan.results.items()}
        for key in dict.fromkeys(key for arrays in named.values() for key in arrays):
            by_solver = {solver: arrays[key] for solver, arrays in named.items() if key in arrays}
            found[f"{group}.{key}"] = quantity(Name(_NAMED_SYMBOLS[group].format(plain(key))), by_solver)
    for key, array in scan.derived.items():
        found[f"derived.{key}"] = Quantity(Name(plain(key)), filled({NO_SOLVER: array}))
    if fit:
        name, fitted = (
            names(fit.key),
            {solver: entry.value for solver, entry in scan.fitted_by_solver.items()},
        )
        # One fitted value holds for all solvers.
        own = quantity(name, fitted) if len(fitted) > 1 else Quantity(name, filled(fitted, name.size))
        found |= {fit.key: own, "fitted_ratio": over_nBE("ratio to the nBE", fitted)}
    return found

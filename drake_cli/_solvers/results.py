"""What both schemes do with a finished evolution: derived quantities, and the verdict on its error."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._errors import SolveError
from .._numerics.arrays import Array
from .._physics.equilibrium import log_Yeq, yeq
from .._rates.preparation import Preparation
from .._records.result import Curves, Result, Snapshots

_SNAPSHOTS = 40
_USELESS_ERROR = 0.1
_LOWEST_MAXWELLIAN_X = 4


@dataclass(frozen=True)
class Evolution:
    """Y, and y unless it is the nBE, against increasing x.

    `errors` are the relative errors of the last Y by their source, and `y_error` that of the last y.
    """

    x: Array
    Y: Array
    y: Array | None
    errors: dict[str, float]
    y_error: float | None = None
    counts: dict[str, int] = field(default_factory=dict)
    snapshots: Snapshots | None = None


def log_equilibrium_yield(preparation: Preparation, x: Array) -> Array:
    """ln Y_eq."""
    model = preparation.model
    return log_Yeq(preparation.cosmology, model.mDM, model.gDM, x)


def equilibrium_y(preparation: Preparation, x: Array) -> Array:
    """y_eq = mDM T s^(-2/3)."""
    return yeq(preparation.cosmology, preparation.model.mDM, x)


def _first_crossing(x: Array, departure: Array, level: float) -> float | None:
    """Where `departure` first exceeds `level`. It grows about exponentially, so its logarithm is used."""
    i = int(np.argmax(departure > level))
    if departure[i] <= level:
        return None
    if i == 0:
        return float(x[0])
    before, after = np.log(np.maximum(departure[i - 1 : i + 1], 1e-3 * level))
    return float(x[i - 1] * (x[i] / x[i - 1]) ** ((math.log(level) - before) / (after - before)))


def decoupling_points(
    preparation: Preparation, x: Array, Y: Array, y: Array | None
) -> tuple[float | None, float | None]:
    """x_cd, the first x with Y > 1.1 Y_eq, and x_kd, the first with |T_chi/T - 1| > 0.1."""
    x_cd = x_kd = None
    if not preparation.settings.KDonly:
        x_cd = _first_crossing(x, np.log(Y) - log_equilibrium_yield(preparation, x), math.log(1.1))
    if y is not None:
        x_kd = _first_crossing(x, np.abs(y / equilibrium_y(preparation, x) - 1), 0.1)
    return x_cd, x_kd


def snapshot_positions(preparation: Preparation, x: Array, Y: Array, y: Array | None) -> Array:
    """The user's values of x that lie within the run, or else a spread that is densest around decoupling."""
    if asked := preparation.settings.snapshots:
        inside = [value for value in asked if x[0] * (1 - 1e-9) <= value <= x[-1] * (1 + 1e-9)]
        if len(inside) < len(asked):
            preparation.warnings.append(
                f"The fBE ran from x = {x[0]:.4g} to {x[-1]:.4g}, so snapshots outside that were not taken."
            )
        return np.array(inside or [x[-1]])
    log_x = np.linspace(math.log(x[0]), math.log(x[-1]), 1000)
    density = np.full(len(log_x), 0.02)
    for point in decoupling_points(preparation, x, Y, y):
        density += 1 / (1 + (log_x - math.log(point) - 0.3) ** 2 / 0.3) if point else 0
    cumulative = np.cumsum(density)
    positions = np.exp(np.interp(np.linspace(cumulative[0], cumulative[-1], _SNAPSHOTS), cumulative, log_x))
    return np.concatenate([x[:1], positions[1:-1], x[-1:]])


def never_in_equilibrium(preparation: Preparation, largest_ratio: float) -> SolveError:
    """`largest_ratio` is the most that n_eq <sigma v>/H ever reaches."""
    hint = ""
    if 1e-36 < preparation.cross_section.panels.values.max() < 1e-19:
        hint = ' sigma v is in GeV^-2: if yours is in cm^3/s, write it with its unit, as in "2.2e-26 cm^3/s".'
    return SolveError(
        f"The dark matter is never in equilibrium: from x = {preparation.x_low:g} on, the annihilation rate "
        f"is at most {largest_ratio:.2g} H, so the abundance is not set by freeze-out.{hint}"
    )


def build_result(preparation: Preparation, solver: str, evolution: Evolution, seconds: float) -> Result:
    """The result, with a warning if its error exceeds the tolerance, or `SolveError` if it is useless."""
    x, Y, y = evolution.x, evolution.Y, evolution.y
    settings, model = preparation.settings, preparation.model
    if not all(np.isfinite(curve).all() and curve.min() > 0 for curve in (Y, y) if curve is not None):
        raise SolveError("The solution left the range of positive, finite numbers.")
    _judge_error(preparation, solver, evolution)
    x_cd, x_kd = decoupling_points(preparation, x, Y, y)
    Oh2, budget = None, {}
    if not settings.KDonly:
        Oh2 = preparation.cosmology.normalization(settings.normalization) * model.mDM * float(Y[-1])
        budget = {source: Oh2 * float(error) for source, error in evolution.errors.items()}
        _warn_of_assumptions(preparation, evolution, x_cd)
    Yeq = np.exp(log_equilibrium_yield(preparation, x))
    return Result(
        Oh2=Oh2,
        Oh2_total=None if Oh2 is None else Oh2 * (2 if model.antiparticle else 1),
        Oh2_error=None if Oh2 is None else sum(budget.values()),
        Y=float(Y[-1]),
        y=None if y is None else float(y[-1]),
        y_error=None if y is None or evolution.y_error is None else float(y[-1] * evolution.y_error),
        x_cd=x_cd,
        x_kd=x_kd,
        x_start=float(x[0]),
        x_end=float(x[-1]),
        seconds=seconds,
        error_budget=budget,
        counts=evolution.counts,
        curves=Curves(x, Y, Yeq, y, None if y is None else equilibrium_y(preparation, x)),
        snapshots=evolution.snapshots,
    )


def _judge_error(preparation: Preparation, solver: str, evolution: Evolution) -> None:
    tolerance, only_y = preparation.settings.tolerance, preparation.settings.KDonly
    errors = {"": evolution.y_error or 0.0} if only_y else evolution.errors

    def described(parts: dict[str, float]) -> str:
        source = "" if only_y else f", mostly from the {max(parts, key=parts.__getitem__)}"
        return f"the relative error of {'y' if only_y else 'Oh2'} is {sum(parts.values()):.1e}{source}"

    # What follows the end is physics outside these equations: it is reported, but it is no failure.
    numerical = {source: error for source, error in errors.items() if source != "end"}
    if not math.isfinite(sum(errors.values())):
        raise SolveError("The error of the solution could not be estimated.")
    if sum(numerical.values()) > max(_USELESS_ERROR, 2 * tolerance):
        raise SolveError(f"The solution did not converge: {described(numerical)}.")
    if sum(errors.values()) > tolerance:
        preparation.warnings.append(
            f"{solver}: the tolerance {tolerance:g} was not met: {described(errors)}."
        )


def _warn_of_assumptions(preparation: Preparation, evolution: Evolution, x_cd: float | None) -> None:
    if x_cd is None:
        return
    if x_cd < _LOWEST_MAXWELLIAN_X:
        preparation.warnings.append(
            f"Freeze-out starts below x = {_LOWEST_MAXWELLIAN_X}, where quantum statistics matter. "
            "The equations assume Maxwell-Boltzmann, and Oh2_error does not include that."
        )
    table, m = preparation.cosmology.table, preparation.model.mDM
    x_frozen = evolution.x[np.argmax(1.01 * evolution.Y[-1] > evolution.Y)]
    for left, side, edge in ((m / x_cd > table.T[-1], "above", -1), (m / x_frozen < table.T[0], "below", 0)):
        if left:
            preparation.warnings.append(
                f"Part of freeze-out lies {side} the table {table.name}, which ends at T = "
                f"{table.T[edge]:.3g} GeV. Its degrees of freedom are taken as constant from there."
            )

"""What both schemes do with a finished evolution: derived quantities, and the verdict on its error."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._errors import SolveError
from .._numerics.arrays import Array
from .._physics.equilibrium import log_Yeq, yeq
from .._rates.preparation import Preparation
from .._records.result import Curves, Result, Snapshots
from .halos import kinetic_decoupling

_SNAPSHOTS = 40
USELESS_ERROR = 0.1
_LOWEST_MAXWELLIAN_X = 4
_PLAUSIBLE_IN_CM3_PER_S = 1e-30, 1e-21  # a number that, read as cm^3/s, is that of a thermal relic


@dataclass(frozen=True)
class Evolution:
    """Y, and y unless it is the nBE, against increasing x.

    `errors` are the relative errors of the last Y by their source, and `y_error` that of the last y. After an
    empty start, x begins a little later than `x_start`, and the gas may never reach either equilibrium.
    """

    x: Array
    Y: Array
    y: Array | None
    errors: dict[str, float]
    y_error: float | None = None
    counts: dict[str, int] = field(default_factory=dict)
    snapshots: Snapshots | None = None
    log_Yeq: Array | None = None  # if the scheme has it at hand
    x_start: float | None = None
    start_error: float = 0.0  # of Y, or under KDonly of y
    mean_p_over_T: float | None = None
    Y_partners: dict[str, Array] = field(default_factory=dict)
    channel_shares: dict[str, float] = field(default_factory=dict)
    was_in_equilibrium: bool = True
    was_thermal: bool = True
    warnings: list[str] = field(default_factory=list)


def log_equilibrium_yield(preparation: Preparation, x: Array) -> Array:
    """ln Y_eq."""
    model = preparation.model
    return log_Yeq(preparation.cosmology, model.mDM, model.gDM, x)


def equilibrium_y(preparation: Preparation, x: Array) -> Array:
    """y_eq = mDM T s^(-2/3)."""
    return yeq(preparation.cosmology, preparation.model.mDM, x)


def _first_crossing(x: Array, departure: Array, level: float) -> float | None:
    """Where `departure` first rises above `level`. It grows about exponentially, so its logarithm is used."""
    above = departure > level
    if above.all():
        return float(x[0])
    rises = (above[1:] & ~above[:-1]).nonzero()[0]
    if not rises.size:
        return None
    i = rises[0]
    before, after = np.log(np.maximum(departure[i : i + 2], 1e-3 * level))
    return float(x[i] * (x[i + 1] / x[i]) ** ((math.log(level) - before) / (after - before)))


def decoupling_points(
    preparation: Preparation, x: Array, Y: Array, y: Array | None, log_Yeq: Array | None = None
) -> tuple[float | None, float | None]:
    """x_cd, the first x with Y > 1.1 Y_eq, and x_kd, the first with |T_chi/T - 1| > 0.1."""
    x_cd = x_kd = None
    if not preparation.settings.KDonly:
        log_Yeq = log_equilibrium_yield(preparation, x) if log_Yeq is None else log_Yeq
        x_cd = _first_crossing(x, np.log(Y) - log_Yeq, math.log(1.1))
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
    half_made = float(x[np.argmax(Y[-1] / 2 < Y)]) if Y[0] < Y[-1] / 2 else None
    for point in (*decoupling_points(preparation, x, Y, y), half_made):
        density += 1 / (1 + (log_x - math.log(point) - 0.3) ** 2 / 0.3) if point else 0
    cumulative = np.cumsum(density)
    positions = np.exp(np.interp(np.linspace(cumulative[0], cumulative[-1], _SNAPSHOTS), cumulative, log_x))
    return np.concatenate([x[:1], positions[1:-1], x[-1:]])


def never_in_equilibrium(preparation: Preparation, largest_ratio: float) -> SolveError:
    """`largest_ratio` is the most that n_eq <sigma v>/H ever reaches."""
    hint = ""
    if preparation.model.defines("sv", "sv_of_v", "channels"):
        low, high = _PLAUSIBLE_IN_CM3_PER_S
        if low < preparation.cross_section.panels.values.max() < high:
            hint = ' sigma v is in GeV^-2: if yours is in cm^3/s, add the unit, as in "2.2e-26 cm^3/s".'
    return SolveError(
        f"The dark matter is never in equilibrium: from x = {preparation.x_low:.3g} on, the annihilation "
        f"rate is at most {largest_ratio:.2g} H, so there is no freeze-out. For freeze-in, set "
        f'start = "empty".{hint}'
    )


def build_result(preparation: Preparation, solver: str, evolution: Evolution, seconds: float) -> Result:
    """The result, with a warning if its error exceeds the tolerance, or `SolveError` if it is useless."""
    x, Y, y = evolution.x, evolution.Y, evolution.y
    settings, model = preparation.settings, preparation.model
    if not all(np.isfinite(curve).all() and curve.min() > 0 for curve in (Y, y) if curve is not None):
        raise SolveError("The solution left the range of positive, finite numbers.")
    preparation.warnings += evolution.warnings
    _judge_error(preparation, solver, evolution)
    log_Yeq = log_equilibrium_yield(preparation, x) if evolution.log_Yeq is None else evolution.log_Yeq
    x_cd, x_kd = decoupling_points(preparation, x, Y, y, log_Yeq)
    x_cd, x_kd = x_cd if evolution.was_in_equilibrium else None, x_kd if evolution.was_thermal else None
    Oh2, budget = None, {}
    if not settings.KDonly:
        Oh2 = preparation.cosmology.normalization(settings.normalization) * model.mDM * float(Y[-1])
        budget = {source: Oh2 * float(error) for source, error in evolution.errors.items()}
        _warn_of_assumptions(preparation, evolution, x_cd)
    T_kd, M_cut = kinetic_decoupling(preparation, x, y if evolution.was_thermal else None)
    Yeq = np.exp(log_Yeq)
    return Result(
        Oh2=Oh2,
        Oh2_total=None if Oh2 is None else Oh2 * (2 if model.antiparticle else 1),
        Oh2_error=None if Oh2 is None else sum(budget.values()),
        Y=float(Y[-1]),
        y=None if y is None else float(y[-1]),
        y_error=None if y is None or evolution.y_error is None else float(y[-1] * evolution.y_error),
        x_cd=x_cd,
        x_kd=x_kd,
        x_start=evolution.x_start or float(x[0]),
        x_end=float(x[-1]),
        seconds=seconds,
        error_budget=budget,
        counts=evolution.counts,
        curves=Curves(
            x, Y, Yeq, y, None if y is None else equilibrium_y(preparation, x), evolution.Y_partners
        ),
        snapshots=evolution.snapshots,
        mean_p_over_T=evolution.mean_p_over_T,
        T_kd=T_kd,
        M_cut=M_cut,
        Y_partners={name: float(curve[-1]) for name, curve in evolution.Y_partners.items()},
        channel_shares=evolution.channel_shares,
    )


def _judge_error(preparation: Preparation, solver: str, evolution: Evolution) -> None:
    tolerance, only_y = preparation.settings.tolerance, preparation.settings.KDonly
    errors = {"": evolution.y_error or 0.0} if only_y else evolution.errors

    def described(parts: dict[str, float]) -> str:
        source = "" if only_y else f", mostly from the {max(parts, key=parts.__getitem__)}"
        return f"the relative error of {'y' if only_y else 'Oh2'} is {sum(parts.values()):.1e}{source}"

    # What follows the end is physics outside these equations: it is reported, but it is no failure. Nor is
    # a start that the scheme has judged already.
    outside = ("end", "start") if evolution.start_error else ("end",)
    numerical = {source: error for source, error in errors.items() if source not in outside}
    if not math.isfinite(sum(errors.values())):
        raise SolveError("The error of the solution could not be estimated.")
    if sum(numerical.values()) > max(USELESS_ERROR, 2 * tolerance):
        raise SolveError(f"The solution did not converge: {described(numerical)}.")
    if sum(errors.values()) > tolerance:
        preparation.warnings.append(
            f"{solver}: the tolerance {tolerance:g} was not met: {described(errors)}."
        )


def _warn_of_assumptions(preparation: Preparation, evolution: Evolution, x_cd: float | None) -> None:
    if x_cd is not None and x_cd < _LOWEST_MAXWELLIAN_X:
        preparation.warnings.append(
            f"Freeze-out starts below x = {_LOWEST_MAXWELLIAN_X}, where quantum statistics matter. "
            "The equations assume Maxwell-Boltzmann, and Oh2_error does not include that."
        )
    x, share = evolution.x, evolution.Y / evolution.Y[-1]
    x_first, era = (
        (x_cd, "freeze-out") if evolution.was_in_equilibrium else (x[np.argmax(share > 0.01)], "freeze-in")
    )
    if x_first is None:
        return
    table, m = preparation.cosmology.table, preparation.model.mDM
    x_frozen = x[np.argmax(np.abs(share - 1) < 0.01)]
    for left, side, edge in (
        (m / x_first > table.T[-1], "above", -1),
        (m / x_frozen < table.T[0], "below", 0),
    ):
        if left:
            preparation.warnings.append(
                f"Part of {era} lies {side} the table {table.name}, which ends at T = "
                f"{table.T[edge]:.3g} GeV. Its degrees of freedom are taken as constant from there."
            )

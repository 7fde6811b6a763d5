"""What a solver returns."""

from dataclasses import dataclass, field

from .._numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Curves:
    """The evolution against x = mDM/T. The nBE has no `y` or `yeq`. `Y_partners` is by the partner's name."""

    x: Array
    Y: Array
    Yeq: Array
    y: Array | None = None
    yeq: Array | None = None
    Y_partners: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The fBE's distribution at n values of `x`. The other arrays have shape (n, cells).

    q = p/sqrt(mDM T), `f` is the occupation number, and `q2f` is q^2 f scaled to unit integral over q.
    """

    x: Array
    q: Array
    f: Array
    q2f: Array


@dataclass(frozen=True, eq=False)
class RateCurves:
    """The rates against x: `sv` and `sv2` in GeV^-2, `gamma` and `H` in GeV. None where not computed.

    `over_H` has the rate per particle of each process, by its name, over H.
    """

    x: Array
    H: Array
    sv: Array | None = None
    sv2: Array | None = None
    gamma: Array | None = None
    over_H: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Result:
    """One solver's result. What does not apply is None.

    `Oh2` counts the particle alone, and `Oh2_total` a distinct antiparticle too. `Oh2_error` is the absolute
    numerical error of `Oh2`, and the sum of `error_budget`. `Y` and `y` are the values at `x_end`,
    as are `mean_p_over_T` and the yields `Y_partners`. `T_kd`, in GeV, is where the equilibrium's y is the
    final one, and `M_cut` the mass of the smallest halos, in solar masses. `channel_shares` has each
    channel's share of the annihilations. Both dictionaries are by name, and empty where they do not apply.
    """

    Oh2: float | None
    Oh2_total: float | None
    Oh2_error: float | None
    Y: float
    y: float | None
    y_error: float | None
    x_cd: float | None
    x_kd: float | None
    x_start: float
    x_end: float
    seconds: float
    error_budget: dict[str, float] = field(repr=False)
    counts: dict[str, int] = field(repr=False)
    curves: Curves = field(repr=False)
    snapshots: Snapshots | None = field(repr=False)
    mean_p_over_T: float | None = None
    T_kd: float | None = None
    M_cut: float | None = None
    Y_partners: dict[str, float] = field(default_factory=dict)
    channel_shares: dict[str, float] = field(default_factory=dict)


SCALARS = (
    "Oh2",
    "Oh2_total",
    "Oh2_error",
    "Y",
    "y",
    "y_error",
    "x_cd",
    "x_kd",
    "x_start",
    "x_end",
    "seconds",
    "mean_p_over_T",
    "T_kd",
    "M_cut",
)
NAMED = ("Y_partners", "channel_shares")  # the dictionaries of numbers, by names of the user's

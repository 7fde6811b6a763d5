"""Every setting, declared once. Validation, the help, the scaffold and the manual's table come from here."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from itertools import islice
from typing import Any

from ._errors import InputError, match_name, shown, suggestion
from ._units import is_per_mass, to_flag, to_number

SOLVERS = ("nBE", "cBE", "fBE")
MAX_SNAPSHOTS = 2000
MAX_CELLS = 1000
LOWEST_X = 1e-25  # the lightest dark matter at the Planck mass
LATEST_START = 500  # beyond this x, the equilibrium density underflows

Reader = Callable[[object, str], Any]


@dataclass(frozen=True)
class _Number:
    low: float
    high: float
    whole: bool = False
    unit: str = ""

    @property
    def valid(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}".rstrip()

    def __call__(self, value: object, where: str) -> float:
        number = to_number(value, where, self.unit)
        if not self.low <= number <= self.high or (self.whole and number != int(number)):
            kind = "a whole number" if self.whole else "a number"
            raise InputError(f"{where} must be {kind} from {self.valid}, not {shown(value)}.")
        return int(number) if self.whole else float(number)


class _SelfCrossSection:
    """A number in GeV^-2. One per mass stays text, since only the point knows mDM."""

    valid = '0 to 1e+30 GeV^-2, or as in "0.1 cm^2/g"'

    def __call__(self, value: object, where: str) -> float | str:
        if is_per_mass(value):
            return f"{_Number(0, 1e20, unit='cm^2/g')(value, where)!r} cm^2/g"
        return _Number(0, 1e30, unit="GeV^-2")(value, where)


def _choice(*valid: str) -> Reader:
    def read(value: object, where: str) -> str:
        name = match_name(str(value).strip(), valid)
        if name is None:
            raise InputError(
                f"{where} must be one of {', '.join(valid)}, not {shown(value)}. "
                + suggestion(str(value), valid)
            )
        return name

    return read


def _text(value: object, where: str) -> str:
    text = value.__fspath__() if hasattr(value, "__fspath__") else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{where} must be a name or a path, not {shown(value)}.")
    return text


def _items(value: object, where: str, most: int) -> list[object]:
    items: list[object] = [value]
    if isinstance(value, str):
        items = [word.strip() for word in value.strip("[] ").split(",")]
    elif isinstance(value, Iterable):
        items = list(islice(value, most + 1))
    if not 0 < len(items) <= most:
        raise InputError(f"{where} must list from 1 to {most} values, not {'more' if items else 'none'}.")
    return items


def read_solvers(value: object, where: str) -> tuple[str, ...]:
    chosen = {_choice(*SOLVERS)(item, where) for item in _items(value, where, 30)}
    return tuple(name for name in SOLVERS if name in chosen)


def _snapshots(value: object, where: str) -> tuple[float, ...]:
    return tuple(sorted({_Number(LOWEST_X, 1e20)(x, where) for x in _items(value, where, MAX_SNAPSHOTS)}))


def _columns(value: object, where: str) -> tuple[str, ...]:
    return tuple(_text(item, where) for item in _items(value, where, 30))


def _ignored(value: object, where: str) -> object:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return to_number(value, where, "")
    raise InputError(f"{where} must be a number, a flag or a string, not {shown(value)}.")


def _setting(default: object, read: Reader, meaning: str, group: str = "general") -> Any:
    return field(default=default, metadata={"read": read, "meaning": meaning, "group": group})


def _classic(default: object, read: Reader, meaning: str) -> Any:
    return _setting(default, read, meaning, "classic")


def _unused() -> Any:
    return _setting(None, _ignored, "A key of DRAKE's with no counterpart", "unused")


_ERROR, _SAFETY, _FIRST_STEP = _Number(1e-8, 0.5), _Number(0.1, 1), _Number(1e-12, 10)
_TEMPERATURE = _Number(1e-9, 1e19, unit="GeV")
_NEWTON, _NEWTON_JUMP = _Number(1e-12, 0.1), _Number(1e-3, 100)


@dataclass(frozen=True)
class Settings:
    """Resolved settings. None stands for automatic."""

    solvers: tuple[str, ...] = _setting(SOLVERS, read_solvers, "Which of nBE, cBE and fBE to run")
    tolerance: float = _setting(1e-3, _Number(1e-6, 0.1), "Relative error allowed on Oh2")
    start: str = _setting(
        "equilibrium",
        _choice("equilibrium", "empty"),
        "The initial state: equilibrium, or empty for freeze-in",
    )
    xmin: float | None = _setting(None, _Number(LOWEST_X, LATEST_START), "Start at this x = mDM/T")
    Tmax: float | None = _setting(None, _TEMPERATURE, "Start at this temperature, in place of xmin")
    xmax: float | None = _setting(None, _Number(1, 1e20), "Report the values at this x")
    qN: int | None = _setting(None, _Number(16, MAX_CELLS, whole=True), "Number of momentum cells in the fBE")
    snapshots: tuple[float, ...] | None = _setting(None, _snapshots, "Values of x at which the fBE stores f")
    dof: str = _setting("dof_Drees_etal.dat", _text, "Table of degrees of freedom: a bundled name or a path")
    dof_columns: tuple[str, ...] | None = _setting(None, _columns, "Names of that table's columns")
    fluid_w: float | None = _setting(
        None, _Number(-1 / 3, 2), "Pressure over density of an extra fluid: 1 for kination, 0 for matter"
    )
    fluid_Teq: float | None = _setting(None, _TEMPERATURE, "The T at which it is as dense as the plasma")
    fluid_TRH: float | None = _setting(None, _TEMPERATURE, "The T at which the plasma's H is its decay rate")
    closure: str | None = _setting(
        None,
        _choice("paper", "energy"),
        "The cBE's second moment: paper, or energy if there are self-interactions",
    )
    sigma_self: float | str | None = _setting(
        None, _SelfCrossSection(), "Cross-section of self-scattering, in place of the model's own"
    )
    sigma_self_w: float | None = _setting(
        None, _Number(1e-8, 1e8), "Divide sigma_self by (1 + (v/w)^2)^2, with this w in units of c"
    )
    normalization: str = _setting(
        "paper", _choice("paper", "entropy"), "Oh2/(mDM Y): the paper's constant, or from the table's entropy"
    )
    outpath: str | None = _setting(None, _text, "The HDF5 file that `drake run` writes")
    RelThermalAv: bool = _setting(True, to_flag, "Relativistic thermal averages in the nBE and cBE")
    Analyticsvtheta: bool = _setting(
        False, to_flag, "Take the fBE's angular average from the model's sv_theta"
    )
    FullCel: bool = _setting(False, to_flag, "The exact elastic collision term in place of Fokker-Planck's")
    KDonly: bool = _setting(False, to_flag, "Kinetic decoupling only: no annihilation, and no Oh2")
    scheme: str = _setting(
        "adaptive", _choice("adaptive", "classic"), "adaptive, or the paper's own algorithm: classic"
    )

    nBEerr: float = _classic(1e-3, _ERROR, "Largest relative gap between an Euler and a trapezoidal nBE step")
    cBEerr: float = _classic(1e-3, _ERROR, "The same for the cBE")
    fBEerr: float = _classic(1e-3, _ERROR, "The same for the fBE")
    cBEerrNewton: float | None = _classic(
        None, _NEWTON, "Relative change that ends Newton's iteration: cBEerr/10"
    )
    fBEerrNewton: float | None = _classic(None, _NEWTON, "The same for the fBE: fBEerr/10")
    cBEerrMaxNewton: float = _classic(0.4, _NEWTON_JUMP, "A larger relative Newton change shortens the step")
    fBEerrMaxNewton: float = _classic(0.4, _NEWTON_JUMP, "The same for the fBE")
    nBEsafety: float = _classic(0.9, _SAFETY, "Safety factor on the next nBE step")
    cBEsafety: float = _classic(0.9, _SAFETY, "The same for the cBE")
    fBEsafety: float = _classic(0.9, _SAFETY, "The same for the fBE")
    nBEhinit: float = _classic(1e-2, _FIRST_STEP, "First nBE step in x")
    cBEhinit: float = _classic(1e-2, _FIRST_STEP, "The same for the cBE")
    fBEhinit: float = _classic(1e-2, _FIRST_STEP, "The same for the fBE")
    qmin: float = _classic(1e-8, _Number(0, 0.1), "Lowest momentum of the grid, in q = p/sqrt(mDM T)")
    qmax: float = _classic(12.0, _Number(3, 100), "Highest momentum of the grid")
    qATOqB: float = _classic(
        0.1, _Number(1e-6, 100), "The grid turns comoving once abs(1 - yeq/y) reaches this"
    )
    gamcap: float = _classic(1e5, _Number(1, 1e30), "Above this gamma/H the fBE takes nBE steps")
    Nx: int = _classic(50, _Number(4, 10_000, whole=True), "Initial number of entries in a table of rates")
    iacc: float = _classic(
        1e-3, _Number(1e-8, 1), "Relative gap allowed between linear and cubic interpolation"
    )
    imax: int = _classic(10, _Number(0, 30, whole=True), "Most rounds of refining a table")
    pg: float = _classic(6.0, _Number(1, 12), "Precision goal of the integrals, in digits")

    plotPoints: object = _unused()
    plotMaxR: object = _unused()
    Np: object = _unused()
    nBEprevious: object = _unused()

    def __post_init__(self) -> None:
        if self.xmin is not None and self.xmax is not None and self.xmax <= self.xmin:
            raise InputError(f"xmax must be above xmin, but xmin = {self.xmin:g} and xmax = {self.xmax:g}.")
        if self.xmin is not None and self.Tmax is not None:
            raise InputError("xmin and Tmax both give the start, as xmin = mDM/Tmax. Keep one of them.")
        if self.sigma_self_w is not None and self.sigma_self is None:
            raise InputError("sigma_self_w shapes the setting sigma_self, which is not given.")
        if self.KDonly and self.start == "empty":
            raise InputError(
                'KDonly leaves out all that makes particles, so start = "empty" would stay empty.'
            )
        if self.KDonly and self.solvers == ("nBE",):
            raise InputError(
                "KDonly needs the cBE or the fBE in solvers: the nBE has no temperature to follow."
            )

    def as_dict(self) -> dict[str, Any]:
        """The settings that act under the chosen scheme, as plain JSON types."""
        values = {name: getattr(self, name) for name in _acting_under(self.scheme)}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    def acts(self, name: str) -> bool:
        return name in _acting_under(self.scheme)


@dataclass(frozen=True)
class Declaration:
    default: object
    read: Reader
    meaning: str
    group: str


DECLARED = {entry.name: Declaration(entry.default, **entry.metadata) for entry in fields(Settings)}


@cache
def _acting_under(scheme: str) -> tuple[str, ...]:
    return tuple(name for name, declared in DECLARED.items() if declared.group in ("general", scheme))


def read_settings(values: Mapping[str, object], places: Mapping[str, str]) -> tuple[Settings, list[str]]:
    """Validated settings and the notices about them. `places` says where each key was written."""
    resolved: dict[str, Any] = {}
    for key, value in values.items():
        name = match_name(key, DECLARED)
        if name is None:
            raise InputError(f"{places[key]}: unknown setting {shown(key)}. {suggestion(key, DECLARED)}")
        if name in resolved:
            raise InputError(f"{places[key]}: the setting {name} is given twice.")
        automatic = DECLARED[name].default is None and str(value).casefold() in ("auto", "automatic")
        if value is not None and not automatic:
            resolved[name] = DECLARED[name].read(value, f"{places[key]}: {name}")
    try:
        settings = Settings(**resolved)
    except InputError as error:
        involved = [places[key] for key in values if key.casefold() in str(error).casefold()]
        raise InputError(f"{' and '.join(dict.fromkeys(involved))}: {error}") from None
    unused = [name for name in resolved if not settings.acts(name)]
    return settings, [f"The {settings.scheme} scheme does not use {', '.join(unused)}."] if unused else []

"""What a user asks a picture to show."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from matplotlib.axes import Axes

from .._errors import InputError, match_name, shown
from .._settings import read_solvers
from .._units import bare_number, to_number
from .naming import Name

_MOST_PANELS = 6


@dataclass(frozen=True)
class Choice:
    """The arguments of `plot`, unchecked. None leaves the choice to drake."""

    quantity: str | Iterable[str] | None = None
    solvers: object = None
    xlim: object = None
    ylim: object = None

    def solvers_among(self, present: Collection[str]) -> list[str]:
        if self.solvers is None:
            return list(present)
        chosen = read_solvers(self.solvers, "The plot's solvers")
        if absent := [solver for solver in chosen if solver not in present]:
            raise InputError(
                f"There is no result of the {absent[0]} to draw. There is: {', '.join(present)}."
            )
        return list(chosen)

    def quantities_among(self, present: Collection[str], usual: list[str]) -> list[str]:
        if self.quantity is None:
            return usual
        given = self.quantity
        if isinstance(given, str) and given not in present:
            given = given.split(",")
        words = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        names = [match_name(str(word).strip(), present) for word in words]
        if None in names:
            raise InputError(
                f"There is no quantity {shown(words[names.index(None)])} to draw for this result and these "
                f"solvers. Choose from {', '.join(present)}."
            )
        if not 0 < len(names) <= _MOST_PANELS:
            raise InputError(f"A picture shows from 1 to {_MOST_PANELS} quantities, not {len(names)}.")
        return list(dict.fromkeys(filter(None, names)))

    def limits(self, which: str, name: Name | None = None) -> tuple[float, float] | None:
        """The range of the "x" or "y" axis, in its own unit. An end may be written with another."""
        given, where = getattr(self, f"{which}lim"), f"The plot's {which}lim"
        if given is None:
            return None
        ends = given.replace(",", ":").split(":") if isinstance(given, str) else given
        if not isinstance(ends, Collection) or len(ends) != 2:
            raise InputError(f"{where} must be two numbers, as in 10:1000, not {shown(given)}.")
        low, high = (_in_unit(end, where, name or Name("")) for end in ends)
        if not low < high:
            raise InputError(f"{where} must have its lower end first, not {shown(given)}.")
        return low, high


def _in_unit(value: object, where: str, name: Name) -> float:
    if isinstance(value, str) and bare_number(value) is None and name.unit:
        is_energy = name.unit.casefold().endswith(("ev", "ev/c^2")) and "/" not in name.unit[:2]
        return to_number(value, where, "GeV" if is_energy else "GeV^-2") / name.size
    return float(to_number(value, where, ""))


def set_limits(axes: Axes, which: str, limits: tuple[float, float] | None) -> None:
    """A range that reaches zero makes the axis linear."""
    if limits is None:
        return
    if limits[0] <= 0 and getattr(axes, f"get_{which}scale")() == "log":
        getattr(axes, f"set_{which}scale")("linear")
    getattr(axes, f"set_{which}lim")(limits)

"""The words, symbols, numbers and units in a picture."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.mathtext import MathTextParser

from .._errors import InputError
from .._records.notation import Notation
from .._units import PER_MASS, to_number

_LONGEST_LABEL = 100
_RAISED = {"^-2": "$^{-2}$", "^3": "$^3$", "^2": "$^2$", "cm3": "cm$^3$", "s-1": "s$^{-1}$"}
# For the settings, and for files that store no symbols.
_USUAL = {
    "mDM": Notation(r"m_\chi", "GeV"),
    "Tmax": Notation(r"T_\mathrm{max}", "GeV"),
    "fluid_w": Notation("w"),
    "fluid_Teq": Notation(r"T_\mathrm{eq}", "GeV"),
    "fluid_TRH": Notation(r"T_\mathrm{RH}", "GeV"),
    "sigma_self": Notation(r"\sigma_\mathrm{self}", "GeV^-2"),
}


def plain(text: str, limit: int = 40) -> str:
    """A user's text, which is never read as mathematics."""
    text = "".join(c if c.isprintable() else " " for c in text[: limit + 1])
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


def number_text(value: float, as_power: bool = False) -> str:
    if value == 0 or (1e-3 <= abs(value) < 1e4 and not as_power):
        return f"${value:.6g}$"
    mantissa, exponent = f"{value:.5e}".split("e")
    factor = {1.0: "", -1.0: "-"}.get(float(mantissa), rf"{float(mantissa):g}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"


def three_digits(value: float) -> str:
    """For use inside a formula."""
    mantissa, _, exponent = f"{value:#.3g}".partition("e")
    return mantissa.rstrip(".") + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return number_text(value) if isinstance(value, float) else plain(str(value))


@dataclass(frozen=True)
class Name:
    """How a key is shown. `symbol` is ready to be drawn, and `size` is the `unit` in powers of GeV."""

    symbol: str
    unit: str = ""
    size: float = 1.0

    @property
    def unit_text(self) -> str:
        text = plain(self.unit)
        for written, raised in _RAISED.items():
            if written in text:
                text = text.replace(written, raised)
        return text

    @property
    def axis_label(self) -> str:
        return f"{self.symbol} [{self.unit_text}]" if self.unit else self.symbol

    def assignment(self, value: object) -> str:
        """`value` is in powers of GeV."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            return f"{self.symbol} = {value_text(value)}"
        return f"{self.symbol} = {value_text(value / self.size)} {self.unit_text}".strip()


class Names:
    """Gives each key's `Name`. `warnings` tells of the labels that could not be used."""

    def __init__(self, notation: Mapping[str, Notation], declared_units: Mapping[str, str]) -> None:
        self._notation, self._declared_units = notation, declared_units
        self.warnings: list[str] = []

    def __call__(self, key: str) -> Name:
        own, usual = self._notation.get(key, Notation()), _USUAL.get(key, Notation())
        symbol = self._symbol(key, own.label or usual.label)
        if self._declared_units.get(key) == PER_MASS:  # a scan stores such an axis in this unit
            return Name(symbol, PER_MASS)
        for unit in filter(None, (own.unit, self._declared_units.get(key), usual.unit)):
            try:
                return Name(symbol, unit, to_number(f"1 {unit}", key))
            except InputError:
                continue
        return Name(symbol)

    def _symbol(self, key: str, label: str) -> str:
        label = label.strip().strip("$")
        if label and _is_formula(label):
            return f"${label}$"
        warning = f"The label of {key} is no formula that matplotlib can draw, so its name is shown."
        if label and warning not in self.warnings:
            self.warnings.append(warning)
        return plain(key)


def _is_formula(label: str) -> bool:
    if len(label) > _LONGEST_LABEL or "$" in label or not label.isprintable():
        return False
    try:
        MathTextParser("path").parse(f"${label}$")
    except (ValueError, RecursionError):
        return False
    return not label.endswith("\\")

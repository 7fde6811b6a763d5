"""Numbers and flags as people write them, converted to GeV and GeV^-2."""

import math
import re
from dataclasses import dataclass
from numbers import Real

from ._errors import InputError, shown
from ._python_values import single_value

CM3_PER_S = 1 / 1.16733e-17
PICOBARN = 1 / 3.89379e8
PER_MASS = "cm^2/g"  # the one unit that is not converted to a power of GeV, since that takes the mass
CM2_PER_G = 1e36 * PICOBARN * 1.78266e-24  # in GeV^-3; the last factor is a GeV in grams

ENERGY_EXPONENTS = {"eV": -9, "keV": -6, "MeV": -3, "GeV": 0, "TeV": 3}
_BARN_EXPONENTS = {"ab": -6, "fb": -3, "pb": 0, "nb": 3, "ub": 6, "mb": 9, "barn": 12}
_MAX_LENGTH = 400  # room for every digit of the largest float

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
    | dict.fromkeys("\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "u")
    | {"\N{ZERO WIDTH SPACE}": ""}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789+-")
_TEN_TO_THE = r"10\^[({]?(?P<%s>[+-]?[0-9]+)[)}]?"
_NUMBER = re.compile(
    rf"""(?P<sign>[+-]?)
    (?: {_TEN_TO_THE % "alone"}
      | (?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)
        (?: (?:[eEdD]|\*\^)(?P<exponent>[+-]?[0-9]+) | [ ]?[*x ][ ]?{_TEN_TO_THE % "times"} )?
    )""",
    re.VERBOSE,
)
# The power of ten before a column's unit. astropy writes it as 1e-26.
_FACTOR = re.compile(rf"[*x]? ?(?:{_TEN_TO_THE % 'power'}|1e(?P<exponent>[+-]?[0-9]+)(?= ))")
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE)


@dataclass(frozen=True)
class _Unit:
    """`factor` 10^`exponent` of `dimension`. The power of ten is apart so that 9 MeV is exactly 0.009."""

    dimension: str
    exponent: int = 0
    factor: float = 1


def _unit_table() -> dict[str, _Unit]:
    """Units by their spelling without spaces, carets, stars and brackets."""
    units = {name: _Unit("GeV^-2", exponent, PICOBARN) for name, exponent in _BARN_EXPONENTS.items()}
    units |= {f"{name}arn": unit for name, unit in units.items() if name != "barn"}  # astropy's pbarn
    units["cm2"] = _Unit("GeV^-2", 36, PICOBARN)
    for area, exponent in ("cm2/g", 0), ("cm2g-1", 0), ("m2/kg", 1), ("m2kg-1", 1):
        units[area] = _Unit("cm^2/g", exponent)
    for volume, exponent in ("cm3", 0), ("m3", 6):
        for per_second in "/s", "/sec", "s-1", "sec-1":
            units[volume + per_second] = _Unit("GeV^-2", exponent, CM3_PER_S)
    for name, exponent in ENERGY_EXPONENTS.items():
        units |= dict.fromkeys([name, f"{name}/c2"], _Unit("GeV", exponent))
        units |= dict.fromkeys([f"{name}-2", f"/{name}2", f"1/{name}2"], _Unit("GeV^-2", -2 * exponent))
    return units


_UNITS = _unit_table()
# Only the letter case tells milli from mega, so those must be spelt exactly.
_FOLDED_UNITS = {name.lower(): unit for name, unit in _UNITS.items() if not re.search("MeV|mb", name)}
_SPELLINGS = {name.lower() for name in _UNITS}
_EXPECTED = {
    "GeV": "an energy: a number in GeV, or one with eV, keV, MeV, GeV or TeV",
    "GeV^-2": "a cross-section: a number in GeV^-2, or one with cm^3/s, pb or GeV^-2",
    "cm^2/g": "a cross-section per mass, in cm^2/g",
    "": "a number without a unit",
    None: "a number in powers of GeV, or one with eV, keV, MeV, GeV, TeV, cm^3/s, pb or GeV^-2",
}


def to_number(value: object, where: str, unit: str | None = None) -> int | float:
    """A finite number in GeV or GeV^-2, from a number or from text such as "500 MeV".

    `unit` is the key's own: "GeV", "GeV^-2", "" if it has none, or None if that is not known.
    """
    value = single_value(value, where)
    if isinstance(value, str):
        return _from_text(value, where, unit)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{where}: expected {_expected(unit)}; got {shown(value)}.")
    return _finite(value, value, where)


def looks_numeric(text: str) -> bool:
    """Whether the text starts like a number, so that it is one or is a mistake."""
    plain = _plain(text)
    return bool(re.match(r"[+-]? ?[.,]?\d", plain) or _NOT_FINITE.fullmatch(plain))


def is_unit(text: str) -> bool:
    """Whether the text is a unit, a power of ten, or both, as `10^-26 cm^3/s`. meV counts, to be refused."""
    plain = _plain(text)
    if factor := _FACTOR.match(plain):
        plain = plain[factor.end() :]
    spelling = _spelling(plain).lower()
    return spelling in _SPELLINGS if spelling else factor is not None


def is_per_mass(value: object) -> bool:
    """Whether this is text that ends in a unit of cross-section per mass, as "0.1 cm^2/g" does."""
    spelling = _spelling(_plain(value)).lower() if isinstance(value, str) else ""
    return any(spelling.endswith(name) for name, unit in _UNITS.items() if unit.dimension == "cm^2/g")


def bare_number(text: str) -> int | float | None:
    """The value of text that is a finite number and nothing else."""
    try:
        return _from_text(text, "", "")
    except InputError:
        return None


def to_flag(value: object, where: str) -> bool:
    """True or false, from a bool or from the word in any letter case."""
    value = single_value(value, where)
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    raise InputError(f"{where}: expected true or false; got {shown(value)}.")


def _expected(unit: str | None) -> str:
    return _EXPECTED.get(unit, f"a number in {unit}, written without the unit")


def _plain(text: str) -> str:
    """The text with ASCII signs, `^` for superscripts, and single spaces."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda raised: "^" + raised[0].translate(_LOWERED), text)
    return " ".join(text.translate(_TYPOGRAPHY).replace("**", "^").split())


def _finite(number: float | Real, given: object, where: str) -> int | float:
    try:
        if math.isfinite(number):
            return number if isinstance(number, int) else float(number)
    except OverflowError:
        pass
    raise InputError(f"{where}: expected a finite number, below 1.8e308 in size; got {shown(given)}.")


def _from_text(text: str, where: str, declared: str | None) -> int | float:
    plain = _plain(text) if len(text) <= _MAX_LENGTH else ""
    if _NOT_FINITE.fullmatch(plain):
        return _finite(math.nan, text, where)
    if re.match(r"[+-]?[0-9.]*,[0-9]", plain):
        raise InputError(
            f"{where}: {shown(text)} has a comma, which could be a decimal comma or separate thousands. "
            "Write a decimal point and no separators, as in 1.5 or 1500."
        )
    number = _NUMBER.match(plain)
    suffix = plain[number.end() :].strip() if number else ""
    scale = 0
    if number and plain[number.end() :][:1] == " " and (factor := _FACTOR.match(suffix)):
        scale, suffix = int(factor["power"] or factor["exponent"]), suffix[factor.end() :].strip()
    if not number or not re.match(r"$|[*\[( ]*(1? ?/ ?)?[^\W\d_]", suffix):
        raise InputError(f"{where}: expected {_expected(declared)}; got {shown(text)}, which is no number.")
    unit = _find_unit(suffix, text, where, declared) if suffix else _Unit("")
    digits = number["digits"] or "1"
    power = number["alone"] or number["exponent"] or number["times"]
    if digits.isdigit() and power is None and (scale, unit.exponent, unit.factor) == (0, 0, 1):
        return _finite(int(number["sign"] + digits), text, where)
    result = float(f"{number['sign']}{digits}e{int(power or 0) + scale + unit.exponent}") * unit.factor
    if result == 0 and digits.strip("0."):
        raise InputError(f"{where}: {shown(text)} is too small to represent. Write 0, or at least 1e-308.")
    return _finite(result, text, where)


def _spelling(unit: str) -> str:
    return re.sub(r"[ ^*(){}\[\]]", "", unit)


def _find_unit(suffix: str, text: str, where: str, declared: str | None) -> _Unit:
    spelling = _spelling(suffix)
    unit = _UNITS.get(spelling) or _FOLDED_UNITS.get(spelling.lower())
    if unit is None and "mev" in spelling.lower() and re.sub("(?i)mev", "MeV", spelling) in _UNITS:
        raise InputError(
            f"{where}: the unit of {shown(text)} is ambiguous. Write MeV for 1e6 eV; give meV as 1e-3 eV."
        )
    if unit is None:
        raise InputError(
            f"{where}: unknown unit {shown(suffix)} in {shown(text)}. Expected {_expected(declared)}."
        )
    if unit.dimension == "cm^2/g" and declared != unit.dimension:
        raise InputError(
            f"{where}: {shown(text)} is a cross-section per mass, which only the setting sigma_self takes. "
            f"Expected {_expected(declared)}."
        )
    if declared not in (None, unit.dimension):
        kind = "an energy" if unit.dimension == "GeV" else "a cross-section"
        raise InputError(f"{where}: {shown(text)} is {kind}. Expected {_expected(declared)}.")
    return unit

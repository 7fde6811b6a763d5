"""Physical checks that a degrees-of-freedom table's columns are what they are called."""

from typing import NoReturn

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .._physics.dof_relations import first_law_violation, geff_from_gstar, sqrt_gstar
from .dof_columns import HOW_TO_NAME

_PHOTON_STATES = 2
# Published tables miss d rho = T ds by up to 1%, and by at least twice as much with their columns swapped.
_CLEARLY_SMALLER = 0.6
_ROUNDING = 2e-3
_SAME_QUANTITY = 0.03


def identify_gstar(T: Array, heff: Array, geff: Array | None, column: Array, source: str) -> str:
    """What a header means by "gstar": authors use it for g*, for its square root, and for geff."""
    roots = {"sqrt_gstar": column, "gstar": np.sqrt(column)}
    if geff is not None:
        expected = sqrt_gstar(T, heff, geff)
        fitting = [name for name, root in roots.items() if _agree(root, expected)]
    else:
        readings = {name: geff_from_gstar(T, heff, root) for name, root in roots.items()} | {"geff": column}
        misses = {name: first_law_violation(T, heff, reading) for name, reading in readings.items()}
        best, second, _ = sorted(misses, key=misses.__getitem__)
        equivalent = np.allclose(readings[best], readings[second], rtol=1e-4)
        clear = equivalent or misses[best] < _CLEARLY_SMALLER * misses[second]
        fitting = [best] if clear and misses[best] < _SAME_QUANTITY else []
    if len(fitting) != 1:
        _refuse(
            source, "gstar is ambiguous: it may be g*, sqrt(g*) or geff, and the numbers do not settle it."
        )
    return fitting[0]


def check_entropy_rises(T: Array, heff: Array, lines: Array, source: str) -> None:
    falling = np.flatnonzero(np.diff(np.log(heff) + 3 * np.log(T)) <= 0)
    if falling.size:
        _refuse(f"{source}, line {lines[falling[0] + 1]}", "the entropy density, heff T^3, must rise with T.")


def check_heff_and_geff(T: Array, heff: Array, geff: Array, source: str) -> None:
    for name, values in ("heff", heff), ("geff", geff):
        if not np.isfinite(values).all() or values.min() < _PHOTON_STATES * (1 - _ROUNDING):
            _refuse(
                source,
                f"{name} reaches {values.min():.4g}, but photons alone give 2. "
                "Is that column a square root, or another quantity?",
            )
    power = np.median(np.log(geff) / np.log(heff))
    if not 2 / 3 < power < 3 / 2:
        _refuse(
            source,
            f"geff should be close to heff, but is about heff^{power:.2g}. Is one column a square root?",
        )
    miss = first_law_violation(T, heff, geff)
    if miss > _ROUNDING and first_law_violation(T, geff, heff) < _CLEARLY_SMALLER * miss:
        _refuse(source, "heff and geff seem swapped: they obey d rho = T ds only the other way round.")


def check_gstar(T: Array, heff: Array, geff: Array, root: Array, source: str) -> None:
    if not _agree(root, sqrt_gstar(T, heff, geff)):
        _refuse(source, 'the g* column disagrees with heff and geff. If those two are right, call it "skip".')


def check_temperature_is_GeV(T: Array, heff: Array, source: str) -> None:
    """For a T without a unit. The Standard Model's heff passes 40 at 0.2 GeV."""
    if heff.min() < 20 and heff.max() > 50:
        crossing = T[np.argmax(heff > 40)]
        if not 5e-3 < crossing < 20:
            _refuse(
                source,
                f"T has no unit and does not seem to be in GeV: heff passes 40 at T = {crossing:.4g}, "
                'not near 0.2. Call the column "T[MeV]", or "T[GeV]" if that is right.',
            )


def _agree(a: Array, b: Array) -> bool:
    return bool(np.median(np.abs(a / b - 1)) < _SAME_QUANTITY)


def _refuse(where: str, problem: str) -> NoReturn:
    raise InputError(f"{where}: {problem} {HOW_TO_NAME}")

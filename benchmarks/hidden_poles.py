"""How narrow and how weak a pole on a background can be, and still be found without `poles`."""

from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from drake_cli import prepare
from drake_cli._numerics.arrays import Array

from .report import table

_POSITIONS = 40
_WIDTHS = (1e-6, 1e-9, 1e-12)
_SHARES = (1, 1e-2, 1e-4, 1e-6)
_KNOTS = np.geomspace(4e4, 4e8, 300)
_BACKGROUNDS: dict[str, Callable[[Array], Array]] = {
    "smooth": lambda s: 4e4 / s,
    "a table, interpolated linearly": lambda s: np.interp(s, _KNOTS, 4e4 / _KNOTS),
}


def _average(mass: float, width: float, height: float, background: str | None, declared: bool) -> float:
    def sv(s: Array) -> Array:
        pole = (mass * width) ** 2 / ((s - mass**2) ** 2 + (mass * width) ** 2)
        return np.asarray(height * pole + (_BACKGROUNDS[background](s) if background else 0))

    model = SimpleNamespace(sv=sv, poles=[(mass, width)] if declared else None)
    return float(prepare(model, {"mDM": 100}, {"solvers": "nBE"}).sv(20))


def _is_found(mass: float, width: float, share: float, background: str) -> bool:
    height = share / _average(mass, width, 1, None, True)
    declared, hidden = (_average(mass, width, height, background, flag) for flag in (True, False))
    return abs(hidden - declared) < 0.05 * share


def main() -> None:
    masses = 200 * (1 + np.geomspace(1e-4, 0.15, _POSITIONS))
    rows = [
        [
            name,
            f"{width:g}",
            *(str(sum(_is_found(M, width * M, share, name) for M in masses)) for share in _SHARES),
        ]
        for name in _BACKGROUNDS
        for width in _WIDTHS
    ]
    table(
        f"Undeclared poles found, of {_POSITIONS}, by their <sigma v> at x = 20 over the background's",
        ["Background", "Width/mass", *(f"{share:g}" for share in _SHARES)],
        rows,
    )


if __name__ == "__main__":
    main()

"""Oh2 with the exact elastic term against Fokker-Planck's, for each model that has an amplitude or a W."""

from .cases import CASES
from .report import table

_NAMES = (
    "vres-below-pole",
    "vres-light-bath",
    "vres-far-below-pole",
    "se-near-first-resonance",
    "th-1.05",
    "th-1.15",
    "singlet-57",
    "singlet-57-A",
    "singlet-62.55",
)


def main() -> None:
    rows = []
    for case in (CASES[name] for name in _NAMES):
        approximate, exact = (case.solve(FullCel=flag, tolerance=1e-4).results for flag in (False, True))
        values = [
            approximate["nBE"].Oh2 or 0,
            *(run[s].Oh2 or 0 for s in ("cBE", "fBE") for run in (approximate, exact)),
        ]
        point = ", ".join(
            f"{key} = {value}" if isinstance(value, str) else f"{key} = {value:g}"
            for key, value in case.parameters.items()
        )
        rows.append(
            [case.model, point, *(f"{value:#.4g}" for value in values), f"{values[4] / values[3] - 1:+.1%}"]
        )
    header = ["Model", "Point", "nBE", "cBE, FP", "cBE, exact", "fBE, FP", "fBE, exact", "Change in the fBE"]
    table("Oh2 at xmax = 1e8", header, rows)


if __name__ == "__main__":
    main()

"""The largest deviations from the reference cases and from other codes."""

import numpy as np

from drake_cli import solve
from drake_cli._physics.cosmology import PAPER_NORMALIZATION
from drake_cli._settings import SOLVERS

from .cases import CASES
from .outside_values import OUTSIDE_VALUES
from .reference import REFERENCE_CASES
from .report import table

# The singlet with qcd = "B", by (mDM, lam). L. Morrison's freezeframe: nBE, cBE, fBE from x = 10 to 1e6.
FREEZEFRAME = {
    (45, 1.755570e-1): (0.118827, 0.118852, 0.118857),
    (55, 6.309969e-3): (0.118799, 0.234437, 0.270536),
    (57, 2.474826e-3): (0.118799, 0.613486, 0.790919),
    (62, 2.601916e-4): (0.118800, 0.206858, 0.228019),
    (62.55, 8.882341e-4): (0.118800, 0.038483, 0.025575),
    (63, 9.720639e-3): (0.118800, 0.104416, 0.104464),
}
# The nBE of micrOMEGAs 6.0, of DarkSUSY 6.2.2, and of a separate solver with our formulas and constant.
SINGLET_NBE = {
    (70, 0.05): (0.20992, 0.21192, 0.21083),
    (100, 0.04): (0.09714, 0.09431, 0.09541),
    (200, 0.06): (0.11148, 0.10754, 0.11254),
    (500, 0.15): (0.11938, 0.10754, 0.11740),
    (1000, 0.3): (0.12394, 0.12321, 0.12271),
}
# Each code's Oh2/(mDM Y), over ours.
FREEZEFRAME_SCALE, MICROMEGAS_SCALE, DARKSUSY_SCALE = (
    np.array([2.7648e8, 2.742e8, 2.7715e8]) / PAPER_NORMALIZATION
)


def singlet(point: tuple[float, float], **settings: object) -> list[float]:
    run = solve("ScalarSingletDM", {"mDM": point[0], "lam": point[1]}, settings)
    return [result.Oh2 or 0 for result in run.results.values()]


def _worst(deviations: list[float]) -> str:
    return f"{max(map(abs, deviations)):.0e}" if deviations else "-"


def separate_solvers() -> None:
    """Each row is a list of runs, with the expected Oh2 by solver."""
    rows = {
        f"the paper's models, at tolerance = {tolerance:g}": [
            (case.solve(tolerance=tolerance), dict(zip(SOLVERS, case.Oh2, strict=True)))
            for case in CASES.values()
        ]
        for tolerance in (1e-3, 1e-4)
    }
    for case in REFERENCE_CASES.values():
        rows.setdefault(f"`{case.topic}.toml`", []).append((case.solve(), case.Oh2))
    cells = []
    for name, pairs in rows.items():
        deviations = [
            [(run.results[solver].Oh2 or 0) / Oh2[solver] - 1 for run, Oh2 in pairs if solver in Oh2]
            for solver in SOLVERS
        ]
        cells.append([name, str(len(pairs)), *map(_worst, deviations)])
    table("Largest relative deviation of Oh2", ["Cases", "Points", *SOLVERS], cells)


def singlet_in_other_codes() -> None:
    ratios = [FREEZEFRAME_SCALE * np.divide(singlet(p, xmin=10, xmax=1e6), v) for p, v in FREEZEFRAME.items()]
    worst = [_worst(list(column - 1)) for column in np.transpose(ratios)]
    table("The singlet near the pole", ["Against", *SOLVERS], [["freezeframe", *worst]])
    rows = []
    for point, (micromegas, darksusy, _) in SINGLET_NBE.items():
        (Oh2,) = singlet(point, solvers="nBE")
        deviations = (Oh2 * MICROMEGAS_SCALE / micromegas - 1, Oh2 * DARKSUSY_SCALE / darksusy - 1)
        rows.append([*(f"{value:g}" for value in point), f"{Oh2:.5f}", *(f"{d:+.1%}" for d in deviations)])
    table(
        "The singlet's nBE", ["mDM", "lam", "Oh2", "Against micrOMEGAs 6.0", "Against DarkSUSY 6.2.2"], rows
    )


def beyond_the_paper() -> None:
    rows = [
        [value.what, value.code, f"{value.theirs:.6g}", f"{value.ours() / value.theirs - 1:+.0e}"]
        for value in OUTSIDE_VALUES
    ]
    table("Beyond the paper", ["Quantity", "Code", "Their value", "drake's deviation"], rows)


def main() -> None:
    singlet_in_other_codes()
    beyond_the_paper()
    separate_solvers()


if __name__ == "__main__":
    main()

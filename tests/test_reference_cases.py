"""Against an independent solver of the same equations, and against other codes."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.cases import CASES, FOKKER_PLANCK
from drake_cli import prepare, solve

REFERENCE_ERROR = 2e-5  # its own convergence, and six printed digits
OUR_CONSTANT = 2.755e8
FOREIGN = Path(__file__).parents[2] / "shared" / "data" / "foreign"


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
@pytest.mark.parametrize("name", CASES)
def test_error_is_within_tolerance_and_covers_the_deviation(name, tolerance):
    case = CASES[name]
    results = case.solve(tolerance=tolerance).results
    for result, Oh2 in zip(results.values(), case.Oh2, strict=True):
        assert abs(result.Oh2 - Oh2) <= result.Oh2_error + REFERENCE_ERROR * Oh2
        assert result.Oh2_error <= tolerance * Oh2
        assert result.Oh2_error == pytest.approx(sum(result.error_budget.values()))
    for solver, y in zip(("cBE", "fBE"), case.y, strict=True):
        assert abs(results[solver].y - y) <= results[solver].y_error + 6e-5 * y  # y has five digits
        assert results[solver].y_error <= 10 * tolerance * y


@pytest.mark.parametrize("case", FOKKER_PLANCK, ids=lambda case: case.name)
def test_rates(case):
    rates = prepare(case.model, case.parameters)
    x, *expected = np.transpose(case.rates)
    for function, values in zip((rates.sv, rates.sv2, rates.gamma), expected, strict=True):
        np.testing.assert_allclose(function(x), values, rtol=1e-5)  # the reference's convergence


@pytest.mark.parametrize("case", FOKKER_PLANCK, ids=lambda case: case.name)
def test_work_stays_within_budget(case):
    """About 1.5 times the most that any case needs, so that a slowdown fails without a clock."""
    counts = {solver: result.counts for solver, result in case.solve().results.items()}
    budgets = {"nBE": (180, 700), "cBE": (200, 450), "fBE": (300, 340)}
    for solver, (steps, factorisations) in budgets.items():
        assert 0 < counts[solver]["steps"] <= steps
        assert 0 < counts[solver]["factorisations"] <= factorisations
    assert counts["fBE"]["cells"] <= 60


@pytest.mark.parametrize(
    ("mDM", "lam", "expected"),
    [
        (45, 1.755570e-1, (0.118827, 0.118852, 0.118857)),
        (55, 6.309969e-3, (0.118799, 0.234437, 0.270536)),
        (57, 2.474826e-3, (0.118799, 0.613486, 0.790919)),
        (62, 2.601916e-4, (0.118800, 0.206858, 0.228019)),
        (62.55, 8.882341e-4, (0.118800, 0.038483, 0.025575)),
        (63, 9.720639e-3, (0.118800, 0.104416, 0.104464)),
    ],
)
def test_singlet_against_freezeframe(mDM, lam, expected):
    """L. Morrison's freezeframe, which is good to 0.1% and has the constant 2.7648e8."""
    run = solve("ScalarSingletDM", {"mDM": mDM, "lam": lam}, {"xmin": 10, "xmax": 1e6})
    ours = [result.Oh2 * 2.7648e8 / OUR_CONSTANT for result in run.results.values()]
    np.testing.assert_allclose(ours, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("mDM", "lam", "micromegas", "same_formulas"),
    [
        (70, 0.05, 0.20992, 0.21083),
        (100, 0.04, 0.09714, 0.09541),
        (200, 0.06, 0.11148, 0.11254),
        (500, 0.15, 0.11938, 0.11740),
        (1000, 0.3, 0.12394, 0.12271),
    ],
)
def test_singlet_against_micromegas(mDM, lam, micromegas, same_formulas):
    Oh2 = solve("ScalarSingletDM", {"mDM": mDM, "lam": lam}, {"solvers": "nBE"}).results["nBE"].Oh2
    assert Oh2 * 2.742e8 / OUR_CONSTANT == pytest.approx(micromegas, rel=0.025)  # its Higgs widths differ
    assert Oh2 == pytest.approx(same_formulas, rel=2e-4)  # five digits, and our error


@pytest.mark.parametrize(("wave", "term"), [("swave", "a"), ("pwave", "b")])
def test_thermal_cross_section_of_darksusy(wave, term):
    path = FOREIGN / f"thermal_sigmav_Majorana_SM_{wave}.dat"
    if not path.exists():
        pytest.skip("DarkSUSY's table is not at hand")
    for _, mDM, sv, *_ in np.loadtxt(path, skiprows=2)[::7]:
        run = solve("WIMP", {"mDM": mDM, "a": 0, term: f"{sv} cm^3/s"}, {"solvers": "nBE"})
        # Its constant is 2.7715e8, and the masses reach the QCD transition, where codes differ by 0.4%.
        assert run.results["nBE"].Oh2 * 2.7715e8 / OUR_CONSTANT == pytest.approx(0.120, rel=6e-3)

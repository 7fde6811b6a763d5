"""Against separate solvers of the same equations, and against other codes."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import validation as other
from benchmarks.cases import CASES, FOKKER_PLANCK
from benchmarks.outside_values import OUTSIDE_VALUES
from benchmarks.reference import REFERENCE_CASES, ReferenceCase
from drake_cli import prepare, solve
from places import FOREIGN
from simple_runs import TOLERANCE

REFERENCE_ERROR = 2e-5  # its own convergence, and six printed digits


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
@pytest.mark.parametrize("name", CASES)
def test_error_is_within_tolerance_and_covers_the_deviation(name, tolerance):
    case = CASES[name]
    results = case.solve(tolerance=tolerance).results
    assert list(results) == ["nBE", "cBE", "fBE"]
    for result, Oh2 in zip(results.values(), case.Oh2, strict=True):
        assert abs(result.Oh2 - Oh2) <= result.Oh2_error + REFERENCE_ERROR * Oh2
        assert result.Oh2_error <= tolerance * Oh2
    for solver, y in zip(("cBE", "fBE"), case.y, strict=True):
        assert abs(results[solver].y - y) <= results[solver].y_error + 6e-5 * y  # y has five digits
        assert results[solver].y_error <= 10 * tolerance * y


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_beyond_the_paper_at_the_default_tolerance(name):
    case = REFERENCE_CASES[name]
    assert case.shortfalls(case.solve(), TOLERANCE) == []


def test_the_comparison_with_a_case_notices_each_shortfall():
    Oh2, y = CASES["wimp-s-wave"].Oh2[1], CASES["wimp-s-wave"].y[0]
    settings = {"solvers": "cBE", "xmax": 1e8}
    case = ReferenceCase(
        "", "", "WIMP", CASES["wimp-s-wave"].parameters, settings, {"cBE": Oh2}, 0, {"cBE": y}
    )
    run = case.solve()
    assert case.shortfalls(run, TOLERANCE) == []
    for change, words in [
        ({"Oh2": {"cBE": Oh2 * (1 + 0.9 * TOLERANCE)}}, "Oh2 is off"),  # beyond the claimed error alone
        ({"Oh2": {"fBE": Oh2}}, "no result"),
        ({"y": {"cBE": 1.01 * y}}, "y is"),
        ({"Y_psi": {"cBE": 1e-14}}, "Y_psi is None"),
    ]:
        (shortfall,) = replace(case, **change).shortfalls(run, TOLERANCE)
        assert words in shortfall
    assert "exceeds the tolerance" in " ".join(case.shortfalls(run, 1e-8))


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3])
def test_the_error_is_that_of_the_result_not_of_a_step(tolerance):
    case = CASES["se-near-second-resonance"]
    for result, Oh2 in zip(case.solve(tolerance=tolerance).results.values(), case.Oh2, strict=True):
        assert abs(result.Oh2 - Oh2) <= result.Oh2_error + 2e-5 * Oh2 <= tolerance * Oh2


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


@pytest.mark.parametrize("point", other.FREEZEFRAME, ids=str)
def test_singlet_against_freezeframe(point):
    ours = other.FREEZEFRAME_SCALE * np.array(other.singlet(point, xmin=10, xmax=1e6))
    np.testing.assert_allclose(ours, other.FREEZEFRAME[point], rtol=1e-3)  # that code's accuracy


@pytest.mark.parametrize("point", other.SINGLET_NBE, ids=str)
def test_singlet_against_micromegas(point):
    (Oh2,), (micromegas, _, same_formulas) = other.singlet(point, solvers="nBE"), other.SINGLET_NBE[point]
    assert Oh2 * other.MICROMEGAS_SCALE == pytest.approx(micromegas, rel=0.025)  # its Higgs widths differ
    assert Oh2 == pytest.approx(same_formulas, rel=2e-4)  # five digits, and our error


@pytest.mark.parametrize("value", OUTSIDE_VALUES, ids=lambda value: value.what)
def test_beyond_the_paper_against_other_codes(value):
    assert value.ours() / value.theirs == pytest.approx(1, rel=value.expected)


@pytest.mark.parametrize(("wave", "term"), [("swave", "a"), ("pwave", "b")])
def test_thermal_cross_section_of_darksusy(wave, term):
    path = FOREIGN / f"thermal_sigmav_Majorana_SM_{wave}.dat"
    if not path.exists():
        pytest.skip("DarkSUSY's table is not at hand")
    for _, mDM, sv, *_ in np.loadtxt(path, skiprows=2)[::7]:
        run = solve("WIMP", {"mDM": mDM, "a": 0, term: f"{sv} cm^3/s"}, {"solvers": "nBE"})
        # An independent solver of our equations differs from it by up to 0.4%.
        assert run.results["nBE"].Oh2 * other.DARKSUSY_SCALE == pytest.approx(0.120, rel=6e-3)

"""Ways to get a plausible wrong number. Quoted values come from the solver behind the reference cases."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.cases import CASES
from drake_cli import InputError, Scatterer, SolveError, prepare, solve
from drake_cli._solvers.adaptive import fbe

UNCOUPLED = {"mDM": 40, "r": 0.2, "width": 3e-7, "delta": -0.01, "rho": 1.069e-3}
SECOND_ERA = {"mDM": 2000, "alpha": 0.07, "mA": 21.27}


def warns(run, words):
    return any(words in warning for warning in run.warnings)


def test_a_grid_that_starts_too_short_is_lengthened(monkeypatch):
    monkeypatch.setattr(fbe, "_first_resolution", lambda survey: fbe.Resolution(28, 6))
    case = CASES["vres-very-narrow"]
    result = case.solve(solvers="fBE").results["fBE"]
    assert abs(result.Oh2 - case.Oh2[2]) <= result.Oh2_error + 2e-5 * result.Oh2 <= 1e-3 * result.Oh2


def test_a_short_grid_that_cannot_grow_owns_up(monkeypatch):
    monkeypatch.setattr(fbe, "_first_resolution", lambda survey: fbe.Resolution(28, 12))
    monkeypatch.setattr(fbe, "_MORE_EXTENT", 0)
    case = CASES["vres-far-below-pole"]
    run = case.solve(solvers="fBE", qN=60)
    assert run.results["fBE"].error_budget["cell size"] < 0.1 * abs(run.results["fBE"].Oh2 - case.Oh2[2])
    assert abs(run.results["fBE"].Oh2 - case.Oh2[2]) < run.results["fBE"].Oh2_error
    assert warns(run, "mostly from the grid extent")


@pytest.mark.parametrize(
    ("xmin", "Oh2", "matters"), [(7, 0.13361, True), (5, 0.13527, True), (3, 0.13554, False)]
)
def test_a_start_that_matters_is_honoured_with_a_warning(xmin, Oh2, matters):
    run = solve("VRES", UNCOUPLED, {"xmin": xmin})
    computed = [result.Oh2 for result in run.results.values()]
    np.testing.assert_allclose(computed, [0.059927, 0.117287, Oh2], rtol=1e-4)  # five digits, and our error
    assert run.results["fBE"].x_start == xmin
    assert warns(run, "is not in equilibrium") == matters


def test_the_automatic_start_is_early_enough_and_counted():
    result = solve("VRES", UNCOUPLED, {"solvers": "fBE"}).results["fBE"]
    earlier = solve("VRES", UNCOUPLED, {"solvers": "fBE", "xmin": 0.5, "tolerance": 1e-5}).results["fBE"]
    assert result.error_budget["start"] > 0
    assert abs(result.Oh2 - earlier.Oh2) <= result.Oh2_error <= 1e-3 * result.Oh2


def test_a_gas_that_never_scatters_has_no_kinetic_decoupling():
    with pytest.raises(SolveError, match="never in equilibrium"):
        solve("WIMP", {"mDM": 100, "a": 0, "gamma0": 1e-20}, {"KDonly": True})


@pytest.mark.parametrize(
    ("xmax", "Oh2"), [(1e6, 2.363e-3), (1e8, 6.157e-4), (1e9, 6.051e-4), (1e11, 6.040e-4)]
)
def test_an_end_that_matters_is_honoured_with_a_warning(xmax, Oh2):
    run = solve("SE", SECOND_ERA, {"xmax": xmax, "solvers": "cBE"})
    assert run.results["cBE"].Oh2 == pytest.approx(Oh2, rel=3e-4)  # four digits
    assert run.results["cBE"].x_end == xmax
    assert warns(run, "not frozen") == (xmax < 1e11)


def test_a_flat_yield_does_not_hide_a_later_era():
    late_pole = SimpleNamespace(gDM=2, sv_of_v=lambda v: 2e-9 + 1e-2 / (1 + (v / 1e-3) ** 8) * (v < 1e-2))
    early = solve(late_pole, {"mDM": 100}, {"xmax": 3e3, "solvers": "nBE"})
    final = solve(late_pole, {"mDM": 100}, {"solvers": "nBE"})
    assert final.results["nBE"].Oh2 < 0.5 * early.results["nBE"].Oh2
    assert warns(early, "not frozen")


def test_the_automatic_end_is_matter_domination_and_says_what_is_left():
    coulomb = SimpleNamespace(gDM=2, sv_of_v=lambda v: 1e-10 / v, gam=lambda x: 1e-2 / x**6)
    run = solve(coulomb, {"mDM": 100})
    assert not warns(run, "nBE:") and warns(run, "cBE: Y is not frozen at T = 1 eV")
    assert run.results["cBE"].x_end == pytest.approx(1e11)
    assert run.results["cBE"].error_budget["end"] > 0.01 * run.results["cBE"].Oh2


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3])
def test_the_error_is_that_of_the_result_not_of_a_step(tolerance):
    case = CASES["se-near-second-resonance"]
    for result, Oh2 in zip(case.solve(tolerance=tolerance).results.values(), case.Oh2, strict=True):
        assert abs(result.Oh2 - Oh2) <= result.Oh2_error + 2e-5 * Oh2 <= tolerance * Oh2


@pytest.mark.parametrize("power", [-1, 0, 2])
def test_a_model_in_s_is_continued_below_the_velocity_that_s_resolves(power):
    def sv(s):
        return (np.sqrt(s * (s - 4e4)) / (s - 2e4)) ** power

    in_s, in_v = (
        prepare(SimpleNamespace(**function), {"mDM": 100}, {"solvers": "nBE"})
        for function in ({"sv": sv}, {"sv_of_v": lambda v: v**power})
    )
    x = np.geomspace(1e6, 1e20, 8)
    np.testing.assert_allclose(in_s.sv(x), in_v.sv(x), rtol=1e-4)  # s keeps four digits where it hands over


def test_a_continuation_that_matters_is_announced():
    model = SimpleNamespace(gDM=2, sv=lambda s: 1e-10 / np.sqrt(s / 1e4 - 4), gam=lambda x: 1e-2 / x**6)
    assert warns(solve(model, {"mDM": 100}, {"solvers": "cBE"}), "s cannot resolve them")


def test_a_pole_too_close_to_rest_for_s_is_refused_in_words():
    with pytest.raises(SolveError, match=r"error of Oh2 is \d.*quadrature"):
        solve("VRES", {"mDM": 1, "r": 0, "width": 1e-12, "delta": 0, "rho": 1e-4}, {"solvers": "nBE"})


def test_extreme_stiffness_and_huge_x_stay_exact():
    """gamma/H reaches 1e40 with T_chi = T, and x reaches 1e20, where K2 underflows."""
    run = solve("WIMP", {"mDM": 100, "a": 2e-9, "gamma0": 1e-10, "n": 0}, {"xmax": 1e20})
    for result in (run.results["cBE"], run.results["fBE"]):
        assert result.x_kd is None
        np.testing.assert_allclose(result.curves.y, result.curves.yeq, rtol=1e-4)  # H/gamma at the start


def test_a_jump_in_gamma_is_found_and_not_smoothed():
    """The same jump, declared through T_min and hidden inside gam."""

    def model(T_min):
        return SimpleNamespace(
            gDM=2,
            sv_of_v=lambda v: 2e-8 * v**2,
            scatterers=[Scatterer(0, "fermion", lambda omega, t: 1e-3, T_min)],
        )

    smooth = prepare(model(0), {"mDM": 100})
    hidden = SimpleNamespace(gDM=2, sv_of_v=model(0).sv_of_v, gam=lambda x: smooth.gamma(x) * (x < 31.7))
    declared, found, none = (solve(m, {"mDM": 100}).results for m in (model(100 / 31.7), hidden, model(0)))
    for solver in ("cBE", "fBE"):
        assert (
            abs(found[solver].Oh2 - declared[solver].Oh2)
            <= found[solver].Oh2_error + declared[solver].Oh2_error
        )
        assert found[solver].x_kd < 40 < none[solver].x_kd


def test_a_gamma_that_underflows_leaves_y_constant():
    curves = solve("TH", "bm1", {"solvers": "cBE"}).results["cBE"].curves
    np.testing.assert_allclose(curves.y[curves.x > 1e7], curves.y[-1], rtol=1e-7)  # 5 T_chi/m is below that


def test_gam_need_not_work_beyond_xmax():
    def gam(x):
        return np.where(x <= 500, 1e-7 / x**6, np.nan)

    model = SimpleNamespace(gDM=2, sv_of_v=lambda v: 1.5e-8 * v**2, gam=gam)
    short, whole = (
        solve(m, p, {"xmax": 500}).results["fBE"] for m, p in ((model, {"mDM": 100}), ("WIMP", "bm2"))
    )
    assert abs(short.Oh2 - whole.Oh2) <= whole.Oh2_error
    with pytest.raises(InputError, match="gam returned NaN"):
        solve(model, {"mDM": 100})


def test_a_forward_peak_is_resolved_and_a_divergence_is_refused():
    def gamma(mediator):
        bath = Scatterer(0, "classical", lambda omega, t: omega**2 / (t - mediator**2) ** 2)
        return prepare(SimpleNamespace(gDM=1, sv=1, scatterers=[bath]), {"mDM": 100}).gamma(1e4)

    # Each factor e in the mediator's mass takes 2 from Int dt (-t)/t^2, and Int omega^2 g is 2 T^3.
    expected = 2 * np.log(1e6) * 2 * 0.01**2 / (384 * np.pi**3 * 100**3)
    assert gamma(1e-14) - gamma(1e-8) == pytest.approx(expected, rel=1e-5, abs=0)  # the rules' tolerance
    with pytest.raises(InputError, match="gamma diverges"):
        gamma(0)

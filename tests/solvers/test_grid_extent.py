"""The fBE's grid grows until it holds the distribution, or the error says that it does not."""

from benchmarks.cases import CASES
from drake_cli._solvers.adaptive import fbe
from simple_runs import warns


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

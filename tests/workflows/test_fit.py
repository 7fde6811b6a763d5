import math
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, SolveError, UnreachableError, fit, load, solve
from drake_cli._numerics.roots import MAX_EVALUATIONS, RootSearch

# Couplings with an nBE Oh2_total of 0.120, from the separate solver that the benchmarks come from.
VRES = [
    (1000, 0.5, 1e-5, -0.25, 0.1249),
    (1000, 0.5, 1e-5, -0.05, 0.01872),
    (1000, 0.5, 1e-5, -0.002, 0.01142),
    (1000, 0.5, 1e-5, 0.001, 0.0485),
    (1000, 0.1, 1e-5, -0.15, 0.04538),
    (1, 0.3, 0.027, -0.1, 0.006488),
    (1, 0.3, 1e-9, -0.1, 9.795e-05),
]
TH = [(0.95, 0.1012), (1.05, 0.61), (1.1, 2.214), (1.15, 7.853)]
CASES = [("VRES", dict(zip(["mDM", "r", "width", "delta"], c, strict=False)), "rho", c[-1]) for c in VRES]
CASES += [("TH", {"mDM": 100, "r": r}, "lam", lam) for r, lam in TH]
NBE = {"solvers": "nBE"}


def model(cross_section):
    return SimpleNamespace(gDM=2, mDM=100, sv=lambda s, g: cross_section(g) + 0 * s)


@pytest.fixture(scope="module")
def thermal():
    """The constant cross-section that gives 0.120."""
    return fit(model(lambda g: g), {"g": 1e-9}, vary="g", solver="nBE").fit.value


@pytest.mark.parametrize(("name", "parameters", "key", "coupling"), CASES)
def test_reference_couplings_are_recovered_without_a_start(name, parameters, key, coupling):
    run = fit(name, parameters, {"xmax": 1e8}, vary=key, solver="nBE")
    assert run.parameters[key] == pytest.approx(coupling, rel=2e-3)  # the references have 3 or 4 digits
    assert run.results["nBE"].Oh2_total == pytest.approx(0.12, rel=2.5e-4)  # a quarter of the tolerance


@pytest.mark.parametrize(("name", "key"), [("VRES", "rho"), ("TH", "lam"), ("ScalarSingletDM", "lam")])
def test_few_fBE_solves_and_the_run_is_that_of_the_fitted_value(name, key):
    run = fit(name, vary=key)
    assert run.fit.solves["fBE"] <= 5
    assert list(run.results) == ["fBE"]
    again = solve(name, run.parameters, run.settings).results["fBE"]
    assert again.Oh2_total == run.results["fBE"].Oh2_total == pytest.approx(0.12, rel=2.5e-4)


def test_error_covers_a_tighter_fit():
    loose = fit("TH", {"mDM": 100, "r": 1.1}, {"tolerance": 1e-2}, vary="lam", solver="nBE").fit
    tight = fit("TH", {"mDM": 100, "r": 1.1}, {"tolerance": 1e-5}, vary="lam", solver="nBE").fit
    assert abs(loose.value - tight.value) < 1.2 * loose.error < 0.01 * loose.value  # the slope is good to 20%


@pytest.mark.parametrize(("start", "bounds", "root"), [(0.01, None, 0.25), (99, None, 4), (0.01, "1:1e3", 4)])
def test_either_root_of_a_coupling_that_also_widens(thermal, start, bounds, root):
    peaked = model(lambda g: thermal * 4.25 * g / (1 + g**2))  # thermal at g = 1/4 and 4
    found = fit(peaked, {"g": start}, vary="g", solver="nBE", bounds=bounds).fit
    assert found.value == pytest.approx(root, rel=1e-3)  # two fits, each to 2.5e-4 in Oh2
    assert (found.slope < 0) == (root < 1)


def test_a_negative_parameter_keeps_its_sign(thermal):
    found = fit(model(lambda g: thermal * g**2), {"g": -30}, vary="g", solver="nBE").fit
    assert found.value == pytest.approx(-1, rel=1e-3)


def test_unreachable_target_gives_the_closest_value(thermal):
    peaked = model(lambda g: thermal * g / (1 + g**2))  # at best half of what is needed, at g = 1
    with pytest.raises(UnreachableError, match="No value in the bounds reaches the target") as caught:
        fit(peaked, {"g": 0.03}, vary="g", solver="nBE", bounds=(0.01, 30))
    assert "narrow dip or peak between the values tried could be missed" in str(caught.value)
    assert caught.value.closest == pytest.approx(1, rel=0.03)  # a minimum is found to the root of 2.5e-4
    assert caught.value.Oh2_total == pytest.approx(solve(peaked, {"g": 1}, NBE).results["nBE"].Oh2, rel=1e-3)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (lambda g: 0.5 if g < 1 else 2, "jumps across the target"),
        (lambda g: 0 if 0.8 < g < 1.2 else g, "lies between"),
        (lambda g: np.nan if g > 0.5 else g, "on its way"),
        (lambda g: 0, "no result at any value"),
    ],
)
def test_numerical_failure_is_not_called_unreachable(thermal, factor, words):
    with pytest.raises(SolveError, match=words) as caught:
        fit(model(lambda g: thermal * factor(g)), {"g": 0.2}, vary="g", solver="nBE", bounds=(0.1, 10))
    assert not isinstance(caught.value, UnreachableError)


def test_a_start_out_of_equilibrium_is_left_behind(thermal):
    found = fit(model(lambda g: thermal * g**4), {"g": 1e-5}, vary="g", solver="nBE").fit
    assert found.value == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": "lamb"}, "Did you mean 'lam'"),
        ({"vary": "qcd"}, "not a number"),
        ({"vary": "tolerance"}, "is a setting"),
        ({"target": 0}, "must be positive"),
        ({"target": math.nan}, "finite"),
        ({"solver": "xBE"}, "one of nBE"),
        ({"bounds": "2:1"}, "below the upper"),
        ({"bounds": "-1:1"}, "one sign"),
        ({"bounds": "-2:-1"}, "leave none"),
        ({"bounds": 3}, "two values"),
        ({"settings": {"KDonly": True}}, "nothing to fit"),
    ],
)
def test_bad_goals(options, words):
    with pytest.raises(InputError, match=words):
        fit("ScalarSingletDM", **{"vary": "lam"} | options)


@pytest.mark.parametrize(
    ("g", "start"),
    [
        (lambda u: min(abs(u - 7.3) - 1e-3, 3), 0),  # a narrow dip in a plateau
        (lambda u: math.tanh(50 * (u - 2)), -9),
        (lambda u: u - 9.999, 10),  # from a bound, against the guessed slope
        (lambda u: None if u < 3 else u - 3.05, 0),  # at the edge of a gap
        (lambda u: 1 - u + 3e-4 * math.copysign(1, 1 - u), 0),  # noise above the accuracy
    ],
)
def test_awkward_functions(g, start):
    search = RootSearch(g, -10, 10, 1e-4)
    assert abs(g(search.find(start, -2))) <= 4e-4


def test_the_search_has_a_budget():
    noise = np.random.default_rng(1)
    search = RootSearch(lambda u: noise.choice([-1, 1]) * (1 + noise.random()), -10, 10, 1e-4)
    assert search.find(0, -2) is None
    assert len(search.samples) <= MAX_EVALUATIONS


def test_command_names_the_root_and_the_others(drake):
    words = "fit", "ScalarSingletDM", "--vary", "lam", "--solver", "nBE", "--bounds", "1e-4:1e3"
    result = drake(*words, "--solvers", "cBE", "--json", "--out", "fit.h5").json
    assert result["parameters"]["lam"] == result["fit"]["value"] == load("fit.h5").parameters["lam"]
    assert list(result["results"]) == ["nBE", "cBE"]
    [(low, high)] = result["fit"]["other_roots"]
    other = fit("ScalarSingletDM", vary="lam", solver="nBE", bounds=(low, high)).fit
    assert other.slope > 0 > result["fit"]["slope"]
    text = " ".join(drake(*words).out.split())
    assert "Oh2 falls there" in text
    assert "also crosses the target" in text


def test_command_reports_an_unreachable_target(drake):
    outcome = drake("fit", "TH", "--vary", "lam", "--solver", "nBE", "--bounds", "0.1:1", "--json")
    assert outcome.status == 3
    assert (outcome.json["fit"]["status"], outcome.json["fit"]["closest"]) == ("unreachable", 1)
    assert outcome.json["results"] == {}


def test_the_fits_own_trials_reveal_another_root(drake):
    words = "fit", "ScalarSingletDM", "bm1", "--vary", "mDM", "--solver", "nBE", "--set", "lam=0.01", "--json"
    found = drake(*words).json["fit"]
    assert found["value"] < 62.5  # and the other root is just above the Higgs pole
    assert any(low < 63 < high for low, high in found["other_roots"])


def test_command_prints_the_digits_down_to_the_error(drake, write):
    write("steep.py", "gDM = 2\nmDM = 100\ndef sv(s, g): return 1e-9 * g**5000 + 0 * s")
    words = "fit", "steep.py", "--vary", "g", "--solver", "nBE", "--bounds", "0.999:1.001"
    found, outcome = drake(*words, "--json").json["fit"], drake(*words, "--set", "outpath=fit.h5")
    assert abs(float(outcome.out.split()[2]) - found["value"]) < found["error"] / 10 < 1e-7
    assert "Give --out" in outcome.err

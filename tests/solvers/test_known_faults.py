"""Faults that users of other relic-density codes have met. The expected values are from a separate solver."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, SolveError, prepare, solve
from drake_cli._models.plugins import bundled_models
from drake_cli._units import CM3_PER_S
from drake_cli._workflows.inputs import open_model

TOLERANCE = 1e-3  # the default of the setting
THERMAL = "2.2e-26 cm^3/s"


def wimp(settings=None, **parameters):
    return solve("WIMP", {"mDM": 100} | parameters, {"solvers": "nBE"} | (settings or {}))


def standard_Oh2(**functions):
    return solve(SimpleNamespace(gDM=2, **functions), {"mDM": 100}, {"solvers": "nBE"}).results["nBE"].Oh2


@pytest.mark.parametrize("name", bundled_models())
def test_averages_scale_exactly_with_a_tiny_cross_section(name):
    rates = prepare(name)
    model = open_model(name).definition.bind(rates._model.parameters)
    function = model.sv or model.sv_of_v
    scaled = SimpleNamespace(gDM=2, poles=model.poles, thresholds=model.thresholds)
    setattr(scaled, function.name, lambda argument: 1e-20 * function(argument))
    tiny = prepare(scaled, {"mDM": model.mDM}, {"solvers": "nBE"})
    x = np.array([5.0, 20.0, 100.0])
    # Rounding may move a panel of the quadrature, whose own tolerance is 1e-6.
    np.testing.assert_allclose(tiny.sv(x), 1e-20 * rates.sv(x), rtol=1e-6)
    np.testing.assert_allclose(tiny.sv2(x), 1e-20 * rates.sv2(x), rtol=1e-6)


@pytest.mark.parametrize("hints", [{}, {"poles": [(210, 210e-8)]}], ids=["undeclared", "declared"])
def test_a_narrow_pole_is_not_missed(hints):
    def sv(s):
        return 2e-18 * CM3_PER_S * (210**2 * 1e-8) ** 2 / ((s - 210**2) ** 2 + (210**2 * 1e-8) ** 2)

    assert standard_Oh2(sv=sv, **hints) == pytest.approx(0.027091, rel=TOLERANCE)


@pytest.mark.parametrize("lam", [1e-10, 0])
def test_no_sentinel_flows_on_as_a_result(drake, tmp_path, lam):
    outcome = drake("run", "ScalarSingletDM", "--set", "mDM=100", "--set", f"lam={lam}", "--json")
    assert outcome.status == 3
    assert "never in equilibrium" in outcome.err
    assert outcome.json["results"] == {}
    assert list(outcome.json["failures"]) == ["nBE", "cBE", "fBE"]
    assert not list(tmp_path.rglob("*.h5"))


def test_nan_from_the_model_names_the_function_and_s(drake, write):
    source = "import numpy as np\ndef sv(s, mDM):\n    return np.where(s > (2.2 * mDM) ** 2, np.nan, 2e-9)"
    outcome = drake("run", write("nan.py", source), "--set", "mDM=100", "--solvers", "nBE")
    assert (outcome.status, outcome.out) == (2, "")
    assert "nan.py, line 2: sv returned NaN" in outcome.err
    assert 220**2 < float(outcome.err.split(", s = ")[1].split(",")[0]) < 225**2


def test_zero_over_zero_at_threshold_gives_the_constant():
    def sv(s, mDM):
        sigma = 2e-9 * (s - 2 * mDM**2) / (s * np.sqrt(1 - 4 * mDM**2 / s))
        return sigma * np.sqrt(s * (s - 4 * mDM**2)) / (s - 2 * mDM**2)

    assert standard_Oh2(sv=sv) == pytest.approx(wimp(a=2e-9).results["nBE"].Oh2, rel=TOLERANCE)


def test_a_bare_value_in_cm3_per_s_is_pointed_out():
    with pytest.raises((InputError, SolveError), match=r"cm\^3/s"):
        wimp(a=2.2e-26)


@pytest.mark.parametrize("a", ["0.73384 pb", 1.88464e-9])
def test_units_agree(a):
    # The three spellings have five digits in common.
    assert wimp(a=a).results["nBE"].Oh2 == pytest.approx(wimp(a=THERMAL).results["nBE"].Oh2, rel=2e-5)


def test_the_start_is_not_after_freeze_out():
    assert wimp(a="1e-33 cm^3/s").results["nBE"].Oh2 == pytest.approx(6.411e5, rel=TOLERANCE)


def test_a_start_after_freeze_out_is_warned_of():
    assert "not in equilibrium" in " ".join(wimp({"xmin": 10}, a="1e-33 cm^3/s").warnings)


def test_stiffness():
    run = wimp({"xmin": 1, "xmax": 1e9, "solvers": "nBE,cBE,fBE"}, a="1e-20 cm^3/s")
    assert [result.Oh2 for result in run.results.values()] == pytest.approx([3.9492e-7] * 3, rel=TOLERANCE)


def test_the_end_is_late_enough():
    assert wimp(mDM=0.1, a=THERMAL).results["nBE"].Oh2 == pytest.approx(0.22619, rel=TOLERANCE)


@pytest.mark.parametrize(("mDM", "Oh2"), [(1e6, 0.13583), (1e-3, 0.26050)])
def test_beyond_the_dof_table(mDM, Oh2):
    run = wimp(mDM=mDM, a=THERMAL)
    assert run.results["nBE"].Oh2 == pytest.approx(Oh2, rel=TOLERANCE)
    assert ("above the table" in " ".join(run.warnings)) == (mDM == 1e6)  # its rows go down to 1e-40 GeV


def test_below_a_dof_table_that_ends_early():
    assert "below the table" in " ".join(wimp({"dof": "saikawa_shirai2020"}, mDM=1e-3, a=THERMAL).warnings)


@pytest.mark.parametrize(("model", "mDM"), [("WIMP", 100), ("VRES", 1000), ("TH", 100)])
def test_a_last_bit_does_not_move_the_result(drake, model, mDM):
    first, second = (
        drake("run", model, "--set", f"mDM={mass!r}", "--json", "--no-save").json["results"]
        for mass in (mDM, mDM * (1 + 1e-15))
    )
    assert len(first) == 3
    for solver, result in first.items():
        assert abs(second[solver]["Oh2"] - result["Oh2"]) < 0.1 * result["Oh2_error"]


def test_the_self_test_fails_if_a_model_does_not_import(drake, write):
    write("models/Broken/Broken.py", "import no_such_package")
    outcome = drake("test", "Broken")
    assert outcome.status == 1
    assert "0 of 1 benchmarks passed" in outcome.out
    assert "Broken.py, line 1: ModuleNotFoundError" in outcome.err

"""A run that fails gives a status and a cause, and no number."""

import pytest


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


def test_the_self_test_fails_if_a_model_does_not_import(drake, write):
    write("models/Broken/Broken.py", "import no_such_package")
    outcome = drake("test", "Broken")
    assert outcome.status == 1
    assert "0 of 1 benchmarks passed" in outcome.out
    assert "Broken.py, line 1: ModuleNotFoundError" in outcome.err

"""Where a freeze-out starts. Quoted values are from the solver behind the reference cases."""

import numpy as np
import pytest

from drake_cli import SolveError, solve
from simple_runs import TOLERANCE, warns, wimp

UNCOUPLED = {"mDM": 40, "r": 0.2, "width": 3e-7, "delta": -0.01, "rho": 1.069e-3}


@pytest.mark.parametrize(
    ("xmin", "Oh2", "matters"), [(7, 0.13361, True), (5, 0.13527, True), (3, 0.13554, False)]
)
def test_a_start_that_matters_is_honoured_with_a_warning(xmin, Oh2, matters):
    run = solve("VRES", UNCOUPLED, {"xmin": xmin})
    computed = [result.Oh2 for result in run.results.values()]
    np.testing.assert_allclose(computed, [0.059927, 0.117287, Oh2], rtol=1e-4)  # five digits, and our error
    assert run.results["fBE"].x_start == xmin
    assert warns(run, "is not in equilibrium") == matters


def test_the_automatic_start_is_early_enough():
    result = solve("VRES", UNCOUPLED, {"solvers": "fBE"}).results["fBE"]
    earlier = solve("VRES", UNCOUPLED, {"solvers": "fBE", "xmin": 0.5, "tolerance": 1e-5}).results["fBE"]
    assert abs(result.Oh2 - earlier.Oh2) <= result.Oh2_error <= 1e-3 * result.Oh2


def test_a_gas_that_never_scatters_has_no_kinetic_decoupling():
    with pytest.raises(SolveError, match="never in equilibrium"):
        solve("WIMP", {"mDM": 100, "a": 0, "gamma0": 1e-20}, {"KDonly": True})


def test_the_start_is_not_after_freeze_out():
    assert wimp(a="1e-33 cm^3/s").results["nBE"].Oh2 == pytest.approx(6.411e5, rel=TOLERANCE)


def test_a_start_after_freeze_out_is_warned_of():
    assert "not in equilibrium" in " ".join(wimp({"xmin": 10}, a="1e-33 cm^3/s").warnings)

"""Stiffness, underflow and round-off. Quoted values are from the solver behind the reference cases."""

import numpy as np
import pytest

from drake_cli import solve
from simple_runs import TOLERANCE, wimp


def test_stiffness():
    run = wimp({"xmin": 1, "xmax": 1e9, "solvers": "nBE,cBE,fBE"}, a="1e-20 cm^3/s")
    assert [result.Oh2 for result in run.results.values()] == pytest.approx([3.9492e-7] * 3, rel=TOLERANCE)


def test_extreme_stiffness_and_huge_x_stay_exact():
    """gamma/H reaches 1e40 with T_chi = T, and x reaches 1e20, where K2 underflows."""
    run = solve("WIMP", {"mDM": 100, "a": 2e-9, "gamma0": 1e-10, "n": 0}, {"xmax": 1e20})
    for result in (run.results["cBE"], run.results["fBE"]):
        assert result.x_kd is None
        np.testing.assert_allclose(result.curves.y, result.curves.yeq, rtol=1e-4)  # H/gamma at the start


def test_a_gamma_that_underflows_leaves_y_constant():
    curves = solve("TH", "bm1", {"solvers": "cBE"}).results["cBE"].curves
    np.testing.assert_allclose(curves.y[curves.x > 1e7], curves.y[-1], rtol=1e-7)  # 5 T_chi/m is below that


@pytest.mark.parametrize(("model", "mDM"), [("WIMP", 100), ("VRES", 1000), ("TH", 100)])
def test_a_last_bit_does_not_move_the_result(drake, model, mDM):
    first, second = (
        drake("run", model, "--set", f"mDM={mass!r}", "--json", "--no-save").json["results"]
        for mass in (mDM, mDM * (1 + 1e-15))
    )
    assert len(first) == 3
    for solver, result in first.items():
        assert abs(second[solver]["Oh2"] - result["Oh2"]) < 0.1 * result["Oh2_error"]

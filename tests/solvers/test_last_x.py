"""Where a run ends. Quoted values are from the solver behind the reference cases."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, solve
from simple_runs import THERMAL, TOLERANCE, warns, wimp

SECOND_ERA = {"mDM": 2000, "alpha": 0.07, "mA": 21.27}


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


def test_the_end_is_late_enough():
    assert wimp(mDM=0.1, a=THERMAL).results["nBE"].Oh2 == pytest.approx(0.22619, rel=TOLERANCE)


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


def test_a_rate_that_outlasts_the_automatic_end_is_covered():
    """Near a Sommerfeld resonance sigma v rises as 1/v^2, so the nBE's rate over H is still level at 1 eV."""
    point = {"mDM": 16.7297, "alpha": 0.00901875, "mA": 0.005733566}
    usual, later = (
        solve("SE", point, {"solvers": "nBE", "xmax": xmax}).results["nBE"] for xmax in (None, 1e11)
    )
    assert 0.25 * usual.Oh2_error < usual.Oh2 - later.Oh2 < usual.Oh2_error

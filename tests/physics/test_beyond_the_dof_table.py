"""Freeze-out outside the dof table. Quoted values are from the solver behind the reference cases."""

import pytest

from simple_runs import THERMAL, TOLERANCE, wimp


@pytest.mark.parametrize(("mDM", "Oh2"), [(1e6, 0.13583), (1e-3, 0.26050)])
def test_beyond_the_dof_table(mDM, Oh2):
    run = wimp(mDM=mDM, a=THERMAL)
    assert run.results["nBE"].Oh2 == pytest.approx(Oh2, rel=TOLERANCE)
    assert ("above the table" in " ".join(run.warnings)) == (mDM == 1e6)  # its rows go down to 1e-40 GeV


def test_below_a_dof_table_that_ends_early():
    assert "below the table" in " ".join(wimp({"dof": "saikawa_shirai2020"}, mDM=1e-3, a=THERMAL).warnings)

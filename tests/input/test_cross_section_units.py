"""A cross-section means the same in each of its units."""

import pytest

from drake_cli import InputError, SolveError
from simple_runs import THERMAL, wimp


def test_a_bare_value_in_cm3_per_s_is_pointed_out():
    with pytest.raises((InputError, SolveError), match=r"cm\^3/s"):
        wimp(a=2.2e-26)


@pytest.mark.parametrize("a", ["0.73384 pb", 1.88464e-9])
def test_units_agree(a):
    # The three spellings have five digits in common.
    assert wimp(a=a).results["nBE"].Oh2 == pytest.approx(wimp(a=THERMAL).results["nBE"].Oh2, rel=2e-5)

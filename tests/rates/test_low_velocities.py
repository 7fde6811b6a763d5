"""A cross-section given against s, at velocities that s cannot resolve."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import SolveError, prepare, solve
from simple_runs import TOLERANCE, standard_Oh2, warns, wimp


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


def test_zero_over_zero_at_threshold_gives_the_constant():
    def sv(s, mDM):
        sigma = 2e-9 * (s - 2 * mDM**2) / (s * np.sqrt(1 - 4 * mDM**2 / s))
        return sigma * np.sqrt(s * (s - 4 * mDM**2)) / (s - 2 * mDM**2)

    assert standard_Oh2(sv=sv) == pytest.approx(wimp(a=2e-9).results["nBE"].Oh2, rel=TOLERANCE)

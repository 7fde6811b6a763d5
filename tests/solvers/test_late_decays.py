"""A partner that decays long after freeze-out, into dark matter that still annihilates and scatters."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import Decay, Partner, solve
from simple_runs import warns


def late_decay(sv_of_v, gam):
    annihilations = {"psi": lambda s: 1e-11 / np.sqrt(1 - 4 * 300**2 / s)}
    partner = Partner("psi", 300, 2, annihilations=annihilations, decays=[Decay(1e-20)])
    model = SimpleNamespace(gDM=2, sv_of_v=sv_of_v, gam=gam, partners=lambda: [partner])
    return solve(model, {"mDM": 100}, {"xmax": 1e6})


@pytest.mark.parametrize(
    ("sv_of_v", "gam", "is_rough"),
    [
        pytest.param(lambda v: 1e-6, lambda x: 1e-2 / x**6, True, id="a constant cross-section"),
        pytest.param(lambda v: 1e-4 * v**2, lambda x: 1e-2 / x**3, False, id="scattering at 1e8 H"),
    ],
)
def test_the_momenta_do_not_matter_for(sv_of_v, gam, is_rough):
    run = late_decay(sv_of_v, gam)
    nBE = run.results["nBE"]
    for result in run.results["cBE"], run.results["fBE"]:
        assert abs(result.Oh2 - nBE.Oh2) <= result.Oh2_error + nBE.Oh2_error <= 1e-3 * nBE.Oh2
    assert warns(run, "Late decays make relativistic particles") == is_rough


def test_decays_that_are_never_undone_leave_the_number_of_the_nbe():
    point = {"mDM": 10.127, "delta": 0.0856, "lam": 0.0125, "theta": 0, "r": 0, "Gamma": 3e-25}
    nBE, fBE = solve("COS", point, {"start": "empty", "solvers": "nBE,fBE"}).results.values()
    assert abs(fBE.Oh2 - nBE.Oh2) <= fBE.Oh2_error + nBE.Oh2_error <= 1e-3 * nBE.Oh2

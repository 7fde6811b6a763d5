"""Jumps in gamma, and forward peaks in an amplitude."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, Scatterer, prepare, solve


def test_a_jump_in_gamma_is_found_and_not_smoothed():
    """The same jump, declared through T_min and hidden inside gam."""

    def model(T_min):
        return SimpleNamespace(
            gDM=2,
            sv_of_v=lambda v: 2e-8 * v**2,
            scatterers=[Scatterer(0, "fermion", lambda omega, t: 1e-3, T_min)],
        )

    smooth = prepare(model(0), {"mDM": 100})
    hidden = SimpleNamespace(gDM=2, sv_of_v=model(0).sv_of_v, gam=lambda x: smooth.gamma(x) * (x < 31.7))
    declared, found, none = (solve(m, {"mDM": 100}).results for m in (model(100 / 31.7), hidden, model(0)))
    for solver in ("cBE", "fBE"):
        assert (
            abs(found[solver].Oh2 - declared[solver].Oh2)
            <= found[solver].Oh2_error + declared[solver].Oh2_error
        )
        assert found[solver].x_kd < 40 < none[solver].x_kd


def test_a_forward_peak_is_resolved_and_a_divergence_is_refused():
    def gamma(mediator):
        bath = Scatterer(0, "classical", lambda omega, t: omega**2 / (t - mediator**2) ** 2)
        return prepare(SimpleNamespace(gDM=1, sv=1, scatterers=[bath]), {"mDM": 100}).gamma(1e4)

    # Each factor e in the mediator's mass takes 2 from Int dt (-t)/t^2, and Int omega^2 g is 2 T^3.
    expected = 2 * np.log(1e6) * 2 * 0.01**2 / (384 * np.pi**3 * 100**3)
    assert gamma(1e-14) - gamma(1e-8) == pytest.approx(expected, rel=1e-5, abs=0)  # the rules' tolerance
    with pytest.raises(InputError, match="gamma diverges"):
        gamma(0)

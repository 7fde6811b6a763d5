"""An automatic start goes back until it is forgotten, and otherwise says what it leaves open."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import kv

from drake_cli import InputError, solve
from drake_cli._physics.cosmology import M_PLANCK
from places import DATA
from scheme_parts import CONSTANT_DOF
from simple_runs import warns

DARK_PHOTON = DATA / "inputs" / "dark_photon.py"
FBE = {"solvers": "fBE", "xmax": 1e7}


def dark_photon(*values, **settings):
    return solve(DARK_PHOTON, dict(zip(("mDM", "gap", "gD", "eps"), values, strict=True)), FBE | settings)


def test_a_start_that_is_never_forgotten_is_covered():
    run = dark_photon(5.84, 0.0199, 7.19e-4, 4.45e-7)
    result, message = run.results["fBE"], " ".join(run.warnings)
    from_other_starts = np.array([1036, 1078, 1088, 1085])  # xmin = 0.1, 0.3, 1 and 3
    assert np.abs(from_other_starts - result.Oh2).max() <= result.Oh2_error
    assert "xmin or Tmax" in message and "automatic" not in message


def test_a_start_that_is_forgotten_only_before_x_1_is_found():
    """From xmin = 1 and 3 the results agree by luck, and are 6% too high."""
    result = dark_photon(0.0137, 9.15e-6, 1.19e-3, 4.08e-6).results["fBE"]
    assert abs(result.Oh2 - 5.528e-7) <= result.Oh2_error + 0.0005e-7 <= 1e-3 * result.Oh2  # from xmin = 0.1


@pytest.mark.parametrize("exact", [False, True])
def test_scattering_of_30_H_erases_the_start_if_it_lasts(exact):
    point, settings = {"mDM": 62, "lam": 4e-4}, {"solvers": "cBE,fBE", "FullCel": exact}
    from_nothing = solve("ScalarSingletDM", point, settings | {"xmin": 0.1, "start": "empty"}).results
    for solver, result in solve("ScalarSingletDM", point, settings).results.items():
        assert result.x_start > 1
        assert abs(result.Oh2 - from_nothing[solver].Oh2) <= result.Oh2_error
        assert result.x_kd == pytest.approx(from_nothing[solver].x_kd, rel=0.03)  # read off other steps


def test_a_given_start_that_matters_is_not_told_to_be_automatic():
    run = dark_photon(5.84, 0.0199, 7.19e-4, 4.45e-7, xmin=1)
    assert warns(run, "is not in equilibrium") and not warns(run, "automatic")


def test_a_hot_relic_is_found_far_before_x_1(constant_dof):
    """It decouples near x = 0.01. A library integrator starts a hundred times earlier."""
    m, sv, h = 100, 1e-21, CONSTANT_DOF
    strength = 2 * np.pi**2 / 45 * h * m * M_PLANCK * sv / np.sqrt(4 * np.pi**3 * h / 45)

    def Yeq(x):
        return 45 / (2 * np.pi**4 * h) * x**2 * kv(2, x)

    def slope(log_x, Y):
        return strength * np.exp(-log_x) * (Yeq(np.exp(log_x)) ** 2 - Y**2)

    Y = solve_ivp(slope, np.log([1e-4, 1e11]), [Yeq(1e-4)], "LSODA", rtol=1e-10, atol=1e-14).y[0, -1]
    run = solve("WIMP", {"mDM": m, "a": sv, "gamma0": 0}, {"dof": constant_dof})
    for result in run.results.values():
        assert result.x_start < 0.01
        assert abs(result.Y / Y - 1) <= result.Oh2_error / result.Oh2 < 1e-3
    assert warns(run, "quantum statistics matter")


def test_a_fault_in_the_scattering_does_not_hide_the_nbe():
    model = SimpleNamespace(gDM=2, sv_of_v=lambda v: 2e-9, gam=lambda x: -1 / x)
    with pytest.raises(InputError, match="gam returned a negative value") as caught:
        solve(model, {"mDM": 100})
    assert list(caught.value.run.results) == ["nBE"]


def test_a_model_without_scattering_is_told_of_the_nbe():
    with pytest.raises(InputError, match="--solvers nBE"):
        solve(SimpleNamespace(gDM=2, sv_of_v=lambda v: 2e-9), {"mDM": 100})

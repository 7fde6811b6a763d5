"""T_kd and M_cut."""

import math

import pytest

from drake_cli import solve

G = 20.0
KINETIC = {"KDonly": True, "solvers": "cBE"}
HUBBLE_AT_100_GEV = math.sqrt(4 * math.pi**3 * G / 45) * 100**2 / 1.220890e19


@pytest.fixture
def constant_dof(write):
    rows = "".join(f"1e{power} {G} {G}\n" for power in range(-10, 6))
    return {"dof": write("constant.dat", "# T[GeV] heff geff\n" + rows)}


def power_law(x_kd, k):
    """gamma/H = A x^-k gives mDM/T_kd = (A/k)^(1/k) Gamma(1 - 1/k) (hep-ph/0612238)."""
    A = k * (x_kd / math.gamma(1 - 1 / k)) ** k
    return {"mDM": 100, "a": 1e-9, "gamma0": A * HUBBLE_AT_100_GEV, "n": k + 2}


@pytest.mark.parametrize("k", [2, 4, 6])
def test_T_kd_against_its_closed_form(constant_dof, k):
    run = solve("WIMP", power_law(3e4, k), constant_dof | {"KDonly": True, "tolerance": 1e-4})
    for result in run.results.values():
        assert result.T_kd == pytest.approx(100 / 3e4, rel=3e-4)  # relativistic terms are a few times T/mDM


@pytest.mark.parametrize(("x_kd", "acoustic"), [(1e4, True), (30, False)])
def test_M_cut_is_the_larger_of_the_papers_two_masses(constant_dof, x_kd, acoustic):
    result = solve("WIMP", power_law(x_kd, 4), constant_dof | KINETIC).results["cBE"]
    u = G**0.25 * result.T_kd / 0.05
    oscillations = 3.4e-6 / u**3  # arXiv:0903.0189, equations 14 and 13, which have two digits
    streaming = 2.9e-6 * ((1 + math.log(u) / 19.1) / (G**0.25 * math.sqrt(result.T_kd / 0.05))) ** 3
    assert (oscillations > streaming) == acoustic
    assert result.M_cut == pytest.approx(max(oscillations, streaming), rel=0.01)


@pytest.mark.parametrize(
    ("parameters", "settings"),
    [
        ({}, KINETIC | {"xmax": 300}),
        ({}, KINETIC | {"xmax": 1500}),
        ({"gamma0": 1e-11}, KINETIC),
        ({}, KINETIC | {"fluid_w": 1, "fluid_Teq": 0.05}),
        ({}, KINETIC | {"fluid_w": 0, "fluid_Teq": 0.03, "fluid_TRH": 0.006}),
        ({"a": 1e-28, "gamma0": 0}, {"start": "empty", "Tmax": 4, "solvers": "cBE"}),
    ],
    ids=["coupled", "decoupling", "relativistic", "kination", "later matter era", "never coupled"],
)
def test_there_are_none_where_the_formulas_do_not_hold(parameters, settings):
    result = solve("WIMP", {"mDM": 100, "a": 1e-9} | parameters, settings).results["cBE"]
    assert result.y and (result.T_kd, result.M_cut) == (None, None)


def test_a_fluid_that_is_gone_by_then_changes_nothing():
    plain, after = (
        solve("WIMP", "bm1", KINETIC | fluid).results["cBE"] for fluid in ({}, {"fluid_w": 0, "fluid_TRH": 5})
    )
    assert after.T_kd == pytest.approx(plain.T_kd, rel=1e-3)  # the tolerance

"""The solvers on other expansion histories. The fluid's reference cases are in test_reference_cases.py."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import Scatterer, solve
from drake_cli._input.dof_tables import find_dof_table
from drake_cli._physics.cosmology import M_PLANCK

DREES = find_dof_table("dof_Drees_etal.dat", None, None).cosmology
ERA = {"fluid_w": 0, "fluid_Teq": 1e4, "fluid_TRH": 1}
DILUTION = 10391.184  # of that era, from NSC++


def agree(first, second):
    return abs(first.Oh2 - second.Oh2) <= first.Oh2_error + second.Oh2_error


def test_freeze_out_in_a_matter_era_agrees_with_micromegas_on_the_background_of_nsc():
    result = solve("TH", {"mDM": 100, "r": 0.2, "lam": 0.003}, ERA | {"solvers": "nBE"}).results["nBE"]
    assert result.Oh2 * 2.742 / 2.755 == pytest.approx(0.159815, rel=1e-3)  # their constant and accuracy


def test_an_era_long_after_freeze_out_only_dilutes():
    point = {"mDM": 1e12, "a": 1e-23}
    standard, diluted = (solve("WIMP", point, {"solvers": "nBE"} | era).results["nBE"] for era in ({}, ERA))
    assert standard.Oh2 / diluted.Oh2 == pytest.approx(DILUTION, rel=1e-4)  # rho/rho_R = 1e-7 at freeze-out


@pytest.mark.parametrize("start", [{}, {"start": "empty", "Tmax": 300}])
def test_a_model_with_the_rate_of_kination_gives_what_the_fluid_gives(start):
    def hubble(T):
        return np.hypot(DREES.hubble(T), DREES.hubble(0.05) * DREES.entropy(T) / DREES.entropy(0.05))

    strength = 1e-22 if start else 2e-6
    functions = {"gDM": 2, "sv_of_v": lambda v: strength * v**2, "gam": lambda x: 5 * strength / x**6}
    own = solve(SimpleNamespace(hubble=hubble, **functions), {"mDM": 100}, start)
    fluid = solve(SimpleNamespace(**functions), {"mDM": 100}, start | {"fluid_w": 1, "fluid_Teq": 0.05})
    assert all(agree(own.results[solver], fluid.results[solver]) for solver in ("nBE", "cBE", "fBE"))


def test_a_jump_in_h_acts_as_the_opposite_jump_in_the_cross_section():
    """The nBE holds only their ratio."""

    def factor(T):
        return np.where(T > 3, 30, 1)

    faster = SimpleNamespace(gDM=2, sv=2e-9, hubble=lambda T: factor(T) * DREES.hubble(T))
    result = solve(faster, {"mDM": 100}, {"solvers": "nBE"}).results["nBE"]
    early = SimpleNamespace(gDM=2, sv=2e-9 / 30)
    Y = solve(early, {"mDM": 100}, {"solvers": "nBE", "xmax": 100 / 3}).results["nBE"].Y
    T = np.geomspace(1e-9, 3, 20_000)  # Y_eq is 2e-4 of Y from there on, and enters squared
    rate = 2e-9 * DREES.entropy(T) * DREES.hubble_ratio(T) / DREES.hubble(T)
    assert pytest.approx(1 / (1 / Y + np.trapezoid(rate, np.log(T))), rel=1e-4, abs=0) == result.Y


@pytest.mark.parametrize("solver", ["cBE", "fBE"])
def test_kinetic_decoupling_in_kination_has_its_closed_form(solver, tmp_path):
    """For gamma/H = A x^-k at constant dof, y ends as y_eq at x = (A/k)^(1/k) Gamma(1 - 1/k)."""
    (table := tmp_path / "constant.dat").write_text("T[GeV] heff geff\n1e-9 50 50\n1 50 50\n1e9 50 50\n")
    m, T_equal, k, A = 1e6, 1e-3, 3, 3e15
    H_at_m = math.sqrt(4 * math.pi**3 * 50 / 45) * m**3 / (T_equal * M_PLANCK)
    model = SimpleNamespace(gDM=2, gam=lambda x: A * H_at_m * x ** (-3.0 - k))
    settings = {"KDonly": True, "solvers": solver, "dof": table, "fluid_w": 1, "fluid_Teq": T_equal}
    result = solve(model, {"mDM": m}, settings).results[solver]
    x = (A / k) ** (1 / k) * math.gamma(1 - 1 / k)
    # The formula leaves out terms of order 1/x = 1e-5, and the plasma's part of H, which is 1e-8.
    assert result.y == pytest.approx(x * (2 * math.pi**2 * 50 / 45) ** (-2 / 3), rel=2e-4)
    assert result.T_kd is None


def test_the_exact_collision_term_follows_reheating_as_fokker_plancks_does():
    """They differ by a few times 1/x at decoupling, which is beyond x = 1000 here."""
    model = SimpleNamespace(gDM=2, scatterers=[Scatterer(0, "fermion", lambda omega, t: 1e-7 * omega**2)])
    settings = {"KDonly": True, "fluid_w": 0, "fluid_TRH": 0.03, "xmax": 1e5}
    exact, diffusion = (solve(model, {"mDM": 100}, settings | {"FullCel": full}) for full in (True, False))
    standard = solve(model, {"mDM": 100}, {"KDonly": True, "solvers": "cBE", "xmax": 1e5}).results["cBE"]
    for solver, result in exact.results.items():
        assert result.y == pytest.approx(diffusion.results[solver].y, rel=5e-3)
        assert result.y < 0.8 * standard.y

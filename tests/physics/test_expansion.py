"""Expansion histories, against NSC++, closed forms and a direct integration of their equations."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from drake_cli import InputError, prepare
from drake_cli._input.dof_tables import find_dof_table
from drake_cli._physics.cosmology import M_PLANCK, DofTable
from drake_cli._physics.fluid import DecayingFluid, StableFluid
from drake_cli._physics.given_hubble import GivenHubble

DREES = find_dof_table("dof_Drees_etal.dat", None, None).cosmology
CONSTANT = DofTable("constant", np.array([1e-9, 1.0]), np.full(2, 100.0), np.full(2, 100.0)).cosmology
STEP_DOF = np.array([10.0, 10, 60, 60])
STEP = DofTable("step", np.array([1e-3, 0.15, 0.1501, 10]), STEP_DOF, STEP_DOF).cosmology
WIMP = {"mDM": 100, "a": 1e-9}


def integrated(cosmology, w, T_reheating, T, H_fluid, N):
    """ln T, ln H and ln s at the e-folds N after the given state, from the equations for ln rho and ln s."""
    Gamma, density = cosmology.hubble(T_reheating), 3 * M_PLANCK**2 / (8 * math.pi)

    def epochs(log_rho, log_s):
        log_T = cosmology.log_temperature(log_s)
        return log_T, np.logaddexp(log_rho - math.log(density), 2 * cosmology.log_hubble(log_T)) / 2, log_s

    def slopes(_, state):
        log_T, log_H, log_s = epochs(*state)
        decay = Gamma * math.exp(-log_H)
        return [-3 * (1 + w) - decay, -3 + decay * math.exp(state[0] - log_T - log_s)]

    start = [math.log(density * H_fluid**2), math.log(cosmology.entropy(T))]
    solution = solve_ivp(slopes, (0, N[-1]), start, t_eval=N, rtol=1e-10, atol=1e-9, max_step=0.2)
    return np.array(epochs(*solution.y))


def test_a_matter_era_matches_nsc():
    """The code NSC++, with small fixed steps. The linear sampling of the table allows 3e-6."""
    history = DecayingFluid(DREES, 0, 1e4, 1)
    log_a = history.log_scale_factor(1e4)
    assert math.exp(-3 * log_a) / DREES.entropy(1e4) == pytest.approx(10391.184, rel=3e-6)
    assert math.exp(history.at(log_a + 10).log_T) == pytest.approx(1.9199087, rel=3e-6)


@pytest.mark.parametrize(
    ("cosmology", "w", "T_equal", "T_reheating"),
    [
        (DREES, 0, 2, 0.05),
        (DREES, 0, 0.3, 0.2),
        (DREES, -1 / 3, 30, 0.1),
        (DREES, 1 / 3, 1, 0.1),
        (DREES, 1, 0.3, 0.2),
        (STEP, 0, 5, 0.1),
    ],
)
def test_a_decaying_fluid_follows_its_equations_within_its_error(cosmology, w, T_equal, T_reheating):
    history = DecayingFluid(cosmology, w, T_equal, T_reheating)
    equal = history.log_scale_factor(T_equal)
    for end in (-15, history.log_scale_factor(T_reheating / 100) - equal):
        N = np.linspace(0, end, 77)
        expected = integrated(cosmology, w, T_reheating, T_equal, cosmology.hubble(T_equal), N)
        miss = np.abs(history.at(equal + N) - expected).max()
        assert miss < history.error(equal + N).max() + 1e-7 < 1e-4  # the direct integration has 1e-7


@pytest.mark.parametrize("w", [-1 / 3, 0, 1, 1.6])
def test_the_attractor_has_its_closed_form(w):
    """While the fluid dominates, rho_R/rho = 2 Gamma/((5 - 3 w) H), and T ~ a^(-3 (1 + w)/8)."""
    history, T = DecayingFluid(CONSTANT, w, None, 1e-2), np.geomspace(1e3, 1e19, 9)
    H = (5 - 3 * w) / 2 * CONSTANT.hubble(T) ** 2 / CONSTANT.hubble(1e-2)
    np.testing.assert_allclose(history.hubble(T), H, rtol=1e-6)
    slope = np.diff(np.log(T)) / np.diff(history.log_scale_factor(T))
    np.testing.assert_allclose(slope, -3 * (1 + w) / 8, rtol=1e-6)


def test_a_long_matter_era_ends_on_the_attractor():
    T = np.geomspace(1e-4, 5, 50)  # the old plasma is forgotten well below (Teq TRH^4)^(1/5) = 90 GeV
    long, always = DecayingFluid(DREES, 0, 1e15, 0.05), DecayingFluid(DREES, 0, None, 0.05)
    np.testing.assert_allclose(long.log_scale_factor(T), always.log_scale_factor(T), atol=1e-5)
    np.testing.assert_allclose(long.hubble(T), always.hubble(T), rtol=2e-5)  # the sum of their errors


def test_kination_has_its_closed_form():
    T = np.geomspace(1e-6, 1e19, 30)
    H_fluid = DREES.hubble(0.05) * DREES.entropy(T) / DREES.entropy(0.05)
    np.testing.assert_allclose(StableFluid(DREES, 1, 0.05).hubble(T), np.hypot(DREES.hubble(T), H_fluid))


@pytest.mark.parametrize("T_equal", [None, 1e19, 1.0])
@pytest.mark.parametrize("w", [-1 / 3, 0, 1, 1.66])
def test_every_temperature_has_one_scale_factor_and_the_end_is_standard(w, T_equal):
    history, T = DecayingFluid(DREES, w, T_equal, 1e-2), np.geomspace(1e19, 1e-30, 500)
    log_a = history.log_scale_factor(T)
    epochs, late = history.at(log_a), T < 1e-4
    assert (np.diff(log_a) > 0).all()
    np.testing.assert_allclose(epochs.log_T, np.log(T), rtol=0, atol=1e-11)
    np.testing.assert_allclose(epochs.log_s[late], -3 * log_a[late])
    np.testing.assert_allclose(np.exp(epochs.log_H[late]), DREES.hubble(T[late]))


def test_a_given_rate_is_followed_through_a_jump_and_a_kink():
    def hubble(T):
        return 1e-18 * T**2 * np.where(T > 2, 5, 1) * np.maximum(T / 300, 1)

    history, T = GivenHubble(CONSTANT, hubble, "model"), np.geomspace(1e-30, 1e19, 2000)
    np.testing.assert_allclose(history.hubble(T), hubble(T), rtol=1e-5)
    np.testing.assert_allclose(history.corners, [2, 300], rtol=1e-4)
    at_jump = history.at(history.log_scale_factor(history.corners[:1]))
    assert np.exp(at_jump.log_H) == pytest.approx(hubble(2.000001), rel=1e-5, abs=0)


def with_hubble(hubble):
    return SimpleNamespace(sv=lambda s: 1e-9, gDM=2, hubble=hubble)


def test_a_given_rate_may_fail_where_it_is_not_needed():
    model = with_hubble(lambda T: np.where(T < 1e5, 1e-18 * T**2, np.nan))
    history = prepare(model, {"mDM": 100}, {"solvers": "nBE"})._preparation.background
    assert history.hubble(5.0) == pytest.approx(25e-18, rel=1e-9, abs=0)
    with pytest.raises(InputError, match=r"hubble returned NaN at T = 1000000.*Tmax"):
        history.hubble(1e6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fluid_Teq": 1}, "fluid_Teq describes a fluid, which needs fluid_w"),
        ({"fluid_TRH": 1}, "fluid_TRH describes a fluid, which needs fluid_w"),
        ({"fluid_w": 1}, "never goes away. Give fluid_Teq"),
        ({"fluid_w": 0, "fluid_Teq": 1}, "never goes away.*Give fluid_TRH"),
        ({"fluid_w": 0, "fluid_TRH": 1e-9}, "has not gone away"),
        ({"fluid_w": 2, "fluid_TRH": 1}, "fluid_w below 5/3"),
        ({"fluid_w": 0, "fluid_Teq": 1, "fluid_TRH": 2}, "decay too early"),
        ({"fluid_w": 0, "fluid_Teq": 1.1, "fluid_TRH": 1}, "decay too early"),
        ({"fluid_w": 1.5, "fluid_Teq": 1.5, "fluid_TRH": 1}, "decay too early"),
        ({"fluid_w": 1, "fluid_Teq": 1, "scheme": "classic"}, "radiation domination alone"),
    ],
)
def test_impossible_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        prepare("WIMP", WIMP, settings)


def test_a_model_with_its_own_rate_takes_no_fluid():
    with pytest.raises(InputError, match="hubble and the setting fluid_w"):
        prepare(with_hubble(lambda T: T**2), {"mDM": 1}, {"fluid_w": 0, "solvers": "nBE"})


def test_a_rate_of_zero_is_refused():
    with pytest.raises(InputError, match="hubble must be positive"):
        prepare(with_hubble(lambda T: 0 * T), {"mDM": 1}, {"solvers": "nBE"})


@pytest.mark.parametrize(
    ("history", "warns"),
    [
        (lambda: StableFluid(DREES, 1, 5e-3), True),
        (lambda: StableFluid(DREES, 1, 5e-2), False),
        (lambda: DecayingFluid(DREES, 0, None, 4e-3), True),
        (lambda: DecayingFluid(DREES, 0, None, 2e-2), False),
        (lambda: DecayingFluid(DREES, 0, 1e-4, 1e-5), True),
        (lambda: GivenHubble(DREES, lambda T: 1.2 * DREES.hubble(T), "model"), True),
        (lambda: GivenHubble(DREES, DREES.hubble, "model"), False),
    ],
)
def test_a_history_that_changes_nucleosynthesis_is_warned_of(history, warns):
    assert ["4 MeV" in warning for warning in history().warnings] == [True] * warns

"""An empty start, against closed forms, and through the transition to freeze-out."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import k1

from drake_cli import InputError, SolveError, solve
from drake_cli._physics.cosmology import M_PLANCK
from scheme_parts import CONSTANT_DOF
from simple_runs import warns

EMPTY = {"start": "empty"}
M, A = 10.0, 1e-22


def contact():
    """A constant S |M|^2 = A into massless particles."""
    return SimpleNamespace(gDM=2, sv=lambda s, mDM: A / (16 * np.pi * (s - 2 * mDM**2)))


def contact_yield(x_start):
    """The rate density is A gDM^2 m^2 T^2 K1(x)^2/(128 pi^5), and Int x^2 K1^2 dx = 3 pi^2/32."""
    integral = 3 * np.pi**2 / 32 - quad(lambda x: (x * k1(x)) ** 2, 0, x_start)[0]
    s_times_H = 2 * np.pi**2 / 45 * CONSTANT_DOF * np.sqrt(4 * np.pi**3 * CONSTANT_DOF / 45) / M_PLANCK
    return A * 4 / (128 * np.pi**5 * M) / s_times_H * integral


@pytest.mark.parametrize("Tmax", [None, 1e11, 30, 4])
def test_a_contact_interaction_has_its_closed_form(constant_dof, Tmax):
    run = solve(contact(), {"mDM": M}, EMPTY | {"dof": constant_dof, "Tmax": Tmax})
    assert list(run.results) == ["nBE", "cBE", "fBE"]
    for result in run.results.values():
        assert (
            abs(result.Y / contact_yield(M / Tmax if Tmax else 0) - 1)
            <= result.Oh2_error / result.Oh2
            <= 1e-3
        )
        assert (result.x_cd, result.x_kd, result.T_kd) == (None, None, None)
        assert Tmax is None or result.x_start == M / Tmax


def test_a_heavy_resonance_gives_the_distribution_of_decays(constant_dof):
    """f goes as q^(-1/2) exp(-q) with q = p/T, so <p>/T = 5/2. The pole is undeclared, at 1e7 mDM."""
    model = SimpleNamespace(gDM=1, sv=lambda s: 1e-26 * s / ((s - 1e4) ** 2 + 1e-2) * 1e4 / (s + 1e4))
    result = solve(model, {"mDM": 1e-5}, EMPTY | {"dof": constant_dof, "solvers": "fBE"}).results["fBE"]
    assert result.mean_p_over_T == pytest.approx(2.5, rel=1e-3)  # the tolerance
    q, f = result.snapshots.q[-1] * np.sqrt(result.x_end), result.snapshots.f[-1]
    shape = (f * np.sqrt(q) * np.exp(q))[(q > 0.05) & (q < 15)]
    np.testing.assert_allclose(shape, shape.mean(), rtol=3e-3)  # single cells are held less tightly than Y


def test_the_result_passes_from_freeze_in_to_freeze_out():
    def run(lam, **settings):
        return solve("TH", {"mDM": 1, "r": 0.2, "lam": lam}, settings).results

    couplings = np.geomspace(1e-10, 1e-4, 7)
    empty = [run(lam, **EMPTY) for lam in couplings]
    thermal = run(couplings[-1])
    for solver in ("nBE", "cBE", "fBE"):
        Oh2 = np.array([results[solver].Oh2 for results in empty])
        slopes = np.diff(np.log(Oh2)) / np.diff(np.log(couplings))
        assert slopes[0] == pytest.approx(2, abs=1e-3)  # back-reaction is below the tolerance there
        assert (np.diff(slopes) < 1e-3).all() and slopes[-1] < -1.5
        assert abs(Oh2[-1] - thermal[solver].Oh2) <= empty[-1][solver].Oh2_error + thermal[solver].Oh2_error


@pytest.mark.parametrize("start", ["empty", "equilibrium"])
@pytest.mark.parametrize("Tmax", [5e7, 1e9])
def test_a_hot_start_is_forgotten_in_freeze_out(start, Tmax):
    """The hotter start runs on the comoving grid, and the others on the moving one."""
    hot, usual = (solve("WIMP", "bm2", settings).results for settings in ({"start": start, "Tmax": Tmax}, {}))
    for solver, result in hot.items():
        assert abs(result.Oh2 - usual[solver].Oh2) <= result.Oh2_error + usual[solver].Oh2_error
        assert result.x_cd == pytest.approx(usual[solver].x_cd, rel=1e-2)  # interpolated between steps


def test_a_yield_that_grows_with_the_start_needs_Tmax():
    with pytest.raises(SolveError, match=r"keeps growing.*Tmax"):
        solve("WIMP", {"mDM": 10, "a": 1e-32}, EMPTY)


def test_never_in_equilibrium_offers_an_empty_start():
    with pytest.raises(SolveError, match=r'never in equilibrium.*start = "empty"') as caught:
        solve("TH", {"mDM": 1, "r": 0.01, "lam": 4e-16})
    assert "cm^3/s" not in str(caught.value)


def test_nothing_made_is_no_result():
    with pytest.raises(SolveError, match="stays empty"):
        solve("TH", {"mDM": 1, "r": 0.01, "lam": 0}, EMPTY)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"Tmax": 1e-3}, "Raise Tmax"),
        ({"Tmax": 10, "xmin": 1}, "Keep one"),
        ({"scheme": "classic"}, 'does not treat start = "empty"'),
        ({"RelThermalAv": False}, "hot gas"),
    ],
)
def test_impossible_settings_are_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        solve("TH", {"mDM": 1, "r": 0.01, "lam": 4e-11}, EMPTY | settings)


def test_fokker_planck_in_a_relativistic_gas_is_warned_of():
    def run(gamma0):
        model = SimpleNamespace(**vars(contact()), gam=lambda x: gamma0 / (x**2 + x**6))
        return solve(model, {"mDM": 1}, EMPTY | {"Tmax": 30, "solvers": "cBE"})

    assert warns(run(3e-18), "while it is relativistic") and not warns(run(1e-24), "while it is relativistic")


def test_a_large_occupation_number_is_warned_of():
    def run(lam):
        return solve("TH", {"mDM": 1, "r": 0.2, "lam": lam}, EMPTY | {"solvers": "nBE"})

    assert warns(run(1e-7), "occupation number") and not warns(run(1e-10), "occupation number")


@pytest.mark.parametrize("Tmax", [None, 1e4])
def test_a_source_that_switches_on_is_a_start_at_that_temperature(constant_dof, Tmax):
    switched = SimpleNamespace(gDM=2, sv=lambda s, T, mDM: contact().sv(s, mDM) * (T < 16))
    for result in solve(switched, {"mDM": M}, EMPTY | {"dof": constant_dof, "Tmax": Tmax}).results.values():
        assert abs(result.Y / contact_yield(M / 16) - 1) <= result.Oh2_error / result.Oh2 <= 1e-3

"""The two reactions among dark matter particles, in the nBE and cBE."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import kve

from drake_cli import InputError, SemiAnnihilation, SolveError, solve

BOTH = {"solvers": ["nBE", "cBE"]}


def semi_annihilating(*items):
    return SimpleNamespace(mDM=10.0, gDM=1, semi_annihilations=lambda: items)


@pytest.mark.parametrize(("kappa", "lam", "theirs"), [(0.1, 0.0, 0.123820), (0.07, 0.06, 0.126354)])
def test_z3_against_micromegas(kappa, lam, theirs):
    """micrOMEGAs 6.0 with the same dof table. Its constant is 2.742e8, and it is good to 0.1%."""
    run = solve("Z3", {"mDM": 100, "r": 0.2, "kappa": kappa, "lam": lam}, {"solvers": "nBE"})
    assert run.results["nBE"].Oh2_total * 2.742 / 2.755 == pytest.approx(theirs, rel=1e-3)


def test_a_cannibal_keeps_its_entropy():
    point = {"mDM": 0.02, "alpha": 500, "gamma0": 0}
    curves = solve("SIMP", point, {"solvers": "cBE", "xmin": 1, "tolerance": 1e-5}).results["cBE"].curves
    x_gas = curves.x * curves.yeq / curves.y
    fast = x_gas < 10  # 3 to 2 still runs at 1e7 H here
    assert curves.x[fast].max() > 20
    entropy = (curves.Y * x_gas * kve(3, x_gas) / kve(2, x_gas))[fast]  # Y (<E>/T + 1)
    assert entropy == pytest.approx(entropy[0], rel=1e-5, abs=0)  # the tolerance


def test_an_elder_starts_before_its_heat_capacity_outruns_the_scattering():
    automatic, early = (solve("SIMP", "bm2", {"solvers": "cBE", "xmin": x}).results["cBE"] for x in (None, 1))
    assert abs(automatic.Oh2 - early.Oh2) <= automatic.Oh2_error + early.Oh2_error


@pytest.mark.parametrize("a", [0, 1e-24])
def test_a_secluded_cannibal_needs_a_start(a):
    with pytest.raises(SolveError, match="depends on what came before"):
        solve("SIMP", {"mDM": 0.02, "alpha": 5, "gamma0": 0, "a": a}, {"solvers": "cBE"})


def test_self_heating_holds_the_gas_at_a_fixed_ratio_to_the_plasma():
    """Late on, an event releases mDM/4 into the gas, and (3/2) dT_chi/dN = -3 T_chi + (mDM/4) n sv/2H.

    The source goes as 1/a, so T_chi = mDM n sv/12H. Here n sv/2H is the run's own rate of the process.
    """
    run = solve(semi_annihilating(SemiAnnihilation(0, lambda s: 1e-8)), {}, {"solvers": "cBE", "xmax": 1e8})
    curves = run.results["cBE"].curves
    T_gas = curves.y[-1] / curves.yeq[-1] / curves.x[-1]
    rate = np.exp(np.interp(np.log(1e8), np.log(run.rates.x), np.log(run.rates.over_H["semi-annihilation"])))
    assert T_gas == pytest.approx(rate / 6, rel=1e-2)  # the electrons' entropy is forgotten only as 1/a


def test_channels_add_up():
    whole, half = SemiAnnihilation(2.0, lambda s: 1e-8), SemiAnnihilation(2.0, lambda s: 5e-9)
    closed = SemiAnnihilation(2.0, lambda s: 0.0)
    one, two = (solve(semi_annihilating(*items), {}, BOTH) for items in ([whole], [half, closed, half]))
    for solver, result in one.results.items():
        assert abs(two.results[solver].Oh2 - result.Oh2) <= 2 * result.Oh2_error


def test_sv_is_asked_only_above_the_threshold():
    item = SemiAnnihilation(12.0, lambda s: 1e-7 * np.sqrt(s - 22.0**2))
    guarded = SemiAnnihilation(12.0, lambda s: 1e-7 * np.sqrt(np.maximum(s - 22.0**2, 0)))
    plain, safe = (solve(semi_annihilating(each), {}, BOTH).results["cBE"] for each in (item, guarded))
    assert plain.Oh2 == safe.Oh2


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("Z3", {"solvers": "fBE"}, "The fBE does not treat semi-annihilation"),
        ("SIMP", {"solvers": "fBE"}, "The fBE does not treat 3 to 2"),
        ("SIMP", {**BOTH, "closure": "paper"}, "no term for 3 to 2"),
        ("SIMP", {**BOTH, "start": "empty"}, "needs the setting Tmax"),
        ("Z3", {**BOTH, "scheme": "classic"}, "does not treat semi-annihilation"),
        (semi_annihilating((1.0, abs)), BOTH, "must return drake_cli.SemiAnnihilation items"),
        (semi_annihilating(SemiAnnihilation(-1, abs)), BOTH, "the mass of semi-annihilation 1 must be"),
        (semi_annihilating(SemiAnnihilation(1, 1e-9)), BOTH, "must be a function of s"),
    ],
)
def test_refusals_name_their_cause(model, settings, words):
    with pytest.raises(InputError, match=words):
        solve(model, None, settings)


def test_fast_2_to_3_turns_the_energy_of_freeze_in_into_particles():
    """While the gas is hot its energy redshifts as radiation, however many particles share it."""

    def gas_at_x_of_a_thousandth(alpha):
        point = {"mDM": 1e3, "alpha": alpha, "gamma0": 0, "a": 1e-30}
        curves = solve("SIMP", point, {"solvers": "cBE", "start": "empty", "Tmax": 1e7}).results["cBE"].curves
        hot = curves.x < 1
        ratios = (curves.Y[hot] / curves.Yeq[hot], curves.y[hot] / curves.yeq[hot])
        return [np.interp(np.log(1e-3), np.log(curves.x[hot]), ratio) for ratio in ratios]

    (free, free_T), (Y, T) = gas_at_x_of_a_thousandth(0), gas_at_x_of_a_thousandth(1.0)
    assert 3 * free < Y
    assert pytest.approx(T**3, rel=1e-3) == Y  # chemical equilibrium, to the tolerance
    assert pytest.approx(free * free_T, rel=1e-3) == Y * T

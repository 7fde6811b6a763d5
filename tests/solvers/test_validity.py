"""The paper's validity checks, and the orders and Jacobians that the adaptive scheme relies on."""

from itertools import pairwise
from math import gamma as euler_gamma

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import kn

from benchmarks.cases import CASES
from drake_cli import prepare, solve
from drake_cli._numerics import radau, stencils
from drake_cli._physics.cosmology import M_PLANCK
from scheme_parts import CONSTANT_DOF as DOF
from scheme_parts import Parts


def parts_of(name, **settings):
    case = CASES[name]
    return Parts(case.model, case.parameters, {"FullCel": case.FullCel, **settings})


def assert_solvers_agree(run):
    nBE = run.results["nBE"]
    for result in (run.results["cBE"], run.results["fBE"]):
        assert abs(result.Oh2 - nBE.Oh2) <= result.Oh2_error + nBE.Oh2_error


def test_solvers_agree_under_tight_coupling():
    assert_solvers_agree(solve("WIMP", {"mDM": 100, "a": 0, "b": 2e-8, "gamma0": 1.0, "n": 0}))


@pytest.mark.parametrize("gamma0", [0, 1e-9])
def test_solvers_agree_for_a_constant_cross_section(gamma0):
    assert_solvers_agree(solve("WIMP", {"mDM": 100, "a": 2e-9, "gamma0": gamma0}))


def test_nbe_against_a_library_integrator():
    rates = prepare("WIMP", "bm2")
    cosmology, m = rates._preparation.cosmology, rates._model.mDM
    result = solve("WIMP", "bm2", {"solvers": "nBE", "xmax": 1e3, "tolerance": 1e-5}).results["nBE"]

    def Yeq(x):
        return 2 * m**3 * kn(2, x) / (2 * np.pi**2 * x) / cosmology.entropy(m / x)

    def slope(x, log_Y):
        T = m / x
        strength = cosmology.entropy(T) * rates.sv(x) * cosmology.hubble_ratio(T) / (x * cosmology.hubble(T))
        return strength * (Yeq(x) ** 2 * np.exp(-log_Y) - np.exp(log_Y))

    def excess(x, log_Y):
        return log_Y[0] - np.log(1.1 * Yeq(min(x, 100)))

    plain = solve_ivp(slope, (12, 1e3), [np.log(Yeq(12))], "LSODA", rtol=1e-9, atol=1e-9, events=excess)
    assert pytest.approx(np.exp(plain.y[0, -1]), rel=1e-5, abs=0) == result.Y  # the tolerance asked for
    assert result.x_cd == pytest.approx(plain.t_events[0][0], rel=2e-3)  # interpolated between steps


@pytest.mark.parametrize("FullCel", [False, True])
def test_kdonly_conserves_the_number_from_tight_coupling_on(FullCel):
    """Counted from the stored distribution, not from Y."""
    model, parameters = ("SE", {"mDM": 2000, "alpha": 0.3, "mA": 20})
    run = solve(model, parameters, {"KDonly": True, "solvers": "fBE", "xmin": 1, "FullCel": FullCel})
    assert (run.rates.gamma / run.rates.H).max() > 1e12
    result, cosmology = run.results["fBE"], run._dof.cosmology
    shots = result.snapshots
    p = shots.q / np.sqrt(shots.x)[:, None]
    width = 2 * np.arcsinh(p[:, 0])
    n = 2 * 2000**3 / (2 * np.pi**2) * (shots.f * p**2 * np.hypot(1, p)).sum(axis=1) * width
    np.testing.assert_allclose(n / cosmology.entropy(2000 / shots.x), result.curves.Y[0], rtol=1e-8)
    assert result.Oh2 is None and result.Oh2_error is None and result.x_cd is None


@pytest.mark.parametrize("name", ["singlet-45", "th-1.10-full"])
def test_transport_conserves_the_number_and_scattering_keeps_equilibrium(name):
    parts = parts_of(name)
    expansion, scattering = parts.survey.transports
    cells = parts.equations("fBE", 40, 32).cells(parts.times(15, 25))
    for matrices in (expansion.matrices(cells), scattering.matrices(cells)):
        assert (np.abs(matrices.sum(axis=1)) < 1e-13 * np.abs(matrices).sum(axis=1)).all()  # round-off
    flows = scattering.matrices(cells) * cells.thermal[:, None]
    assert (np.abs(flows.sum(axis=2)) < 1e-13 * np.abs(flows).sum(axis=2)).all()
    np.testing.assert_allclose(flows, flows.swapaxes(1, 2), atol=1e-13 * np.abs(flows).max())


@pytest.mark.parametrize("n", [4, 6, 8])
def test_y_matches_the_analytic_limit_for_a_power_law(n, constant_dof):
    """Bringmann and Hofmann 2007: with gamma/H = (x0/x)^k, T_kd/T0 = k^(1/k)/Gamma(1 - 1/k)."""
    m, k, x0 = 100.0, n - 2, 1e6
    gamma0 = np.sqrt(4 * np.pi**3 * DOF / 45) * m**2 / M_PLANCK * x0**k
    run = solve(
        "WIMP",
        {"mDM": m, "a": 0, "gamma0": gamma0, "n": n},
        {"KDonly": True, "dof": constant_dof, "xmax": 1e12},
    )
    expected = x0 * euler_gamma(1 - 1 / k) / k ** (1 / k) / (2 * np.pi**2 * DOF / 45) ** (2 / 3)
    assert set(run.results) == {"cBE", "fBE"}
    for result in run.results.values():
        assert abs(result.y - expected) <= result.y_error + 1e-5 * expected  # relativity adds a few over x0
        assert result.y_error < 1e-3 * expected


@pytest.mark.parametrize("name", ["vres-below-pole", "th-1.10", "th-1.10-full"])
@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_jacobians_match_finite_differences(name, solver):
    parts_of(name).assert_jacobian(solver, x=24)


def test_the_jacobian_of_the_energy_closure():
    parts_of("vres-below-pole", closure="energy").assert_jacobian("cBE", x=24)


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_jacobians_of_a_hot_gas(solver):
    Parts("TH", {"mDM": 1, "r": 0.2, "lam": 1e-7}, {"start": "empty", "Tmax": 1e3}).assert_jacobian(
        solver, x=0.1
    )


def test_the_grid_converges_at_its_order():
    parts = parts_of("th-1.10", xmax=100, tolerance=1e-5)
    integration = parts.integration("fBE")
    finest = integration.adapt(parts.equations("fBE", 110, 40))
    ends = [
        integration.follow(parts.equations("fBE", cells, 40), finest.mesh).moments[-1, 0]
        for cells in (30, 60)
    ]
    coarse, fine = np.abs(ends - finest.moments[-1, 0])
    # The drift's stencil has one order more than the others.
    assert stencils.ORDER - 0.5 < np.log2(coarse / fine) < stencils.ORDER + 1.5


def test_the_time_steps_converge_at_their_order(constant_dof):
    parts = parts_of("wimp-p-wave-early-decoupling", xmin=30, xmax=300, tolerance=1e-6, dof=constant_dof)
    equations, (first, last) = parts.equations("cBE"), parts.times(30, 300)
    start = np.array([-25.0, equations.thermal_state(first)[1]])
    ends = [
        parts.integration("cBE")
        .follow(equations, np.linspace(first + 0.5, last, steps + 1), start)
        .moments[-1, 0]
        for steps in (4, 8, 16)
    ]
    coarse, fine = (abs(a - b) for a, b in pairwise(ends))
    assert np.log2(coarse / fine) == pytest.approx(radau.ORDER, abs=0.5)


def test_entropy_normalization():
    paper, entropy = (
        solve("WIMP", "bm1", {"solvers": "nBE", "normalization": name}).results["nBE"]
        for name in ("paper", "entropy")
    )
    assert paper.Y == entropy.Y
    assert paper.Oh2 / paper.Y == pytest.approx(2.755e8 * 100)
    assert entropy.Oh2 / entropy.Y == pytest.approx(2.7648e8 * 100, rel=3e-5)  # freezeframe's, to five digits


@pytest.mark.parametrize("name", ["th-1.10", "wimp-p-wave-early-decoupling"])
def test_analytic_angular_average_gives_the_same_result(name):
    result = CASES[name].solve(solvers="fBE", Analyticsvtheta=True).results["fBE"]
    assert (
        abs(result.Oh2 - CASES[name].Oh2[2]) <= result.Oh2_error + 2e-5 * result.Oh2
    )  # the reference's error
    assert result.Oh2_error < 1e-3 * result.Oh2


def test_snapshots_are_normalised_and_start_as_a_maxwellian():
    shots = CASES["vres-below-pole"].solve(solvers="fBE", snapshots=[5, 30, 1e3]).results["fBE"].snapshots
    np.testing.assert_allclose(shots.x, [5, 30, 1e3])
    q, q2f = (np.pad(array, ((0, 0), (1, 0))) for array in (shots.q, shots.q2f))
    np.testing.assert_allclose(np.trapezoid(q2f, q, axis=1), 1, rtol=3e-3)  # the trapezoid is of order 2
    bulk = shots.q[0] < 6
    energy = np.sqrt(25 + 5 * shots.q[0] ** 2)
    np.testing.assert_allclose(shots.f[0, bulk], np.exp(-energy[bulk]), rtol=1e-3)  # the tolerance

"""Partners against closed forms, a separate solution of the effective equation, and micrOMEGAs 6.0."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import kve, zeta

from drake_cli import Conversion, Decay, Partner, solve
from drake_cli._physics.closure import Closure
from drake_cli._solvers.adaptive.grids import RapidityGrid, Resolution
from drake_cli._solvers.adaptive.moments import CoupledEquations, NumberEquations
from drake_cli._solvers.adaptive.network import yields_of
from drake_cli._solvers.adaptive.phase_space import PhaseSpaceEquations
from drake_cli._solvers.adaptive.plasma import time_of
from drake_cli._solvers.adaptive.processes import processes_of
from drake_cli._solvers.adaptive.rough_yields import _general_steps, rough_yields
from drake_cli._solvers.adaptive.survey import Survey
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.run import prepare_point
from simple_runs import TOLERANCE, warns

M_PLANCK, DOF = 1.220890e19, 100.0
EMPTY = {"start": "empty"}


@pytest.fixture(scope="module")
def constant_dof(tmp_path_factory):
    path = tmp_path_factory.mktemp("dof") / "constant.dat"
    np.savetxt(path, [[T, DOF, DOF] for T in np.geomspace(1e-12, 1e12, 25)], header="T geff heff")
    return {"dof": str(path)}


def hubble(T):
    return math.sqrt(8 * math.pi**3 * DOF / 90) * T**2 / M_PLANCK


def model(*partners, gDM=2, antiparticle=False, **functions):
    return SimpleNamespace(gDM=gDM, antiparticle=antiparticle, partners=lambda: partners, **functions)


def assert_covered(result, expected, slack=0.0):
    """Y lies within the error that the result claims, and that within the tolerance."""
    claimed = result.Oh2_error / result.Oh2
    assert abs(result.Y / expected - 1) <= claimed + slack
    assert claimed < TOLERANCE


def flux(s, m1, m2):
    return np.sqrt((s - (m1 + m2) ** 2) * (s - (m1 - m2) ** 2)) / 2


def effective_yield(species, strengths):
    """The sum of all yields, by Edsjo and Gondolo's equation (hep-ph/9704361), with sigma_ij = c_ij/F."""
    m, (t, weights) = species[0][0], np.polynomial.legendre.leggauss(60)
    t, weights = 3.5 * (t + 1), 3.5 * weights

    def rates(log_x):
        T = m / math.exp(log_x)
        n = sum(g * M**2 * T * kve(2, M / T) * math.exp((m - M) / T) for M, g in species) / (2 * math.pi**2)
        events = 0.0
        for (i, j), c in strengths.items():
            (M1, g1), (M2, g2) = species[i], species[j]
            root = M1 + M2 + T * t**2
            integrand = c * flux(root**2, M1, M2) * kve(1, root / T) * np.exp((2 * m - root) / T) * 4 * T * t
            events += (1 if i == j else 2) * g1 * g2 * T / (8 * math.pi**4) * (integrand @ weights)
        s = 2 * math.pi**2 / 45 * DOF * T**3
        return s * events / n**2 / hubble(T), math.log(n / s) - m / T

    def slope(log_x, log_Y):
        rate, log_Yeq = rates(log_x)
        return rate * (np.exp(2 * log_Yeq - log_Y) - np.exp(log_Y))

    ends = math.log(10), math.log(1e4)
    return math.exp(solve_ivp(slope, ends, [rates(ends[0])[1]], "LSODA", rtol=1e-9, atol=1e-9).y[0, -1])


@pytest.mark.parametrize(("antiparticle", "solvers"), [(False, "nBE"), (True, "nBE,cBE,fBE")])
def test_fast_conversions_give_the_effective_cross_section(antiparticle, solvers, constant_dof):
    """Two partners, of which the heavier reaches the dark matter only through the lighter."""
    m, M1, M2 = 100.0, 104.0, 107.0

    def sigma(c, first, second):
        return lambda s: c / flux(s, first, second)

    first = Partner(
        "first",
        M1,
        6,
        {"first": sigma(3e-5, M1, M1), "DM": sigma(2e-5, m, M1)},
        [Conversion(0, 4, lambda s: 1e-4 * (1 - M1**2 / s) / s)],
        [Decay(1e-9, 1.0)],
    )
    annihilations = {"second": sigma(9e-5, M2, M2), "first": sigma(5e-5, M1, M2), "DM": sigma(4e-5, m, M2)}
    second = Partner("second", M2, 3, annihilations, decays=[Decay(1e-5, to="first")])
    functions = {"sv": lambda s: 1e-5 / (s / 2 - m**2), "gam": lambda x: 1e-4 / x**2}
    run = solve(
        model(first, second, antiparticle=antiparticle, **functions),
        {"mDM": m},
        {"solvers": solvers, "xmax": 1e4, **constant_dof},
    )
    # Particle and antiparticle are one species here, of whose pairs a half can annihilate.
    kinds = 2 if antiparticle else 1
    strengths = {(0, 0): 1e-5 / kinds, (1, 1): 3e-5, (0, 1): 2e-5, (2, 2): 9e-5, (1, 2): 5e-5, (0, 2): 4e-5}
    expected = effective_yield([(m, 2 * kinds), (M1, 6), (M2, 3)], strengths) / kinds
    assert list(run.results) == solvers.split(",")
    for result in run.results.values():
        assert_covered(result, expected, slack=1e-6)  # the separate solution's own error
        assert set(result.Y_partners) == {"first", "second"}


def frozen_in(states, width, M):
    return 135 * states * width / hubble(M) / (8 * math.pi**3 * DOF)


@pytest.mark.parametrize(
    ("statistics", "antiparticle", "pair", "factor"),
    [
        ("classical", False, False, 1),
        ("boson", True, False, zeta(5) / 2),
        ("fermion", False, False, 15 / 16 * zeta(5)),
        ("classical", False, True, 2),
        ("boson", True, True, zeta(5)),
    ],
)
def test_freeze_in_from_decays_has_its_closed_form(statistics, antiparticle, pair, factor, constant_dof):
    parent = Partner("psi", 50.0, 3, decays=[Decay(1e-24, pair=pair)], thermal=True, statistics=statistics)
    run = solve(model(parent, antiparticle=antiparticle), {"mDM": 2.0}, EMPTY | constant_dof)
    assert len(run.results) == 3
    for result in run.results.values():
        assert_covered(result, factor * frozen_in(3, 1e-24, 50.0))


def test_a_light_daughter_has_the_known_distribution(constant_dof):
    M, m_b, width, m = 100.0, 60.0, 1e-22, 1e-5
    parent = Partner("psi", M, 3, decays=[Decay(width, m_b)], thermal=True)
    settings = {"solvers": "fBE", "snapshots": [1e-3], **EMPTY, **constant_dof}
    result = solve(model(parent), {"mDM": m}, settings).results["fBE"]
    A, b = 3 / 2 * width / hubble(M), 1 - m_b**2 / M**2
    q = result.snapshots.q[0] * math.sqrt(result.snapshots.x[0])
    bulk = (q > 0.05) & (q < 5)
    expected = 2 * math.sqrt(math.pi) * A * b**-2.5 * np.exp(-q / b) / np.sqrt(q)
    assert bulk.sum() > 10
    assert result.snapshots.f[0, bulk] == pytest.approx(expected[bulk], rel=TOLERANCE, abs=0)
    assert result.mean_p_over_T == pytest.approx(2.5 * b, rel=TOLERANCE)


def test_conversions_and_decays_keep_the_number():
    """The partner freezes out as if alone. Its annihilation then stops, and it turns into dark matter."""

    def annihilation(s):
        return 1e-3 / s * (s > 440**2)

    def total(result):
        return 2 * result.curves.Y + result.curves.Y_partners["psi"]

    conversion = Conversion(0, 2, lambda s: 1e-22 * (1 - 200**2 / s) / s)
    psi = Partner("psi", 200.0, 4, {"psi": annihilation}, [conversion], [Decay(1e-21, 30.0)])
    run = solve(model(psi, antiparticle=True), {"mDM": 100}, {"solvers": "nBE,cBE", "xmax": 1e5, **EMPTY})
    for result in run.results.values():
        late = result.curves.x > 100
        assert (
            result.curves.Y_partners["psi"][late][0]
            > 0.1 * total(result)[-1]
            > 1e9 * result.Y_partners["psi"]
        )
        assert total(result)[late] == pytest.approx(total(result)[-1], rel=TOLERANCE, abs=0)


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_the_equations_of_conversions_keep_the_number_to_round_off(solver):
    conversion = Conversion(2.0, 4, lambda s: 1e-9 * np.maximum(1 - 107**2 / s, 0) / s)
    first = Partner("first", 105.0, 6, conversions=[conversion], decays=[Decay(1e-13, 1.0, "fermion")])
    second = Partner("second", 110.0, 3, decays=[Decay(1e-13, to="first"), Decay(2e-13)])
    inputs = read_inputs(model(first, second, antiparticle=True), {"mDM": 100}, None)
    preparation = prepare_point(inputs.resolve())
    with np.errstate(all="ignore"):
        survey, time = Survey(preparation, processes_of(preparation)), float(time_of(preparation, 20.0))
        guide = survey.guide(time)
        equations = {
            "nBE": NumberEquations(survey),
            "cBE": CoupledEquations(survey, guide, Closure("paper")),
            "fBE": PhaseSpaceEquations(survey, RapidityGrid(guide, Resolution(30, 24))),
        }[solver]
        state = equations.thermal_state(time, np.log([1e-9, 3e-10, 2e-9]), cooling=1.5)[None]
        rates = -equations.at(np.array([time])).residual(slice(None), state, 0 * state)[0, :3]
    changes = rates * yields_of(state[:, :3], survey.partner_floor).scale[0] * [2, 1, 1]
    assert np.abs(changes).min() > 1e-9
    assert abs(changes.sum()) < 1e-14 * np.abs(changes).max()


def test_a_decay_to_a_pair_freezes_out_as_a_narrow_pole_does():
    m, M, width, narrow = 100.0, 220.0, 1e-4, 1e-7

    def sv(s):
        """Breit and Wigner's sigma for two identical particles with two states, times v_lab."""
        p = np.sqrt(M**2 / 4 - m**2)
        sigma = 2 * math.pi / p**2 * M**2 * width * narrow / ((s - M**2) ** 2 + (M * narrow) ** 2)
        return sigma * 2 * M * p / (M**2 - 2 * m**2)

    def gam(x):
        return 1e-5 / x**6

    parent = Partner("h", M, 1, decays=[Decay(width, pair=True)], thermal=True)
    by_decay = solve(model(parent, gam=gam), {"mDM": m}, {"solvers": "nBE,fBE"})
    by_pole = solve(SimpleNamespace(gDM=2, sv=sv, gam=gam), {"mDM": m}, {"solvers": "nBE,fBE"})
    assert by_pole.results["fBE"].Y > (1 + 10 * TOLERANCE) * by_pole.results["nBE"].Y  # so both are tested
    for solver, expected in by_pole.results.items():
        assert_covered(by_decay.results[solver], expected.Y, slack=expected.Oh2_error / expected.Oh2)


def test_conversions_combine_with_the_exact_scattering_term():
    """Fokker-Planck's form errs by the order of T/mDM in the kinetic decoupling's small effect."""
    point = {"mDM": 1, "delta": 0.15, "r": 0.2, "lam": 0.2, "theta": 3e-3}
    exact, usual = (solve("COS", point, {"solvers": "cBE", "FullCel": full}) for full in (True, False))
    assert exact.results["cBE"].Oh2 == pytest.approx(usual.results["cBE"].Oh2, rel=TOLERANCE)


def test_freeze_in_during_kination_has_its_closed_form(constant_dof):
    """With H = H_R T/Teq, Int dx x^3 K1(x) = 3 pi/2 becomes (Teq/M) Int dx x^4 K1(x) = 16 Teq/M."""
    M, Teq = 50.0, 1e-3
    parent = Partner("psi", M, 3, decays=[Decay(1e-20)], thermal=True)
    run = solve(model(parent), {"mDM": 2.0}, {"fluid_w": 1, "fluid_Teq": Teq, **EMPTY, **constant_dof})
    for result in run.results.values():
        assert_covered(
            result, frozen_in(3, 1e-20, M) * 16 * Teq / M / (1.5 * math.pi), slack=1e-7
        )  # (Teq/T)^2


def test_the_error_covers_conversions_that_end_long_after_annihilation():
    point = {"mDM": 204.611, "delta": 0.00519715, "r": 0.220516, "lam": 4.58185, "theta": 0.67016}
    loose, tight = (solve("COS", point, {"solvers": "nBE", "tolerance": each}) for each in (TOLERANCE, 1e-6))
    assert_covered(loose.results["nBE"], tight.results["nBE"].Y)


@pytest.mark.parametrize("benchmark", ["bm1", "bm2", "bm3"])
def test_the_rough_yields_of_one_partner_match_the_general_iteration(benchmark):
    preparation = prepare_point(read_inputs("COS", benchmark, None).resolve())
    with np.errstate(all="ignore"):
        survey = Survey(preparation, processes_of(preparation))
        problem = survey.network, 0.1 * survey.coefficients[1:], np.exp(survey.log_equilibrium[0])
        fast, plain = rough_yields(*problem), _general_steps(*problem)
    assert fast == pytest.approx(plain, rel=1e-3, abs=1e-25 * plain[-1, 0])  # where either iteration stops


COS = {"mDM": 100, "r": 0.2}
# The Higgs's decay to two singlets in micrOMEGAs: lam^2 v0^2 beta/(32 pi mh), for lam = 1e-11 and mDM = 10.
HIGGS_WIDTH = 1e-22 * 246.317**2 * math.sqrt(1 - 20**2 / 125**2) / (32 * math.pi * 125)


def thermal(mass, decay, statistics):
    return model(Partner("psi", mass, 1, decays=[decay], thermal=True, statistics=statistics), gDM=1)


@pytest.mark.parametrize(
    ("source", "parameters", "theirs"),
    [
        ("COS", COS | {"delta": 1, "lam": 1, "theta": 0, "Gamma": 3.573764e-23, "thermal": True}, 0.102542),
        # Not micrOMEGAs' own value, which neglects mDM in the statistics, but a quadrature of the source.
        (thermal(200, Decay(3.573764e-23, 20, "boson"), "boson"), {"mDM": 100}, 0.157398),
        (thermal(125, Decay(HIGGS_WIDTH, pair=True), "classical"), {"mDM": 10}, 0.747779),
        (thermal(125, Decay(HIGGS_WIDTH, pair=True), "boson"), {"mDM": 10}, 0.772947),
    ],
)
def test_freeze_in_agrees_with_micromegas(source, parameters, theirs):
    result = solve(source, parameters, {"solvers": "nBE", "Tmax": 1e5, **EMPTY}).results["nBE"]
    assert 2.743855e8 * parameters["mDM"] * result.Y == pytest.approx(theirs, rel=1e-3)  # their accuracy


def test_coannihilation_and_coscattering_agree_with_micromegas():
    nbe = {"solvers": "nBE"}
    result = solve("COS", COS | {"delta": 0.1, "lam": 1.4, "theta": 0.1}, nbe).results["nBE"]
    total = result.Y + result.Y_partners["psi"]  # their single equation lets psi decay afterwards
    assert 2.742e8 * 100 * total == pytest.approx(0.117418, rel=1e-3)  # their accuracy
    run = solve("COS", COS | {"delta": 0.05, "lam": 1, "theta": 5e-5}, nbe)
    assert pytest.approx(4.255605e-12, rel=1e-3, abs=0) == run.results["nBE"].Y
    assert run.results["nBE"].Y_partners["psi"] == pytest.approx(3.275848e-14, rel=1e-3, abs=0)
    assert warns(run, "psi is left over")

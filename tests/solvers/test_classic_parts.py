"""Each control of the classic scheme has its effect, and each part matches the plain formula."""

import math

import numpy as np
import pytest

from drake_cli._numerics.quadrature import legendre
from drake_cli._numerics.threads import one_blas_thread
from drake_cli._physics.maxwellian import relativistic_correction
from drake_cli._rates.heating import relaxation_rate
from drake_cli._settings import Settings
from drake_cli._solvers.classic import Classic, cbe, fbe
from drake_cli._solvers.classic.elastic import ElasticTerm
from drake_cli._solvers.classic.grid import Grid
from drake_cli._solvers.classic.rates import TabulatedRates
from drake_cli._solvers.classic.tables import tabulate
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.run import prepare_point

P_WAVE = {"mDM": 100, "a": 0, "b": 1.5e-8, "gamma0": 1e-7, "n": 6}
RESONANCE = {"mDM": 1000, "r": 0, "width": 1e-9, "delta": -0.05, "rho": 0.02}
THRESHOLD = {"mDM": 100, "r": 1.1, "lam": 2.214}


@pytest.fixture(autouse=True)
def _one_thread():
    with one_blas_thread():
        yield


def prepared(model="WIMP", parameters=P_WAVE, **settings):
    settings = {"scheme": "classic", "qN": 40, "xmax": 100} | settings
    return prepare_point(read_inputs(model, parameters, settings).resolve())


def track(solver, **settings):
    return Classic(prepared(**settings)).track(solver)


def rates_and_grid(*point, **settings):
    preparation = prepared(*point, **settings)
    return TabulatedRates(preparation), Grid(preparation, preparation.settings)


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_err_sets_the_step_of_a_second_order_method(solver):
    # From x = 20 on nothing is stiff, so each fourth of err halves the step and quarters the error.
    tracks = [track(solver, xmin=20, xmax=40, **{f"{solver}err": 1e-3 / 4**k}) for k in range(3)]
    Y, steps = [each.Y[-1] for each in tracks], [each.counts["steps"] for each in tracks]
    assert steps[2] / steps[1] == pytest.approx(2, rel=0.15)
    assert (Y[0] - Y[1]) / (Y[1] - Y[2]) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_hinit_is_the_first_step_and_safety_shortens_the_others(solver):
    plain = track(solver, xmin=20, **{f"{solver}hinit": 1e-5})
    careful = track(solver, xmin=20, **{f"{solver}safety": 0.45})
    assert plain.x[1] - plain.x[0] == pytest.approx(1e-5)
    assert careful.counts["steps"] / plain.counts["steps"] == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(("solver", "module", "method"), [("cBE", cbe, "reduced"), ("fBE", fbe, "jacobian")])
def test_errNewton_ends_the_iteration(solver, module, method, monkeypatch):
    calls, original = [], getattr(module.Instant, method)
    monkeypatch.setattr(module.Instant, method, lambda *arguments: calls.append(1) or original(*arguments))

    def iterations(**settings):
        calls.clear()
        track(solver, xmin=20, **settings)
        return len(calls)

    name = f"{solver}errNewton"
    assert (
        iterations(**{name: 0.1}) < iterations() == iterations(**{name: 1e-4}) < iterations(**{name: 1e-11})
    )


@pytest.mark.parametrize("solver", ["cBE", "fBE"])
def test_errMaxNewton_bounds_the_change_in_a_step(solver):
    def largest_change(**settings):
        result = track(solver, xmin=10, xmax=10.3, **settings)
        return np.abs(np.diff(np.log(result.y if solver == "cBE" else result.Y))).max()

    # The iterations after the first add a little.
    assert largest_change(**{f"{solver}errMaxNewton": 5e-3}) < 5.5e-3 < largest_change() / 2


def test_qN_qmin_and_qmax_span_the_grid():
    q = track("fBE", qN=50, qmin=0.05, qmax=9, xmax=15).snapshots.q[0]
    assert q == pytest.approx(np.linspace(0.05, 9, 50))


@pytest.mark.parametrize("qATOqB", [0.1, 0.5])
def test_the_grid_turns_comoving_at_qATOqB(qATOqB):
    result = Classic(prepared(qATOqB=qATOqB, KDonly=True)).solve("fBE")
    curves, snapshots = result.curves, result.snapshots
    switch = curves.x[np.argmax(np.abs(1 - curves.yeq / curves.y) >= qATOqB)]
    before = snapshots.x <= switch
    assert before.any()
    assert snapshots.q[before, -1] == pytest.approx(12)
    heff = prepared().cosmology.heff(100 / np.array([switch, 100]))
    assert snapshots.q[-1, -1] == pytest.approx(12 * math.sqrt(switch / 100) * np.cbrt(heff[1] / heff[0]))


def test_the_grid_returns_when_the_temperatures_meet_again():
    """Annihilation through this pole heats the gas, which then cools below the plasma's temperature."""
    parameters = RESONANCE | {"r": 0.5, "width": 1e-5}
    assert track("fBE", model="VRES", parameters=parameters, xmin=20, qN=60).counts["grid_switches"] == 3


@pytest.mark.parametrize("gamcap", [30, 1e3])
def test_above_gamcap_the_fBE_is_the_nBE(gamcap):
    rates, _ = rates_and_grid()
    result = track("fBE", gamcap=gamcap, xmin=3, xmax=25)
    last = result.counts["nBE_steps"]
    assert rates.gamma_over_H(result.x[last : last + 1]) == pytest.approx(gamcap, rel=1e-4)
    assert result.Y[last] == pytest.approx(track("nBE", xmin=3, xmax=result.x[last]).Y[-1], rel=1e-9, abs=0)


def test_Nx_iacc_and_imax_shape_a_table():
    def table(**settings):
        return tabulate(lambda x: np.log(x) ** 2 / 2, 0, 8, Settings(**settings))

    # On this parabola the gap in the middle of an interval h is h^2/8.
    assert len(table(Nx=9, imax=0).log_x) == 9
    assert len(table(Nx=9, imax=2).log_x) == 33
    assert np.diff(table(Nx=9, iacc=1e-3).log_x) == pytest.approx(1 / 16)
    assert np.diff(table(Nx=9, iacc=1e-2).log_x) == pytest.approx(1 / 4)
    assert table()(3.0) == pytest.approx((4.5, 3))


def test_coarse_tables_show_in_the_error():
    fine, coarse = (Classic(prepared(**tables)).solve("nBE") for tables in ({}, {"Nx": 40, "imax": 0}))
    assert fine.error_budget["tables"] < 1e-4 * fine.Oh2 < abs(coarse.Oh2 - fine.Oh2)
    assert abs(coarse.Oh2 - fine.Oh2) < coarse.Oh2_error


def test_pg_sets_the_precision_of_the_integrals():
    class Rippled:
        gam = 1.0

        @staticmethod
        def sv_of_v(v):
            return 1e-9 * (2 + 1e-4 * np.cos(1000 * v))

    def miss(pg):
        rates, _ = rates_and_grid(Rippled, {"mDM": 100}, pg=pg)
        return abs(math.exp(rates.average(True).log_averages(np.array([20.0]), False).item()) / 2e-9 - 1)

    assert miss(7) < min(1e-7, miss(1) / 100)  # the ripple averages out


def test_the_cell_average_is_the_mean_over_the_cells():
    rates, _ = rates_and_grid()
    edges, (nodes, weights) = np.array([0, 0.01, 0.2, 0.5, 1.0]), legendre(12)
    p = edges[:-1, None] + np.diff(edges)[:, None] * nodes
    weights = weights * p / (p @ weights)[:, None]
    values = rates.preparation.model.sv_theta(100 * p[:, :, None, None], 100 * p)
    expected = np.einsum("ia,iajb,jb->ij", weights, values, weights)
    assert rates.cell_average(edges) == pytest.approx(expected, rel=1e-5, abs=0)  # cubics on the panels


def test_a_pole_far_narrower_than_a_cell_is_kept():
    def miss(qN):
        rates, grid = rates_and_grid("VRES", RESONANCE, qN=qN)
        shares = grid.weights * grid.with_yield(grid.maxwellian(20), 1)
        return shares @ rates.cell_average(grid.unit(20) * grid.edges) @ shares / rates.sv(True)(20)[0] - 1

    assert abs(miss(400)) < abs(miss(50)) / 20 < 1e-3  # second order would give 1/64


@pytest.mark.parametrize("qmin", [0, 1e-8, 0.1])
def test_fokker_planck_keeps_a_maxwellian_to_fourth_order(qmin):
    def residual(qN):
        _, grid = rates_and_grid(qN=qN, qmin=qmin)
        return np.abs(grid.fokker_planck(20) @ grid.maxwellian(20)).max()

    assert residual(101) / residual(201) == pytest.approx(16, rel=0.25)


def test_the_fBE_jacobian_matches_differences():
    rates, grid = rates_and_grid()
    instant = fbe.Instant(rates, grid, None, 22.0)
    u = grid.with_yield(grid.maxwellian(22), 1e-10)
    change = u * np.cos(grid.q) / 10
    difference = (instant.slope(u + change) - instant.slope(u - change)) / 2  # exact for a quadratic
    assert instant.jacobian(u) @ change == pytest.approx(difference, rel=1e-8, abs=0)


@pytest.mark.parametrize("FullCel", [False, True])
def test_the_cBE_derivative_matches_differences(FullCel):
    rates, grid = rates_and_grid("TH", THRESHOLD, FullCel=FullCel)
    elastic = ElasticTerm(rates, grid) if FullCel else None
    instant = cbe.Instant(rates, (rates.sv(True), rates.sv(True, second=True)), elastic, 23.0)
    plasma = rates.plasma(23.0)
    known, y, dy = (3 * plasma.Yeq, plasma.yeq), 0.8 * plasma.yeq, 1e-6 * plasma.yeq
    below, here, above = (instant.reduced(known, 1.0, y + k * dy) for k in (-1, 0, 1))
    assert here[2] == pytest.approx((above[1] - below[1]) / (2 * dy), rel=1e-7)  # round-off over dy


@pytest.mark.parametrize("x", [20, 200, 2e3, 2e4, 2e6])
def test_the_exact_term_holds_as_the_kernel_gets_narrower_than_a_cell(x):
    rates, grid = rates_and_grid("VRES", RESONANCE | {"rho": 1e4}, FullCel=True, qN=100, xmax=1e7)
    term, plasma = ElasticTerm(rates, grid), rates.plasma(x)
    gamma, warming = term.second_moment(plasma)
    at = np.array([float(x)])
    rate = gamma * (1 - relativistic_correction(at)) + (x**2 * warming(x)[1] if warming else 0)
    expected = relaxation_rate(rates.preparation.elastic_kernel.between_rapidities, 1000, at, 1e-5)
    # Fokker-Planck's share of the rate times its own error, which is 11% at x = 20 and 0.5% at x = 200.
    assert rate == pytest.approx(expected, rel=3e-3, abs=0)
    assert (gamma > 0.5 * rates.gamma(x)) == (x >= 2e4)


def test_the_exact_matrix_conserves_number_and_equilibrium():
    rates, grid = rates_and_grid("TH", THRESHOLD, FullCel=True)
    _, matrix = ElasticTerm(rates, grid).matrix(rates.plasma(20.0))
    losses, f = -matrix.diagonal(), grid.maxwellian(20)
    assert (np.abs(grid.weights @ matrix) < 1e-12 * grid.weights * losses).all()
    assert (np.abs(matrix @ f) < 1e-12 * f * losses).all()

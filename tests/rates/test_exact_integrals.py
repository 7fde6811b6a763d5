"""The exact elastic term as the solvers use it, against integrals that know nothing of its kernel."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import kve, roots_genlaguerre

from drake_cli import Decay, Partner, Scatterer, SolveError, prepare, solve
from drake_cli._rates.bath_kernel import Orders, bath_kernel
from drake_cli._rates.exchange import exchange_of, own_kernel
from drake_cli._rates.heating import heating_rates
from drake_cli._rates.lines import Lines
from drake_cli._solvers.adaptive import grids
from drake_cli._solvers.adaptive.cells import ComovingCells, RapidityCells
from drake_cli._solvers.adaptive.plasma import Plasma, time_of
from drake_cli._solvers.adaptive.processes.exact_matrices import (
    downward_rates,
    jump_rates,
    samples_for,
    symmetric,
)
from places import DATA

M, TOLERANCE = 100.0, 1e-3
EXACT = {"FullCel": True, "xmax": 1e8}


def model_with(amplitude, mass=0.0, statistics="classical", **functions):
    functions = functions or {"sv_of_v": lambda v: 2e-8 * v**2}
    return SimpleNamespace(mDM=M, gDM=1, scatterers=[Scatterer(mass, statistics, amplitude)], **functions)


def preparation_of(*arguments):
    return prepare(model_with(*arguments), None, EXACT)._preparation


def resonance(centre, width, strength):
    return lambda omega, t: strength * width / ((omega - centre) ** 2 + width**2) * (1 - t / 400)


def energy_relaxation(amplitude, mass, x, centre, width):
    """<rate (E - E~)^2>/3T^2 for a classical bath, as an integral over s. It is gamma for a cold gas."""
    T, (nodes, weights) = M / x, np.polynomial.legendre.leggauss(20)

    def integrand(angle):
        omega = centre + width * math.sinh(angle)
        s = M**2 + mass**2 + 2 * M * omega
        t = -2 * M**2 * (omega**2 - mass**2) / s * (1 + nodes)
        over_t = weights @ (-t * amplitude(omega, t)) * 2 * M**2 * (omega**2 - mass**2) / s
        thermal = kve(2, math.sqrt(s) / T) / kve(2, x) * math.exp((M - math.sqrt(s)) / T) * M**2 / s
        return over_t * thermal * width * math.cosh(angle)

    ends = np.arcsinh((np.array([mass, mass + 80 * T * (1 + 40 * T / M)]) - centre) / width)
    return quad(integrand, *ends, epsabs=0, epsrel=1e-7, limit=200)[0] / (384 * math.pi**3 * M**3 * T)


@pytest.mark.parametrize(
    ("mass", "centre", "width"), [(0, 10, 1e-7), (0, 10, 2), (40, 50, 1e-3), (0, -50, 1)]
)
def test_the_terms_restore_the_energy_at_the_right_rate(mass, centre, width):
    """The last resonance lies outside the physical range, and leaves a smooth amplitude."""
    amplitude = resonance(centre, width, (1e-7 if mass else 1e-9) * (1 if centre > 0 else 1e3))
    preparation = preparation_of(amplitude, mass)
    terms, x = preparation.elastic_kernel.terms(), np.array([15.0])
    acting = [term.exchange for term in terms.terms if term.acts(M / x) and term.rate(M / x) > 0]
    expected = energy_relaxation(amplitude, mass, x[0], centre, width)
    rate = sum(heating_rates(exchange, x, x[:, None], TOLERANCE, of_energy=True)[0, 0] for exchange in acting)
    assert abs(rate / expected - 1) < terms.error + 0.2 * TOLERANCE < TOLERANCE  # with the sums' own error

    # Each grid's matrices give that rate too, for a gas that is a little hotter than the plasma.
    plasma = Plasma(preparation, time_of(preparation, x))
    moving = RapidityCells(plasma, None, 40, 30, np.arccosh(1 + 30 / x) / 40, np.zeros(1))
    comoving = ComovingCells(plasma, None, 40, 30, np.array([0.03]), np.array([0.14]), np.ones(1))
    downward = sum(downward_rates(samples_for(each(x), moving, TOLERANCE), moving)[0] for each in acting)
    for cells, matrices in (
        (moving, symmetric(downward, moving)),
        (comoving, sum(jump_rates(each(x), comoving, TOLERANCE)[0] for each in acting)),
    ):
        energy, thermal = x * cells.kinetic[0], cells.thermal[0] / cells.thermal.sum()
        rate = -energy @ matrices[0] @ (thermal * energy) / 1.5
        assert rate == pytest.approx(expected, rel=2 * TOLERANCE, abs=0)  # 40 cells, on a kernel with kinks


@pytest.mark.parametrize("x", [1e-10, 0.1, 1e3, 1e8])
def test_the_energy_loss_of_a_particle_at_any_momentum(x):
    """A constant amplitude is isotropic in the centre-of-mass frame, where the mean energy is known."""
    A, T, preparation = 1e-9, M / x, preparation_of(lambda omega, t: 1e-9).reaching(1e-10)
    thermal = math.sqrt((2 + 1 / x) / x)
    plasma = Plasma(preparation, time_of(preparation, np.array([x])))
    cells = ComovingCells(plasma, None, 64, 30, np.array([0.1 * thermal]), np.array([0.2]), np.ones(1))
    (transfer,) = preparation.elastic_kernel.scattering.transfers
    exchange = exchange_of(partial(bath_kernel, transfer.amplitude, 1, Orders(17)), M)
    found = M * cells.kinetic[0] @ jump_rates(exchange(plasma.x), cells, TOLERANCE)[0][0]
    k, k_weights = roots_genlaguerre(60, 2)
    cosine, weights = np.polynomial.legendre.leggauss(200)
    assert cells.kinetic[0, 56] * x > 1e3
    for j in (30, 45, 56):
        E, p = M * cells.E[0, j], M * cells.p[0, j]
        excess = 2 * T * k[:, None] * (E - p * cosine)  # s - M^2
        s = M**2 + excess
        gain = (T * k[:, None] * (s + M**2) - E * excess) / (2 * s)
        expected = (
            T**3
            / (4 * math.pi**2)
            * k_weights
            @ (A / (16 * math.pi * s) * (1 - p / E * cosine) * gain)
            @ weights
        )
        assert found[j] == pytest.approx(expected, rel=TOLERANCE, abs=0)


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_lines_add_up_to_a_smooth_amplitude_in_a_quantum_bath(statistics):
    (transfer,) = preparation_of(
        lambda omega, t: omega**2 / (1 - t), 0, statistics
    ).elastic_kernel.scattering.transfers
    x = np.array([3.0])

    lines, smooth = (
        heating_rates(exchange, x, x[:, None], TOLERANCE)[0, 0]
        for exchange in (
            Lines(transfer, 0.1, 3e4, 1.0).exchange(1, 11, TOLERANCE, Orders(12, 1, 13)),
            exchange_of(partial(bath_kernel, transfer.amplitude, 1, Orders(24, 3, 2)), M),
        )
    )
    assert lines == pytest.approx(smooth, rel=0.2 * TOLERANCE, abs=0)  # the error of both sums over momenta


def plain_heating_rate(kernel, x, x_gas):
    """<C_el>_2/(T/T_chi - 1), by Gauss' rule over both rapidities, with the kernel at every pair."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    share, top = (nodes + 1) / 2, math.acosh(1 + 30 / min(x, x_gas))
    low, gap = np.meshgrid(top * share, top * share**2, indexing="ij")
    D = kernel(low.ravel(), gap.ravel(), np.full(low.size, M / x)).reshape(low.shape)
    (p, E), (pt, Et) = ((np.sinh(eta), np.cosh(eta)) for eta in (low, low + gap))
    upward = np.exp(-x_gas * (E - 1) - x * (Et - E)) - np.exp(-x_gas * (Et - 1))
    flows = M**3 / (2 * math.pi**2) * D * p**2 * E * pt**2 * Et * upward
    change = top**2 / 2 * weights @ (flows * (pt**2 / Et - p**2 / E) / 3) @ (weights * share)
    return change * x_gas**2 / kve(2, x_gas) / (x_gas / x - 1)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_lines_serve_gases_that_are_hotter_or_colder_than_the_plasma(tolerance):
    """The hot gas reaches the resonance, and the cold one hardly does."""
    model = model_with(resonance(30, 8, 1e-9), 0, "fermion")
    kernel = prepare(model, None, EXACT | {"tolerance": tolerance})._preparation.elastic_kernel
    (transfer,), x = kernel.scattering.transfers, np.array([25.0])
    x_gas = x * np.array([[0.25, 0.7, 4.0]])
    (exchange,) = (term.exchange for term in kernel.terms().terms if term.acts(M / x))
    assert exchange(x).reach is not None
    direct = partial(bath_kernel, transfer.amplitude, 1, Orders(24, 60, 20))
    expected = [plain_heating_rate(direct, x[0], each) for each in x_gas[0]]
    np.testing.assert_allclose(heating_rates(exchange, x, x_gas, tolerance)[0], expected, rtol=tolerance)


def test_a_kernel_that_underflows_is_refused_by_name():
    def W(p, pt, T):
        return 1e-9 * np.exp(-np.abs(np.hypot(p, M) - np.hypot(pt, M)) / (2 * T))

    model = SimpleNamespace(mDM=M, sv=1, W=W)
    kernel = own_kernel(prepare(model, None, EXACT)._model)
    assert kernel(np.ones(1), np.ones(1), np.ones(1)) > 0
    with pytest.raises(SolveError, match="where W underflows"):
        kernel(np.ones(2), np.array([0.1, 1.0]), np.full(2, 0.25))


def test_both_grids_give_one_result(monkeypatch):
    model, settings = model_with(lambda omega, t: 1e-7, 40, "boson"), EXACT | {"solvers": "fBE"}
    moving = solve(model, None, settings).results["fBE"]
    monkeypatch.setattr(grids, "_HOTTEST_FOR_RAPIDITY", np.inf)
    comoving = solve(model, None, settings).results["fBE"]
    assert moving.y != comoving.y
    assert abs(moving.Oh2 - comoving.Oh2) <= moving.Oh2_error + comoving.Oh2_error
    assert abs(moving.y - comoving.y) <= moving.y_error + comoving.y_error


def test_the_closures_agree_for_a_cold_gas():
    model, settings = model_with(lambda omega, t: 1e-2), EXACT | {"solvers": "cBE", "KDonly": True}
    paper, energy = (
        solve(model, None, settings | {"closure": name}).results["cBE"] for name in ("paper", "energy")
    )
    assert paper.x_kd > 1e4
    assert energy.y == pytest.approx(paper.y, rel=5 / paper.x_kd)  # they differ by terms in 1/x


def test_a_narrow_resonance_does_not_depend_on_its_width():
    wide, narrow = (
        solve(model_with(resonance(50, width, 1e-7), 40), None, EXACT | {"solvers": "cBE"}).results["cBE"]
        for width in (1e-5, 1e-9)
    )
    assert abs(wide.Oh2 - narrow.Oh2) <= wide.Oh2_error + narrow.Oh2_error <= 2e-3 * wide.Oh2


def test_quadratures_are_tested_at_all_times_that_matter():
    """Through a very light mediator, gamma stays near H from freeze-out to x = 1e5."""
    model = model_with(lambda omega, t: 3e-9 * omega**2 / (t - 1e-6) ** 2, 0, "fermion")
    model.gDM = 2
    result = solve(model, None, EXACT | {"solvers": "cBE"}).results["cBE"]
    assert abs(result.Oh2 - 0.124362) <= result.Oh2_error + 6e-5 * result.Oh2  # from the kernel at every time


def late_decays_with(amplitude, solver):
    def partners():
        return [Partner("psi", 300, 1, annihilations={"psi": lambda s: 1e-4 / s}, decays=[Decay(1e-20)])]

    settings = EXACT | {"solvers": solver, "start": "empty", "Tmax": 1e4}
    return solve(model_with(amplitude, partners=partners), None, settings).results[solver]


def test_the_cbe_follows_late_decays_through_a_narrow_resonance():
    wide, narrow = (late_decays_with(resonance(10, width, 1e-8), "cBE") for width in (1e-5, 1e-9))
    assert abs(wide.y - narrow.y) <= wide.y_error + narrow.y_error <= 2e-3 * wide.y


def test_the_fbe_refuses_them_by_name():
    with pytest.raises(SolveError, match="late decays, through an amplitude with a resonance"):
        late_decays_with(resonance(10, 1e-3, 1e-8), "fBE")


def test_an_amplitude_of_single_numbers():
    point = {"mDM": 30, "ma": 65, "g": 0.02, "a": 2e-9}
    run = solve(DATA / "inputs" / "scalar_amplitude.py", point, EXACT | {"solvers": "cBE,fBE"})
    for result, y in zip(
        run.results.values(), (4.8211, 4.8043), strict=True
    ):  # from the kernel at every time
        assert abs(result.Oh2 - 0.107353) <= result.Oh2_error + 1e-6
        assert abs(result.y - y) <= result.y_error + 1e-4
    assert sum("one number at a time" in warning for warning in run.warnings) == 1


@pytest.mark.parametrize(
    ("amplitude", "budget"),
    [
        (lambda omega, t: 1e-11 * -t, 700_000),
        (lambda omega, t: 1e-11 * (omega**2 - t), 4_000_000),
        (lambda omega, t: 1e-11 * math.fabs(t), 15_000),
        (resonance(30, 3, 1e-9), 1_300_000),
        (resonance(30, 1e-6, 1e-9), 1_300_000),
    ],
    ids=["in t", "in omega", "single numbers", "broad resonance", "narrow resonance"],
)
def test_the_budget_of_an_amplitude(amplitude, budget):
    counts = []

    def counted(omega, t):
        counts.append(np.size(t))
        return amplitude(omega, t)

    solve(model_with(counted, 0, "fermion"), None, EXACT | {"solvers": "cBE,fBE"})
    assert sum(counts) < budget


def test_the_grid_leaves_room_for_the_error_of_the_exact_term():
    point = {"mDM": 0.1, "gap": 0.005, "gD": 0.01, "eps": 2e-6}
    run = solve(DATA / "inputs" / "dark_photon.py", point, {"FullCel": True, "solvers": "fBE"})
    assert run.results["fBE"].Oh2_error < TOLERANCE * run.results["fBE"].Oh2


def test_species_that_are_summed_first_give_what_their_summed_kernel_does():
    """One fades with its Boltzmann factor, and one is switched off. A model's own W has a single term."""
    species = [
        Scatterer(0, "fermion", lambda omega, t: 1e-15 * -t),
        Scatterer(10, "boson", lambda omega, t: 3e-15 * -t),
        Scatterer(1, "fermion", lambda omega, t: 1e-14 * -t, T_min=M / 24),
    ]

    def model(**scattering):
        return SimpleNamespace(mDM=M, gDM=1, sv_of_v=lambda v: 2e-8 * v**2, **scattering)

    def results(**scattering):
        return solve(model(**scattering), None, EXACT | {"solvers": "cBE,fBE"}).results

    kernel = prepare(model(scatterers=species), None, EXACT)._preparation.elastic_kernel
    found, expected = results(scatterers=species), results(W=lambda p, pt, T: kernel(p, pt, T))
    without_one = [results(scatterers=fewer) for fewer in (species[:2], species[::2])]
    for solver, result in found.items():
        assert abs(result.Oh2 - expected[solver].Oh2) < result.Oh2_error < TOLERANCE * result.Oh2
        assert all(abs(each[solver].Oh2 - result.Oh2) > 3 * result.Oh2_error for each in without_one)

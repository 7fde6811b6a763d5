"""The exact elastic term, against the closed forms and findings of the paper's appendix B."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks.cases import CASES
from drake_cli import InputError, Scatterer, SolveError, prepare, solve
from drake_cli._physics.maxwellian import relativistic_correction
from drake_cli._rates.amplitude import Amplitude
from drake_cli._rates.bath_kernel import Orders, bath_kernel
from drake_cli._rates.exchange import exchange_of, own_kernel
from drake_cli._rates.heating import heating_rates, relaxation_rate
from drake_cli._workflows.inputs import open_model

M = 100.0
TH = open_model("TH").definition.namespace
LIGHT_VRES = {"mDM": M, "r": 0, "width": 1e-3, "delta": -0.05, "rho": 0.1}


def scatterers_kernel(model, orders=None):
    (species,) = model.scatterers
    return partial(bath_kernel, Amplitude(species, M, 1e-12, 1e4), model.gDM, orders or Orders(34, 20, 5))


def W_of(kernel, p, pt, T):
    p, pt, T = np.broadcast_arrays(np.atleast_1d(p), pt, T)
    eta, eta_t = np.arcsinh(np.array([p, pt]) / M)
    rise = np.abs(np.hypot(p, M) - np.hypot(pt, M))
    return (kernel(np.minimum(eta, eta_t), np.abs(eta - eta_t), T) * np.exp(-rise / (2 * T))).squeeze()


def mean_W(scatterer, p, pt, T):
    model = prepare(SimpleNamespace(gDM=1, sv=1, scatterers=[scatterer]), {"mDM": M})._model
    return W_of(scatterers_kernel(model), p, pt, T)


def momenta(x):
    return M / np.sqrt(x) * np.array([[0.3, 1.0, 1.7, 2.0, 3.0], [1.1, 1.02, 1.2, 2.7, 2.5]])


def th_by_amplitude():
    return SimpleNamespace(
        gDM=1,
        sv=TH.sv,
        thresholds=TH.thresholds,
        scatterers=lambda mDM, r, lam: [Scatterer(r * mDM, "boson", lambda omega, t: lam**2)],
    )


@pytest.mark.parametrize("in_t", [False, True])
def test_massless_maxwell_boltzmann_form(in_t):
    (p, pt), T = momenta(20), M / 20
    E, Et = np.hypot(p, M), np.hypot(pt, M)

    def edge(q):
        return (q**2 + 4 * q * T - (E - Et) ** 2 + 8 * T**2 if in_t else 1) * np.exp(-q / (2 * T))

    expected = T**2 / (32 * np.pi * E * Et * p * pt) * (edge(abs(p - pt)) - edge(p + pt))
    bath = Scatterer(0, "classical", lambda omega, t: -t if in_t else 1)
    np.testing.assert_allclose(mean_W(bath, p, pt, T), expected, rtol=1e-7)  # it ends after 24 e-folds


@pytest.mark.parametrize(("statistics", "sign"), [("fermion", 1), ("boson", -1)])
def test_massless_form_with_quantum_statistics(statistics, sign):
    """The paper's double integral, with an amplitude in t."""
    p, pt, T = 30.0, 41.0, 5.0
    E, Et = np.hypot(p, M), np.hypot(pt, M)
    q0 = Et - E

    def over_angle(cosine, q):
        omega = (q**2 - q0**2) / (2 * (q * cosine - q0))
        final = np.sqrt(omega**2 - 2 * omega * q * cosine + q**2)
        g, gt = (np.exp(-w / T) / (1 + sign * np.exp(-w / T)) for w in (omega, final))
        return omega / (q * cosine - q0) * g * (1 - sign * gt)

    integral = quad(
        lambda q: q / (q**2 - q0**2 + 50) * quad(over_angle, q0 / q, 1, (q,))[0], pt - p, pt + p, epsabs=0
    )[0]
    expected = np.exp(q0 / (2 * T)) / (64 * np.pi * E * Et * p * pt) * integral
    bath = Scatterer(0, statistics, lambda omega, t: 1 / (50 - t))
    assert mean_W(bath, p, pt, T) == pytest.approx(expected, rel=1e-6, abs=0)  # quad's error


@pytest.mark.parametrize("x", [20, 200])
def test_non_relativistic_forms(x):
    """The constant amplitude's closed form, and the integral for one in t. Both hold up to terms in T/m_f."""
    (p, pt), T, mf = momenta(x), M / x, 1.1 * M
    constant = mean_W(Scatterer(mf, "classical", lambda omega, t: 1), p, pt, T)
    np.testing.assert_allclose(constant, TH.W(p, pt, T, M, 1, 1.1, 1), rtol=0.3 / x)
    E, Et = np.hypot(p[2], M), np.hypot(pt[2], M)

    def integrand(q):
        return (q**2 - (E - Et) ** 2) * np.exp(-mf / (2 * T) * (((E - Et) / q) ** 2 + (q / (2 * mf)) ** 2))

    expected = (
        np.exp(-mf / T)
        * T
        / (64 * np.pi * E * Et * p[2] * pt[2])
        * quad(integrand, p[2] - pt[2], p[2] + pt[2])[0]
    )
    in_t = mean_W(Scatterer(mf, "classical", lambda omega, t: -t), p[2], pt[2], T)
    assert in_t == pytest.approx(expected, rel=0.3 / x, abs=0)


@pytest.mark.parametrize(
    ("mass", "statistics", "sign"), [(0, "fermion", 1), (8, "boson", -1), (60, "classical", 0)]
)
def test_an_amplitude_in_omega_and_t_against_the_plain_triple_integral(mass, statistics, sign):
    def amplitude(omega, t):
        return omega**2 / (1 + omega / 80) * (30 - t)

    T, (nodes, weights) = 5.0, np.polynomial.legendre.leggauss(80)
    for p, pt in ((30.0, 41.0), (41.0, 30.0)):  # the formula is not visibly symmetric, but the result must be
        E, Et = np.hypot(p, M), np.hypot(pt, M)
        q0, q = Et - E, (41 + 30 * nodes)[:, None, None]
        t = q0**2 - q**2
        w = q0 / 2 + q / 2 * np.sqrt(1 - 4 * mass**2 / t) + 20 * T * (1 + nodes)[:, None]
        k = np.sqrt(w**2 - mass**2)
        cos_k, cos_p = (2 * w * q0 - t) / (2 * k * q), (pt**2 - p**2 - q**2) / (2 * p * q)
        across = np.sqrt((1 - cos_k**2) * (1 - cos_p**2)) * np.cos(np.pi * (np.arange(16) + 0.5) / 16)
        mean = amplitude((E * w - p * k * (cos_k * cos_p + across)) / M, t).mean(axis=-1, keepdims=True)
        statistical = (1 - sign / (np.exp((w - q0) / T) + sign)) / (np.exp(w / T) + sign)
        integral = 30 * 20 * T * weights @ (mean * statistical)[..., 0] @ weights
        expected = np.exp(q0 / (2 * T)) / (64 * np.pi * E * Et * p * pt) * integral
        # Twenty nodes in the bath's energy meet the poles of its distribution.
        assert mean_W(Scatterer(mass, statistics, amplitude), p, pt, T) == pytest.approx(
            expected, rel=1e-5, abs=0
        )


@pytest.mark.parametrize(("x", "ratio"), [(20, 0.8921), (200, 0.9955), (2000, 1.0002)])
def test_momentum_diffusion_against_fokker_plancks(x, ratio):
    """At p^2 = 3 m T. The figures come from the plain fourfold integral."""
    rates, T = prepare("VRES", LIGHT_VRES), M / x
    kernel, p = scatterers_kernel(rates._model, Orders(34, 12, 2)), np.sqrt(3 * M * T)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    diffusion = 0
    for reach in (-min(p, 60 * T), 60 * T):
        pt = p + reach * (nodes + 1) / 2
        W = W_of(kernel, p, pt, T)
        rate = pt**2 / (2 * np.pi**2) * W * np.exp((np.hypot(p, M) - np.hypot(pt, M)) / (2 * T))
        diffusion += abs(reach) / 2 * weights @ (rate * (pt - p) ** 2)
    assert diffusion / (rates.gamma(x) * T * np.hypot(p, M)) == pytest.approx(ratio, abs=1e-4)  # as printed


def test_fokker_plancks_second_moment_is_up_to_30_percent_low_for_a_heavy_bath():
    rates, ratio, x = (
        prepare("TH", {"mDM": M, "r": 1.1, "lam": 0.05}),
        np.array([0.7, 1.01, 1.3]),
        np.full(3, 20.0),
    )
    exact = heating_rates(exchange_of(own_kernel(rates._model), M), x, (x * ratio)[:, None], 1e-4)[:, 0]
    shortfall = 1 - rates.gamma(x) * (1 - relativistic_correction(x * ratio)) / exact
    # The paper says "up to about 30%", without its values of T/T_chi.
    assert shortfall.max() == pytest.approx(0.3, abs=0.03)
    assert shortfall.min() > 0.2


def test_the_second_moment_tends_to_fokker_plancks_for_a_light_bath():
    rates, x = prepare("VRES", LIGHT_VRES), np.array([1e2, 1e3, 1e4, 1e5])
    exact = relaxation_rate(scatterers_kernel(rates._model, Orders(24, 12, 2)), M, x, 1e-6)
    gap = np.abs(exact / (rates.gamma(x) * (1 - relativistic_correction(x))) - 1)
    np.testing.assert_allclose(gap[2:] * x[2:], gap[1] * x[1], rtol=0.1)  # it closes as 1/x
    assert gap[-1] < 2e-4 < gap[0]


def test_a_kernel_far_narrower_than_a_cell_gives_fokker_plancks_result():
    parameters = {"mDM": 10, "alpha": 0.01, "mA": 1e-4}
    exact, approximate = (
        solve("SE", parameters, {"KDonly": True, "FullCel": flag}).results for flag in (True, False)
    )
    assert exact["fBE"].x_kd > 1e5  # where the kernel spans a few hundredths of a cell
    for solver, result in exact.items():
        assert abs(result.y - approximate[solver].y) <= result.y_error + approximate[solver].y_error


def test_the_threshold_model_by_amplitude_agrees_with_its_closed_form():
    case = CASES["th-1.10-full"]
    run = solve(th_by_amplitude(), case.parameters, {"FullCel": True, "xmax": 1e8})
    # The closed form treats the bath as non-relativistic.
    np.testing.assert_allclose([result.Oh2 for result in run.results.values()], case.Oh2, rtol=1e-2)


@pytest.mark.parametrize("name", ["vres-light-bath", "singlet-57", "se-near-first-resonance"])
def test_the_error_holds_with_scatterers(name):
    loose, tight = (
        CASES[name].solve(FullCel=True, solvers="cBE,fBE", tolerance=t).results for t in (1e-2, 3e-4)
    )
    for solver, result in loose.items():
        assert abs(result.Oh2 - tight[solver].Oh2) <= result.Oh2_error <= 1e-2 * result.Oh2


def test_a_model_with_W_alone_has_a_gamma_too():
    rates = prepare(SimpleNamespace(gDM=1, sv=TH.sv, W=TH.W), {"mDM": M, "r": 0.01, "lam": 1})
    closed_form = prepare("TH", {"mDM": M, "r": 0.01, "lam": 1}).gamma(2e4)
    assert rates.gamma(2e4) == pytest.approx(closed_form, rel=0.03, abs=0)  # up to terms in r


@pytest.mark.parametrize(
    ("setting", "function"), [("FullCel", "scatterers"), ("Analyticsvtheta", "sv_theta")]
)
def test_a_setting_that_the_model_cannot_serve_names_the_function(setting, function):
    with pytest.raises(InputError, match=f"{setting} needs {function}"):
        solve(SimpleNamespace(sv=2e-9, gam=1e-9), {"mDM": M}, {setting: True})


def test_a_forward_peak_is_integrated_to_the_tolerance():
    """Collisions through a very light mediator are mostly soft, so they come close to Fokker-Planck's."""
    bath = Scatterer(0, "classical", lambda omega, t: 3e-9 * omega**2 / (t - 1e-10) ** 2)
    rates = prepare(SimpleNamespace(gDM=2, sv=2e-9, scatterers=[bath]), {"mDM": M}, {"FullCel": True})
    kernel, x = rates._preparation.elastic_kernel, np.array([1e3])
    assert kernel.error < 1e-3
    exact = relaxation_rate(kernel.between_rapidities, M, x, 1e-3)
    assert exact == pytest.approx(rates.gamma(x), rel=5 / x[0], abs=0)  # up to terms in 1/x


@pytest.mark.parametrize("width", [0.1, 1e-8])
def test_the_classic_scheme_refuses_a_narrow_resonance_in_the_amplitude(width):
    bath = Scatterer(0, "classical", lambda omega, t: 1e-10 + 1e-8 * width / ((omega - 10) ** 2 + width**2))
    with pytest.raises(SolveError, match="cannot integrate this amplitude"):
        solve(
            SimpleNamespace(gDM=2, sv=2e-9, scatterers=[bath]),
            {"mDM": M},
            {"FullCel": True, "solvers": "cBE", "scheme": "classic"},
        )

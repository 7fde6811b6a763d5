"""The averages of the cross-section and gamma, against closed forms and plain integrals."""

from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import kn, zeta

from drake_cli import InputError, Scatterer, prepare, solve, standard_model
from drake_cli._rates.convolution import PairKernel
from drake_cli._workflows.inputs import open_model

M = 100.0
NBE = {"solvers": "nBE"}


def rates_of(settings=NBE, **functions):
    return prepare(SimpleNamespace(gDM=2, **functions), {"mDM": M}, settings)


def nbe_of(**functions):
    return solve(SimpleNamespace(gDM=2, **functions), {"mDM": M}, NBE).results["nBE"]


def pole(s, mass, width):
    return (mass * width) ** 2 / ((s - mass**2) ** 2 + (mass * width) ** 2)


@pytest.mark.parametrize("function", ["sv", "sv_of_v"])
def test_a_constant_comes_back_from_every_average(function):
    rates, x = rates_of(**{function: 3e-9}), np.geomspace(1, 1e20, 41)
    p = M * np.geomspace(1e-10, 10, 12)
    for values in (rates.sv(x), rates.sv2(x), rates.sv_theta(p[:, None], p)):
        np.testing.assert_allclose(values, 3e-9, rtol=1e-6)  # the sampling's tolerance


@pytest.mark.parametrize("width", [1e-7, 1e-10, 1e-12])
def test_narrow_width_limit(width):
    """The pole becomes pi M G delta(s - M^2) in Gondolo and Gelmini's integral over s."""
    mass, x = 210.0, np.array([5.0, 20, 60])
    rates = rates_of(sv=lambda s: pole(s, mass, width * mass), poles=[(mass, width * mass)])
    s = mass**2 / (4 * M**2)
    weight = 2 * x * np.sqrt(s - 1) * (2 * s - 1) * kn(1, 2 * x * np.sqrt(s)) / kn(2, x) ** 2
    # The wings add some 1e3 widths at x = 60, and s resolves the peak only to 1e-16/width.
    np.testing.assert_allclose(
        rates.sv(x), weight * np.pi * s * width, rtol=1e3 * width + 1e-16 / width + 1e-6
    )


def test_thermal_averages_against_the_integral_over_both_momenta():
    rates, x = prepare("TH", {"mDM": M, "r": 0.5, "lam": 1}), 3.0
    eta, weights = np.polynomial.legendre.leggauss(60)
    p, E = np.sinh(1.7 * (eta + 1)), np.cosh(1.7 * (eta + 1))
    number = weights * p**2 * E * np.exp(-x * E)
    number /= number.sum()
    closed_form = prepare("TH", {"mDM": M, "r": 0.5, "lam": 1}, {"Analyticsvtheta": True})
    loss = closed_form.sv_theta(M * p[:, None], M * p) @ number
    assert rates.sv(x) == pytest.approx(number @ loss, rel=1e-7)  # all is smooth, so both converge
    assert rates.sv2(x) == pytest.approx((number * p**2 / E * x / 3) @ loss, rel=1e-7)


def test_non_relativistic_averages_of_a_p_wave():
    rates = prepare("WIMP", {"mDM": M, "a": 1e-9, "b": 2e-8}, {"RelThermalAv": False})
    x = np.array([2.0, 20, 1e5])
    np.testing.assert_allclose(rates.sv(x), 1e-9 + 6 * 2e-8 / x, rtol=1e-6)  # the sampling's tolerance
    np.testing.assert_allclose(rates.sv2(x), 1e-9 + 8 * 2e-8 / x, rtol=1e-6)


def test_non_relativistic_average_of_a_model_in_s_stops_at_the_speed_of_light():
    expected = quad(lambda v: 8 / (2 * np.sqrt(np.pi)) * v**2 * np.exp(-(v**2)), 0, 1)[0]
    # The samples end at 1 - v = 3e-7.
    assert rates_of({"RelThermalAv": False, **NBE}, sv=1.0).sv(4) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [("TH", {"r": 1.1, "lam": 2}), ("TH", {"r": 0.9, "lam": 2}), ("WIMP", {"a": 1, "b": 5})],
)
def test_bundled_sv_theta_agrees_with_sv(model, parameters):
    p = M * np.geomspace(1e-3, 3, 15)
    own, ours = (
        prepare(model, {"mDM": M, **parameters}, {"Analyticsvtheta": flag}).sv_theta(p[:, None], p)
        for flag in (True, False)
    )
    np.testing.assert_allclose(ours, own, rtol=1e-5, atol=1e-7 * own.max())  # a threshold cuts some panels


def test_product_integration_against_the_plain_angular_average():
    """Annihilation on a smooth gas, across a resonance that is narrower than a cell by 1e6."""
    rates = prepare("VRES", {"mDM": M, "r": 0.5, "width": 1e-8, "delta": -0.05, "rho": 0.01})
    width, x = 0.03, 20
    eta = width * (np.arange(60) + 0.5)

    def gas(eta):
        return np.sinh(eta) ** 2 * np.cosh(eta) * np.exp(-x * np.cosh(eta) + x)

    kernel = PairKernel(rates._preparation.cross_section.measure)
    loss = kernel.matrices(np.array([width]), (np.sinh(eta) * np.cosh(eta))[None])[0] @ gas(eta) * width
    pole_z = 2 * np.arccosh(1 / np.sqrt(0.95))
    for i in (0, 7, 20):
        nodes, weights = np.polynomial.legendre.leggauss(40)
        low, high = abs(pole_z - eta[i]), pole_z + eta[i]
        partner = low + (high - low) * (nodes + 1) / 2
        plain = (
            rates.sv_theta(M * np.sinh(eta[i]), M * np.sinh(partner))
            * gas(partner)
            @ weights
            * (high - low)
            / 2
        )
        assert loss[i] == pytest.approx(plain, rel=1e-4)  # the plain sum leaves out the pole's wings


@pytest.mark.parametrize("background", [0, 1e-9])
@pytest.mark.parametrize("width", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("mass", [200.3, 207.77, 223.1])
def test_an_undeclared_pole_gives_the_declared_result(mass, width, background):
    def sv(s):
        return background * 4 * M**2 / s + 1e-8 / width * pole(s, mass, width * mass)

    hidden, declared = nbe_of(sv=sv), nbe_of(sv=sv, poles=[(mass, width * mass)])
    assert abs(hidden.Oh2 - declared.Oh2) <= hidden.Oh2_error + declared.Oh2_error <= 1e-3 * declared.Oh2
    if background:
        assert declared.Oh2 < 0.9 * nbe_of(sv=background).Oh2


@pytest.mark.parametrize("background", [0, 1e-9])
@pytest.mark.parametrize("power", [0, 0.5, 1.5])
@pytest.mark.parametrize("threshold", [200.01, 204.9, 231.0])
def test_an_undeclared_threshold_gives_the_declared_result(threshold, power, background):
    def sv(s):
        return background + 1e-6 * (s > threshold**2) * np.maximum(1 - threshold**2 / s, 0) ** power

    hidden, declared = nbe_of(sv=sv), nbe_of(sv=sv, thresholds=[threshold])
    assert abs(hidden.Oh2 - declared.Oh2) <= hidden.Oh2_error + declared.Oh2_error <= 1e-3 * declared.Oh2


@pytest.mark.parametrize(
    ("statistics", "factor"), [("classical", 1), ("boson", zeta(4)), ("fermion", 7 / 8 * zeta(4))]
)
def test_gamma_of_a_constant_amplitude_on_a_massless_bath(statistics, factor):
    """Int (-t) dt = 8 omega^4 for heavy dark matter, and Int omega^4 g(1 -+ g) = 24 T^5 times the factor."""
    rates, x = rates_of(sv=1, scatterers=[Scatterer(0, statistics, lambda omega, t: 1)]), 1e8
    expected = 8 * 24 * factor * (M / x) ** 4 / (384 * np.pi**3 * 2 * M**3)
    assert rates.gamma(x) == pytest.approx(expected, rel=2e-6, abs=0)  # recoil is 20/x; the rules give 1e-6


def test_gamma_of_the_threshold_model_is_the_limit_of_its_amplitude():
    closed_form = prepare("TH", {"mDM": M, "r": 1.1, "lam": 1}).gamma(500)
    rates = rates_of(sv=1, scatterers=[Scatterer(1.1 * M, "classical", lambda omega, t: 1)])
    assert 2 * rates.gamma(500) / closed_form == pytest.approx(1, abs=3 / 550)  # up to terms in T/m_f


@pytest.mark.parametrize("mA", [0.01, 1.0, 21.27, 84.5, 1000.0])
def test_sommerfeld_factor_against_the_printed_formula_at_high_precision(mA):
    sommerfeld = standard_model.hulthen
    with mpmath.workdps(60):
        for v in np.geomspace(1e-12, 0.99, 15):
            eps_v, eps_A = mpmath.mpf(v) / (2 * 0.07), mpmath.mpf(mA) / (0.07 * 2000)
            A = 12 * eps_v / (mpmath.pi * eps_A)
            printed = (
                mpmath.pi
                / eps_v
                * mpmath.sinh(A)
                / (mpmath.cosh(A) - mpmath.cos(mpmath.sqrt(24 / eps_A - A**2)))
            )
            # A resonance amplifies the rounding of its own position.
            assert sommerfeld(np.array(v), 2000, 0.07, mA) == pytest.approx(float(printed.real), rel=1e-9)


def test_three_body_channel_against_the_plain_integral():
    """Below the threshold it is all there is. Far above it, the total is the two-body result."""
    sv, yf, m2 = open_model("TH").definition.namespace.sv, 0.1, 1.1 * M
    s, width = 205.0**2, yf**2 / (8 * np.pi)

    def integrand(mu):
        kallen = (1 - (m2**2 + mu * m2**2) / s) ** 2 - 4 * mu * m2**4 / s**2
        return width * mu / np.pi / ((mu - 1) ** 2 + width**2) * np.sqrt(kallen)

    plain = quad(integrand, 0, (205 / m2 - 1) ** 2, epsabs=0)[0] / (16 * np.pi * (s - 2 * M**2))
    assert sv(np.array(s), M, 1.1, 1, yf) == pytest.approx(plain, rel=1e-7, abs=0)  # quad's own error
    above = np.array(300.0**2)
    assert sv(above, M, 1.1, 1, yf) == pytest.approx(sv(above, M, 1.1, 1), rel=3 * width)  # off-shell wings


@pytest.mark.parametrize("x", [0, -1, np.nan, "twenty", [20, np.inf]])
def test_rates_refuse_a_senseless_argument(x):
    with pytest.raises(InputError, match="x must hold numbers"):
        prepare("WIMP").sv(x)


def test_hulthens_factor_is_smooth_on_a_resonance():
    """Steps from rounding would be pursued as if they were the tail of a pole."""
    v = np.linspace(1e-10, 3e-9, 400)
    factor = standard_model.hulthen(v, 2000, 0.07, 21.2)
    assert np.abs(np.diff(factor, 3)).max() < 40 * np.finfo(float).eps * factor.max()  # 8 times 5 roundings

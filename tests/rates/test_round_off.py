"""Correct formulas that cancel or overflow, each against a stable form of itself, and real mistakes."""

import math
from functools import partial
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from drake_cli import InputError, Scatterer, prepare, solve
from drake_cli._models.model_function import ModelFunction
from drake_cli._rates.cross_section import SampledFunction
from places import DATA
from simple_runs import warns

M = 100.0


def result(solver="nBE", settings=None, **functions):
    model = SimpleNamespace(gDM=2, **functions)
    return solve(model, {"mDM": M}, {"solvers": solver, **(settings or {})}).results[solver]


def assert_same(first, second):
    assert abs(first.Oh2 - second.Oh2) <= first.Oh2_error + second.Oh2_error <= 1e-3 * first.Oh2


def counted(function, counts):
    def wrapper(s):
        counts.append(np.size(s))
        return function(s)

    return wrapper


def wave(order, stable):
    """What is left of artanh(b)/b after its first `order` terms. It goes as b^(2 order)."""

    def sv(s):
        b = np.sqrt(1 - 4 * M**2 / s)
        value = np.log((1 + b) / (1 - b)) / (2 * b) - sum(b ** (2 * k) / (2 * k + 1) for k in range(order))
        if stable:
            value = np.where(b < 0.3, sum(b ** (2 * k) / (2 * k + 1) for k in range(order, 25)), value)
        return 1e-7 * 30**order / s * 1e3 * value

    return sv


@pytest.mark.parametrize("order", [1, 2, 3])
def test_partial_waves_in_closed_form(order):
    counts = []
    assert_same(result(sv=counted(wave(order, False), counts)), result(sv=wave(order, True)))
    assert sum(counts) < 2500  # the noise is not chased


@pytest.mark.parametrize(
    ("plain", "stable"),
    [
        (lambda v: (1 - np.sqrt(1 - v * v)) / v**2, lambda v: 1 / (1 + np.sqrt(1 - v * v))),
        (lambda v: (1 - np.cos(v) - v**2 / 4) / v**2, lambda v: np.sinc(v / (2 * np.pi)) ** 2 / 2 - 1 / 4),
        (lambda v: np.exp(0.2 / v) / (np.exp(0.2 / v) - 1) / v, lambda v: -1 / np.expm1(-0.2 / v) / v),
        (lambda v: math.exp(0.2 / v) / (math.exp(0.2 / v) - 1) / v, lambda v: -1 / np.expm1(-0.2 / v) / v),
    ],
    ids=["stairs", "cosine", "overflow", "OverflowError"],
)
def test_functions_of_the_velocity(plain, stable):
    assert_same(result(sv_of_v=lambda v: 2e-9 * plain(v)), result(sv_of_v=lambda v: 2e-9 * stable(v)))


def test_a_channel_whose_terms_cancel_where_it_opens():
    def sv(stable):
        return lambda s: 1e-10 + 0 * s if s < 210**2 else 1e-10 + wave(2, stable)(s * (200 / 210) ** 2 + 1e-9)

    def alone(stable):
        return lambda s: np.where(s > 210**2, wave(2, stable)(s * (200 / 210) ** 2 + 1e-9), 0)

    for form in (sv, alone):
        assert_same(*(result(sv=form(stable), thresholds=[210]) for stable in (False, True)))


def test_noise_everywhere_is_counted_and_not_chased():
    counts, random = [], np.random.default_rng(1)
    noisy = result(sv=counted(lambda s: 2e-9 * (1 + 2e-5 * random.normal(size=np.shape(s))), counts))
    assert_same(noisy, result(sv=2e-9))
    assert sum(counts) < 3000


@pytest.mark.parametrize(
    ("argument", "function", "exact"),
    [
        ("s", lambda s: (1 - np.sqrt(1 - 4 / s)) * s, lambda z: 4 / (1 + np.tanh(z / 2))),
        ("s", lambda s: np.log((1 + np.sqrt(1 - 4 / s)) / (1 - np.sqrt(1 - 4 / s))), lambda z: z),
        ("v", lambda v: 1 / np.sqrt(1 - v * v), np.cosh),
        ("v", lambda v: 1 + v, lambda z: 1 + np.tanh(z)),
    ],
    ids=["1 - beta", "logarithm", "Lorentz factor", "regular"],
)
def test_the_errors_cover_a_continuation_to_high_energy(argument, function, exact):
    sampled = SampledFunction([ModelFunction(function, "sv", (argument,), "test")], 2.0, 1e-11, 1e3, 1e-6)
    samples = sampled.samples()
    z, errors = samples.nodes[samples.nodes > 10], samples.errors[samples.nodes > 10]
    assert z.max() > 57  # s/m^2 = 1e25
    deviation = np.abs(exact(z) / sampled(z) - 1)
    assert (deviation <= errors + 1e-4).all()  # single values carry noise, which the sums average out
    assert errors[z < 20].max() < 1e-3


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"sv": lambda s: 1e-9 * (s / M**2 - 4.0001)}, r"negative value.*not negative\.$"),
        ({"sv": lambda s: 1e-9 * (30 - s / M**2)}, r"negative value.*not negative\.$"),
        ({"sv": lambda s: 1e-9 * np.sqrt(s / M**2 - 4.000001)}, r"NaN.*guard its square root"),
        ({"sv": lambda s: np.where(s < 220**2, 1e-9, np.nan)}, r"NaN at sqrt\(s\) = 220"),
        (
            {"sv": lambda s: np.log(1 + 1e-9 * s / M**2) - 1e-9 * s / M**2 + 1e-17},
            "likely cause is round-off",
        ),
        ({"sv_of_v": lambda v: 1e-9 * np.sinh(3e3 * v) / np.cosh(3e3 * v)}, "likely cause is overflow"),
        ({"sv": wave(3, False), "poles": [(200.0001, 1e-6)]}, "pole at 200.0001 GeV.*round-off"),
    ],
)
def test_a_fault_where_it_matters_is_refused(functions, message):
    with pytest.raises(InputError, match=message):
        result(**functions)


def amplitude_run(amplitude, mass=0.0):
    bath = Scatterer(mass, "fermion", amplitude)
    model = SimpleNamespace(gDM=2, sv_of_v=lambda v: 2e-8 * v**2, scatterers=[bath])
    return solve(model, {"mDM": M}, {"solvers": "cBE"})


@pytest.mark.parametrize("mass", [0.0, 0.1])
@pytest.mark.parametrize(
    "amplitude",
    [
        lambda s, t, m=0: 1e-12 * (2 * (s - M**2 - m**2) ** 2 + 2 * s * t + t**2),
        lambda s, t, u, m=0: 1e-12 * (s**2 + u**2 - 2 * (M**2 + m**2) * (s + u - t) + 2 * (M**2 + m**2) ** 2),
    ],
    ids=["s, t", "s, t, u, expanded"],
)
def test_amplitudes_in_mandelstam_variables(amplitude, mass):
    def stable(omega, t):
        return 1e-12 * ((2 * M * omega) ** 2 + (2 * M * omega + t) ** 2 + 2 * t * (M**2 + mass**2))

    found, expected = (amplitude_run(f, mass).results["cBE"] for f in (partial(amplitude, m=mass), stable))
    assert abs(found.y - expected.y) <= found.y_error + expected.y_error <= 1e-3 * found.y


def test_the_error_of_gamma_covers_a_continued_amplitude():
    def rates(amplitude):
        model = SimpleNamespace(gDM=2, sv=1, scatterers=[Scatterer(0, "fermion", amplitude)])
        return prepare(model, {"mDM": M})._preparation.scattering

    expanded = rates(lambda s, t: (s**3 - 3 * s**2 * M**2 + 3 * s * M**4 - M**6) / (1e-4 - t) ** 2)
    stable = rates(lambda omega, t: (2 * M * omega) ** 3 / (1e-4 - t) ** 2)
    log_x = np.log([20, 1e3, 1e4])
    deviation = np.abs(np.expm1(stable.table(log_x) - expanded.table(log_x)))
    assert (deviation <= expanded.error(log_x) + expanded.quadrature_error + 1e-5).all()  # as asked of both
    assert expanded.error(log_x)[0] < 1e-4 < deviation[-1]


def test_a_negative_amplitude_is_refused_with_its_own_arguments():
    with pytest.raises(InputError, match=r"negative value.* s = .*, t = "):
        amplitude_run(lambda s, t: 1e-10 * (t + 1))


def test_arguments_that_look_like_mandelstams_get_a_notice():
    assert warns(amplitude_run(lambda s, q2: 1e-3), "they are given omega and t")


def test_a_gam_that_fails_long_after_decoupling():
    def p_wave(v):
        return 2e-8 * v**2

    plain = result("cBE", sv_of_v=p_wave, gam=lambda x: 1e-2 * np.exp(-x) * np.exp(-x / 2) / np.exp(-x / 2))
    assert_same(plain, result("cBE", sv_of_v=p_wave, gam=lambda x: 1e-2 * np.exp(-x)))


@pytest.mark.parametrize(
    "kind",
    [mpmath.mpf, mpmath.mpc, complex, np.array, lambda a: np.array([a]), lambda a: np.array([[a + 0j]])],
    ids=["mpf", "mpc", "complex", "0-d", "one element", "complex matrix"],
)
def test_kinds_of_number(kind):
    function = ModelFunction(lambda s: kind(math.sqrt(s)), "sv", ("s",), "test")
    assert function(np.array([4.0, 9.0])).tolist() == [2, 3]


def test_a_formula_in_mpmath_gives_the_bundled_models_result():
    point, settings = {"mDM": 2000, "alpha": 0.07, "mA": 14}, {"solvers": "nBE"}
    models = DATA / "inputs" / "hulthen_mpmath.py", "SE"
    assert_same(*(solve(model, point, settings).results["nBE"] for model in models))


def test_a_complex_number_of_mpmaths_is_refused():
    with pytest.raises(InputError, match="a complex number"):
        result(sv=lambda s: 1e-9 * mpmath.sqrt(1 - 210**2 / s))


@pytest.mark.parametrize("root", [np.sqrt, math.sqrt])
def test_the_budget_of_a_smooth_cross_section(root):
    counts = []
    result(sv=counted(lambda s: 4e-7 / root(s), counts))
    assert sum(counts) < (1500 if root is np.sqrt else 1800)  # the second includes arrays that it refuses


def test_a_function_of_single_numbers_is_announced_once():
    assert not amplitude_run(lambda omega, t: 1e-7 * t**2).warnings
    (notice,) = amplitude_run(lambda omega, t: 1e-7 * math.pow(t, 2)).warnings
    assert "one number at a time" in notice

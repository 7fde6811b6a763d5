"""Structure that a coarse look at a model would miss, and with it the right answer."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, Scatterer, prepare, solve


def result(solver="nBE", settings=None, **functions):
    model = SimpleNamespace(gDM=2, **functions)
    return solve(model, {"mDM": 100}, {"solvers": solver, **(settings or {})}).results[solver]


def assert_same(first, second):
    assert abs(first.Oh2 - second.Oh2) <= first.Oh2_error + second.Oh2_error <= 2e-3 * first.Oh2


def p_wave(v):
    return 2e-8 * v**2


def with_all(s):
    return 1e-10 + (1e-7 * np.sqrt(1 - 210**2 / s) if np.all(s > 210**2) else 0 * s)


def with_except(s):
    try:
        return 1e-10 + 1e-7 * math.sqrt(1 - 210**2 / s)
    except Exception:
        return 1e-10


@pytest.mark.parametrize("sv", [with_all, with_except])
def test_scalar_code_that_happens_to_accept_arrays(sv):
    assert_same(result(sv=sv), result(sv=lambda s: 1e-10 + 1e-7 * np.sqrt(np.maximum(1 - 210**2 / s, 0))))


def test_gam_that_swallows_errors():
    def gam(x):
        try:
            return 1e-2 / (math.exp(x) - 1)
        except Exception:
            return 0.0

    assert_same(
        result("cBE", sv_of_v=p_wave, gam=gam),
        result("cBE", sv_of_v=p_wave, gam=lambda x: 1e-2 / np.expm1(x)),
    )


@pytest.mark.parametrize("centre", np.linspace(202, 215, 9))
def test_a_spike_without_tails(centre):
    corners = [centre - 0.05, centre, centre + 0.05]

    def sv(s):
        return np.interp(np.sqrt(s), corners, [1e-9, 6e-7, 1e-9])

    assert_same(result(sv=sv), result(sv=sv, thresholds=corners))


@pytest.mark.parametrize("solver", ["cBE", "fBE"])
@pytest.mark.parametrize("centre", [38.2, 40.9, 55.0])
def test_a_brief_burst_of_scattering_restores_the_temperature(centre, solver):
    def gam(x):
        return 1e-10 / x**6 + 1e-12 * np.exp(-((np.log(x / centre) / 0.01) ** 2) / 2)

    curves = result(solver, sv_of_v=p_wave, gam=gam).curves
    ratio = np.interp([0.9 * centre, centre], curves.x, curves.y / curves.yeq)
    assert ratio[0] < 0.7
    assert ratio[1] == pytest.approx(1, abs=1e-3)  # gamma/H is above 1e5 there


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-9])
def test_a_narrow_resonance_in_an_amplitude(width):
    """It adds pi delta(omega - 10) to the amplitude, and Int (-t) dt is (4 kcm^2)^2/2."""

    def gamma(strength):
        bath = Scatterer(
            0, "classical", lambda omega, t: 1 + strength * width / ((omega - 10) ** 2 + width**2)
        )
        return prepare(SimpleNamespace(gDM=1, sv=1, scatterers=[bath]), {"mDM": 100}).gamma(25)

    expected = 100 * np.pi * np.exp(-10 / 4) * (400 / 1.2) ** 2 / 2 / (384 * np.pi**3 * 100**3 * 4)
    # The wings add a few widths, and omega resolves the peak to 1e-14/width.
    assert gamma(100) - gamma(0) == pytest.approx(expected, rel=width + 1e-14 / width + 1e-5, abs=0)


@pytest.mark.parametrize("functions", [{"sv": lambda x: 2e-8 / x}, {"sv": 2e-9, "gam": lambda Temp: Temp**6}])
def test_an_argument_named_for_another_variable_is_refused(functions):
    with pytest.raises(InputError, match="its first argument is called"):
        result(**functions)


@pytest.mark.parametrize("qN", [17, 22, 28, 33])
def test_the_error_holds_on_a_coarse_grid(qN):
    functions = {"sv_of_v": lambda v: 1e-11 + 1e-5 * (v > 0.7), "gam": lambda x: 1e-10 / x**6}
    coarse, fine = (result("fBE", {"qN": cells}, **functions) for cells in (qN, 80))
    assert abs(coarse.Oh2 - fine.Oh2) <= coarse.Oh2_error

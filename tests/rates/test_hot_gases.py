"""Rates for gases far hotter than the mass, and for pairs with any threshold."""

import math

import numpy as np
import pytest
from scipy.special import zeta

from drake_cli import Scatterer
from drake_cli._models.model import Model
from drake_cli._models.model_function import ModelFunction
from drake_cli._rates.cross_section import SampledFunction
from drake_cli._rates.scattering import ScatteringRate


def of_s(function):
    return ModelFunction(function, "sigma", ("s",), "test")


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("mass", [12.0, 1e4, 1e15])
def test_a_pole_far_above_any_threshold(mass, declared):
    width, threshold = 1e-5 * mass, 7.0
    pole = of_s(lambda s: mass * width / ((s - mass**2) ** 2 + (mass * width) ** 2))
    sampled = SampledFunction([pole], threshold, 1e-20, 1e3, 1e-6, [(mass, width)] * declared)
    samples = sampled.samples()
    integral = samples.weights @ (threshold**2 * np.sinh(samples.nodes) / 2)  # over s
    expected = math.pi / 2 + math.atan((mass**2 - threshold**2) / (mass * width))
    assert integral == pytest.approx(expected, rel=1e-6)  # the tolerance asked for
    assert sampled.panels.width.max() <= 2.4


def test_a_sum_with_a_fixed_argument():
    thermal = ModelFunction(lambda s, T: T / s, "sv", ("s", "T"), "test")
    sampled = SampledFunction([thermal.fixed(3.0), of_s(lambda s: 1 / s)], 2.0, 1e-20, 1e3, 1e-6)
    assert sampled.samples().weights.sum() == pytest.approx(2.0, rel=1e-6)  # Int dz/cosh^2(z/2)


def test_gamma_of_a_contact_interaction_from_cold_to_hot():
    m, A = 2.0, 1e-8
    functions = {"scatterers": lambda: [Scatterer(0, "fermion", lambda omega, t: A)]}
    model = Model("test", functions, {"scatterers": ()}, {"mDM": m, "gDM": 1, "antiparticle": False})
    x = np.array([1e-19, 1e-10, 1e6])
    T = m / x
    # The t integral is 2 m^2 omega^2 A in the hot gas, and 8 omega^4 A in the cold one.
    hot, cold = 2 * m**2 * 2 * zeta(2) / 2 * T**2, 8 * 24 * 7 / 8 * zeta(4) * T**4
    expected = A / (384 * math.pi**3 * m**3) * np.where(x < 1, hot, cold)
    gamma = np.exp(ScatteringRate(model, 1e-20, 1e7, 1e-5).table(np.log(x)))
    floor = 1e-9 * T**2 / 1.22e19 / (1 + x)
    assert gamma == pytest.approx(expected + floor, rel=1e-4)  # the cold limit has corrections of 20/x

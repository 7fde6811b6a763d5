"""The quick sums of the exact elastic term, against plain formulas."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from drake_cli._numerics.differences import difference_forms
from drake_cli._numerics.few_values import FewValues, Ranges
from drake_cli._numerics.gaps import Gaps
from drake_cli._numerics.quadrature import lagrange_weights
from drake_cli._rates.exchange import logarithmic_step
from drake_cli._rates.line_kernel import _mean_over_psi


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize(("reach", "edge"), [(0.01, 1.0), (2.0, 1.0), (2.0, 0.01), (math.inf, 1.0)])
def test_the_rule_over_gaps_meets_its_tolerance(reach, edge, tolerance):
    def integrand(gap):
        return gap**2 * np.exp(-gap) * np.tanh((1 - gap / reach) / edge)

    step = logarithmic_step(tolerance)
    rule = Gaps(1.5, step, tolerance, np.array([[0.5]]), np.array([[40.0]]), np.array([[reach]]), edge)
    gaps, weights = rule.descend(lambda gaps, weights: integrand(gaps) * weights)
    expected = quad(integrand, 0, min(reach, 40), epsabs=0, epsrel=1e-11, limit=200)[0]
    assert (integrand(gaps) * weights).sum() == pytest.approx(expected, rel=0.06 * tolerance, abs=0)


@pytest.mark.parametrize("gap", [1e-6, 0.3, 0.7, 1.0, 1.3, 7.7])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_form_of_differences_is_their_sum(gap, sign):
    def function(position):
        return np.cos(0.3 * position)

    middles, values = np.array([4.0, 9.21, 15.79]), function(np.arange(30) + 0.5)
    strengths = np.array([3.0, sign, 2.0])
    both = np.array([middles + 1.5, middles]), np.array([[2.0], [gap]]), np.array([0 * strengths, strengths])
    empty, form = difference_forms(both[0], both[1], both[2][..., None], 30)
    assert not empty.any()
    slopes = (function(middles + gap / 2) - function(middles - gap / 2)) / gap
    # Gaps below a cell miss up to 0.3^4/1440.
    assert values @ form @ values == pytest.approx(strengths @ slopes**2, rel=1e-5)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6], ids=["single precision", "double precision"])
@pytest.mark.parametrize("sign", [0, 1, -1])
@pytest.mark.parametrize(("outgoing", "growth"), [(1e-200, 0.1), (0.3, 2.0), (0.99, 5.0), (0.5, 1e4)])
def test_the_mean_over_the_baths_angle(outgoing, growth, sign, tolerance):
    def integrand(psi):
        b = outgoing * math.exp(-growth * (1 - math.cos(psi)))
        return b / ((1 + sign * b) * (1 + sign * 0.4 * b))

    expected = quad(integrand, 0, math.pi, points=[0.01, 0.1], epsabs=0, epsrel=1e-10)[0] / math.pi
    found = _mean_over_psi(np.array([outgoing]), np.array([0.4]), np.array([growth]), sign, 60, tolerance)
    assert found[0] == pytest.approx(expected, rel=0.01 * tolerance, abs=0)  # it ends at half of that


def test_a_few_values_tell_their_own_error():
    def function(points):
        return np.exp(-points) / (0.05 + points) ** 2

    ranges, points = Ranges(np.array([0.01]), np.array([8.0]), 1.5), np.geomspace(0.01, 8, 200)
    table = FewValues(ranges, function(ranges.nodes(14)[0]))
    deviation = np.abs(table(np.zeros(200, int), points) / function(points) - 1).max()
    assert deviation < table.errors[0] < 10 * deviation


def test_lagranges_weights_keep_a_polynomial_on_and_between_the_nodes():
    nodes = 1e-20 * np.array([0.0, 0.1, 0.1001, 0.7, 1.0])
    points = np.append(nodes, 1e-20 * np.linspace(0.05, 1.2, 7))
    found = lagrange_weights(nodes, points) @ (1 + 1e20 * nodes) ** 4
    np.testing.assert_allclose(found, (1 + 1e20 * points) ** 4, rtol=1e-10)  # round-off of the close pair

"""Thermal averages and the pair kernel for gases of any temperature, from measures written out here."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from drake_cli._numerics.quadrature import legendre
from drake_cli._numerics.sampling import Samples
from drake_cli._rates.convolution import PairKernel
from drake_cli._rates.thermal import RelativisticAverage

ACCURACY = 1e-7  # what the averages promise; the expected values are exact or good to 1e-10


def constant_measure():
    """dPhi of sigma v_lab = 1, up to z = 104."""
    edges = np.concatenate([[0], np.geomspace(1e-8, 1, 40), np.arange(2, 105)])
    nodes, weights = legendre(16)
    z = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    return Samples(z, (np.diff(edges)[:, None] * weights).ravel() * np.sinh(2 * z) / 2, 0 * z)


@pytest.mark.parametrize("energy", [False, True])
def test_a_constant_comes_back_at_any_temperature(energy):
    average, x = RelativisticAverage(constant_measure()), np.geomspace(1e-20, 1e10, 211)
    rows = average.log_averages(x, True, energy)
    rows[0] -= average.barrier * x
    np.testing.assert_allclose(rows, 0, atol=ACCURACY)


@pytest.mark.parametrize(
    ("z", "x"), [(1e-3, 1e6), (0.5, 20), (0.5, 1e-9), (3, 0.3), (6.5, 0.01), (7, 60), (40, 1e-9), (90, 1e-20)]
)
def test_a_single_node_against_bessel_functions_and_a_plain_integral(z, x):
    average = RelativisticAverage(Samples(np.array([z]), np.ones(1), np.zeros(1)))
    log_sv, log_ratio = average.log_averages(np.array([x]), True)[:, 0]
    log_energy = average.log_averages(np.array([x]), True, energy=True)[1, 0]
    with mpmath.workdps(30):
        K, c, h = mpmath.besselk, mpmath.cosh(z / 2), mpmath.sinh(z / 2)
        a = 2 * c * x
        sv = x * h * K(1, a) / K(2, x) ** 2 * mpmath.exp(a - 2 * x)
        energy = (c * K(2, a) / K(1, a) - 1) / (K(1, x) / K(2, x) + mpmath.mpf(3) / x - 1)

        def inverse_E(y):  # the two particles have the rapidities y + z/2 and y - z/2 at the ends of u
            ratio = mpmath.cosh(y + mpmath.mpf(z) / 2) / mpmath.cosh(y - mpmath.mpf(z) / 2)
            return mpmath.sinh(y) * mpmath.exp(-a * mpmath.cosh(y)) * mpmath.log(ratio) / (2 * h)

        top, norm = float(mpmath.acosh(1 + 50 / a)), K(1, a) / a
        mean_inverse = quad(lambda y: float(inverse_E(y) / norm), 0, top, epsabs=0, epsrel=1e-13)[0]
        ratio = x / 3 * (c * K(2, a) / K(1, a) - mean_inverse)
        expected = [float(mpmath.log(value)) for value in (sv, ratio, energy)]
    np.testing.assert_allclose([log_sv, log_ratio, log_energy], expected, rtol=0, atol=ACCURACY)


def test_a_window_of_cells_is_a_block_of_the_whole_matrix():
    kernel, width, offset = PairKernel(constant_measure()), np.array([0.1, 0.3, 0.2]), np.array([0, 25, 7])
    pE = np.sinh(2 * width[:, None] * (np.arange(40) + 0.5)) / 2
    windows = kernel.matrices(width, np.take_along_axis(pE, offset[:, None] + np.arange(12), 1), offset)
    for window, whole, first in zip(windows, kernel.matrices(width, pE), offset, strict=True):
        np.testing.assert_allclose(window, whole[first : first + 12, first : first + 12], rtol=1e-12)

"""The averages of semi-annihilation, against the plain integrals over the pair's motion."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import kn

from drake_cli import SemiAnnihilation
from drake_cli._models.semi_annihilations import read_semi_annihilations
from drake_cli._numerics.quadrature import legendre
from drake_cli._rates.semi_annihilation import SemiAnnihilationRates
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.run import prepare_point


def sv(s, r):
    return np.sqrt(np.maximum(s - (1 + r) ** 2, 0)) / s**2


def rates(r):
    model = SimpleNamespace(gDM=1, semi_annihilations=lambda: [SemiAnnihilation(r, lambda s: sv(s, r))])
    preparation = prepare_point(read_inputs(model, {"mDM": 1.0}, {"solvers": "cBE"}).resolve())
    return SemiAnnihilationRates(preparation, *read_semi_annihilations(preparation.model))


def plain_average(r, x, x_T):
    """<sigma v exp(E_phi (x - x_T))> in a gas at x, and the mean of E_phi under that weight. mDM = 1."""
    nodes, weights = legendre(60)
    reach = 50 / min(x, x_T)
    t, boost, cosine = np.ix_(np.sqrt(reach) * nodes, np.arccosh(1 + reach) * nodes, 2 * nodes - 1)
    root = max(2, 1 + r) + t**2
    s = root**2
    at_rest = (s + r**2 - 1) / (2 * root)
    energy = at_rest * np.cosh(boost) + np.sqrt(at_rest**2 - r**2) * np.sinh(boost) * cosine
    pairs = t * s * np.sqrt(s - 4) * (s - 2) * np.sinh(boost) ** 2  # Gondolo and Gelmini's, with K1 unfolded
    terms = sv(s, r) * pairs * np.exp(-x * root * np.cosh(boost) + energy * (x - x_T))
    terms *= np.einsum("i,j,k->ijk", weights, weights, weights)
    factor = np.sqrt(reach) * np.arccosh(1 + reach) * x**2 / (2 * kn(2, x) ** 2)
    return factor * terms.sum(), (terms * energy).sum() / terms.sum()


@pytest.mark.parametrize("r", [0.0, 0.5, 1.0, 1.4])
@pytest.mark.parametrize(("x", "x_T"), [(2.0, 3.0), (20.0, 20.0), (15.0, 30.0), (30.0, 20.0)])
def test_both_directions_are_the_plain_averages(r, x, x_T):
    found, log_x = rates(r), np.log([x])
    forward, backward = found.forward(log_x), found.backward(log_x, np.array([x_T]))
    for direction, plasma, factor in (forward, x, 1), (backward, x_T, kn(2, x) / x):
        average, energy = plain_average(r, x, plasma)
        # The tables are held to 3e-6 at the default tolerance.
        assert np.exp(direction.log_average) == pytest.approx(factor * average, rel=3e-6, abs=0)
        assert 1 - direction.release == pytest.approx(energy, rel=3e-6)


@pytest.mark.parametrize("r", [0.1, 1.4])
def test_the_slopes_are_those_of_the_values(r):
    found, step = rates(r), 1e-4
    log_x = 2.6 + step * np.array([1.0, 0, -1])
    for direction in found.forward(log_x), found.backward(log_x, np.full(3, 25.0)):
        for values, slopes in direction[:2], direction[2:]:
            assert slopes[1] == pytest.approx((values[2] - values[0]) / (2 * step), rel=1e-6)  # step^2

"""A measure keeps its integrals on the few nodes to which it is compressed."""

import numpy as np
import pytest

from drake_cli._numerics.arrays import EPS
from drake_cli._numerics.quadrature import compress
from drake_cli._numerics.sampling import ORDER, sample


def _panels(function, edges=(1.0, 2.0, 4.0), hints=()):
    return sample(function, np.array(edges), np.array(hints), lambda t: 1e-9 + 0 * t, lambda t: EPS * t)


def _moments(nodes, weights, count):
    """Chebyshev's on [1, 2], so that an error in any of them shows."""
    return weights @ np.polynomial.chebyshev.chebvander(2 * nodes - 3, count - 1) / weights.sum()


@pytest.mark.parametrize("count", [1, 6, 16, 23])
@pytest.mark.parametrize("width", [1, 1e-2, 1e-4, 1e-7, 1e-12])
@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize("peaks", [(1.37,), (1.001, 1.8)])
def test_compression_keeps_the_moments_of_any_peak(count, width, power, peaks):
    fine = _panels(lambda t: sum(((t - at) ** 2 + width**2) ** -power for at in peaks), (1.0, 2.0), [1.5])
    fine = fine.samples(compressed=False)
    nodes, weights = compress(fine.nodes, fine.weights, count)
    assert len(nodes) <= count
    assert (weights >= 0).all()
    expected = _moments(fine.nodes, fine.weights, 2 * count)
    # The round-off of a node, times the slope of the last polynomial, which reaches 4000.
    np.testing.assert_allclose(_moments(nodes, weights, 2 * count), expected, rtol=0, atol=2e-12)


def test_a_power_law_is_rejoined_and_keeps_its_integrals():
    panels = _panels(lambda t: 1 / t)
    samples, x = panels.samples(), np.array([0.0, 1, 10])
    assert (len(panels.left), len(samples.nodes)) == (8, 2 * ORDER)
    fine = panels.samples(compressed=False)
    found, expected = (np.exp(-np.outer(x, each.nodes)) @ each.weights for each in (samples, fine))
    np.testing.assert_allclose(found, expected, rtol=1e-10)  # the misfit allowed


@pytest.mark.parametrize(
    ("function", "hints"),
    [(lambda t: 2 + np.sin(12 * t), []), (lambda t: 1 + t, [1.1, 1.2, 1.3])],
    ids=["wavy", "unequal pieces"],
)
def test_pieces_that_no_polynomial_fits_stay_apart(function, hints):
    panels = _panels(function, (1.0, 2.0), hints)
    assert len(panels.left) == 4
    np.testing.assert_array_equal(panels.samples().weights, panels.samples(compressed=False).weights)

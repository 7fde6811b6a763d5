"""The quick ways from a cross-section's samples to its averages give what the plain sums do."""

import numpy as np
import pytest
from scipy.special import k1e

from drake_cli._numerics.exponential_sums import by_windows, term_by_term
from drake_cli._numerics.sampling import Samples
from drake_cli._physics.maxwellian import k2e, kinetic_energy
from drake_cli._rates.thermal import RelativisticAverage

_Z = np.geomspace(1e-8, 8, 900)
_ENERGIES = 2 * kinetic_energy(_Z / 2)
_WEIGHTS = {
    "s-wave": _Z**2,
    "steep": _Z**14,
    "Sommerfeld": _Z**2 / (_Z**2 + 1e-10),
    "resonance": _Z**2 * (1 + 1e25 * (np.arange(len(_Z)) == 750)),
    "faint below a threshold": _Z**2 * np.where(_Z < 0.5, 1e-150, 1),
}
_CROSS_SECTIONS = pytest.mark.parametrize("weights", _WEIGHTS.values(), ids=_WEIGHTS)


@_CROSS_SECTIONS
@pytest.mark.parametrize("count", [41, 300])
def test_the_sums_of_exponentials_are_the_plain_ones(weights, count):
    x = np.random.default_rng(0).permutation(np.geomspace(1e-3, 1e60, count))
    energies, columns = _ENERGIES - _ENERGIES[0], np.column_stack([weights, weights / (1 + _Z)])
    expected = np.exp(-np.outer(x, energies)) @ columns
    # What `by_windows` promises. Term by term there is only round-off.
    np.testing.assert_allclose(by_windows(x, energies, columns, weights), expected, rtol=1e-13)
    np.testing.assert_allclose(term_by_term(x, energies, columns), expected, rtol=1e-13)


def test_the_windows_need_no_sample_at_zero_energy():
    x, energies, weights = np.geomspace(1e-2, 300, 100), 1 + _ENERGIES, _WEIGHTS["s-wave"]
    found = by_windows(x, energies, weights[:, None], weights)[:, 0]
    np.testing.assert_allclose(found, np.exp(-np.outer(x, energies)) @ weights, rtol=1e-13)  # as above


@_CROSS_SECTIONS
@pytest.mark.parametrize(("lowest", "allowed"), [(0.75, 2e-12), (0.1, 1e-8)], ids=["series", "panels"])
def test_the_average_is_the_sum_with_bessel_functions(weights, lowest, allowed):
    """Each way is held to the accuracy that it states."""
    x, c, h = np.geomspace(lowest, 1e13, 200), np.cosh(_Z / 2), np.sinh(_Z / 2)
    terms = h * k1e(2 * np.outer(x, c)) * np.exp(-np.outer(x, _ENERGIES - _ENERGIES[0]))
    found = RelativisticAverage(Samples(_Z, weights, 0 * _Z)).log_averages(x, False)[0]
    np.testing.assert_allclose(found, np.log(terms @ weights * x / k2e(x) ** 2), rtol=0, atol=allowed)


@_CROSS_SECTIONS
@pytest.mark.parametrize("size", [1e-12, 1e-9, 1e-4])
@pytest.mark.parametrize("place", [100, 600, 750, 880])
def test_the_sampling_error_is_never_below_the_mean_error_nor_much_above(weights, size, place):
    x, errors = np.geomspace(1, 1e12, 40), size * (np.abs(np.arange(len(_Z)) - place) < 16)
    terms = np.exp(-np.outer(x, _ENERGIES)) * weights * np.sinh(_Z / 2) / np.sqrt(np.cosh(_Z / 2))
    mean = terms @ errors / terms.sum(axis=1)
    found = RelativisticAverage(Samples(_Z, weights, errors)).relative_error(x)
    assert (found >= mean - 1e-13 * size).all()  # the accuracy of the sums
    assert (found <= mean + 1e-8).all()  # the most that a bound may add

"""The collision tensor of self-scattering, and the cross-section that goes into it."""

import numpy as np
import pytest
from scipy.integrate import quad

from drake_cli._physics.cell_maxwellian import CellMaxwellian
from drake_cli._rates.collision_table import CollisionTable, GridFamily
from drake_cli._rates.collision_tensor import Shape, collision_tensor, kinetic

COUNT = 40


def yukawa(w):
    return Shape(lambda h2: (1 + 4 * h2 * (1 + h2) / ((1 + 2 * h2) * w) ** 2) ** -2)


def grid(top, logarithmic, count=COUNT):
    """The scale, the width, the momenta and the volumes of cells that reach `top`."""
    scale, width = (top / np.sinh(5), 5 / count) if logarithmic else (1.0, np.arcsinh(top) / count)
    p = scale * np.sinh(width * (np.arange(count) + 0.5))
    return scale, width, p, p**2 * width * np.hypot(scale, p)


def relaxation_rates(tensor, p, volume, x):
    """Of small deviations from a Maxwellian, slowest first."""
    thermal = volume * np.exp(-x * kinetic(p))
    maxwellian = CellMaxwellian(volume[None], kinetic(p)[None], thermal[None] / thermal.sum())
    jacobian = 2 * np.einsum("kli,rk->ril", tensor, maxwellian.shares)
    return np.sort(-np.linalg.eigvals(maxwellian.conserving(maxwellian.of_deviation(jacobian))[0]).real)


@pytest.mark.parametrize("logarithmic", [False, True])
def test_bobylev_krook_and_wu(logarithmic):
    """For a constant sigma v, their non-relativistic f is exact, with dK/dt = n sigma v (1 - K)/6."""
    T, K = 1e-8, 0.7
    scale, width, p, volume = grid(np.sqrt(50 * T), logarithmic, 60)

    def shares(K):
        e = p**2 / (2 * K * T)
        return (
            volume
            * np.sqrt(2 / np.pi)
            / (K * T) ** 1.5
            * np.exp(-e)
            * (5 * K - 3 + 2 * (1 - K) * e)
            / (2 * K)
        )

    tensor = collision_tensor(Shape(lambda h2: 0.5 / np.sqrt(h2)), len(p), scale, width)
    found = np.einsum("kli,k,l->i", tensor, shares(K), shares(K))
    exact = (shares(K + 1e-6) - shares(K - 1e-6)) / 2e-6 * (1 - K) / 6
    assert np.abs(found - exact).sum() < 1e-3 * np.abs(exact).sum()  # what the default tolerance needs


@pytest.mark.parametrize("shape", [Shape(), yukawa(0.3)], ids=["constant", "yukawa"])
@pytest.mark.parametrize("top", [0.3, 3, 100])
def test_a_pair_spreads_its_energy_as_the_kinematics_say(shape, top):
    """Isotropic scattering leaves E3 uniform on E/2 +- P beta/2, with beta in the pair's frame."""
    scale, width, p, _ = grid(top, False)
    k, l = 14, 22  # noqa: E741
    E = np.hypot(1, p)

    def change_of_variance(cosine):
        product = E[k] * E[l] - p[k] * p[l] * cosine
        h2, P2 = (product - 1) / 2, p[k] ** 2 + p[l] ** 2 + 2 * p[k] * p[l] * cosine
        rate = (shape.sigma(h2) if shape.sigma else 1) * np.sqrt(product**2 - 1) / (E[k] * E[l])
        return rate * (P2 * h2 / (1 + h2) / 12 - (E[k] - E[l]) ** 2 / 4) / 2

    found = collision_tensor(shape, COUNT, scale, width)[k, l] @ (E - (E[k] + E[l]) / 2) ** 2
    assert found == pytest.approx(quad(change_of_variance, -1, 1)[0], rel=1e-4)  # fourth order in the cells


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("shape", [Shape(), yukawa(1e-3)], ids=["constant", "yukawa"])
@pytest.mark.parametrize("x", [0.1, 20, 1e7])
def test_all_but_number_and_energy_relaxes(shape, x, logarithmic):
    scale, width, p, volume = grid(np.sqrt(30 / x * (30 / x + 2)), logarithmic)
    rates = relaxation_rates(collision_tensor(shape, COUNT, scale, width), p, volume, x)
    assert rates[2] > 0
    assert np.abs(rates[:2]).max() < 1e-12 * rates[2]  # round-off


@pytest.mark.parametrize("shape", [Shape(), yukawa(0.02)], ids=["constant", "yukawa"])
def test_the_table_meets_its_tolerance_between_the_knots(shape):
    count, tolerance = 24, 1e-3
    table = CollisionTable(shape, GridFamily(count, None, (2.4, 6, 10, 14, 19), -16, 8), tolerance)
    for u in (0.7, -1.3, -2.6, -9.0):
        scale, width, p, volume = grid(np.exp(u), False, count)
        weights, log_unit = table.at(np.array([u]))
        interpolated = table.contract(weights.repeat(count, axis=0), np.eye(count)) * np.exp(log_unit)
        found, exact = (
            relaxation_rates(tensor, p, volume, 25 / kinetic(np.exp(u)))[2:5]
            for tensor in (interpolated, collision_tensor(shape, count, scale, width))
        )
        assert found == pytest.approx(exact, rel=tolerance, abs=0)

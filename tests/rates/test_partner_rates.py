"""The rates of partners against plain quadratures over the target's momentum."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import kv

from drake_cli._models.model_function import ModelFunction
from drake_cli._models.partners import Collision, Particle, TwoBodyDecay
from drake_cli._physics.maxwellian import rapidity_nodes
from drake_cli._rates.partners.collision import CollisionRate
from drake_cli._rates.partners.decay import DecayRate
from drake_cli._rates.partners.threshold import opening_energy

TABLES = 5e-5  # what they are built to, at the default tolerance
NO_HINTS = np.empty(0)


def wrapped(sigma):
    return ModelFunction(sigma, "sigma", ("s",), "test")


def collision_rate(m, m_b, sigma):
    collision = Collision("test", Particle("DM", m, 2, False), Particle("psi", m_b, 3, False), wrapped(sigma))
    threshold = opening_energy(collision.sigma, m + m_b, NO_HINTS)
    model = SimpleNamespace(poles=[], thresholds=[])
    return CollisionRate(model, collision, threshold, (1e-9, 10 * threshold), m_b, 1e-3)


def G_of(rate, T, eta):
    """Without exp(-m_b/T)."""
    kinetic = rate.encounter.target_kinetic(rate.encounter.least_target_momentum(np.array(eta)))
    return math.exp(rate.log_prefactor(np.array([[T]]), np.array([[eta]]))[0, 0] - kinetic / T)


def direct_G(m, m_b, sigma, T, eta, sqrt_s_low=0.0):
    """3 Int d^3k/(2 pi)^3 exp(-(w - m_b)/T) sigma v_Moller, with the angle up to the threshold."""
    p, E = m * math.sinh(eta), m * math.cosh(eta)
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def over_angle(root):
        k, w = root * math.sqrt(T * (root**2 * T + 2 * m_b)), m_b + root**2 * T
        high = E * w + p * k
        low = min(max(E * w - p * k, (sqrt_s_low**2 - m**2 - m_b**2) / 2), high)
        a = low + (high - low) * ((nodes + 1) / 2) ** 2
        flux = sigma(m**2 + m_b**2 + 2 * a) * np.sqrt(np.maximum(a**2 - (m * m_b) ** 2, 0))
        return (
            flux @ (weights * (nodes + 1) / 2) * (high - low) / (p * E) * 2 * root * T * math.exp(-(root**2))
        )

    return 3 / (4 * math.pi**2) * quad(over_angle, 0, 8, epsabs=0, epsrel=1e-7, limit=200)[0]


def opening_at(threshold):
    return lambda s: np.sqrt(np.maximum(1 - threshold**2 / s, 0)) / s


@pytest.mark.parametrize(
    ("m", "m_b", "threshold", "T", "eta"),
    [
        (1, 0, 1.3, 0.05, 0.3),
        (1, 0.5, 1.6, 0.04, 0.15),
        (1, 0.5, 1.6, 0.04, 0.7),  # past the rapidity at which a target at rest will do
        (1, 3, 4.1, 3.0, 2.0),
        (1, 1.1, 0, 1e-6, 1.0),  # the targets reach a range of s far narrower than the samples' spacing
        (1e-4, 10, 0, 0.5, 9.0),
    ],
)
def test_a_particles_rate_matches_a_direct_integral(m, m_b, threshold, T, eta):
    sigma = opening_at(threshold)
    expected = direct_G(m, m_b, sigma, T, eta, threshold)
    assert G_of(collision_rate(m, m_b, sigma), T, eta) == pytest.approx(expected, rel=TABLES, abs=0)


def events_of_particles(rate, states, T):
    """The integral of G f_eq, without the threshold's Boltzmann factor."""
    encounter, T = rate.encounter, np.array([[T]])
    eta, spacing = rapidity_nodes(*encounter.rapidity_range(50 * T[0]))
    flow = np.exp(rate.log_prefactor(T, eta) - encounter.pair_kinetic(eta) / T)
    return (
        states
        * encounter.mass**3
        / (2 * math.pi**2)
        * np.sum(spacing * np.sinh(eta) ** 2 * np.cosh(eta) * flow)
    )


def test_an_undeclared_narrow_pole_in_scalar_code_gives_the_narrow_width_rate():
    m, m_b, M, width, T = 1.0, 1.2, 2.4, 1e-8, 0.05

    def sigma(s):
        return M * width / math.pi / math.hypot(s - M**2, M * width) ** 2  # its integral over s is 1

    rate = collision_rate(m, m_b, sigma)
    F2 = (M**2 - (m + m_b) ** 2) * (M**2 - (m - m_b) ** 2) / 4
    expected = 2 * 3 * T / (8 * math.pi**4) * F2 * kv(1, M / T) / M * math.exp((m + m_b) / T)
    assert math.exp(rate.log_events(np.array([T]))[0]) == pytest.approx(expected, rel=TABLES, abs=0)
    assert events_of_particles(rate, 2, T) == pytest.approx(expected, rel=TABLES, abs=0)


@pytest.mark.parametrize("threshold", [1.0001, 1.37, 5e4])
def test_a_threshold_is_found_to_round_off(threshold):
    assert opening_energy(wrapped(opening_at(threshold)), 1.0, NO_HINTS) == pytest.approx(
        threshold, rel=1e-15
    )


def test_the_noise_of_a_kallen_function_makes_no_threshold():
    M = 1.3

    def sigma(s):
        return np.sqrt(np.maximum(s**2 - 2 * s * M**2 + M**4, 0))

    assert opening_energy(wrapped(sigma), M, NO_HINTS) == M
    assert opening_energy(wrapped(lambda s: 0 * s), M, NO_HINTS) is None


def decay_rate(parent_sign=0, target_sign=0):
    parent, target = Particle("psi", 3.0, 5, sign=parent_sign), Particle("", 0.5, 1, sign=target_sign)
    return DecayRate(TwoBodyDecay("test", parent, Particle("DM", 1.0, 2, False), target, 1e-3), 1.0, 100.0)


@pytest.mark.parametrize("T", [30, 1, 1e-2, 1e-19])
def test_inverse_decays_add_up_to_the_dilated_width(T):
    x = 3.0 / T
    scaled_K1 = kv(1, x) * math.exp(x) if x < 500 else math.sqrt(math.pi / (2 * x))
    expected = 5 * 3.0**2 * 1e-3 * T * scaled_K1 / (2 * math.pi**2)
    # At the lowest T, the line is 1e-10 wide in the rapidity, which keeps six digits of it.
    assert events_of_particles(decay_rate(), 2, T) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("parent", [-1, 0, 1])
@pytest.mark.parametrize("target", [-1, 0, 1])
def test_quantum_statistics_match_the_integral_over_the_targets_energy(parent, target):
    rate, T, eta = decay_rate(parent, target), 4.0, 1.9
    a = (3.0**2 - 1 - 0.5**2) / 2
    E, p, F = math.cosh(eta), math.sinh(eta), math.sqrt(a**2 - 0.5**2)

    def blocked(w):
        return (1 - parent / (math.exp((E + w) / T) + parent)) / (math.exp(w / T) + target)

    expected = 5 / 2 * 3.0**3 * 1e-3 / (2 * F * p * E) * quad(blocked, a * E - p * F, a * E + p * F)[0]
    assert G_of(rate, T, eta) * math.exp(-0.5 / T) == pytest.approx(expected, rel=1e-9, abs=0)
    mean = math.exp(rate.log_events(np.array([T]))[0])
    assert events_of_particles(rate, 2, T) == pytest.approx(mean, rel=1e-6, abs=0)  # two midpoint rules

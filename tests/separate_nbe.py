"""The nBE by plain quadrature and SciPy's integrator. Only the cosmology is drake's.

A channel's statistics come from a sum over the direction of its particles, not from the closed form.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import kve

from drake_cli import prepare

COSMOLOGY = prepare("WIMP")._preparation.cosmology


def gauss(edges, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def thermal_average(sv, m, T, features=(), final=None):
    """Gondolo and Gelmini's integral over sqrt(s), on panels that halve towards each of the `features`.

    `final` is (mass, sign) for final particles with the occupation number 1/(exp(E/T) + sign).
    """
    ends = [2 * m, *(energy for energy in features if 2 * m < energy < 2 * m + 50 * T)]
    steps = 50 * T * 0.5 ** np.arange(36 if len(ends) > 1 else 24)
    edges = np.concatenate([end + side * steps for end in ends for side in (-1, 1)] + [ends])
    W, weights = gauss(np.unique(np.clip(edges, 2 * m, 2 * m + 50 * T)), 8)
    flux = (W**2 - 2 * m**2) * np.sqrt(W**2 - 4 * m**2) * W * np.exp((2 * m - W) / T)
    terms = weights * flux * sv(W**2, T) * kve(1, W / T) / (4 * m**4 * T * kve(2, m / T) ** 2)
    if final is None or m > 25 * T:
        return terms.sum()
    mass, sign = final
    share, boost_weights = gauss(np.array([0.0, 1.0]), 32)
    cosine, cosine_weights = gauss(np.array([0, 0.7, 0.9, 0.97, 0.99, 0.999, 1]), 6)
    W, terms = W[terms > 0, None], terms[terms > 0]
    y = np.arccosh(1 + 35 * T / W) * share
    boosts = boost_weights * np.sinh(y) ** 2 * np.exp(-W * (np.cosh(y) - 1) / T)
    middle = (W * np.cosh(y) / 2)[..., None]
    spread = (np.sqrt(W**2 / 4 - mass**2) * np.sinh(y))[..., None] * cosine
    factor = 1 / ((1 + sign * np.exp(-(middle + spread) / T)) * (1 + sign * np.exp((spread - middle) / T)))
    return terms @ ((factor @ cosine_weights * boosts).sum(axis=1) / boosts.sum(axis=1))


def separate_Oh2(average, m, g, x, empty=False):
    """`average(T)` is <sigma v>. It is interpolated between the values `x`, which run from start to end."""
    log_sv = CubicSpline(np.log(x), np.log([average(m / each) for each in x]))
    u = np.linspace(np.log(x[0]), np.log(x[-1]), 4000)
    s, T = COSMOLOGY.entropy(m / np.exp(u)), m / np.exp(u)
    log_rate = np.log(s * COSMOLOGY.hubble_ratio(T) / COSMOLOGY.hubble(T))
    log_Yeq = np.log(g * m**2 * T * kve(2, m / T) / (2 * np.pi**2 * s))
    if empty:
        Y = np.trapezoid(np.exp(log_rate + log_sv(u) + 2 * (log_Yeq - m / T)), u)
        return COSMOLOGY.normalization("paper") * m * Y
    plasma = CubicSpline(u, np.column_stack([log_rate, log_Yeq]))

    def slope(time, log_Y):
        rate, equilibrium = plasma(time)
        return np.exp(rate + log_sv(time) + log_Y) * np.expm1(2 * (equilibrium - np.exp(time) - log_Y))

    solution = solve_ivp(slope, u[[0, -1]], [log_Yeq[0] - x[0]], "Radau", rtol=1e-9, atol=1e-9)
    assert solution.success
    return COSMOLOGY.normalization("paper") * m * np.exp(solution.y[0, -1])

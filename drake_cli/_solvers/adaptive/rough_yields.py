"""A rough history of the yields by implicit Euler steps, which are stable and positive at any rate."""

import math

import numpy as np
from scipy.linalg.lapack import dgesv

from ..._numerics.arrays import Array
from .network import Network

SMALLEST = 1e-290
_ACCURACY = 0.03  # of Newton's last change, which leaves an error far below that of the step
_IRRELEVANT = 1e-30  # of the dark matter's yield: a partner below it need not converge
_MOST_ITERATIONS = 200  # from far above, each one only halves the yield


def rough_yields(network: Network, strengths: Array, initial: Array) -> Array:
    """Y at the start and after each step. `strengths` are the steps' lengths times their coefficients."""
    if network.size == 1 and network.orders.max(initial=0) <= 2:
        return _quadratic_steps(network, strengths, float(initial[0]))[:, None]
    if network.size == 2 and network.orders.sum(axis=1).max() <= 2:
        return _steps_of_two(network, strengths, initial)
    return _general_steps(network, strengths, initial)


def _general_steps(network: Network, strengths: Array, initial: Array) -> Array:
    history, identity = [np.maximum(initial, SMALLEST)], np.eye(network.size)
    for strength in strengths:
        Y = before = history[-1]
        if len(history) > 1 and network.size > 1:
            Y = before * np.minimum(before / history[-2], 1) + SMALLEST
        for _ in range(_MOST_ITERATIONS):
            events = strength * network.products(Y)
            net = events[: network.count] - events[network.count :]
            # The derivative of a product by a factor that has underflowed is taken at a small one instead.
            safe = np.maximum(Y, _IRRELEVANT**2 * Y.max())
            slopes = (strength * network.products(safe))[:, None] * network.orders / safe
            matrix = identity - network.signed_changes.T @ slopes
            change = dgesv(matrix, before - Y + net @ network.changes)[2]
            Y = np.maximum(np.where(Y + change > 0, Y + change, Y / 10), SMALLEST)
            if (np.abs(change) <= _ACCURACY * (Y + _IRRELEVANT * Y[0])).all():
                break
        history.append(Y)
    return np.array(history)


def _quadratic_steps(network: Network, strengths: Array, Y: float) -> Array:
    """One species, for which each step is the root of a Y^2 + 2 b Y = (Y before) + made."""
    by_order = (network.orders == np.arange(3)) * network.signed_changes
    sources, linear, quadratic = (strengths @ by_order).T
    count = int(np.flatnonzero((sources != 0) | (linear != 0)).max(initial=-1)) + 1
    yields, terms = [Y], (sources[:count], -quadratic[:count], (1 - linear[:count]) / 2)
    for made, a, b in zip(*(term.tolist() for term in terms), strict=True):
        Y += made
        root = math.sqrt(b * b + a * Y)
        Y = Y / (b + root) if b > 0 else (root - b) / a
        yields.append(Y)
    # Once pairs only annihilate, 1/Y grows by each step's strength.
    later = Y / (1 - Y * quadratic[count:].cumsum())
    return np.asarray(np.maximum(np.concatenate([yields, later]), SMALLEST))


def _steps_of_two(network: Network, strengths: Array, initial: Array) -> Array:
    """The same iteration for the dark matter a and one partner b, ten times faster in plain floats."""
    powers = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    by_power = (network.orders[:, None] == powers).all(axis=-1)
    terms = strengths @ (network.signed_changes[..., None] * by_power[:, None]).reshape(len(by_power), -1)
    a0, b0 = np.maximum(initial, SMALLEST).tolist()
    history, a, b = [(a0, b0)], a0, b0
    for f, fa, fb, faa, fab, fbb, g, ga, gb, gaa, gab, gbb in terms.tolist():
        for _ in range(_MOST_ITERATIONS):
            miss_a = a0 - a + f + a * (fa + faa * a + fab * b) + b * (fb + fbb * b)
            miss_b = b0 - b + g + a * (ga + gaa * a + gab * b) + b * (gb + gbb * b)
            aa, ab = 1 - fa - 2 * faa * a - fab * b, fb + fab * a + 2 * fbb * b
            bb, ba = 1 - gb - 2 * gbb * b - gab * a, ga + gab * b + 2 * gaa * a
            da = (miss_a + ab / bb * miss_b) / (aa - ab / bb * ba or 1.0)
            db = (miss_b + ba * da) / bb
            a = max(a + da if a + da > 0 else a / 10, SMALLEST)
            b = max(b + db if b + db > 0 else b / 10, SMALLEST)
            if abs(da) <= _ACCURACY * a and abs(db) <= _ACCURACY * (b + _IRRELEVANT * a):
                break
        history.append((a, b))
        a0, b0, a, b = a, b, a * min(a / a0, 1) + SMALLEST, b * min(b / b0, 1) + SMALLEST
    return np.array(history)

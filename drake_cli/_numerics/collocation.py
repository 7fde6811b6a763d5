"""Radau collocation on a whole mesh at once. With few unknowns and a fair guess, it beats stepping."""

from collections import Counter

import numpy as np

from .arrays import Array
from .radau import TO_SLOPES, Equations, Stalled, Trajectory, stage_times

_MAX_ITERATIONS = 25
_ALL = slice(None)


def collocate(
    equations: Equations, mesh: Array, initial: Array, guess: Array, precision: float, counts: Counter[str]
) -> Trajectory:
    """Newton's iteration on the stages of all steps, from their values in `guess`.

    The unknowns must be logarithms, or of order one: a change is limited to 1.
    """
    steps, n = len(mesh) - 1, len(initial)
    times = stage_times(mesh)
    instants = equations.at(times)
    to_slopes = TO_SLOPES / np.diff(mesh)[:, None, None]
    states = np.vstack([initial, guess])
    stages, stage = states[1:].reshape(steps, 3, n), np.arange(3)
    counts["steps"] += steps
    for _ in range(_MAX_ITERATIONS):
        slopes = to_slopes @ (stages - states[:-1:3, None])
        residual, by_state, by_slope = instants.linearised(_ALL, states[1:], slopes.reshape(-1, n))
        blocks = to_slopes[:, :, None, :, None] * by_slope.reshape(steps, 3, n, 1, n)
        right = np.concatenate([blocks.sum(axis=3), -residual.reshape(steps, 3, n, 1)], axis=-1)
        blocks[:, stage, :, stage] += by_state.reshape(steps, 3, n, n).swapaxes(0, 1)
        matrices = blocks.reshape(steps, 3 * n, 3 * n)
        scale = 1 / np.abs(matrices).sum(axis=-1, keepdims=True)
        counts["factorisations"] += steps
        try:
            responses = np.linalg.solve(matrices * scale, right.reshape(steps, 3 * n, n + 1) * scale)
        except np.linalg.LinAlgError:
            raise Stalled(float(mesh[0])) from None
        change = (responses @ _changes_at_starts(responses[:, -n:])).reshape(-1, n)
        states[1:] += np.minimum(np.maximum(change, -1), 1)
        size = np.abs(change).max()
        if not 10 * size**2 > precision:
            break
    if not 10 * size**2 <= precision:
        raise Stalled(float(times[np.abs(change).max(axis=1).argmax()]))
    return Trajectory(mesh, states, -by_state[:, : equations.leading, : equations.leading])


def _changes_at_starts(maps: Array) -> Array:
    """The column (change, 1) at the start of each step, given each step's affine map from start to end."""
    steps, n, _ = maps.shape
    products = np.zeros((steps, n + 1, n + 1))
    products[1:, :n], products[:, n, n] = maps[:-1], 1
    reach = 1
    while reach < steps:  # a prefix product by doubling
        products[reach:] = products[reach:] @ products[:-reach]
        reach *= 2
    return products[:, :, n:]

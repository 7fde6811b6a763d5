"""Radau collocation on a whole mesh at once. With few unknowns and a fair guess, it beats stepping."""

from collections import Counter

import numpy as np
from scipy.linalg.lapack import dgbsv

from .arrays import Array
from .radau import TO_SLOPES, Equations, Instants, Stalled, Trajectory, stage_times

_MAX_ITERATIONS = 25
_ALL = slice(None)
_FROM_STATES = np.column_stack([-TO_SLOPES.sum(axis=1), TO_SLOPES])  # a step's start, and its stages


def collocate(
    equations: Equations,
    mesh: Array,
    initial: Array,
    guess: Array,
    precision: float,
    counts: Counter[str],
    instants: Instants | None = None,
) -> Trajectory:
    """Newton's iteration on the stages of all steps, from their values in `guess`.

    The unknowns must be logarithms, or of order one: a change is limited to 1. `instants` are the equations
    at the stages' times, if the caller has them already.
    """
    steps, n = len(mesh) - 1, len(initial)
    instants = instants or equations.at(stage_times(mesh))
    from_states = _FROM_STATES / (mesh[1:] - mesh[:-1])[:, None, None]
    states = np.concatenate([initial[None], guess])
    stages, system = states[1:].reshape(steps, 3, n), _BandedSystem(steps, n)
    counts["steps"] += steps
    for _ in range(_MAX_ITERATIONS):
        slopes = from_states[..., 1:] @ (stages - states[:-1:3, None])
        residual, by_state, by_slope = instants.linearised(_ALL, states[1:], slopes.reshape(-1, n))
        counts["factorisations"] += steps
        change = system.solve(from_states, by_state, by_slope, residual)
        states[1:] -= np.minimum(np.maximum(change, -1), 1)
        size = np.abs(change).max()
        if not 10 * size**2 > precision:
            break
    if not 10 * size**2 <= precision:
        raise Stalled(float(stage_times(mesh)[np.abs(change).max(axis=1).argmax()]))
    return Trajectory(mesh, states, -by_state[:, : equations.leading, : equations.leading])


class _BandedSystem:
    """Newton's matrix for `n` unknowns. A step's equations hold only its own stages and the one before."""

    def __init__(self, steps: int, n: int) -> None:
        self._below, self._above = below, above = 4 * n - 1, 3 * n - 1
        height = 2 * below + above + 1
        # LAPACK keeps entry (i, j) in row below + above + i - j of column j. The first n columns here belong
        # to the initial state, which is fixed.
        storage = np.zeros(((3 * steps + 1) * n, height))
        self._band = storage[n:].T
        down, right = storage.itemsize, (height - 1) * storage.itemsize
        strides = (3 * n * (down + right), n * down, down, n * right, right)
        self._blocks = np.ndarray((steps, 3, n, 4, n), float, storage, (below + above + n) * down, strides)
        self._own_stage = np.einsum("kiaib->kiab", self._blocks[:, :, :, 1:])

    def solve(self, from_states: Array, by_state: Array, by_slope: Array, residual: Array) -> Array:
        """NaN if the matrix is singular. Rows are scaled, as they range from order one to gamma/H."""
        shape = self._own_stage.shape
        by_state, by_slope = by_state.reshape(shape), by_slope.reshape(shape)
        sizes = np.abs(by_state) + np.abs(by_slope) * from_states[:, 2:, 3:, None]
        scale = 1 / sizes.sum(axis=-1, keepdims=True)
        np.multiply(from_states[:, :, None, :, None], (by_slope * scale)[:, :, :, None], out=self._blocks)
        self._own_stage += by_state * scale
        *_, change, singular = dgbsv(self._below, self._above, self._band, residual.ravel() * scale.ravel())
        return np.full(residual.shape, np.nan) if singular else np.asarray(change.reshape(residual.shape))

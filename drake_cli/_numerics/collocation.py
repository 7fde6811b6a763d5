"""Radau collocation on a whole mesh at once. With few unknowns and a fair guess, it beats stepping."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg.lapack import dgbsv

from .arrays import Array
from .radau import TO_SLOPES, Instants, Stalled, Trajectory, state_times

_MAX_ITERATIONS = 25
_STAGES = slice(1, None)
_FROM_STATES = np.column_stack([-TO_SLOPES.sum(axis=1), TO_SLOPES])  # a step's start, and its stages


def collocate(
    instants: Instants,
    leading: int,
    meshes: Sequence[Array],
    guess: Array,
    precision: float,
    counts: Counter[str],
) -> list[Trajectory]:
    """Newton's iteration on the stages of all steps. Meshes with one start cost less together than in turn.

    `instants` and `guess` are at the `state_times`, and the first state is kept. The unknowns must be
    logarithms, or of order one: a change is limited to 1. `leading` is that of the equations.
    """
    lengths = np.concatenate([mesh[1:] - mesh[:-1] for mesh in meshes])
    steps, n = len(lengths), guess.shape[1]
    firsts = [0, *accumulate(len(mesh) - 1 for mesh in meshes)]
    from_states, starts = _FROM_STATES / lengths[:, None, None], 3 * np.arange(steps)[:, None]
    for first in firsts[:-1]:  # each mesh begins with the initial state, which is no unknown
        from_states[first, :, 0] = starts[first] = 0
    states = guess.copy()
    stages = states[1:].reshape(steps, 3, n)
    system = _ScalarSystem(from_states) if n == leading == 1 else _BandedSystem(from_states, n)
    counts["steps"] += steps
    for _ in range(_MAX_ITERATIONS):
        slopes = from_states[..., 1:] @ (stages - states[starts])
        residual, by_state, by_slope = instants.linearised(_STAGES, states[1:], slopes.reshape(-1, n))
        counts["factorisations"] += steps
        change = system.solve(by_state, by_slope, residual)
        states[1:] -= np.minimum(np.maximum(change, -1), 1)
        size = np.abs(change).max()
        if not 10 * size**2 > precision:
            break
    if not 10 * size**2 <= precision:
        raise Stalled(float(state_times(*meshes)[1 + np.abs(change).max(axis=1).argmax()]))
    jacobians, own = -by_state[:, :leading, :leading], [slice(3 * a, 3 * b) for a, b in pairwise(firsts)]
    return [
        Trajectory(mesh, np.concatenate([states[:1], states[1:][rows]]), jacobians[rows])
        for mesh, rows in zip(meshes, own, strict=True)
    ]


class _BandedSystem:
    """Newton's matrix for `n` unknowns. A step's equations hold only its own stages and the one before."""

    def __init__(self, from_states: Array, n: int) -> None:
        self._from_states, steps = from_states, len(from_states)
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

    def solve(self, by_state: Array, by_slope: Array, residual: Array) -> Array:
        """NaN if the matrix is singular. Rows are scaled, as they range from order one to gamma/H."""
        shape, from_states = self._own_stage.shape, self._from_states
        by_state, by_slope = by_state.reshape(shape), by_slope.reshape(shape)
        sizes = np.abs(by_state) + np.abs(by_slope) * from_states[:, 2:, 3:, None]
        scale = 1 / sizes.sum(axis=-1, keepdims=True)
        np.multiply(from_states[:, :, None, :, None], (by_slope * scale)[:, :, :, None], out=self._blocks)
        self._own_stage += by_state * scale
        *_, change, singular = dgbsv(self._below, self._above, self._band, residual.ravel() * scale.ravel())
        return np.full(residual.shape, np.nan) if singular else np.asarray(change.reshape(residual.shape))


class _ScalarSystem:
    """The same for one unknown. Its equation is explicit, so that only the diagonal changes."""

    _BELOW, _ABOVE = 3, 2

    def __init__(self, from_states: Array) -> None:
        self._diagonal = self._BELOW + self._ABOVE
        columns = np.zeros((len(from_states), 3, self._diagonal + self._BELOW + 1))
        for stage in range(3):
            top = self._diagonal - stage
            columns[:, stage, top : top + 3] = from_states[:, :, 1 + stage]
        columns[:-1, 2, self._diagonal + 1 :] = from_states[1:, :, 0]
        self._band = columns.reshape(3 * len(from_states), -1).T

    def solve(self, by_state: Array, by_slope: Array, residual: Array) -> Array:
        band = self._band.copy("F")
        band[self._diagonal] += by_state.ravel()
        *_, change, singular = dgbsv(self._BELOW, self._ABOVE, band, residual, overwrite_ab=True)
        return np.full(residual.shape, np.nan) if singular else np.asarray(change)

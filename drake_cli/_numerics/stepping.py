"""Radau steps one after another: of adaptive size, or on a given mesh."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgesv, dgetrf, dgetrs

from .arrays import Array
from .radau import (
    NODES,
    POWERS,
    TO_CUBIC,
    TO_SLOPES,
    Equations,
    Instants,
    Stalled,
    Trajectory,
    stage_times,
    state_times,
)

_MAX_EXTRA_ATTEMPTS = 1000
_REAL_EIGENVALUE = 3.637834252744496  # of TO_SLOPES
_MAX_ITERATIONS = 10
_SHORTEST = 1e-9
_BATCH_ELEMENTS = 100_000  # matrices prepared together should stay in the cache
_STAGES = slice(0, 3)

# glibc hands freed memory back to the system once it exceeds twice the largest block freed so far, and each
# batch would then fault its pages in again. Freeing one large block, which is never touched, prevents that.
np.empty(10 * _BATCH_ELEMENTS)


class Stepper:
    """Advances `equations` from a state. Newton's iteration stops at the relative error `precision`."""

    def __init__(
        self, equations: Equations, time: float, state: Array, precision: float, counts: Counter[str]
    ) -> None:
        self._equations, self._precision, self._counts = equations, precision, counts
        self._mesh, self._states = [time], [state[None]]
        self._leading = [np.empty((0, equations.leading, equations.leading))]
        self._attempts_left = _MAX_EXTRA_ATTEMPTS
        self._increments: Array | None = None  # of the last step, unless the solution has a corner here
        self._by_state = self._by_slope = self._weights = np.empty(0)
        self._matrix = np.empty((3, state.size, 3, state.size))  # Newton's, and then its factors
        self._diagonal_blocks = np.einsum("iaib->iab", self._matrix)

    @property
    def trajectory(self) -> Trajectory:
        return Trajectory(np.array(self._mesh), np.concatenate(self._states), np.concatenate(self._leading))

    def adapt(
        self, stops: Array, first_step: float, longest: Callable[[float], float], tolerance: float
    ) -> Trajectory:
        """Steps with a local error below `tolerance`, landing on each of `stops`."""
        self._attempts_left += 10 * len(stops)
        for stop in stops.tolist():
            h, corner, self._increments = first_step, len(self._mesh), None
            while (time := self._mesh[-1]) < stop:
                pieces = math.ceil((stop - time) / min(h, longest(time)) - 0.05)
                end = stop if pieces <= 1 else time + (stop - time) / pieces
                h = end - time
                increments = self._attempt(
                    self._equations.at(time + h * NODES), _STAGES, h, self._predicted(h)
                )
                error = math.inf if increments is None else self._local_error(increments, h, tolerance)
                if increments is not None and error <= 1:
                    self._accept(end, increments)
                h *= min(max(0.85 * (error + 1e-9) ** -0.25, 0.3), 2.5)
                if error > 1 and len(self._mesh) > corner + 1 and h < (time - self._mesh[-2]) / 2.5:
                    # What calls for so short a step began during the last one, which could not see it coming.
                    h = (time - self._mesh[-2]) / 2
                    self._take_back()
        return self.trajectory

    def follow(self, mesh: Array, guess: Trajectory | None = None) -> Trajectory:
        """Steps to each later point of `mesh`. One on which Newton's iteration fails is cut in two.

        `guess` is an earlier solution of the same equations, which predicts better than extrapolation.
        """
        self._attempts_left += len(mesh)
        if guess is None:
            return self._follow(mesh, None)
        states = guess(state_times(mesh))
        return self._follow(mesh, states[1:].reshape(len(mesh) - 1, 3, -1) - states[:-1:3, None])

    def _follow(self, mesh: Array, guesses: Array | None) -> Trajectory:
        batch = max(_BATCH_ELEMENTS // (3 * self._states[0].size ** 2), 1)
        for first in range(0, len(mesh) - 1, batch):
            part = mesh[first : first + batch + 1]
            instants = self._equations.at(stage_times(part))
            for i, end in enumerate(part[1:].tolist()):
                time = self._mesh[-1]
                guess = self._predicted(end - time) if guesses is None else guesses[first + i]
                increments = self._attempt(instants, slice(3 * i, 3 * i + 3), end - time, guess)
                if increments is None:
                    self._increments = None
                    self._follow(np.array([time, (time + end) / 2, end]), None)
                else:
                    self._accept(end, increments)
        return self.trajectory

    def _accept(self, end: float, increments: Array) -> None:
        self._counts["steps"] += 1
        self._mesh.append(end)
        self._states.append(self._states[-1][-1] + increments)
        self._leading.append(-self._by_state[:, : self._equations.leading, : self._equations.leading])
        self._increments = increments

    def _take_back(self) -> None:
        self._counts["steps"] -= 1
        del self._mesh[-1], self._states[-1], self._leading[-1]
        self._increments = self._states[-1] - self._states[-2][-1]

    def _predicted(self, h: float) -> Array:
        if self._increments is None:
            return np.zeros((3, self._states[0].size))
        ahead = 1 + NODES * (h / (self._mesh[-1] - self._mesh[-2]))
        return np.asarray((ahead[:, None] ** POWERS - 1).dot(TO_CUBIC).dot(self._increments))

    def _attempt(self, instants: Instants, rows: slice, h: float, increments: Array) -> Array | None:
        """The stages' increments, corrected in place, or None. The matrix is kept while it serves well."""
        self._attempts_left -= 1
        if self._attempts_left < 0 or h < _SHORTEST:
            raise Stalled(self._mesh[-1])
        start, to_slopes = self._states[-1][-1], TO_SLOPES / h
        self._weights = self._equations.weights(self._mesh[-1], start)
        fresh, previous, leading = True, math.inf, self._equations.leading
        for _ in range(_MAX_ITERATIONS):
            states, slopes = start + increments, to_slopes.dot(increments)
            if fresh:
                residual, self._by_state, self._by_slope = instants.linearised(rows, states, slopes)
                factors, pivots = self._factorised(to_slopes)
                factorised_at = states[:, :leading]
            else:
                residual = instants.residual(rows, states, slopes)
                if leading > 1:
                    # These equations are divided by exp(state). With the matrix's own divisors, a fast
                    # exchange between two of them still cancels in their sum.
                    residual[:, :leading] *= np.exp(states[:, :leading] - factorised_at)
            change = dgetrs(factors, pivots, residual.ravel(), trans=1)[0].reshape(3, -1)
            increments -= change
            size = float(np.abs(change * self._weights).max())
            # Newton's own step squares the error; one with an old matrix shrinks it by a steady ratio.
            if (10 * size if fresh else 2 * size / previous) * size < self._precision:
                return increments
            if not size < min(2 * previous, 30):
                break
            fresh, previous = size > 0.2 * min(previous, 1), size
        return None

    def _factorised(self, to_slopes: Array) -> tuple[Array, Array]:
        """LU factors of the transposed Newton matrix.

        Its rows range from order one to gamma/H. The pivots are sought within a row, so that does no harm.
        """
        np.multiply(to_slopes[:, None, :, None], self._by_slope[:, :, None], out=self._matrix)
        self._diagonal_blocks += self._by_state
        self._counts["factorisations"] += 1
        factors, pivots, _ = dgetrf(self._matrix.reshape(3 * len(self._matrix[0]), -1).T, overwrite_a=True)
        return factors, pivots

    def _local_error(self, increments: Array, h: float, tolerance: float) -> float:
        """The jump in slope at the step's start, with stiffness damped (Hairer and Wanner), over `tolerance`.

        A component counts as stiff only if it is so at both ends, or a step could leap over freeze-out.
        """
        if self._increments is None:
            return 0.3  # there is no earlier slope, and the step is short
        last_slope = TO_SLOPES[2] @ self._increments / (self._mesh[-1] - self._mesh[-2])
        jump, mass = last_slope - TO_CUBIC[0] @ increments / h, self._by_slope[::2]
        matrices = self._by_state[::2] + _REAL_EIGENVALUE / h * mass
        scale = 1 / np.abs(matrices).sum(axis=-1)  # or the largest rows would give all the pivots
        matrices, forces = matrices * scale[..., None], mass @ jump * scale
        errors = np.array([dgesv(matrix, force)[2] for matrix, force in zip(matrices, forces, strict=True)])
        size = float(np.abs(errors * self._weights).max())
        return size / tolerance if size < math.inf else math.inf

"""Expansion at a Hubble rate that a model gives as a function of T. Entropy is conserved."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .background import Background, Epochs
from .cosmology import T_MATTER, Cosmology
from .dof_corners import find_corners

_DECADES = np.log(T_MATTER) + math.log(10) * np.arange(30)  # ln T, up to 1e20 GeV
_FIRST_SPACING = 0.03  # in ln T; a bump in H that is narrower can be missed
_ACCURACY = 1e-5  # of ln H, in a cell that is then halved once more
_JUMP_WIDTH = 1e-9  # in ln T: no narrower cell is divided
_MOST_SAMPLES = 100_000  # bounds the cost of a noisy function


class _Samples(NamedTuple):
    """ln H against ln T, for linear interpolation. `error` holds for the cell that ends at each sample."""

    log_T: Array
    log_H: Array
    error: Array


class GivenHubble(Background):
    """`hubble` is sampled at the first use. Below matter domination, H goes on as T^2.

    It may fail above some temperature, as a table does. That is an error only if H is needed there.
    """

    def __init__(self, cosmology: Cosmology, hubble: Callable[[Array], Array], origin: str) -> None:
        super().__init__(cosmology)
        self._hubble, self._origin = hubble, origin

    def at(self, log_a: Array) -> Epochs:
        log_s = -3 * log_a
        log_T = self.cosmology.log_temperature(log_s)
        return Epochs(log_T, self._log_hubble(log_T), log_s)

    def hubble(self, T: Array | float) -> Array:
        return np.asarray(np.exp(self._log_hubble(np.log(T))))

    def error(self, log_a: Array) -> Array:
        log_T, _, error = self._samples
        cell = np.searchsorted(log_T, self.cosmology.log_temperature(-3 * log_a))
        return np.asarray(error[np.minimum(cell, len(error) - 1)])

    @cached_property
    def corners(self) -> Array:
        log_T, log_H, _ = self._samples
        time = -self.log_scale_factor(np.exp(log_T))  # the solvers' own, reversed so that it increases
        slopes = (log_H[[1, -1]] - log_H[[0, -2]]) / (time[[1, -1]] - time[[0, -2]])
        # Continued straight at both ends, which are no corners.
        wide = np.concatenate([time[:1] - 1, time, time[-1:] + 1])
        wide_H = np.concatenate([log_H[:1] - slopes[0], log_H, log_H[-1:] + slopes[1]])
        found = log_T[find_corners(time, lambda at: np.interp(at, wide, wide_H)[None])]
        # A jump is found on both of its sides. The step must end just before it, on the hot side.
        found = found[np.diff(found, append=np.inf) > 10 * _JUMP_WIDTH] + _JUMP_WIDTH
        return np.union1d(self.cosmology.corners, np.exp(found))

    def _log_hubble(self, log_T: Array) -> Array:
        samples = self._samples
        log_H = np.array(np.interp(log_T, samples.log_T, samples.log_H))
        if (above := log_T > samples.log_T[-1]).any():
            log_H[above] = self._evaluate(np.asarray(log_T)[above])
        return np.asarray(log_H + 2 * np.minimum(log_T - samples.log_T[0], 0))

    def _evaluate(self, log_T: Array) -> Array:
        need = "hubble is needed from the start, which Tmax can set, down to T = 1e-9 GeV."
        try:
            H = self._hubble(np.exp(log_T))
        except InputError as error:
            raise InputError(f"{error} {need}") from error
        if not H.all():
            T = math.exp(log_T[H.argmin()])
            raise InputError(f"{self._origin}: hubble must be positive, but is 0 at T = {T:.4g} GeV. {need}")
        return np.asarray(np.log(H))

    def _hottest(self) -> float:
        """ln T of the last decade up to which the function works."""
        for count in range(len(_DECADES), 2, -1):
            try:
                self._evaluate(_DECADES[:count])
            except InputError:
                continue
            return float(_DECADES[count - 1])
        return float(_DECADES[1])

    @cached_property
    def _samples(self) -> _Samples:
        low, high = _DECADES[0], self._hottest()
        log_T = np.linspace(low, high, math.ceil((high - low) / _FIRST_SPACING))
        first = np.array([log_T, self._evaluate(log_T)])
        left, right = first[:, :-1], first[:, 1:]  # the ends of the cells still to be halved
        done, count = [np.vstack([first[:, :1], [0]])], len(log_T)
        while left.size:
            middle = (left + right) / 2
            straight = middle[1].copy()
            middle[1] = self._evaluate(middle[0])
            miss, count = np.abs(middle[1] - straight), count + len(straight)
            jump = middle[0] - left[0] < _JUMP_WIDTH
            last = (miss < _ACCURACY) | jump | (count > _MOST_SAMPLES)
            done += [np.vstack([end, np.where(jump, 0, miss)])[:, last] for end in (middle, right)]
            left, middle, right = left[:, ~last], middle[:, ~last], right[:, ~last]
            left, right = np.hstack([left, middle]), np.hstack([middle, right])
        rows = np.hstack(done)
        return _Samples(*rows[:, rows[0].argsort()])

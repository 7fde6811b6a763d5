"""Calls a user's function with whole arrays if that gives the right values, and else point by point."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._numerics.arrays import Array

Point = tuple[Any, ...]

# Relative changes of an argument that change a formula's round-off, and hardly its value.
NUDGES = 1 + np.array([-1.1e-12, -3.7e-13, 2.3e-13, 5.9e-13, 1.3e-12])
_MUCH_LARGER = 8  # each check costs five calls, and the first ones already span the whole range


class ArrayCalls:
    """`single_calls` and `single_seconds` are what the loops over points have cost so far."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.takes_arrays, self._largest_checked = True, 0
        self.single_calls, self.single_seconds = 0, 0.0

    def __call__(self, flat: list[Array], at_point: Callable[[Point], complex]) -> Array:
        """The values, which may be complex. `at_point` stands in for the function in the loop."""
        values = self._vectorised(flat) if self.takes_arrays else None
        if values is not None:
            return values
        began = time.thread_time()
        values = self._looped(flat, at_point)
        self.single_calls += len(values)
        self.single_seconds += time.thread_time() - began
        # One point at which the function fails is enough to spoil a call with arrays.
        self.takes_arrays &= bool(np.isnan(values).any())
        return values

    def _looped(self, flat: list[Array], at_point: Callable[[Point], complex]) -> Array:
        """Plain floats need no look at each value. From anything else on, `at_point` takes over."""
        values: list[complex] = []
        with suppress(Exception, SystemExit):
            for value in map(self.function, *flat):
                if not isinstance(value, float):
                    break
                values.append(value)
        rest = zip(*(array[len(values) :] for array in flat), strict=True)
        return np.array(values + [at_point(point) for point in rest])

    def _vectorised(self, flat: list[Array]) -> Array | None:
        try:
            # Copies, because a model may change its arguments in place.
            values = np.asarray(self.function(*(array.copy() for array in flat)))
            if values.dtype.kind == "O":  # numbers of mpmath's or sympy's
                values = np.array([as_number(value) for value in values.ravel()]).reshape(values.shape)
            constant = values.size == 1
            if values.dtype.kind not in "fiuc" or not (constant or values.shape == flat[0].shape):
                return None
            if values.dtype.kind in "iu" and not constant:
                return None  # np.vectorize rounds every value to an integer if the first one is `0`
            values = values.ravel().repeat(len(flat[0])) if constant else values.ravel()
            # A few neighbouring points prove little, so a much larger call is checked again.
            if constant or len(values) > _MUCH_LARGER * self._largest_checked:
                if not self._is_elementwise(flat, values, 24 if constant else 5):
                    return None
                self._largest_checked = max(self._largest_checked, len(values))
        except (Exception, SystemExit):
            return None  # scalar-only code, or a real fault that the loop over points will report
        return values

    def _is_elementwise(self, flat: list[Array], values: Array, probes: int) -> bool:
        """False for code that mixes the entries, as np.all does, or swallows the error that they raise."""
        inner = (round(share * (len(values) - 1) / (probes - 1)) for share in range(1, probes - 1))
        for i in {int(flat[0].argmin()), *inner, int(flat[0].argmax())}:
            first, *others = (array[i] for array in flat)
            number = self._alone((first, *others))
            gap = abs(number - values[i])
            # The last bits of a vectorised pow or exp differ, and a formula that cancels amplifies them.
            if gap > 1e-3 * abs(number):
                nearby = np.array([self._alone((first * nudge, *others)) for nudge in NUDGES])
                if gap > 10 * np.abs(nearby - number).max():
                    return False
        return True

    def _alone(self, point: Point) -> complex:
        try:
            value = self.function(*point)
        except Exception:  # written for arrays only
            value = self.function(*(np.array([value]) for value in point))
        number = as_number(value)
        if number is None:
            raise TypeError("not a number")
        return number


def as_number(value: Any) -> complex | None:
    """The number in a Python, NumPy, mpmath or sympy value, or in an array of one. None if there is none."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, float):
        return value
    if hasattr(value, "__array__") and np.size(value) == 1:
        value = np.asarray(value).item()
    if isinstance(value, bool | str | bytes):
        return None
    try:
        number = complex(value)
    except OverflowError:  # a huge integer
        return np.inf
    except (TypeError, ValueError):
        return None
    return number if number.imag else number.real

"""Calls into a user's code: arrays in, checked arrays out, and errors that point at the user's line."""

import copy
import os
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np

from .._errors import InputError, shown
from .._numerics.arrays import Array
from .array_calls import NUDGES, ArrayCalls, Point, as_number
from .file_access import is_library
from .notices import give_notice

T = TypeVar("T")

_ROOT_HINT = (
    " If a channel is closed there, guard its square root: np.sqrt(np.maximum(1 - 4 * m**2 / s, 0)) "
    "is zero below the threshold."
)
_ROUND_OFF_HINT = (
    " The likely cause is round-off: the formula's terms cancel there. Expand it, or use np.log1p, np.expm1 "
    "or mpmath."
)
_OVERFLOW_HINT = (
    " The likely cause is overflow. drake goes to very large x and small v: divide by the largest "
    "exponential, so that all exponents are negative, or use mpmath."
)
# From either of these on, calling a function point by point is a large part of a run's cost.
# The first count is for a function of one variable. One of more variables is needed far more often.
_MANY_CALLS, _MANY_SECONDS = (5000, 500), 1.0


class Runner(Protocol):
    """Calls a model's code in the surroundings that it expects, such as its own folder."""

    def __call__(self, action: Callable[[], T], /) -> T: ...


def run_directly(action: Callable[[], T], /) -> T:
    return action()


def describe_exception(error: BaseException, fallback: str) -> str:
    """'FILE, line N: Type: text' for the innermost frame that is the user's own."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    folder = Path(fallback).parent if os.path.isabs(fallback) else None
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == fallback
        or not (frame.filename.startswith("<frozen") or is_library(os.path.abspath(frame.filename), folder))
    ]
    place = f"{own[-1].filename}, line {own[-1].lineno}" if own else fallback
    return f"{place}: {type(error).__name__}: {error}"


def call_guarded(function: Callable[[], Any], doing: str, origin: str) -> Any:
    """The result of a model's function that has no kinematic arguments."""
    try:
        return function()
    except (Exception, SystemExit) as error:
        raise InputError(f"{describe_exception(error, origin)} ({doing})") from error


class ModelFunction:
    """A model's rate function with its parameters bound. Its values are finite and not negative."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        arguments: Sequence[str],
        origin: str,
        run: Runner = run_directly,
    ) -> None:
        self.name, self.arguments, self._origin, self._run = name, arguments, origin, run
        self._function, self._calls = function, ArrayCalls(function)
        self._names, self._held = arguments, tuple[float, ...]()

    @property
    def takes_arrays(self) -> bool:
        """False once the function has turned out to take one number at a time."""
        return self._calls.takes_arrays

    def fixed(self, *last: float) -> "ModelFunction":
        """This function with its last arguments held at the given values."""
        other = copy.copy(self)
        other.arguments, other._held = self.arguments[: len(self.arguments) - len(last)], last + self._held
        return other

    def __call__(self, *arguments: Array | float) -> Array:
        shape, flat = self._flattened(arguments)
        return self._checked(self._values(flat, self._one), flat).reshape(shape)

    def unchecked(self, *arguments: Array | float) -> Array:
        """The values as they come, with NaN where they are complex or the arithmetic fails."""
        shape, flat = self._flattened(arguments)
        values = self._values(flat, self._one_or_nan)
        if values.dtype.kind == "c":
            values = np.where(_is_complex(values), np.nan, values.real)
        return values.astype(float).reshape(shape)

    def refuse(self, *arguments: Array | float, noisy: bool = False) -> NoReturn:
        """Raises the error for points where `unchecked` failed. `noisy` says that round-off is large."""
        flat = self._flattened(arguments)[1]
        self._checked(self._values(flat, self._one), flat, noisy)
        self._refuse(np.ones(len(flat[0]), bool), "an invalid value", flat, "", noisy=True)

    def overflows(self, *arguments: Array | float) -> bool:
        """Whether some number overflows at one of these points."""
        flat = self._flattened(arguments)[1]
        return any(self._overflows(point) for point in zip(*flat, strict=True))

    def _flattened(self, arguments: Sequence[Array | float]) -> tuple[tuple[int, ...], list[Array]]:
        if len(arguments) == 1 and not self._held:
            array = np.asarray(arguments[0], float)
            return array.shape, [array.ravel()]
        arrays = np.broadcast_arrays(*arguments, *self._held)
        return arrays[0].shape, [np.asarray(array, float).ravel() for array in arrays]

    def _values(self, flat: list[Array], at_point: Callable[[Point], complex]) -> Array:
        if not flat[0].size:
            return np.zeros(0)
        calls, many = self._calls, _MANY_CALLS[len(self.arguments) > 1]
        # Code such as np.where(s > s0, np.sqrt(s - s0), 0) is right, but makes NumPy complain.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            values = self._run(lambda: calls(flat, at_point))
        if not calls.takes_arrays and (calls.single_calls > many or calls.single_seconds > _MANY_SECONDS):
            give_notice(
                f"{self._place()}: this function takes one number at a time, which slows the run. It gets "
                "whole arrays if it uses NumPy's functions and `**` in place of math's, np.where in place of "
                "`if`, and a fixed rule such as np.polynomial.legendre.leggauss in place of quad."
            )
        return values

    def _one(self, point: Point, tolerated: tuple[type[Exception], ...] = ()) -> complex:
        try:
            value = self._function(*point)
        except tolerated:
            return np.nan
        except (Exception, SystemExit) as error:
            raise self._raised(error, point) from error
        number = as_number(value)
        if number is None:
            raise InputError(
                f"{self._place()}: {self.name} must return one number, but returned {shown(value)}."
            )
        return number

    def _one_or_nan(self, point: Point) -> complex:
        return self._one(point, (ArithmeticError, ValueError))

    def _raised(self, error: BaseException, point: Point) -> InputError:
        try:
            self._function(*(np.array([value]) for value in point))
        except (Exception, SystemExit) as array_error:
            # Code written for arrays fails on a scalar for a reason that is not the user's fault.
            if isinstance(error, TypeError | IndexError | AttributeError):
                error = array_error
        hint = _ROOT_HINT if "domain" in str(error) or "nonnegative" in str(error) else ""
        if "above the interpolation range" in str(error) and self._names[0] == "s":
            hint = " It is needed far above threshold: continue the table, for example with np.interp."
        if isinstance(error, OverflowError):
            hint = _OVERFLOW_HINT
        if isinstance(error, NameError):
            hint = " A function gets a parameter only by naming it as an argument."
        return InputError(
            f"{describe_exception(error, self._origin)} (in {self.name}, {self._at(point)}).{hint}"
        )

    def _checked(self, values: Array, flat: list[Array], noisy: bool = False) -> Array:
        if values.dtype.kind == "c":
            if _is_complex(values).any():
                self._refuse(_is_complex(values), "a complex number", flat, _ROOT_HINT, noisy)
            values = values.real
        values = values.astype(float)
        if values.min(initial=0) >= 0 and values.max(initial=0) < np.inf:
            return values
        of_s = self._names[0] == "s" and "t" not in self._names
        for wrong, what, hint in (
            (np.isnan(values), "NaN", _ROOT_HINT * of_s),
            (np.isinf(values), "infinity", " A pole needs a width." * of_s),
            (values < -1e-14 * values.max(), f"a negative value (down to {values.min():.3g})", ""),
        ):
            if wrong.any():
                self._refuse(wrong, what, flat, hint, noisy)
        return np.asarray(np.maximum(values, 0))

    def _refuse(self, wrong: Array, what: str, flat: list[Array], hint: str, noisy: bool) -> NoReturn:
        indices = np.flatnonzero(wrong)
        first = flat[0][indices]
        span = f", and as far as {first.max():.7g}" if first.max() > first.min() else ""
        point, typical = (
            tuple(array[i] for array in flat) for i in indices[first.argsort()[[0, len(first) // 2]]]
        )
        if "negative" not in what and self._overflows(typical):
            hint = _OVERFLOW_HINT
        elif noisy or self._is_noise(typical):
            hint = _ROUND_OFF_HINT
        raise InputError(
            f"{self._place()}: {self.name} returned {what} {self._at(point)}{span}. "
            f"It must be finite and not negative.{hint}"
        )

    def _overflows(self, point: Point) -> bool:
        def attempt() -> bool:
            try:
                with np.errstate(all="ignore", over="raise"), warnings.catch_warnings(action="ignore"):
                    self._function(*point)
            except (OverflowError, FloatingPointError):
                return True
            except (ArithmeticError, ValueError, TypeError, IndexError, AttributeError):
                pass  # another fault, or code that is written for arrays
            return False

        return self._run(attempt)

    def _is_noise(self, point: Point) -> bool:
        """Whether the value changes by a tenth when the first argument changes in its twelfth digit."""
        values = self._values(
            self._flattened((point[0] * NUDGES, *point[1 : len(self.arguments)]))[1], self._one_or_nan
        )
        return bool(np.isfinite(values).all() and np.ptp(values.real) > 0.1 * np.abs(values).max())

    def _at(self, point: Point) -> str:
        parts = [f"{name} = {value:.7g}" for name, value in zip(self._names, point, strict=True)]
        energy = [f"sqrt(s) = {np.sqrt(point[0]):.7g} GeV"] if self._names[0] == "s" else []
        return f"at {', '.join(energy + parts)}"

    def _place(self) -> str:
        code = getattr(getattr(self._function, "func", self._function), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self._origin


def _is_complex(values: Array) -> Array:
    return np.asarray(np.abs(values.imag) > 1e-10 * np.abs(values.real))

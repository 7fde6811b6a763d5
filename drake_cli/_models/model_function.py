"""Calls into a user's code: arrays in, checked arrays out, and errors that point at the user's line."""

import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from .._errors import InputError, shown
from .._numerics.arrays import Array

T = TypeVar("T")

_PACKAGE = str(Path(__file__).resolve().parents[1])
_ROOT_HINT = (
    " If a channel is closed there, guard its square root: np.sqrt(np.maximum(1 - 4 * m**2 / s, 0)) "
    "is zero below the threshold."
)


class Runner(Protocol):
    """Calls a model's code in the surroundings that it expects, such as its own folder."""

    def __call__(self, action: Callable[[], T], /) -> T: ...


def run_directly(action: Callable[[], T], /) -> T:
    return action()


def describe_exception(error: BaseException, fallback: str) -> str:
    """'FILE, line N: Type: text' for the innermost frame that is the user's own."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<frozen", _PACKAGE)) or "_data" in Path(frame.filename).parts
    ]
    library = str(Path(traceback.__file__).parent)
    own = [
        frame
        for frame in frames
        if frame.filename == fallback or not ("site-packages" in frame.filename or library in frame.filename)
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
        self._run = run
        self._function, self.name, self.arguments, self._origin = function, name, arguments, origin
        self._takes_arrays, self._largest_checked = True, 0

    def fixed(self, *last: float) -> "ModelFunction":
        """This function with its last arguments held at the given values."""
        return _Fixed(self, last)

    def __call__(self, *arguments: Array | float) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        flat = [np.asarray(array, float).ravel() for array in arrays]
        if not flat[0].size:
            return np.zeros(arrays[0].shape)
        # Code such as np.where(s > s0, np.sqrt(s - s0), 0) is right, but makes NumPy complain.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            values = self._run(lambda: self._evaluate(flat))
        return self._checked(values, flat).reshape(arrays[0].shape)

    def _evaluate(self, flat: list[Array]) -> Array:
        values = self._vectorised(flat) if self._takes_arrays else None
        if values is None:
            values = np.array([self._one(point) for point in zip(*flat, strict=True)])
            self._takes_arrays = False
        return values

    def _vectorised(self, flat: list[Array]) -> Array | None:
        try:
            # Copies, because a model may change its arguments in place.
            values = np.asarray(self._function(*(array.copy() for array in flat)))
            if values.dtype.kind not in "fiuc" or values.shape not in ((), flat[0].shape):
                return None
            constant = values.ndim == 0
            if values.dtype.kind in "iu" and not constant:
                return None  # np.vectorize rounds every value to an integer if the first one is `0`
            values = np.broadcast_to(values, flat[0].shape)
            # A few neighbouring points prove little, so a much larger call is checked again.
            if constant or len(values) > 2 * self._largest_checked:
                if not self._is_elementwise(flat, values, 24 if constant else 5):
                    return None
                self._largest_checked = max(self._largest_checked, len(values))
        except (Exception, SystemExit):
            return None  # scalar-only code, or a real fault that the loop over points will report
        return values

    def _is_elementwise(self, flat: list[Array], values: Array, probes: int) -> bool:
        """False for code that mixes the entries, as np.all does, or swallows the error that they raise."""
        for i in {round(share * (len(values) - 1) / (probes - 1)) for share in range(probes)}:
            try:
                alone = self._function(*(array[i] for array in flat))
            except Exception:  # written for arrays only
                alone = self._function(*(array[i : i + 1].copy() for array in flat))
            number = np.asarray(alone).item()
            # Loose, since the last bits of a vectorised pow or exp are amplified at a threshold.
            if abs(number - values[i]) > 1e-3 * abs(number):
                return False
        return True

    def _one(self, point: tuple[Any, ...]) -> complex:
        try:
            value = self._function(*point)
        except (Exception, SystemExit) as error:
            raise self._raised(error, point) from error
        number = (
            np.asarray(value) if np.isscalar(value) or isinstance(value, np.ndarray) else np.asarray(None)
        )
        if number.size == 1 and number.dtype.kind in "fiuc":
            return number.item()  # type: ignore[no-any-return]
        if hasattr(value, "__float__") and not isinstance(value, np.ndarray | bool | np.bool_):
            return float(value)  # a huge integer, or a number of mpmath's or sympy's
        raise InputError(f"{self._place()}: {self.name} must return one number, but returned {shown(value)}.")

    def _raised(self, error: BaseException, point: tuple[Any, ...]) -> InputError:
        try:
            self._function(*(np.array([value]) for value in point))
        except (Exception, SystemExit) as array_error:
            # Code written for arrays fails on a scalar for a reason that is not the user's fault.
            if isinstance(error, TypeError | IndexError | AttributeError):
                error = array_error
        hint = _ROOT_HINT if "domain" in str(error) or "nonnegative" in str(error) else ""
        if "above the interpolation range" in str(error) and self.name == "sv":
            hint = " sv is needed far above threshold: continue the table, for example with np.interp."
        if isinstance(error, OverflowError):
            hint = " drake goes to very large x and small v: use np.exp, or a negative exponent."
        if isinstance(error, NameError):
            hint = " A function gets a parameter only by naming it as an argument."
        return InputError(
            f"{describe_exception(error, self._origin)} (in {self.name}, {self._at(point)}).{hint}"
        )

    def _checked(self, values: Array, flat: list[Array]) -> Array:
        if values.dtype.kind == "c":
            self._refuse(
                np.abs(values.imag) > 1e-10 * np.abs(values.real), "a complex number", flat, _ROOT_HINT
            )
            values = values.real
        values = values.astype(float)
        if not (values.min() >= 0 and values.max() < np.inf):
            hint = _ROOT_HINT if self.name == "sv" else ""
            self._refuse(np.isnan(values), "NaN", flat, hint)
            self._refuse(np.isinf(values), "infinity", flat, " A pole needs a width." if hint else "")
            rounding = 1e-14 * values.max()
            self._refuse(values < -rounding, f"a negative value (down to {values.min():.3g})", flat, "")
            values = np.maximum(values, 0)
        return values

    def _refuse(self, wrong: Array, what: str, flat: list[Array], hint: str) -> None:
        if not wrong.any():
            return
        indices = np.flatnonzero(wrong)
        first = flat[0][indices]
        span = f", and as far as {first.max():.7g}" if first.max() > first.min() else ""
        point = tuple(array[indices[first.argmin()]] for array in flat)
        raise InputError(
            f"{self._place()}: {self.name} returned {what} {self._at(point)}{span}. "
            f"It must be finite and not negative.{hint}"
        )

    def _at(self, point: tuple[Any, ...]) -> str:
        parts = [f"{name} = {value:.7g}" for name, value in zip(self.arguments, point, strict=True)]
        if self.arguments[0] == "s":
            return f"at sqrt(s) = {np.sqrt(point[0]):.7g} GeV, {parts[0]}"
        return f"at {', '.join(parts)}"

    def _place(self) -> str:
        code = getattr(getattr(self._function, "func", self._function), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self._origin


class _Fixed(ModelFunction):
    def __init__(self, whole: ModelFunction, last: tuple[float, ...]) -> None:
        self._whole, self._last = whole, last
        self.name, self.arguments = whole.name, whole.arguments[: len(whole.arguments) - len(last)]

    def __call__(self, *arguments: Array | float) -> Array:
        return self._whole(*arguments, *self._last)

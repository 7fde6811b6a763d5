"""Small splines. Importing scipy.interpolate for them would add about 30% to the start-up time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded

from .arrays import Array

_PROBES = np.sin(np.linspace(0, np.pi / 2, 17)) ** 2  # closest at the ends, where an overshoot is narrowest


@dataclass(frozen=True, eq=False)
class CubicSpline:
    """`values` at the `knots`, and for each interval the coefficients in the distance from its left knot."""

    knots: Array
    values: Array
    linear: Array
    quadratic: Array
    cubic: Array

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Value and slope."""
        i = np.clip(np.searchsorted(self.knots, points) - 1, 0, len(self.linear) - 1)
        t = points - self.knots[i]
        linear, quadratic, cubic = self.linear[i], self.quadratic[i], self.cubic[i]
        value = self.values[i] + t * (linear + t * (quadratic + t * cubic))
        return value, linear + t * (2 * quadratic + 3 * t * cubic)

    def largest_curvature(self) -> Array:
        """The size of the second derivative in each interval."""
        at_right = self.quadratic + 3 * self.cubic * np.diff(self.knots)
        return np.asarray(2 * np.maximum(np.abs(self.quadratic), np.abs(at_right)))

    def overshoot(self) -> tuple[Array, Array]:
        """How far each interval leaves the range of its two values, and how steeply it runs backwards."""
        t, rise = np.diff(self.knots) * _PROBES[:, None], np.diff(self.values)
        gain = t * (self.linear + t * (self.quadratic + t * self.cubic))
        slope = self.linear + t * (2 * self.quadratic + 3 * t * self.cubic)
        beyond = gain - gain.clip(np.minimum(rise, 0), np.maximum(rise, 0))
        return np.abs(beyond).max(axis=0), np.abs(slope * (slope * rise <= 0)).max(axis=0)


def natural_spline(knots: Array, values: Array) -> CubicSpline:
    h = np.diff(knots)
    chord = np.diff(values) / h
    curvature = np.zeros(len(knots))
    if len(knots) > 2:
        bands = np.array([h[:-1], 2 * (h[:-1] + h[1:]), h[1:]])
        curvature[1:-1] = solve_banded((1, 1), bands, 6 * np.diff(chord))
    linear = chord - h * (2 * curvature[:-1] + curvature[1:]) / 6
    return CubicSpline(knots, values, linear, curvature[:-1] / 2, np.diff(curvature) / (6 * h))


def limited_spline(knots: Array, values: Array, allowed: float, allowed_slope: float) -> CubicSpline:
    """The natural spline, with its slope limited wherever it would overshoot.

    It may leave the range of two neighbouring values by `allowed`, and run backwards at `allowed_slope`.
    The knots next to a step are limited first. That ends the ringing, so the others can stay as they are.
    """
    spline = natural_spline(knots, values)
    chord = np.diff(values) / np.diff(knots)
    limited = np.zeros(len(knots), bool)
    for _ in knots:  # each round limits at least one more
        beyond, backwards = spline.overshoot()
        excess = np.maximum(beyond / allowed, backwards / allowed_slope)
        if excess.max() <= 1:
            break
        # Ringing falls by a factor 3.7 from one interval to the next, so half of the worst leaves it out.
        worst = np.flatnonzero(excess > max(1, excess.max() / 2))
        # A cubic is monotone if both end slopes are 0 to 3 times its chord (Fritsch and Carlson, 1980).
        left, right = (np.abs(spline(knots[i])[1] - 1.5 * chord[worst]) for i in (worst, worst + 1))
        limited[np.where(left > right, worst, worst + 1)] = True
        spline = _spline_limited_at(knots, values, limited)
    return spline


def _spline_limited_at(knots: Array, values: Array, limited: NDArray[np.bool_]) -> CubicSpline:
    """A limited knot has the slope of its flatter chord, or zero at an extremum. The others stay natural."""
    h = np.diff(knots)
    chord = np.diff(values) / h
    before, after = np.append(chord[0], chord), np.append(chord, chord[-1])
    flatter = np.median([before, after, np.zeros(len(knots))], axis=0)
    # The curvature is continuous where
    # w slope[i - 1] + 2 slope[i] + (1 - w) slope[i + 1] = 3 (w before + (1 - w) after).
    w = np.concatenate([[0], h[1:] / (h[:-1] + h[1:]), [1]])
    lower, upper = np.where(limited, 0, [w, 1 - w])
    bands = np.array([np.roll(upper, 1), np.full(len(knots), 2), np.roll(lower, -1)])
    slope = solve_banded((1, 1), bands, np.where(limited, 2 * flatter, 3 * (lower * before + upper * after)))
    left, right = slope[:-1], slope[1:]
    return CubicSpline(
        knots, values, left, (3 * chord - 2 * left - right) / h, (left + right - 2 * chord) / h**2
    )


class SmoothingCurve:
    """The uniform cubic B-spline on the given control points: twice differentiable, and never overshooting.

    Control point k stands at `start + k * spacing`. The curve runs from the second to the last but one.
    """

    _BASIS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6

    def __init__(self, start: float, spacing: float, controls: Array) -> None:
        self._start, self._spacing = start + spacing, spacing
        self._coefficients = np.lib.stride_tricks.sliding_window_view(controls, 4) @ self._BASIS

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Value and slope."""
        position = (points - self._start) / self._spacing
        i = position.astype(int)
        t = position - i
        a, b, c, d = self._coefficients[i].T
        return a + t * (b + t * (c + t * d)), (b + t * (2 * c + 3 * t * d)) / self._spacing

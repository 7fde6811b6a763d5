"""Two small splines. Importing scipy.interpolate for them would add about 30% to the start-up time."""

import numpy as np
from scipy.linalg import solve_banded

from .arrays import Array


def natural_spline(knots: Array, values: Array, points: Array) -> tuple[Array, Array]:
    """Value and slope at `points` of the natural cubic spline through the data."""
    h = np.diff(knots)
    chord = np.diff(values) / h
    curvature = np.zeros(len(knots))
    if len(knots) > 2:
        bands = np.array([h[:-1], 2 * (h[:-1] + h[1:]), h[1:]])
        curvature[1:-1] = solve_banded((1, 1), bands, 6 * np.diff(chord))
    i = np.clip(np.searchsorted(knots, points) - 1, 0, len(h) - 1)
    t = points - knots[i]
    linear = chord[i] - h[i] * (2 * curvature[i] + curvature[i + 1]) / 6
    quadratic = curvature[i] / 2
    cubic = (curvature[i + 1] - curvature[i]) / (6 * h[i])
    return values[i] + t * (linear + t * (quadratic + t * cubic)), linear + t * (
        2 * quadratic + 3 * t * cubic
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

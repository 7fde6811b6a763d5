"""A stored momentum distribution between the centres of its cells."""

import math

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import PchipInterpolator

from .._numerics.arrays import Array

_NEGLIGIBLE = 1e-9  # of the peak of q^4 f, the weight of the kinetic energy
_FLOOR = 1e-3
_LEAST_PARTS = 8  # of a cell, so that a spline through f itself does not ring in the tail


def resampled(q: Array, q2f: Array, points: int) -> tuple[Array, Array]:
    """Even momenta, and a positive f with unit integral of q^2 f, that ends on a falling tail."""
    q, log_f = _significant_part(q, q2f)
    fine = q[-1] * (np.arange(points) + 0.5) / points
    f = _interpolated(q, log_f, fine)
    return fine, f / (fine**2 @ f * q[-1] / points)


def refined(q: Array, q2f: Array, points: int) -> tuple[Array, Array]:
    """As `resampled`, but on at least `points` momenta that are spaced as the cells are.

    This keeps a distribution that spans decades, such as one with a cold and a hot component.
    """
    q, log_f = _significant_part(q, q2f)
    knots = np.append(0, q)
    parts = max(math.ceil(points / len(q)), _LEAST_PARTS)
    cells = np.arange(len(knots))
    fine = PchipInterpolator(cells, knots)(np.arange(1, parts * len(q) + 1) / parts)
    f = _interpolated(q, log_f, fine)
    return fine, f / simpson(fine**2 * f, x=fine)


def _significant_part(q: Array, q2f: Array) -> tuple[Array, Array]:
    """q and ln f, up to where neither particles nor energy are left."""
    q, f = q[q > 0], q2f[q > 0] / q[q > 0] ** 2
    weight = q**4 * f
    end = min(np.flatnonzero(weight > _NEGLIGIBLE * weight.max())[-1] + 1, len(q) - 1)
    f = np.where(f > 0, f, _FLOOR * _NEGLIGIBLE * weight.max() / q[end] ** 4)  # round-off was stored as zero
    while end > 1 and f[end] >= f[end - 1]:
        end -= 1
    return q[: end + 1], np.log(f[: end + 1])


def _interpolated(q: Array, log_f: Array, fine: Array) -> Array:
    """ln f is interpolated in q^2, in which a Maxwellian is a straight line, and never overshoots an edge."""
    knots = q**2
    inner = (fine**2 > knots[0]) & (fine**2 < knots[-2])
    smooth = PchipInterpolator(knots, log_f)(fine**2)
    return np.asarray(np.exp(np.where(inner, smooth, np.interp(fine**2, knots, log_f))))

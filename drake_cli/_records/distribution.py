"""A stored momentum distribution between the centres of its cells."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._numerics.arrays import Array

_NEGLIGIBLE = 1e-9  # of the peak of q^4 f, the weight of the kinetic energy
_FLOOR = 1e-3


def resampled(q: Array, q2f: Array, points: int) -> tuple[Array, Array]:
    """Even momenta, and a positive f with unit integral of q^2 f, that ends on a falling tail.

    ln f is interpolated in q^2, in which a Maxwellian is a straight line, and never overshoots a sharp edge.
    """
    q, f = q[q > 0], q2f[q > 0] / q[q > 0] ** 2
    weight = q**4 * f
    end = min(np.flatnonzero(weight > _NEGLIGIBLE * weight.max())[-1] + 1, len(q) - 1)
    f = np.where(f > 0, f, _FLOOR * _NEGLIGIBLE * weight.max() / q[end] ** 4)  # round-off was stored as zero
    while end > 1 and f[end] >= f[end - 1]:
        end -= 1
    knots, log_f = q[: end + 1] ** 2, np.log(f[: end + 1])
    fine = q[end] * (np.arange(points) + 0.5) / points
    inner = (fine**2 > knots[0]) & (fine**2 < knots[-2])
    f = np.exp(np.where(inner, PchipInterpolator(knots, log_f)(fine**2), np.interp(fine**2, knots, log_f)))
    return fine, f / (fine**2 @ f * q[end] / points)

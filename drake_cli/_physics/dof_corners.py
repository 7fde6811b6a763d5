"""Where the degrees of freedom change too abruptly for a time step to pass over.

The solvers' time is ln a. In it a step in heff is a plateau of T, with a corner at either end.
"""

from collections.abc import Callable

import numpy as np

from .._numerics.arrays import Array

MAX_CORNERS = 40  # each costs the solvers a time step

_WINDOW = 0.1  # in ln a; the solvers find wider structure themselves
# The fourth difference of a logarithm that is allowed across a window, by the window's width. The bundled
# tables reach 1.9e-3 and 2e-5, at the QCD transition. The narrow window finds steps that are low but sharp.
_ALLOWED = {_WINDOW: 2.5e-3, _WINDOW / 10: 1e-4}


def find_corners(times: Array, curves: Callable[[Array], Array]) -> list[int]:
    """The indices of the increasing `times` at which to cut the `curves`, so that each piece is smooth.

    `curves` gives a row of values for each curve. The sharpest corners are found first.
    """
    padded = np.concatenate([[times[0] - _WINDOW], times, [times[-1] + _WINDOW]])
    bends = np.abs(np.diff(np.diff(curves(padded)) / np.diff(padded))).max(axis=0)
    reach = np.full(len(times), _WINDOW / 2)
    roughness = _roughness(times, reach, curves)
    corners: list[int] = []
    while len(corners) < MAX_CORNERS and roughness.max() > 1:
        # Every window that holds a corner is rough. The corner itself is where the slope turns most.
        near = np.abs(times - times[roughness.argmax()]) <= reach[roughness.argmax()]
        corner = int(np.argmax(np.where(near & (roughness > 1), bends, -1)))
        corners.append(corner)
        distance = np.abs(times - times[corner])
        cut = distance < reach  # no window may span a corner that is already known
        reach[cut] = distance[cut]
        roughness[cut] = _roughness(times[cut], reach[cut], curves)
    return sorted(corners)


def _roughness(times: Array, reach: Array, curves: Callable[[Array], Array]) -> Array:
    """The largest fourth difference of any curve within `reach` of each time, over what is allowed."""
    roughness = np.zeros(len(times))
    for width, allowed in _ALLOWED.items():
        windows = times[:, None] + np.minimum(reach, width / 2)[:, None] * np.linspace(-1, 1, 5)
        roughness = np.maximum(roughness, np.abs(np.diff(curves(windows), 4)).max(axis=(0, 2)) / allowed)
    return roughness

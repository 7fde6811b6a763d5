"""The angular average of the cross-section at two given momenta."""

import numpy as np

from .._numerics.arrays import Array
from .._numerics.quadrature import legendre
from .cross_section import CrossSection


def angular_average(cross_section: CrossSection, eta: Array, eta_t: Array) -> Array:
    """<sigma v>_theta = [Phi(eta + eta~) - Phi(|eta - eta~|)]/(2 sinh eta cosh eta sinh eta~ cosh eta~).

    It is in GeV^-2, with p = m sinh(eta). The difference is summed over whole panels and two partial ones,
    from whichever end holds less, so that it does not cancel behind a pole.
    """
    panels = cross_section.panels
    nodes, weights = legendre(panels.values.shape[1])
    whole = (panels.values * np.sinh(2 * panels.nodes) / 2) @ weights * panels.width
    below, above = np.append(0, np.cumsum(whole)), np.append(np.cumsum(whole[::-1])[::-1], 0)

    def partial(start: Array, width: Array) -> Array:
        z = np.maximum(start[:, None] + width[:, None] * nodes, 1e-150)
        return np.asarray((cross_section(z) * np.sinh(2 * z) / 2) @ weights * width)

    eta, eta_t = np.maximum(eta, 1e-70), np.maximum(eta_t, 1e-70)
    low, span = np.abs(eta - eta_t), 2 * np.minimum(eta, eta_t)
    first, last = (np.searchsorted(panels.left, z, side="right") - 1 for z in (low, low + span))
    apart = last > first
    inner = np.minimum(first + 1, last)
    between = np.where(below[last] < above[inner], below[last] - below[inner], above[inner] - above[last])
    head = partial(low, np.where(apart, panels.left[inner] - low, span))
    tail = partial(panels.left[last], np.where(apart, low + span - panels.left[last], 0))
    return np.asarray((head + between + tail) / (np.sinh(2 * eta) * np.sinh(2 * eta_t) / 2))

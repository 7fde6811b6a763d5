"""Where a cross-section opens. Below that the model returns zero, and need not say where."""

import numpy as np

from ..._models.model_function import ModelFunction
from ..._numerics.arrays import EPS, Array

# Values of sqrt(s)/floor - 1, searched in turn. The second set is dense, to find a lone peak.
_SEARCHES = (
    np.geomspace(1e-12, 1e-3, 19),
    np.linspace(0.03, 1, 500) ** 2,
    np.geomspace(1, 1e2, 200),
    np.geomspace(1e2, 1e12, 200),
)
# A Kallen function that is written as a sum has the noise eps s^2. Next to a massless particle's threshold,
# that makes it vanish at random within sqrt(eps) of it.
_SNAP = 1e-7
_SECTIONS = 16


def opening_energy(sigma: ModelFunction, floor: float, hints: Array) -> float | None:
    """The least sqrt(s) from `floor` on at which `sigma` is not zero, or None if it always is.

    `hints` are energies at which it is likely not to be. All are in GeV.
    """
    closed = floor
    for search in _SEARCHES:
        energies = floor * (1 + search)
        energies = np.union1d(energies, hints[(hints > closed) & (hints < energies[-1])])
        is_open = sigma(energies**2) > 0
        if is_open.any():
            first = int(is_open.argmax())
            low, high = energies[first - 1] if first else closed, energies[first]
            return floor if low < floor * (1 + _SNAP) else _bisected(sigma, float(low), float(high))
        closed = float(energies[-1])
    return None


def _bisected(sigma: ModelFunction, low: float, high: float) -> float:
    while high - low > 2 * EPS * high:
        energies = np.linspace(low, high, _SECTIONS + 1)
        first = 1 + int(np.append(sigma(energies[1:-1] ** 2) > 0, True).argmax())
        low, high = float(energies[first - 1]), float(energies[first])
    return high

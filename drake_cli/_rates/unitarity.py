"""Whether annihilation is faster than the conservation of probability allows."""

from collections.abc import Iterable

import numpy as np

from .._numerics.arrays import Array
from .._physics.maxwellian import kinetic_energy
from .preparation import Preparation

_OPENING = "sigma v exceeds the s-wave unitarity bound"
_X_FREEZE_OUT = 20
_LEAST_SHARE = 1e-5  # of the largest contribution to <sigma v> there


def unitarity_warnings(preparation: Preparation) -> list[str]:
    """An s-wave has sigma <= pi/k^2, and twice that for identical particles (Griest and Kamionkowski, 1990).

    The momentum in the centre-of-mass frame is k = mDM sinh(z/2). Pairs too fast to matter in freeze-out are
    left out, since every effective theory breaks the bound at some energy. This reuses the solvers' samples.
    """
    model = preparation.model
    if preparation.settings.KDonly or not model.final_states:
        return []
    panels = preparation.cross_section.panels

    def bound_at(z: Array) -> Array:
        return (1 if model.antiparticle else 2) * np.pi * np.tanh(z) / (model.mDM * np.sinh(z / 2)) ** 2

    # The bound falls with z, so only these panels can break it.
    suspect = panels.values.max(axis=1) > bound_at(panels.left + panels.width)
    if not suspect.any():
        return []
    z, sv = panels.nodes, panels.values
    with np.errstate(divide="ignore"):
        log_share = np.log(sv * z * z * z) - 2 * _X_FREEZE_OUT * kinetic_energy(z / 2)
    matters = suspect[:, None] & (z <= z[log_share >= log_share.max() + np.log(_LEAST_SHARE)].max())
    if not (matters := matters & (sv > 0)).any():
        return []
    z, sv = z[matters], sv[matters]
    bound = bound_at(z)
    i = (np.log(sv) - np.log(bound)).argmax()
    if sv[i] <= bound[i]:
        return []
    return [
        f"{_OPENING} {float(sv[i]) / float(bound[i]):.3g} times, at v_lab = {np.tanh(z[i]):.3g} (sqrt(s) = "
        f"{2 * model.mDM * np.cosh(z[i] / 2):.6g} GeV). A partial wave J is allowed 2J + 1 times that bound."
    ]


def breaks_unitarity(warnings: Iterable[str]) -> bool:
    """Whether a run's warnings include that of `unitarity_warnings`."""
    return any(warning.startswith(_OPENING) for warning in warnings)

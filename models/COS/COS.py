"""Scalar dark matter with a heavier partner: coannihilation, coscattering and decays.

The dark matter chi, its partner psi and the plasma's phi are real, classical scalars with contact
interactions. Each chi in a vertex costs a factor theta.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from drake_cli import Conversion, Decay, Parameter, Partner, Scatterer

Array = NDArray[np.floating]

gDM = 1
antiparticle = False

PARAMETERS = {
    "delta": Parameter("Mass of psi over mDM, minus 1", minimum=0, label=r"\delta"),
    "r": Parameter("Mass of phi over mDM", minimum=0, label="r"),
    "lam": Parameter("Amplitude of psi psi -> phi phi", minimum=0, label=r"\lambda"),
    "theta": Parameter("Mixing angle of chi and psi", minimum=0, maximum=1, label=r"\theta"),
    "Gamma": Parameter("Width of psi -> chi phi, if delta > r", "GeV", minimum=0, label=r"\Gamma"),
    "thermal": Parameter("Whether psi is held in equilibrium"),
}


def momentum(s: Array, m1: float, m2: float) -> Array:
    """Of two particles in their centre-of-mass frame, and zero below their threshold."""
    above = np.maximum(s - (m1 + m2) ** 2, 0)
    return np.asarray(np.sqrt(above * (above + 4 * m1 * m2) / (4 * s)))


def contact(
    amplitude: float, incoming: tuple[float, float], outgoing: tuple[float, float], symmetry: float
) -> Callable[[Array], Array]:
    """sigma(s) in GeV^-2 for a constant amplitude. `symmetry` is 1/2 for identical final particles."""

    def sigma(s: Array) -> Array:
        p_out_over_p_in = momentum(s, *outgoing) / momentum(s, *incoming)
        return np.asarray(symmetry * amplitude**2 * p_out_over_p_in / (16 * np.pi * s))

    return sigma


def partners(
    mDM: float, delta: float, r: float, lam: float, theta: float, Gamma: float = 0.0, thermal: bool = False
) -> Iterator[Partner]:
    chi, psi, phi = mDM, mDM * (1 + delta), r * mDM
    yield Partner(
        "psi",
        psi,
        g=1,
        annihilations={
            "psi": contact(lam, (psi, psi), (phi, phi), 1 / 2),
            "DM": contact(lam * theta, (chi, psi), (phi, phi), 1 / 2),
        },
        conversions=[Conversion(phi, 1, contact(lam * theta, (chi, phi), (psi, phi), 1))],
        decays=[Decay(Gamma, phi)] if psi - chi - phi > 0 and delta > r else [],
        thermal=thermal,
    )


def sv(s: Array, mDM: float, r: float, lam: float, theta: float) -> Array:
    """sigma v_lab of chi chi -> phi phi, in GeV^-2."""
    velocity = np.sqrt(np.maximum(1 - 4 * (r * mDM) ** 2 / s, 0))
    return np.asarray((lam * theta**2) ** 2 / (32 * np.pi) * velocity / (s - 2 * mDM**2))


def thresholds(mDM: float, r: float) -> list[float]:
    return [2 * r * mDM]


def scatterers(mDM: float, r: float, lam: float, theta: float) -> list[Scatterer]:
    """chi phi -> chi phi."""
    return [Scatterer(r * mDM, "classical", lambda omega, t: (lam * theta**2) ** 2)]


def cautions(delta: float, r: float, Gamma: float = 0.0) -> list[str]:
    if Gamma and delta <= r:
        return ["Gamma has no effect: psi -> chi phi is closed unless delta > r."]
    return []

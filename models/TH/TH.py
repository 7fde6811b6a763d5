"""Scalar dark matter annihilating near or below a threshold (arXiv:2103.01944 section 4.3)."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from drake_cli import Channel, Parameter

Array = NDArray[np.floating]

gDM = 1
antiparticle = False

PARAMETERS = {
    "r": Parameter("Mass of the final-state scalar over mDM", label="r", above=0),
    "lam": Parameter("Quartic coupling of the two scalars", label=r"\lambda", minimum=0),
    "yf": Parameter("Yukawa coupling of the three-body channel", label="y_f", minimum=0, maximum=3),
    "statistics": Parameter("Of the final state, in annihilation", choices=("classical", "boson", "fermion")),
}

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)  # once, since this takes longer than the integral


def sv(s: Array, mDM: float, r: float, lam: float, yf: float = 0.0) -> Array:
    """sigma v_lab in GeV^-2: phi1 phi1 -> phi2 phi2, and with yf > 0 also phi2 f fbar."""
    u = (r * mDM) ** 2 / s
    phase_space = np.sqrt(np.maximum(1 - 4 * u, 0))
    if yf > 1e-15:
        # Either scalar can be the virtual one, which counts the two-body state twice.
        phase_space = 2 * three_body_phase_space(u, yf**2 / (8 * np.pi)) - phase_space
    return np.asarray(lam**2 / (32 * np.pi) * phase_space / (s - 2 * mDM**2))


def three_body_phase_space(u: Array, width: float) -> Array:
    """Int_0^top dmu/pi width mu/((mu - 1)^2 + width^2) sqrt(Kallen(1, u, mu u)), with u = m2^2/s.

    This is the paper's footnote. Its prefactor must be lam^2/(16 pi), twice the two-body one, for the total
    to reduce to the two-body result above threshold. mu = 1 + width sinh(t) flattens the peak.
    """
    root = np.maximum(1 / np.sqrt(u), 1)[..., None]
    low, high = np.arcsinh(-1 / width), np.arcsinh(root * (root - 2) / width)
    peak = np.minimum(high, 0)
    angle = np.pi / 4 * (NODES + 1)  # t goes as sin^2, which removes the square root at the end
    total = np.zeros_like(u)
    for start, end in ((low, peak), (peak, high)):
        t = start + (end - start) * np.sin(angle) ** 2
        gap = 2 * width * np.cosh((high + t) / 2) * np.sinh(np.maximum(high - t, 0) / 2)  # top - mu
        mu = np.maximum(1 + width * np.sinh(t), 0)
        kallen = np.sqrt(gap * (gap + 4 * root)) / root**2
        total += ((end - start) * mu * kallen / np.cosh(t)) @ (WEIGHTS * np.sin(2 * angle)) / 4
    return total


def channels(
    mDM: float, r: float, lam: float, yf: float = 0.0, statistics: str = "classical"
) -> list[Channel]:
    """Where there are none, sv is used as it stands."""
    if statistics == "classical":
        return []
    if yf > 0:
        raise ValueError(
            'quantum statistics need a two-body final state: set yf = 0 or statistics = "classical"'
        )
    return [Channel(r * mDM, statistics, lambda s: sv(s, mDM, r, lam), "phi2 phi2")]


def thresholds(mDM: float, r: float, yf: float = 0.0) -> list[float]:
    return [2 * r * mDM, r * mDM] if yf > 0 else [2 * r * mDM]


def gam(x: Array, mDM: float, r: float, lam: float) -> Array:
    """gamma in GeV, for scattering on non-relativistic phi2."""
    return np.asarray(mDM * lam**2 / (6 * np.pi**3) * r**2 / (1 + r) ** 4 * np.exp(-r * x) / x**2)


def sv_theta(p: Array, pt: Array, mDM: float, r: float, lam: float, yf: float = 0.0) -> Array:
    """The angular average of sigma v_Moller in GeV^-2: lam^2/(64 pi E Et) times the mean of beta over s.

    beta = sqrt(1 - s0/s) has the primitive s beta - s0 artanh(beta).
    """
    if yf > 0:
        raise ValueError("sv_theta has no three-body channel: with yf > 0, set Analyticsvtheta = false")
    energies = np.hypot(p, mDM) * np.hypot(pt, mDM)
    s0, middle, half = 4 * (r * mDM) ** 2, 2 * (mDM**2 + energies), 2 * p * pt

    def beta(s: Array) -> Array:
        return np.asarray(np.sqrt(np.maximum(1 - s0 / s, 0)))

    def primitive(s: Array) -> Array:
        b = beta(s)
        return np.where(b < 1e-2, s0 * b**3 * (2 / 3 + 4 / 5 * b**2), s * b - s0 * np.arctanh(b))

    # On a short range of s the difference cancels, while the midpoint value is exact enough.
    short = half <= 1e-4 * np.abs(middle - s0) + 1e-14 * middle
    mean = np.where(short, beta(middle), (primitive(middle + half) - primitive(middle - half)) / (2 * half))
    return np.asarray(lam**2 / (64 * np.pi * energies) * mean)


def W(p: Array, pt: Array, T: Array, mDM: float, gDM: float, r: float, lam: float) -> Array:
    """<W> in GeV^-2 for a constant amplitude and a non-relativistic bath (the paper's appendix B)."""
    mf = r * mDM
    E, Et = np.hypot(p, mDM), np.hypot(pt, mDM)

    def edge(q: Array, q0_over_q: Array) -> tuple[Array, Array]:
        """exp(2ab) erfc(a + b) - exp(-2ab) erfc(a - b), where 2ab = |E - Et|/2T, in two parts.

        The second says whether it also holds -2 exp(-2ab), which is kept apart so as to cancel exactly.
        """
        a, b = np.sqrt(mf / (2 * T)) * q0_over_q, q / np.sqrt(8 * mf * T)
        sign = np.where(a < b, -1.0, 1.0)
        return np.exp(-(a**2) - b**2) * (erfcx(a + b) - sign * erfcx(np.abs(a - b))), (a < b) * 1.0

    gap, total = np.abs(p - pt), p + pt
    (lower, lower_past), (upper, upper_past) = edge(gap, total / (E + Et)), edge(total, gap / (E + Et))
    braces = lower - upper + 2 * (upper_past - lower_past) * np.exp(-gap * total / (2 * T * (E + Et)))
    factor = lam**2 * T**2 / (64 * gDM * E * Et * p * pt) * np.sqrt(mf / (2 * np.pi * T))
    return np.asarray(factor * np.exp(-mf / T) * np.maximum(braces, 0))

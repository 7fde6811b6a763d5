"""The Scalar Singlet, L = -(lam/2) S^2 |H|^2 - (lamS/4) S^4 (arXiv:1706.07433, arXiv:1306.4710)."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from drake_cli import Parameter, Scatterer
from drake_cli.standard_model import GAMMA_H, HIGGS_TABLE, LEPTONS, MH, QUARKS, V0, higgs_width

Array = NDArray[np.floating]

gDM = 1
antiparticle = False

PARAMETERS = {
    "lam": Parameter("Higgs portal coupling", label=r"\lambda", minimum=0),
    "lamS": Parameter("Quartic self-coupling", label=r"\lambda_S", minimum=0),
    "qcd": Parameter(
        "Quarks that scatter. A: all, above 154 MeV. B: u, d, s, above 616 MeV", choices=("A", "B")
    ),
    "mh": Parameter("Higgs mass", "GeV", label="m_h", minimum=1, maximum=300),
    "Gamma_h": Parameter("Standard Model width of the Higgs", "GeV", label=r"\Gamma_h", above=0),
}


def total_width(mDM: float, lam: float, mh: float, Gamma_h: float) -> float:
    """The Higgs width with h -> SS, in GeV."""
    return float(Gamma_h + lam**2 * V0**2 / (32 * np.pi * mh) * np.sqrt(max(1 - 4 * mDM**2 / mh**2, 0)))


def sv_hh(s: Array, D: Array, mDM: float, lam: float, mh: float, G: float) -> Array:
    """sigma v_cms of SS -> hh above its threshold, in GeV^-2."""
    vh, vs = np.sqrt(1 - 4 * mh**2 / s), np.sqrt(np.maximum(1 - 4 * mDM**2 / s, 0))
    Z = np.maximum(2 * vh * vs / (1 + vh**2), 1e-100)
    Y = lam * V0**2 / (s - 2 * mh**2)
    one_minus_Z2 = 4 * (mh**4 + mDM**2 * (s - 4 * mh**2)) / (s - 2 * mh**2) ** 2  # exact, and never cancels
    artanh = np.log1p(2 * Z * (1 + Z) / one_minus_Z2) / 2
    aR, aI = 1 + 3 * mh**2 * (s - mh**2) * D, 3 * mh**3 * G * D
    bracket = aR**2 + aI**2 + 8 * Y**2 / one_minus_Z2 - 8 * Y * (aR - Y) * artanh / Z
    return np.asarray(lam**2 * vh / (16 * np.pi * s) * bracket)


def sv(s: Array, mDM: float, lam: float, mh: float = MH, Gamma_h: float = GAMMA_H) -> Array:
    """sigma v_lab in GeV^-2."""
    s = np.asarray(s, float)
    G = total_width(mDM, lam, mh, Gamma_h)
    D = 1 / ((s - mh**2) ** 2 + mh**2 * G**2)
    sv_cms = 2 * lam**2 * V0**2 * D * higgs_width(np.sqrt(s), mh, Gamma_h) / np.sqrt(s)
    sv_cms += sv_hh(np.maximum(s, 4 * mh**2), D, mDM, lam, mh, G)
    return np.asarray(sv_cms * s / (2 * s - 4 * mDM**2))


def fermion_amplitude(omega: Array, t: Array, mf: float, colours: int, lam: float, mh: float) -> Array:
    """|M|^2 of scattering on a fermion and its antiparticle."""
    return 4 * colours * lam**2 * mf**2 * (4 * mf**2 - t) / (t - mh**2) ** 2


def scatterers(lam: float, qcd: str = "B", mh: float = MH) -> list[Scatterer]:
    quarks, T_min = (QUARKS, 0.154) if qcd == "A" else (QUARKS[:3], 0.616)
    fermions = [(lepton, 0.0) for lepton in LEPTONS] + [(quark, T_min) for quark in quarks]
    return [
        Scatterer(
            f.mass, "fermion", partial(fermion_amplitude, mf=f.mass, colours=f.colours, lam=lam, mh=mh), T
        )
        for f, T in fermions
    ]


def sigma_self(s: Array, lamS: float = 0.0) -> Array:
    """sigma of SS -> SS in GeV^-2, from the contact term alone."""
    return 9 * lamS**2 / (8 * np.pi * s)


def poles(mDM: float, lam: float, mh: float = MH, Gamma_h: float = GAMMA_H) -> list[tuple[float, float]]:
    return [(mh, total_width(mDM, lam, mh, Gamma_h))]


def thresholds(mDM: float, mh: float = MH) -> list[float]:
    (electron, muon, _), top = LEPTONS, QUARKS[-1]
    light = [edge for edge in (2 * electron.mass, 2 * muon.mass, HIGGS_TABLE[0]) if edge > 2 * mDM]
    return [*light, 2 * mh, HIGGS_TABLE[1], 2 * top.mass]


def cautions(mDM: float) -> list[str]:
    if 2 * mDM >= HIGGS_TABLE[0]:
        return []
    return [
        "Below sqrt(s) = 1 GeV the singlet annihilates only into leptons here: hadrons and photons are "
        "missing. That matters if the abundance is set below T = 1 GeV, as in freeze-out."
    ]

"""Dirac dark matter and a kinetically mixed dark photon, L = A'_mu (gD chibar gamma^mu chi + eps e J^mu)."""

import os
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from drake_cli import Channel, Parameter, Scatterer
from drake_cli.standard_model import ALPHA, LEPTONS

Array = NDArray[np.floating]

gDM = 2
antiparticle = True

PARAMETERS = {
    "mA": Parameter("Mass of the dark photon", "GeV", label="m_{A'}", above=0),
    "gD": Parameter("Dark gauge coupling: alpha_D = gD^2/(4 pi)", label="g_D", above=0),
    "eps": Parameter("Kinetic mixing", label=r"\epsilon", above=0, maximum=1),
    "R_table": Parameter("A file with the columns sqrt(s) in GeV and the hadronic R"),
    "statistics": Parameter(
        "Of the leptons that are made: classical leaves out Pauli blocking", choices=("fermion", "classical")
    ),
}

M_PION = 0.13957
Z_MATTERS_FROM = 10.0  # in sqrt(s): mixing with the Z changes the couplings by s/mZ^2, which is then 1%


def pair(s: Array | float, m: float) -> Array:
    """The rate of a vector current into two fermions of mass m, over that into massless ones."""
    return np.asarray((1 + 2 * m**2 / s) * np.sqrt(np.maximum(1 - 4 * m**2 / s, 0)))


def read_R(R_table: str) -> tuple[Array, Array]:
    """sqrt(s) in GeV, and R = sigma(ee -> hadrons)/(4 pi alpha^2/3s), from a file's first two columns."""
    return _read_R(os.path.abspath(R_table), os.stat(R_table).st_mtime_ns)


@lru_cache(maxsize=4)
def _read_R(path: str, version: int) -> tuple[Array, Array]:
    energy, R = np.loadtxt(path, usecols=(0, 1), ndmin=2, unpack=True)
    if len(R) < 2 or not (np.isfinite(energy + R).all() and (np.diff(energy) > 0).all() and R.min() >= 0):
        raise ValueError(f"{path} needs two or more rows, with sqrt(s) increasing and R not negative")
    if not M_PION / 2 < energy[np.argmax(R > 0)] < 100 or R.max() == 0:
        raise ValueError(f"in {path}, R must open where hadrons do: the first column is sqrt(s) in GeV")
    return energy, R


def hadrons(R_table: str) -> Callable[[Array | float], Array]:
    """R(s): linear between the table's rows, zero below them and constant above."""
    energy, R = read_R(R_table)
    return lambda s: np.interp(np.sqrt(s), energy, R, left=0)


def widths(mDM: float, mA: float, gD: float, eps: float, R_table: str) -> tuple[float, float]:
    """Those of the dark photon into dark matter and into the Standard Model, in GeV."""
    visible = sum(pair(mA**2, lepton.mass) for lepton in LEPTONS)
    if R_table:
        visible += hadrons(R_table)(mA**2)
    return float(gD**2 / (12 * np.pi) * mA * pair(mA**2, mDM)), float(ALPHA * eps**2 / 3 * mA * visible)


def channels(
    mDM: float, mA: float, gD: float, eps: float, R_table: str = "", statistics: str = "fermion"
) -> list[Channel]:
    width = sum(widths(mDM, mA, gD, eps, R_table))

    def sv(s: Array, current: Callable[[Array], Array]) -> Array:
        """sigma v_lab in GeV^-2."""
        propagator = 1 / ((s - mA**2) ** 2 + (mA * width) ** 2)
        initial = s * (s + 2 * mDM**2) / (s - 2 * mDM**2)
        return np.asarray(ALPHA * (eps * gD) ** 2 / 3 * initial * propagator * current(s))

    found = [
        Channel(lepton.mass, statistics, partial(sv, current=partial(pair, m=lepton.mass)), lepton.name)
        for lepton in LEPTONS
    ]
    if R_table:
        found.append(Channel(0, "classical", partial(sv, current=hadrons(R_table)), "hadrons"))
    return found


def scatterers(mDM: float, mA: float, gD: float, eps: float) -> list[Scatterer]:
    """chi l -> chi l. The amplitude counts antileptons too."""

    def amplitude(omega: Array, t: Array, m: float) -> Array:
        a = 2 * mDM * omega
        traces = a**2 + (a + t) ** 2 + 2 * t * (mDM**2 + m**2)
        return np.asarray(64 * np.pi * ALPHA * (eps * gD) ** 2 * traces / (t - mA**2) ** 2)

    return [Scatterer(lepton.mass, "fermion", partial(amplitude, m=lepton.mass)) for lepton in LEPTONS]


def poles(mDM: float, mA: float, gD: float, eps: float, R_table: str = "") -> list[tuple[float, float]]:
    width = sum(widths(mDM, mA, gD, eps, R_table))
    return [(mA, width)] if width else []


def derived(mDM: float, mA: float, gD: float, eps: float, R_table: str = "") -> dict[str, float]:
    dark, visible = widths(mDM, mA, gD, eps, R_table)
    return {"width": dark + visible, "width_visible": visible}


def cautions(mDM: float, mA: float, R_table: str = "") -> list[str]:
    found = []
    reach = max(2.6 * mDM, mA)  # in sqrt(s): of the pairs at freeze-out, and of the dark photon's decays
    if reach > 2 * M_PION and not R_table:
        found.append(
            f"Hadrons are open above sqrt(s) = {2 * M_PION:.2f} GeV, but only leptons are counted in "
            "annihilation and in the dark photon's width. Give R_table, a file with sqrt(s) and R."
        )
    if reach > Z_MATTERS_FROM:
        found.append(f"Mixing with the Z is left out, and matters above sqrt(s) = {Z_MATTERS_FROM:g} GeV.")
    if mA < 1.8 * mDM:
        found.append(
            "Annihilation into real dark photons is left out. With mA below 1.8 mDM it can dominate."
        )
    return found

"""Beyond the paper: freeze-in, a partner particle and self-scattering."""

import numpy as np
from common import (
    COLOURS,
    RATIO,
    Array,
    Findings,
    Scans,
    abundance,
    extreme,
    key,
    panels,
    ratio,
    save,
    solver_keys,
)
from matplotlib.axes import Axes

from drake_cli import Scan, solve

OBSERVED = 0.120
ABUNDANCE = r"$\Omega h^2$"
GUIDE = "0.6"
CM2_PER_G = 4578.2  # in GeV^-3


def _roots(couplings: Array, Oh2: Array) -> str:
    """The couplings that give the observed abundance, by interpolation in the logarithms."""
    excess, position = np.log(Oh2 / OBSERVED), np.log(couplings)
    i = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    roots = np.exp(position[i] - excess[i] * np.diff(position)[i] / np.diff(excess)[i])
    return " and ".join(f"{root:.2g}" for root in roots)


def _draw_solvers(left: Axes, right: Axes, couplings: Array, result: Scan, label: str) -> None:
    """Oh2 on the left, and its ratio to the nBE's on the right. Each curve is thinner than the last."""
    for solver, width in zip(COLOURS, (3, 2, 1), strict=True):
        left.loglog(couplings, abundance(result, solver), color=COLOURS[solver], linewidth=width)
        if solver != "nBE":
            right.semilogx(couplings, ratio(result, solver), color=COLOURS[solver], linewidth=width)
    left.axhline(OBSERVED, color=GUIDE, linewidth=0.8, zorder=0)
    right.axhline(1, color=GUIDE, linewidth=0.8, zorder=0)
    left.set(xlabel=label, ylabel=ABUNDANCE)
    right.set(xlabel=label, ylabel=RATIO)


def freeze_in(name: str, scans: Scans) -> Findings:
    point, empty = {"mDM": 100, "r": 0.2}, {"start": "empty"}
    lam = 10 ** np.union1d(np.arange(-12, 0.1, 0.5), np.arange(-7, -5, 0.125))
    # Without Tmax, an equilibrium start would stand in at strong coupling, with nothing left to compare.
    result = scans(name, "TH", point, empty | {"Tmax": 1e7}, grid={"lam": lam})
    reheating = empty | {"solvers": "nBE", "fluid_w": 0, "fluid_TRH": 10}
    diluted = abundance(scans(f"{name}-reheating", "TH", point, reheating, grid={"lam": lam}), "nBE")
    coupled = (lam > 5e-6) & np.isclose(np.log10(lam) % 0.5, 0)
    thermal = scans(f"{name}-equilibrium", "TH", point, {"solvers": "fBE"}, grid={"lam": lam[coupled]})
    figure, (left, right) = panels(2)
    _draw_solvers(left, right, lam, result, r"$\lambda$")
    (dots,) = left.plot(lam[coupled], abundance(thermal, "fBE"), "k.", label="start in equilibrium")
    (dashes,) = left.plot(lam, diluted, "--", color=COLOURS["nBE"], label=r"$T_\mathrm{RH} = 10$ GeV")
    left.set_ylim(1e-5, 1e11)
    left.legend(handles=[dots, dashes], loc="upper left", borderpad=0.1)
    right.legend(handles=solver_keys(*COLOURS), loc="lower left")
    figure.suptitle(r"TH from an empty start: $m_1 = 100$ GeV, $r = 0.2$", fontsize=11)
    save(figure, name)
    Oh2 = abundance(result, "fBE")
    yield f"0.120 at lam = {_roots(lam, Oh2)}; with reheating at {_roots(lam, diluted)}"
    yield f"the peak is {extreme(Oh2, lam)}; the lowest fBE/nBE is {extreme(ratio(result, 'fBE'), lam, -1)}"
    yield f"the two starts differ by at most {np.abs(abundance(thermal, 'fBE') / Oh2[coupled] - 1).max():.1g}"


def coscattering(name: str, scans: Scans) -> Findings:
    theta = 10 ** np.union1d(np.arange(-5.5, -0.4, 0.25), np.arange(-5.25, -3.7, 0.125))
    result = scans(name, "COS", "bm2", grid={"theta": theta})
    figure, (left, right) = panels(2)
    _draw_solvers(left, right, theta, result, r"$\theta$")
    left.text(1.3e-5, 20, "coscattering")
    left.text(1.5e-4, 0.028, "coannihilation")
    right.legend(handles=solver_keys(*COLOURS), loc="upper right")
    figure.suptitle(r"COS: $m_\chi = 1$ GeV, $\delta = 0.15$, $r = 0.2$, $\lambda = 0.2$", fontsize=11)
    save(figure, name)
    for solver in COLOURS:
        yield f"{solver}: 0.120 at theta = {_roots(theta, abundance(result, solver))}"
    for solver in "cBE", "fBE":
        yield f"{solver}/nBE peaks at {extreme(ratio(result, solver), theta)}"
    apart = np.abs(ratio(result, "fBE") - 1) > 0.01
    yield f"fBE/nBE is within 1% of 1 above theta = {theta[apart].max():.2g}"


def self_scattering(name: str, scans: Scans) -> Findings:
    point, sigma = solve("VRES", "bm1", {"solvers": "nBE"}).parameters, np.geomspace(1e-12, 1e-4, 25)
    Oh2 = abundance(scans(name, "VRES", point, {"solvers": "fBE"}, grid={"sigma_self": sigma}), "fBE")
    limits = solve("VRES", point, {"closure": "energy"}).results
    free, thermal, standard = (limits[solver].Oh2_total or 0 for solver in ("fBE", "cBE", "nBE"))
    per_mass = sigma / point["mDM"] / CM2_PER_G
    figure, (axes,) = panels()
    axes.semilogx(per_mass, Oh2, color=COLOURS["fBE"])
    keys = [key("fBE with self-scattering", COLOURS["fBE"])]
    for value, solver, label in (
        (free, "fBE", "fBE without it"),
        (thermal, "cBE", "cBE, closed with the energy"),
    ):
        axes.axhline(value, color=COLOURS[solver], linestyle="--", linewidth=1)
        keys.append(key(label, COLOURS[solver], "--"))
    axes.set(xlabel=r"$\sigma_\mathrm{self}/m_\chi$ [cm$^2$/g]", ylabel=ABUNDANCE)
    axes.legend(handles=keys, loc="center left")
    figure.suptitle(
        r"VRES: $m_\chi = 1$ TeV, $r = 0.5$, $\delta = -0.05$, $\Gamma_A/m_A = 10^{-5}$", fontsize=11
    )
    save(figure, name)
    yield f"nBE {standard:.4f}; limits {free:.4f} and {thermal:.4f}; the ends {Oh2[0]:.4f} and {Oh2[-1]:.4f}"
    halfway = np.exp(np.interp(-(free + thermal) / 2, -Oh2, np.log(per_mass)))
    yield f"halfway at {halfway:.2g} cm^2/g; the range is {Oh2.min():.4f} to {Oh2.max():.4f}"

"""Appendix B: the exact elastic collision term against Fokker-Planck's, acting on f = exp(-E/T_chi).

Energies are in units of mDM. The ratio of the two terms depends on neither the mass nor the coupling.
"""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
from common import ROOT, Array, Findings, Scans, key, panels, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import exprel

from drake_cli import Scatterer, prepare

COLDNESS = {0.8: "#e07b00", 1.2: "#6a3d9a"}  # T/T_chi = yeq/y
TERM = r"$(p^4/E^2)\, C\,/\,c$"
Q = r"$q = p/\sqrt{m_\chi T}$"
_Q = np.linspace(0.02, 8, 200)
_REACH = 14  # in q: the gas and the kernel are both negligible beyond it


def _gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1], crowded towards 0."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2


@dataclass(frozen=True)
class Bath:
    """The kernel W(p, pt), and the momentum transfer rate, at one x."""

    x: float
    W: Callable[[Array, Array], Array]
    gamma: float

    def terms(self, T_over_T_chi: float) -> tuple[Array, Array]:
        """p^4/E^2 times C_el and C_FP, with the paper's equations for each, at the momenta `_Q`."""
        x, p = self.x, _Q / np.sqrt(self.x)
        E = np.hypot(p, 1)
        weight = p**4 / E * np.exp(-T_over_T_chi * x * (E - 1))
        fokker_planck = self.gamma / 2 * (T_over_T_chi - 1) * (T_over_T_chi * x * p**2 / E - 3)
        exact = np.zeros(len(p))
        nodes, weights = _gauss(64)
        for span in -p[:, None], _REACH / np.sqrt(x) - p[:, None]:  # W has a kink at pt = p
            pt = p[:, None] + span * nodes
            gain = x * (np.hypot(pt, 1) - E[:, None])
            balance = np.exp(-gain / 2) * np.expm1((1 - T_over_T_chi) * gain)
            exact += (np.abs(span) * pt**2 * self.W(p[:, None], pt) * balance) @ weights / (2 * np.pi**2)
        return weight * exact, weight * fokker_planck

    def second_moments(self, T_over_T_chi: float) -> float:
        """Fokker-Planck's over the exact one."""
        exact, fokker_planck = self.terms(T_over_T_chi)
        return float(fokker_planck.sum() / exact.sum())

    def describe(self) -> str:
        parts = []
        for T_over_T_chi in COLDNESS:
            exact, fokker_planck = self.terms(T_over_T_chi)
            peaks = np.abs(fokker_planck).max() / np.abs(exact).max()
            parts.append(
                f"{self.second_moments(T_over_T_chi):.3f} (peak {peaks:.3f}) at yeq/y = {T_over_T_chi}"
            )
        return f"x = {self.x:g}: second moment, Fokker-Planck over exact, {' and '.join(parts)}"


def heavy(r: float, x: float) -> Bath:
    """A constant amplitude and a non-relativistic bath: the closed forms of the model TH."""
    model = runpy.run_path(str(ROOT / "models" / "TH" / "TH.py"))
    point = {"mDM": 1.0, "r": r, "lam": 1.0}
    return Bath(x, partial(model["W"], T=1 / x, gDM=model["gDM"], **point), float(model["gam"](x, **point)))


def massless(statistics: str, power: int, x: float) -> Bath:
    """|M|^2 = (-t)^power. The integral of g(w) [1 -+ g(w - q0)] over the bath's energy w is elementary."""

    def tail(energy: Array) -> Array:
        """The integral of g from this energy upwards, over T."""
        classical, sign = np.exp(-x * energy), {"fermion": 1, "boson": -1}.get(statistics)
        return np.asarray(sign * np.log1p(sign * classical) if sign else classical)

    def W(p: Array, pt: Array) -> Array:
        E, Et, (nodes, weights) = np.hypot(p, 1), np.hypot(pt, 1), _gauss(32)
        span = np.minimum(2 * np.minimum(p, pt), 60 / x)  # the integrand falls as exp(-q/2T)
        q0, q = (Et - E)[..., None], np.abs(p - pt)[..., None] + span[..., None] * nodes
        bath = (tail((q - q0) / 2) - tail((q + q0) / 2)) / (x * q0 * exprel(x * q0)) * np.exp(x * q0 / 2) / x
        return np.asarray(
            span * (((q**2 - q0**2) ** power * bath) @ weights) / (64 * np.pi * E * Et * p * pt)
        )

    scatterer = Scatterer(0, statistics, lambda omega, t: (-t) ** power)
    model = SimpleNamespace(gDM=1, scatterers=lambda: [scatterer])
    return Bath(x, W, float(prepare(model, {"mDM": 1}, {"KDonly": True}).gamma(x)))


def _draw_terms(axes: Axes, bath: Bath, title: str) -> None:
    terms = {T_over_T_chi: bath.terms(T_over_T_chi) for T_over_T_chi in COLDNESS}
    largest = np.abs(list(terms.values())).max()
    for T_over_T_chi, (exact, fokker_planck) in terms.items():
        axes.plot(_Q, exact / largest, color=COLDNESS[T_over_T_chi], linewidth=1.1)
        axes.plot(_Q, fokker_planck / largest, "--", color=COLDNESS[T_over_T_chi], linewidth=1.6)
    axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, 6.5), ylim=(-1.1, 1.1), xlabel=Q, ylabel=TERM, title=title)


def _finish(figure: Figure, name: str) -> None:
    colours = [
        key(rf"$y_\mathrm{{eq}}/y = {T_over_T_chi}$", colour) for T_over_T_chi, colour in COLDNESS.items()
    ]
    terms = [key(r"exact, $C_\mathrm{el}$"), key(r"Fokker-Planck, $C_\mathrm{FP}$", dashes="--")]
    figure.legend(handles=terms + colours, loc="outside lower center", ncols=4)
    save(figure, name)


def heavy_bath(name: str, scans: Scans) -> Findings:
    figure, (early, late, moments) = panels(3, height=3)
    for axes, r, x in (early, 1.1, 20), (late, 0.01, 1700):
        _draw_terms(axes, heavy(r, x), f"$r = {r}$, $x = {x}$")
        yield f"r = {r}, {heavy(r, x).describe()}"
    late.set(ylabel="", yticklabels=[])
    T_over_T_chi = np.linspace(0.7, 2, 20)
    for r, x, dashes in (0.01, 1700, ":"), (0.1, 200, "-."), (1.1, 20, "-"):
        values = list(map(heavy(r, x).second_moments, T_over_T_chi))
        moments.plot(
            T_over_T_chi, values, dashes, color="black", linewidth=1.2, label=f"$r = {r}$, $x = {x}$"
        )
    moments.legend(loc="lower right", fontsize=8.5, handlelength=1.6, borderaxespad=0.3)
    moments.set(xlabel=r"$y_\mathrm{eq}/y$", ylim=(0.5, 1.05), title="second moments")
    moments.set_ylabel(r"$\langle C_\mathrm{FP}\rangle_2\,/\,\langle C_\mathrm{el}\rangle_2$")
    _finish(figure, name)


def massless_bath(name: str, scans: Scans) -> Findings:
    figure, grid = panels(2, 2, height=4.8, sharex=True, sharey=True)
    cases = [(power, x) for power in (0, 1) for x in (20, 2000)]
    for axes, (power, x) in zip(grid, cases, strict=True):
        amplitude = "-t" if power else "const"
        title = r"$|\mathcal{M}|^2 \propto {-}t$" if power else r"$|\mathcal{M}|^2$ constant"
        _draw_terms(axes, massless("fermion", power, x), f"{title}, $x = {x}$")
        axes.label_outer()
        for statistics in "fermion", "boson", "classical":
            yield f"{amplitude}, {statistics}, {massless(statistics, power, x).describe()}"
    _finish(figure, name)

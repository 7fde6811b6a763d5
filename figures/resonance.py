"""Section 4.1: annihilation through a vector resonance."""

import matplotlib
import numpy as np
from common import (
    COLOURS,
    RATIO,
    Array,
    Findings,
    Scans,
    coupling,
    extreme,
    key,
    panels,
    ratio,
    save,
    set_yticks,
    solver_keys,
)
from matplotlib.colors import LogNorm

from drake_cli import fit

DELTA = r"$\delta = (2 m_\chi/m_A)^2 - 1$"
SM_WIDTHS = {"$Z$": 2.4952 / 91.19, "Higgs": 4.042e-3 / 125.09}
PERTURBATIVE = 4 * np.pi  # the largest g^2


def _deltas(smallest: float, per_decade: int, step: float) -> Array:
    """Even in the logarithm on both sides of the pole, and at most `step` apart on the far bump."""
    near = np.geomspace(smallest, 0.01, round(per_decade * np.log10(0.01 / smallest)) + 1)
    below = np.append(np.geomspace(0.01, 0.1, round(0.3 / step))[1:-1], np.arange(0.1, 0.61, step))
    above = np.geomspace(0.01, 0.6, 2 * per_decade)[1:]
    return np.sort(np.concatenate([-below, -near, [0], near, above]))


def ratios(name: str, scans: Scans) -> Findings:
    delta, mass_ratios = _deltas(1e-6, 4, 0.015), {0.1: ":", 0.5: "--", 0.9: "-"}
    point = {"mDM": 1000, "width": 1e-5, "rho": 0.02}
    result = scans(name, "VRES", point, grid={"r": list(mass_ratios), "delta": delta}, fit="rho")
    figure, (wide, near) = panels(2, sharey=True)
    for solver in "cBE", "fBE":
        for (r, dashes), curve in zip(mass_ratios.items(), ratio(result, solver), strict=True):
            for axes in wide, near:
                axes.plot(delta, curve, dashes, color=COLOURS[solver], linewidth=1.2)
            peaks = (
                np.flatnonzero((curve[1:-1] > np.maximum(curve[:-2], curve[2:])) & (curve[1:-1] > 1.01)) + 1
            )
            bumps = ", ".join(f"{curve[i]:.3g} at {delta[i]:.2g}" for i in peaks)
            yield f"{solver}/nBE, r = {r}: bumps {bumps}; dip {extreme(curve, delta, -1)}"
    light = scans(f"{name}-light", "VRES", point | {"r": 0.01}, grid={"delta": delta[::4]}, fit="rho")
    change = ratio(light, "fBE") / ratio(result, "fBE")[0, ::4]
    yield f"fBE/nBE at r = 0.01 over r = 0.1: {change.min():.3f} to {change.max():.3f}"
    wide.set(xlim=(-0.6, 0.2), yscale="log", xlabel=DELTA, ylabel=RATIO)
    near.set_xscale("symlog", linthresh=1e-5, linscale=0.6)
    near.set(xlim=(-0.05, 0.05), xlabel=r"$\delta$, near the pole", xticks=[-1e-2, -1e-4, 0, 1e-4, 1e-2])
    for axes in wide, near:
        axes.axhline(1, color="0.6", linewidth=0.8, zorder=0)
    keys = [key(f"$r = {r}$", dashes=dashes) for r, dashes in reversed(mass_ratios.items())]
    set_yticks(wide, 0.1, 0.3, 1, 3, 10, 30)
    near.legend(handles=solver_keys("cBE", "fBE") + keys, loc="upper right")
    figure.suptitle(r"$m_\chi = 1$ TeV, $\tilde\gamma = 10^{-5}$", fontsize=11)
    save(figure, name)


def width_range(delta: Array, r: float, rho: Array) -> tuple[Array, Array]:
    """The least and the largest width = a g_chi^2 + b g_f^2 with g_chi g_f = rho^2, and both perturbative."""

    def weight(mass_squared: Array) -> Array:  # in units of mA^2
        return np.asarray(
            (1 + 2 * mass_squared) * np.sqrt(np.maximum(1 - 4 * mass_squared, 0)) / (12 * np.pi)
        )

    a, b = weight((1 + delta) / 4), weight(r**2 * (1 + delta) / 4)
    weakest = rho**4 / PERTURBATIVE
    best = np.clip(rho**2 * np.sqrt(b / np.maximum(a, 1e-100)), weakest, PERTURBATIVE)
    least, *ends = (a * g2 + b * rho**4 / g2 for g2 in (best, weakest, PERTURBATIVE))
    return least, np.maximum(*ends)


def width_map(name: str, scans: Scans) -> Findings:
    smallest, r = 1e-5, 0.3
    delta, width = _deltas(smallest, 3, 0.03), np.geomspace(1e-10, 1, 21)
    point, grid = {"mDM": 1, "r": r, "rho": 1e-3}, {"width": width, "delta": delta[delta != 0]}
    result = scans(name, "VRES", point, {"solvers": ["nBE", "fBE"], "tolerance": 1e-2}, grid=grid, fit="rho")
    delta, effect = grid["delta"], ratio(result, "fBE")
    least, largest = width_range(delta, r, coupling(result))
    slack = np.minimum(np.log(width[:, None] / least), np.log(largest / width[:, None]))

    levels = [0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.99, 1.01, 1.1, 1.2, 1.5, 2, 5, 10, 30, 300]
    colours = matplotlib.colormaps["RdBu_r"](np.r_[np.linspace(0.08, 0.5, 7), np.linspace(0.57, 0.98, 8)])
    figure, sides = panels(2, height=4, sharey=True)
    for axes, sign in zip(sides, (-1, 1), strict=True):
        side = sign * delta > 0
        plane = sign * np.log10(sign * delta[side]), np.log10(width)
        bands = axes.contourf(*plane, np.log(effect[:, side]), np.log(levels), colors=colours)
        axes.contourf(*plane, slack[:, side], [-1e3, 0], colors="0.6")
        powers = np.arange(-5, 0)
        axes.set_xticks(sign * powers, [f"${'-' * (sign < 0)}10^{{{power}}}$" for power in powers])
        for label, value in SM_WIDTHS.items():
            axes.axhline(np.log10(value), color="black", linestyle=":", linewidth=1.2)
            if sign > 0:
                axes.text(-0.4, np.log10(value) + 0.12, label, ha="right")
    sides[0].set_yticks(range(-10, 1, 2), [f"$10^{{{power}}}$" for power in range(-10, 1, 2)])
    sides[0].set_ylabel(r"$\tilde\gamma = \Gamma_A/m_A$")
    bar = figure.colorbar(bands, ax=sides, label=f"fBE: {RATIO}", pad=0.02)
    bar.set_ticks(list(np.log(levels)), labels=[f"{level:g}" for level in levels])
    figure.supxlabel(DELTA, fontsize=11)
    figure.suptitle(
        r"$m_\chi = 1$ GeV, $r = 0.3$. Grey: no perturbative couplings give this width", fontsize=11
    )
    save(figure, name)
    for i in (0, 11, 17):
        row = effect[i]
        yield f"width {width[i]:.1e}: fBE/nBE from {extreme(row, delta, -1)} to {extreme(row, delta)}"
    excluded = slack < 0
    yield f"excluded: {np.count_nonzero(excluded)} of {excluded.size} points"
    yield f"largest fBE/nBE outside that: {effect[~excluded].max():.3g}"


def distribution(name: str, scans: Scans) -> Findings:
    point = {"mDM": 100, "r": 0.5, "width": 1e-5, "delta": -0.05, "rho": 0.01}
    x = np.array([20, 22, 23, 24, 25, 26, 28, 30, 33, 37, 43, 50, 60, 75, 100.0])
    run = fit("VRES", point, {"snapshots": list(x), "qN": 160}, vary="rho")
    result = run.results["fBE"]
    snapshots, curves = result.snapshots, result.curves
    assert snapshots
    excess = np.exp(np.interp(snapshots.x, curves.x, np.log(curves.Y / result.Y)))
    scale = matplotlib.cm.ScalarMappable(LogNorm(1, excess.max()), "viridis")
    figure, (linear, logarithmic) = panels(2)
    for q, q2f, colour in zip(snapshots.q, snapshots.q2f, scale.to_rgba(excess), strict=True):
        for axes in linear, logarithmic:
            axes.plot(q, q2f, color=colour, linewidth=1)
    q, q2f = snapshots.q[-1], snapshots.q2f[-1]
    spread = np.trapezoid(q**2 * q2f, q) / 3
    maxwellian = np.sqrt(2 / np.pi / spread**3) * q**2 * np.exp(-(q**2) / (2 * spread))
    for axes in linear, logarithmic:
        axes.plot(
            q, maxwellian, "r--", linewidth=1.2, label=f"Maxwellian of the\nsame $T_\\chi$ at $x = {x[-1]:g}$"
        )
        axes.set_xlabel(r"$q = p/\sqrt{m_\chi T}$")
    linear.set(xlim=(0, 4.5), ylim=(0, None), ylabel=r"$q^2 f(x, q)$, unit area")
    logarithmic.set(xlim=(0, 4.5), ylim=(1e-4, 5), yscale="log")
    linear.legend()
    figure.colorbar(scale, ax=logarithmic, label=r"$Y(x)/Y_\infty$", pad=0.02)
    rho = run.parameters["rho"]
    figure.suptitle(
        rf"$m_\chi = 100$ GeV, $r = 0.5$, $\tilde\gamma = 10^{{-5}}$, $\delta = -0.05$, $\rho = {rho:.3g}$."
        f" From $x = {x[0]:g}$ to {x[-1]:g}",
        fontsize=11,
    )
    save(figure, name)
    moved = np.trapezoid(np.abs(q2f - maxwellian), q) / 2
    yield f"rho = {rho:.4g}; x_cd = {result.x_cd:.3g}, x_kd = {result.x_kd:.3g}"
    yield f"at x = {x[-1]:g}, {moved:.0%} of the particles lie outside the Maxwellian of their temperature"

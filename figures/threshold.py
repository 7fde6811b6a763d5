"""Section 4.3: annihilation below a threshold."""

import numpy as np
from common import (
    COLOURS,
    DASHES,
    RATIO,
    Findings,
    Scans,
    coupling,
    draw_equilibrium,
    draw_evolution,
    extreme,
    key,
    panels,
    ratio,
    save,
    solver_keys,
)

from drake_cli import fit, solve

POINT = {"mDM": 100, "lam": 1}
PALE = 0.35
TITLE = r"$m_1 = 100$ GeV"


def ratios(name: str, scans: Scans) -> Findings:
    r = np.linspace(0.8, 1.3, 51).round(2)
    result = scans(name, "TH", POINT, grid={"FullCel": [False, True], "r": r}, fit="lam")
    phase_space = scans(
        f"{name}-fBE", "TH", POINT, {"solvers": ["fBE"]}, grid={"r": r[::2]}, fit="lam", fit_solver="fBE"
    )
    figure, (left, right) = panels(2)
    for solver in "cBE", "fBE":
        fokker_planck, exact = ratio(result, solver)
        left.plot(r, exact, color=COLOURS[solver])
        left.plot(r, fokker_planck, "--", color=COLOURS[solver], alpha=0.5)
        closer = np.abs(exact - 1) < np.abs(fokker_planck - 1)
        yield f"{solver}/nBE peaks: Fokker-Planck {extreme(fokker_planck, r)}, exact {extreme(exact, r)}"
        yield (
            f"{solver}: the exact term is closer to the nBE at {closer[r > 1].sum()} of {(r > 1).sum()} "
            f"points with r > 1, and from {(exact / fokker_planck).min():.3f} to "
            f"{(exact / fokker_planck).max():.3f} of Fokker-Planck"
        )
    terms = [key(r"exact, $C_\mathrm{el}$"), key(r"$C_\mathrm{FP}$", dashes="--", alpha=0.5)]
    left.legend(handles=solver_keys("cBE", "fBE") + terms, loc="upper left", handlelength=1.6)
    left.set(xlabel="$r = m_2/m_1$", ylabel=RATIO)
    for solver, at, lam in ("nBE", r, coupling(result)[0]), ("fBE", r[::2], coupling(phase_space)):
        label = "nBE" if solver == "nBE" else r"fBE, $C_\mathrm{FP}$"
        right.semilogy(at, lam, "-" if solver == "nBE" else "--", color=COLOURS[solver], label=label)
        yield f"the {solver} needs lam = 4 pi at r = {np.interp(np.log(4 * np.pi), np.log(lam), at):.3f}"
    yield f"at r = 1.2 the nBE needs lam = {np.interp(1.2, r, coupling(result)[0]):.3g}"
    right.axhline(4 * np.pi, color="0.6", linewidth=0.8)
    right.text(0.82, 14.5, r"$4\pi$", color="0.35")
    right.set(xlabel="$r = m_2/m_1$", ylabel=r"$\lambda$ for $\Omega h^2 = 0.120$")
    right.legend(loc="upper left")
    figure.suptitle(TITLE, fontsize=11)
    save(figure, name)


def evolution(name: str, scans: Scans) -> Findings:
    figure, axes = panels(2)
    keys = []
    for r, dashes in zip((1.02, 1.07, 1.15), DASHES, strict=True):
        point = fit("TH", POINT | {"r": r}, vary="lam", solver="nBE").parameters
        draw_evolution(axes, solve("TH", point, {"solvers": ["cBE", "fBE"]}), dashes, PALE)
        run = solve("TH", point, {"FullCel": True})
        draw_evolution(axes, run, dashes)
        keys.append(key(f"$r = {r}$", dashes=dashes))
        result = run.results["fBE"]
        assert result.curves.y is not None
        drop = 1 - (result.curves.y / np.maximum.accumulate(result.curves.y)).min()
        yield (
            f"r = {r}, exact fBE: x_cd = {result.x_cd:.3g}, x_kd = {result.x_kd:.3g}; y drops by {drop:.0%}"
        )
    equilibrium = draw_equilibrium(axes, run)
    for panel in axes:
        panel.set(xlim=(15, 150))
        panel.set_xticks([20, 30, 50, 100], ["20", "30", "50", "100"])
        panel.set_xticks([], minor=True)
    axes[0].set_ylim(3.5e-12, 8e-11)
    axes[0].set_yticks([5e-12, 1e-11, 2e-11, 5e-11], ["5", "10", "20", "50"])
    axes[0].tick_params(which="minor", labelleft=False)
    axes[0].set_ylabel(r"$10^{12}\, Y$")
    axes[1].set(yscale="linear", ylim=(1, 2.8))
    axes[0].legend(handles=[*solver_keys(*COLOURS), equilibrium], loc="upper right")
    axes[1].legend(handles=keys, loc="upper right")
    figure.suptitle(f"{TITLE}. Strong lines: exact term. Pale lines: Fokker-Planck", fontsize=11)
    save(figure, name)

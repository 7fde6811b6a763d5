"""Section 4.2: Sommerfeld-enhanced annihilation."""

import numpy as np
from common import (
    COLOURS,
    DASHES,
    Findings,
    Scans,
    abundance,
    draw_equilibrium,
    draw_evolution,
    key,
    panels,
    save,
    set_yticks,
    solver_keys,
)

from drake_cli import solve

MASS, ALPHA = 2000, 0.07
POINT = {"mDM": MASS, "alpha": ALPHA}
FIRST_RESONANCE = 6 * ALPHA * MASS / np.pi**2  # the n-th lies at this mA over n^2
TITLE = r"$m_\chi = 2$ TeV, $\alpha_\chi = 0.07$"


def abundances(name: str, scans: Scans) -> Findings:
    offsets = np.geomspace(1e-3, 0.42, 18)
    n = np.arange(1, 6)[:, None] + np.concatenate([-offsets, offsets, [0.5]])
    n = np.sort(n.ravel())[::-1]
    mA = FIRST_RESONANCE / n**2
    result = scans(name, "SE", POINT, grid={"mA": mA})
    constant = {"mDM": MASS, "a": np.pi * ALPHA**2 / MASS**2, "antiparticle": True}
    tree = solve("WIMP", constant, {"solvers": ["nBE"]}).results["nBE"].Oh2_total
    assert tree
    nBE, cBE, fBE = (abundance(result, solver) for solver in COLOURS)
    figure, (axes,) = panels(height=3.6)
    axes.axhline(tree, color="black", linestyle="-.", linewidth=1, label="tree level")
    for solver, dashes, width in ("nBE", ":", 2), ("cBE", "--", 1.8), ("fBE", "-", 1):
        axes.loglog(
            mA, abundance(result, solver), dashes, color=COLOURS[solver], linewidth=width, label=solver
        )
    ticks = [3, 5, 10, 20, 50, 100, 200]
    axes.set(xlabel="$m_A$ [GeV]", ylabel=r"$2\,\Omega_\chi h^2$", title=TITLE, ylim=(1e-3, 0.2))
    axes.set_xticks(ticks, map(str, ticks))
    axes.legend(loc="lower right")
    save(figure, name)
    between = np.abs(n - n.round()) > 0.2
    yield f"tree level: {tree:.4f}"
    for label, values in ("tree/nBE", tree / nBE), ("fBE/nBE", fBE / nBE):
        yield f"{label} between the resonances: {values[between].min():.3g} to {values[between].max():.3g}"
        yield f"{label} over all: {values.min():.3g} to {values.max():.3g}"
    yield f"largest |fBE/cBE - 1|: {np.abs(fBE / cBE - 1).max():.2%}"


def evolution(name: str, scans: Scans) -> Findings:
    figure, axes = panels(2)
    keys = []
    for n, dashes in zip((1.003, 2.003, 3.003), DASHES, strict=True):
        mA = FIRST_RESONANCE / n**2
        run = solve("SE", POINT | {"mA": mA})
        draw_evolution(axes, run, dashes)
        keys.append(key(f"$m_A = {mA:.4g}$ GeV", dashes=dashes))
        result = run.results["fBE"]
        curves = result.curves
        assert result.x_kd and result.y and curves.y is not None
        Y, y = (np.interp(2 * result.x_kd, curves.x, curve) for curve in (curves.Y, curves.y))
        yield (
            f"mA = {mA:.4g}: x_kd = {result.x_kd:.3g}; after 2 x_kd the fBE's Y falls by a factor "
            f"{Y / result.Y:.2f}, and y rises by {result.y / y:.2f}"
        )
        yield f"mA = {mA:.4g}: the cBE's final y is {(run.results['cBE'].y or 0) / result.y:.3f} of the fBE's"
    equilibrium = draw_equilibrium(axes, run)
    axes[0].set(xlim=(10, 1e8), ylim=(2e-15, 1e-12))
    axes[1].set(xlim=(100, 1e8), ylim=(12, 1000))
    set_yticks(axes[1], 20, 50, 100, 200, 500)
    axes[0].legend(handles=[*solver_keys(*COLOURS), equilibrium], loc="upper right")
    axes[1].legend(handles=keys, loc="lower right")
    figure.suptitle(TITLE, fontsize=11)
    save(figure, name)

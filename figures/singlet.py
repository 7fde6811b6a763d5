"""The Scalar Singlet around the Higgs pole (arXiv:1706.07433)."""

import numpy as np
from common import (
    COLOURS,
    RATIO,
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

POLE = 125.09 / 2
SCENARIOS = {"A": "--", "B": "-"}


def higgs_pole(name: str, scans: Scans) -> Findings:
    near = np.geomspace(2e-3, 1.5, 14)
    mass = np.sort(np.concatenate([np.arange(45, 61, 0.5), POLE - near, [POLE], POLE + near, [65, 66, 68]]))
    model, point, grid = "ScalarSingletDM", {"lam": 1e-2}, {"qcd": list(SCENARIOS), "mDM": mass}
    result = scans(name, model, point, grid=grid, fit="lam")
    alone = {"solvers": ["fBE"], "tolerance": 1e-2}
    phase_space = scans(f"{name}-fBE", model, point, alone, grid=grid, fit="lam", fit_solver="fBE")
    figure, (left, right) = panels(2)
    for solver in "cBE", "fBE":
        for (scenario, dashes), curve in zip(SCENARIOS.items(), ratio(result, solver), strict=True):
            left.semilogy(mass, curve, dashes, color=COLOURS[solver], linewidth=1.2)
            yield f"{solver}/nBE, {scenario}: from {extreme(curve, mass, -1)} to {extreme(curve, mass)} GeV"
    set_yticks(left, 0.1, 0.2, 0.5, 1, 2, 5, 10)
    left.axhline(1, color="0.6", linewidth=0.8, zorder=0)
    keys = [key(f"QCD scenario {scenario}", dashes=dashes) for scenario, dashes in SCENARIOS.items()]
    left.legend(handles=solver_keys("cBE", "fBE") + keys, loc="lower left")
    left.set(xlabel="$m_S$ [GeV]", ylabel=RATIO)
    standard = coupling(result)[0]
    right.semilogy(mass, standard, ":", color=COLOURS["nBE"], linewidth=2, label="nBE", zorder=3)
    for (scenario, dashes), lam in zip(SCENARIOS.items(), coupling(phase_space), strict=True):
        right.plot(mass, lam, dashes, color=COLOURS["fBE"], linewidth=1.2, label=f"fBE, {scenario}")
        change = lam / standard
        yield f"lam, fBE/nBE, {scenario}: from {extreme(change, mass, -1)} to {extreme(change, mass)} GeV"
    right.set(xlabel="$m_S$ [GeV]", ylabel=r"$\lambda_S$ for $\Omega h^2 = 0.120$")
    right.legend(loc="lower left")
    save(figure, name)

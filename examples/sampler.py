"""`solve` as the relic-density likelihood of an emcee run over the Scalar Singlet's mass and coupling.

Usage: python examples/sampler.py [STEPS [SOLVER]]
"""

import sys

import emcee
import numpy as np

from drake_cli import fit, solve

OBSERVED, UNCERTAINTY = 0.1200, 0.0012  # Planck 2018
MASSES, LOG_COUPLINGS = (54.0, 58.0), (-3.5, -1.0)  # flat priors
WALKERS = 8


def log_posterior(position: tuple[float, float], solver: str) -> tuple[float, float]:
    """With Oh2_total as a blob. A SolveError stops the run: a failed solve is not an excluded point."""
    mass, log_coupling = position
    if not (MASSES[0] < mass < MASSES[1] and LOG_COUPLINGS[0] < log_coupling < LOG_COUPLINGS[1]):
        return -np.inf, np.nan
    parameters = {"mDM": mass, "lam": 10**log_coupling}
    result = solve("ScalarSingletDM", parameters, {"solvers": [solver]}).results[solver]
    assert result.Oh2 and result.Oh2_total and result.Oh2_error  # they are None only under KDonly
    variance = UNCERTAINTY**2 + (result.Oh2_error * result.Oh2_total / result.Oh2) ** 2
    return -((result.Oh2_total - OBSERVED) ** 2 / variance + np.log(variance)) / 2, result.Oh2_total


def main(steps: int | str = 300, solver: str = "cBE") -> None:
    # The posterior is a thin ridge, so the walkers start on it.
    start = []
    for mass in np.linspace(*MASSES, WALKERS + 2)[1:-1]:
        run = fit("ScalarSingletDM", {"mDM": mass, "lam": 3e-3}, vary="lam", solver=solver)
        start.append([mass, np.log10(run.fit.value)])

    sampler = emcee.EnsembleSampler(WALKERS, 2, log_posterior, args=[solver])
    seeded = np.random.RandomState(1).get_state()
    sampler.run_mcmc(emcee.State(start, random_state=seeded), int(steps))

    burn_in = int(steps) // 3
    masses, log_couplings = sampler.get_chain(discard=burn_in, flat=True).T
    abundances = sampler.get_blobs(discard=burn_in, flat=True)
    for name, samples in ("mDM", masses), ("log10(lam)", log_couplings), ("Oh2_total", abundances):
        print(f"{name} = {samples.mean():.4f} +- {samples.std():.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])

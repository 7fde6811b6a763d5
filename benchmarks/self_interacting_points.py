"""Seeded points with self-scattering, semi-annihilation or 3 to 2."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .random_points import random_points

Point = tuple[str, dict[str, Any], dict[str, Any]]


def self_interacting_points(count: int, seed: int) -> Iterator[Point]:
    """(model, parameters, settings): a constant sigma, a velocity-dependent one, Z3 and SIMP, in turn."""
    generator = np.random.default_rng(seed)
    annihilating = random_points(count, seed)

    def rounded(value: float) -> float:
        return float(f"{value:.6g}")

    def log(low: float, high: float) -> float:
        return rounded(np.exp(generator.uniform(np.log(low), np.log(high))))

    def either(first: float, second: float) -> float:
        return first if generator.random() < 0.5 else second

    def constant() -> Point:
        """At freeze-out sigma = 1e-8 GeV^-2 gives about ten collisions in a Hubble time, at any mass."""
        model, parameters = next(annihilating)
        return (
            model,
            parameters,
            {"solvers": ["cBE", "fBE"], "sigma_self": either(log(1e-10, 1e-5), log(1e-5, 1e4))},
        )

    def velocity_dependent() -> Point:
        model, parameters, settings = constant()
        w = log(1e-4, 1)
        sigma = rounded(settings["sigma_self"] * (1 + (0.4 / w) ** 2) ** 2)
        return model, parameters, settings | {"sigma_self": sigma, "sigma_self_w": w}

    def semi_annihilating() -> Point:
        m = log(1e-2, 1e4)
        kappa = rounded(m * log(1e-4, 1e-2))
        r, lam = (
            either(log(1e-3, 0.5), rounded(generator.uniform(0.5, 1.3))),
            either(0.0, kappa * log(1e-4, 3)),
        )
        return "Z3", {"mDM": m, "r": r, "kappa": kappa, "lam": rounded(lam)}, {"solvers": ["nBE", "cBE"]}

    def cannibal() -> Point:
        m, n = log(1e-3, 1), rounded(generator.uniform(4, 8))
        gamma0 = rounded(1e-18 * m**2 * log(4, 300) ** (n - 2))  # decoupling at x from 4 to 300
        parameters = {"mDM": m, "alpha": rounded(m * log(5, 500)), "gamma0": gamma0, "n": n}
        return "SIMP", parameters | {"a": either(0.0, log(1e-14, 1e-8))}, {"solvers": ["nBE", "cBE"]}

    draws = [constant, velocity_dependent, semi_annihilating, cannibal]
    for i in range(count):
        yield draws[i % len(draws)]()

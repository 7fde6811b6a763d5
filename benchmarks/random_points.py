"""Seeded points over wide ranges of the five bundled models."""

from collections.abc import Iterator
from typing import Any

import numpy as np


def random_points(count: int, seed: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """The models in turn. The couplings scale with the mass, so that most points do freeze out."""
    generator = np.random.default_rng(seed)

    def flat(low: float, high: float) -> float:
        return float(f"{generator.uniform(low, high):.6g}")

    def log(low: float, high: float) -> float:
        return float(f"{np.exp(generator.uniform(np.log(low), np.log(high))):.6g}")

    def either(first: Any, second: Any) -> Any:
        return first if generator.random() < 0.5 else second

    def wimp() -> dict[str, Any]:
        m, n = log(1e-3, 1e5), flat(3, 8)
        a, b = either((log(1e-13, 1e-4), 0.0), (either(0.0, log(1e-13, 1e-8)), log(1e-11, 1e-4)))
        gamma0 = float(f"{1e-18 * m**2 * log(3, 1e4) ** (n - 2):.6g}")  # decoupling at x from 3 to 1e4
        return {"mDM": m, "a": a, "b": b, "gamma0": gamma0, "n": n}

    def resonance() -> dict[str, Any]:
        m, width = log(1e-2, 1e4), log(1e-12, 1e-1)
        delta = either(-log(1e-5, 0.6), either(-log(1e-2, 0.6), log(1e-5, 0.5)))
        rho = float(f"{0.012 * (m**2 * max(width, delta) / 10) ** 0.25 * log(0.3, 10):.6g}")
        return {"mDM": m, "r": flat(0, 0.95), "width": width, "delta": delta, "rho": rho}

    def sommerfeld() -> dict[str, Any]:
        m, alpha = log(10, 1e5), log(1e-3, 0.3)
        near_resonance = (
            6 * alpha * m / (np.pi * generator.integers(1, 5)) ** 2 * (1 + flat(-1, 1) * log(1e-4, 0.1))
        )
        return {"mDM": m, "alpha": alpha, "mA": either(m * log(1e-5, 0.2), float(f"{near_resonance:.7g}"))}

    def threshold() -> dict[str, Any]:
        m = log(0.1, 1e4)
        lam = min(m * log(1e-4, 0.3), 30)
        return {
            "mDM": m,
            "r": either(flat(0.2, 1), flat(1, 1.5)),
            "lam": lam,
            "yf": either(0.0, either(0.0, log(1e-3, 1))),
        }

    def singlet() -> dict[str, Any]:
        m = either(flat(50, 66), log(2, 1e4))
        return {"mDM": m, "lam": log(1e-4, 0.1) if 50 < m < 66 else log(1e-2, 3), "qcd": either("A", "B")}

    draws = {"WIMP": wimp, "VRES": resonance, "SE": sommerfeld, "TH": threshold, "ScalarSingletDM": singlet}
    for i in range(count):
        model = list(draws)[i % len(draws)]
        yield model, draws[model]()

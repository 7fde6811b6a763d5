"""Seeded points of the model COS, over all that a partner can do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_HUBBLE = 1.4e-18  # H/T^2 in 1/GeV, with all of the Standard Model in the plasma
Point = dict[str, Any]


def cos_points(count: int, seed: int) -> Iterator[tuple[str, Point, Point]]:
    """The model, its parameters and the settings, for each regime in turn.

    The couplings scale with the masses, so that a point lies in its regime or next to it.
    """
    generator = np.random.default_rng(seed)

    def flat(low: float, high: float) -> float:
        return float(generator.uniform(low, high))

    def log(low: float, high: float) -> float:
        return float(np.exp(flat(np.log(low), np.log(high))))

    def compressed() -> Point:
        m = log(0.3, 3e3)
        return {
            "mDM": m,
            "delta": log(5e-3, 0.3),
            "r": flat(0, 0.9),
            "lam": m * log(2e-3, 3e-2) / (1 + m / 1e3),
        }

    def with_decay(point: Point, width_over_hubble: float) -> Point:
        """H is taken at T = the partner's mass."""
        width = width_over_hubble * _HUBBLE * (point["mDM"] * (1 + point["delta"])) ** 2
        return point | {"r": point["delta"] * flat(0, 0.95) * (flat(0, 1) < 0.8), "Gamma": width}

    def mixing(point: Point, rate_over_hubble: float) -> float:
        """The theta that gives conversions about this rate at T = mDM."""
        return float(min(np.sqrt(500 * rate_over_hubble * _HUBBLE * point["mDM"]) / point["lam"], 1))

    def coannihilation() -> tuple[Point, Point]:
        point = compressed() | {"theta": log(0.02, 1)}
        if flat(0, 1) < 0.5:
            point = with_decay(point, log(1e2, 1e12)) | {"r": min(point["r"], point["delta"] * flat(0, 0.95))}
        return point, {}

    def coscattering() -> tuple[Point, Point]:
        point = compressed() | {"r": flat(0, 0.5)}
        return point | {"theta": mixing(point, log(1e3, 1e9))}, {}

    def conversion_by_decays() -> tuple[Point, Point]:
        point = with_decay(compressed(), log(3, 1e3))
        return point | {"theta": mixing(point, log(1e-2, 1e3)) * (flat(0, 1) < 0.5)}, {}

    def freeze_in() -> tuple[Point, Point]:
        M, delta = log(1, 1e4), log(0.1, 1e6)
        point = {"mDM": M / (1 + delta), "delta": delta, "lam": min(M * log(1e-2, 1), 5)}
        point = with_decay(point, log(1e-11, 1e-3)) | {"thermal": flat(0, 1) < 0.4}
        return point | {"theta": mixing(point, log(1e-11, 1e-5)) * (flat(0, 1) < 0.3)}, {"start": "empty"}

    def super_wimp() -> tuple[Point, Point]:
        m = log(1, 1e3)
        point = {"mDM": m, "delta": log(0.05, 10), "lam": m * log(3e-4, 1e-2), "theta": 0.0}
        return with_decay(point, log(1e-10, 1e-4)), {"start": "empty"}

    regimes = [coannihilation, coscattering, conversion_by_decays, freeze_in, super_wimp]
    for i in range(count):
        point, settings = regimes[i % len(regimes)]()
        rounded = {key: value if key == "thermal" else float(f"{value:.6g}") for key, value in point.items()}
        yield "COS", rounded, settings

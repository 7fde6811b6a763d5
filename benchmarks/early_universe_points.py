"""Seeded points that test the start and the expansion: light resonances, freeze-in and fluids."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .random_points import random_points

Point = tuple[object, dict[str, Any], dict[str, Any]]

_DARK_PHOTON = str(Path(__file__).parents[1] / "tests" / "data" / "inputs" / "dark_photon.py")
_P_WAVE_PORTAL = str(Path(__file__).with_name("p_wave_portal.py"))


class _Draw:
    def __init__(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def flat(self, low: float, high: float) -> float:
        return float(f"{self._generator.uniform(low, high):.6g}")

    def log(self, low: float, high: float) -> float:
        return float(f"{np.exp(self._generator.uniform(np.log(low), np.log(high))):.6g}")

    def one_of(self, *choices: Any) -> Any:
        return choices[self._generator.integers(len(choices))]


def resonant_points(count: int, seed: int) -> Iterator[Point]:
    """A dark photon and a p-wave portal in turn, from MeV to GeV, with the mediator just above 2 mDM."""
    draw = _Draw(seed)
    for i in range(count):
        gap, settings = draw.log(1e-6, 0.1), {"xmax": 1e7}
        if i % 2:
            point = {
                "mDM": draw.log(0.15, 10),
                "gap": gap,
                "y": draw.log(1e-2, 1),
                "mixing": draw.log(1e-4, 3e-2),
            }
            yield _P_WAVE_PORTAL, point, settings
        else:
            point = {
                "mDM": draw.log(1e-2, 10),
                "gap": gap,
                "gD": draw.log(5e-4, 0.1),
                "eps": draw.log(1e-7, 1e-4),
            }
            yield _DARK_PHOTON, point, settings


def _fluid(draw: _Draw, T: float) -> dict[str, float]:
    """One that matters at or near the temperature T."""
    w = draw.one_of(0.0, 0.0, draw.flat(-0.2, 0.25))
    T_decay = max(T * draw.log(1e-3, 1), 5e-3)
    kination = {"fluid_w": draw.one_of(1.0, draw.flat(0.5, 1.5)), "fluid_Teq": T_decay}
    era = {"fluid_w": w, "fluid_Teq": T_decay * draw.log(3, 1e4), "fluid_TRH": T_decay}
    reheating = {"fluid_w": w, "fluid_TRH": max(T * draw.log(0.1, 3), 5e-3)}
    fluid: dict[str, float] = draw.one_of(kination, era, reheating)
    return fluid


def fluid_points(count: int, seed: int) -> Iterator[Point]:
    """The five freeze-out models, each with a fluid."""
    draw = _Draw(seed)
    for model, parameters in random_points(count, seed):
        yield model, parameters, _fluid(draw, parameters["mDM"] / 20)


def freeze_in_points(count: int, seed: int) -> Iterator[Point]:
    """From feeble couplings up to those that reach equilibrium. A quarter have a fluid too."""
    draw = _Draw(seed)

    def contact() -> tuple[str, dict[str, Any], float]:
        m, r = draw.log(1e-4, 1e4), draw.one_of(draw.log(1e-2, 1), draw.log(1, 1e3))
        lam = draw.one_of(draw.log(1e-13, 1e-9), draw.log(1e-9, 1e-5) * m**0.5)
        return "TH", {"mDM": m, "r": r, "lam": lam}, m * max(r, 1)

    def singlet() -> tuple[str, dict[str, Any], float]:
        m = draw.log(1e-5, 1e3)
        return "ScalarSingletDM", {"mDM": m, "lam": draw.log(1e-13, 1e-7)}, max(m, 60)

    def resonance() -> tuple[str, dict[str, Any], float]:
        m, ratio = draw.log(1e-4, 1e3), draw.log(1.01, 1e3)
        point = {"mDM": m, "r": draw.flat(0, 0.9), "width": draw.log(1e-9, 0.1), "delta": ratio**-2 - 1}
        return "VRES", point | {"rho": draw.log(1e-8, 1e-5)}, m * ratio

    def ultraviolet() -> tuple[str, dict[str, Any], float]:
        m, sv = draw.log(1e-4, 1e4), draw.log(1e-36, 1e-22)
        a, b = draw.one_of((sv, 0.0), (0.0, sv))
        return (
            "WIMP",
            {"mDM": m, "a": a, "b": b, "gamma0": draw.one_of(0.0, 1e-18 * m**2 * draw.log(1e-3, 1e6))},
            m,
        )

    for i in range(count):
        model, parameters, scale = (contact, singlet, resonance, ultraviolet)[i % 4]()
        settings: dict[str, Any] = {"start": "empty"}
        if model == "WIMP" or draw.flat(0, 1) < 0.3:
            settings["Tmax"] = scale * draw.log(0.1, 1e5)
        yield model, parameters, settings | (_fluid(draw, scale) if draw.flat(0, 1) < 0.25 else {})

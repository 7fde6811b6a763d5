"""The nBE, dY/dx = lam (Y_eq^2 - Y^2) with lam = s <sigma v>/(x H~). Its steps have a closed form."""

import math
from collections.abc import Iterator

import numpy as np

from ..._settings import Settings
from .rates import TabulatedRates
from .stepping import EULER, TRAPEZOID, Point, Stepper, Track, Trial


def implicit_yield(a: float, b: float) -> float:
    """The positive Y with Y + a Y^2 = b."""
    return 2 * b / (1 + math.sqrt(1 + 4 * a * b))


class NumberEquation:
    def __init__(self, rates: TabulatedRates, relativistic: bool) -> None:
        self._rates = rates
        self._sv = None if rates.preparation.settings.KDonly else rates.sv(relativistic)

    def _coefficients(self, x: float) -> tuple[float, float]:
        """lam and Y_eq."""
        plasma = self._rates.plasma(x)
        return plasma.s * plasma.dt_dx * self._sv(x)[0] if self._sv else 0.0, plasma.Yeq

    def _attempt(self, last: Point[float], x: float) -> Trial[float] | None:
        h, (lam, Yeq) = x - last.x, self._coefficients(x)
        solutions = []
        for theta in (EULER, TRAPEZOID):
            a = theta * h * lam
            b = last.value + (1 - theta) * h * last.slope + a * Yeq**2
            if b <= 0:
                return None
            solutions.append(implicit_yield(a, b))
        euler, trapezoid = solutions
        return Trial(euler, trapezoid, 1 - euler / trapezoid, lambda Y: lam * (Yeq**2 - Y**2))

    def march(self, stepper: Stepper, x: float, Y: float, end: float) -> Iterator[Point[float]]:
        lam, Yeq = self._coefficients(x)
        return stepper.march(self._attempt, Point(x, Y, lam * (Yeq**2 - Y**2)), end)


def solve_nBE(rates: TabulatedRates, settings: Settings, start: float) -> Track:
    stepper, Y = Stepper(settings, "nBE"), rates.plasma(start).Yeq
    points = NumberEquation(rates, settings.RelThermalAv).march(stepper, start, Y, rates.preparation.x_end)
    x, yields = np.array([(start, Y), *((point.x, point.value) for point in points)]).T
    return Track(x, yields, None, stepper.counts)

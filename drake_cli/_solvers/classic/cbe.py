"""The cBE. With lam = s/(x H~), and chi marking what is taken at the gas's own temperature,

    dY/dx = lam (Y_eq^2 <sv> - Y^2 <sv>_chi),
    dy/dx = y <C_el>_2/(x H~) + lam Y y (<sv>_chi - <sv>_2,chi) + lam Y_eq^2/Y (y_eq <sv>_2 - y <sv>)
            + 2 (1 - w) y H/(x H~).

An implicit step of the first gives Y in closed form for any y, which leaves one equation for Newton's method.
"""

import math
from functools import cache

import numpy as np

from ..._physics.maxwellian import relativistic_correction
from ..._settings import Settings
from .elastic import ElasticTerm
from .grid import Grid
from .nbe import implicit_yield
from .rates import AverageTable, TabulatedRates
from .stepping import EULER, MAX_NEWTON_ITERATIONS, TRAPEZOID, Point, Stepper, Track, Trial, newton_controls
from .tables import LogTable

Pair = tuple[float, float]

# Above this gamma/H the gas has the plasma's temperature, whichever term describes the scattering.
_TIGHT_COUPLING = 1e6


@cache
def _log_correction() -> LogTable:
    """ln(1 - w) against ln x."""
    log_x = np.arange(-4, 40, 0.1)
    return LogTable(log_x, np.log(relativistic_correction(np.exp(log_x))))


class Instant:
    """The equations at one x."""

    def __init__(
        self,
        rates: TabulatedRates,
        averages: tuple[AverageTable, AverageTable] | None,
        elastic: ElasticTerm | None,
        x: float,
    ) -> None:
        self._plasma = plasma = rates.plasma(x)
        self._averages, self._lam = averages, plasma.s * plasma.dt_dx
        self._created, self._created2 = (self._lam * plasma.Yeq**2 * sv for sv, _ in self._sv(x))
        self._gamma, self._exact = rates.gamma(x), None
        if elastic and self._gamma < _TIGHT_COUPLING * plasma.H:
            self._gamma, self._exact = elastic.second_moment(plasma)

    def _sv(self, x: float) -> tuple[Pair, Pair]:
        return (self._averages[0](x), self._averages[1](x)) if self._averages else ((0, 0), (0, 0))

    def slopes(self, value: Pair) -> Pair:
        """dY/dx and dy/dx."""
        Y, y = value
        averages = self._sv(self._plasma.x * self._plasma.yeq / y)
        return self._created - self._lam * averages[0][0] * Y**2, self._heating(Y, y, averages)[0]

    def _heating(self, Y: float, y: float, averages: tuple[Pair, Pair]) -> tuple[float, float, float]:
        """dy/dx, and its derivatives by y and by Y."""
        plasma, ((sv, sv_power), (sv2, sv2_power)) = self._plasma, averages
        x_chi = plasma.x * plasma.yeq / y
        log_correction, power = _log_correction()(math.log(x_chi))
        correction = math.exp(log_correction)
        scattering, selection = self._gamma * plasma.dt_dx, self._lam * (sv - sv2)
        creation = (plasma.yeq * self._created2 - y * self._created) / Y
        rate = (
            scattering * (1 - correction) * (plasma.yeq - y)
            + selection * Y * y
            + creation
            + 2 * correction * plasma.expansion * y
        )
        by_y = (
            scattering * (correction * power * (plasma.yeq / y - 1) - (1 - correction))
            + (selection - self._lam * (sv * sv_power - sv2 * sv2_power)) * Y
            - self._created / Y
            + 2 * correction * (1 - power) * plasma.expansion
        )
        if self._exact:
            warming, by_x_chi = self._exact(x_chi)  # y <C_el>_2 = x y_eq d(T_chi/m)/dt
            rate += plasma.x * plasma.yeq * plasma.dt_dx * warming
            by_y -= x_chi**2 * plasma.dt_dx * by_x_chi
        return rate, by_y, selection * y - creation / Y

    def reduced(self, known: Pair, weight: float, y: float) -> tuple[float, float, float]:
        """For the step (Y, y) = known + weight (dY/dx, dy/dx): Y, the residual of y, and its derivative."""
        averages = self._sv(self._plasma.x * self._plasma.yeq / y)
        sv, power = averages[0]
        a = weight * self._lam * sv
        Y = implicit_yield(a, known[0] + weight * self._created)
        rate, by_y, by_Y = self._heating(Y, y, averages)
        dY_dy = a * Y**2 * power / y / (1 + 2 * a * Y)
        return Y, y - known[1] - weight * rate, 1 - weight * (by_y + by_Y * dY_dy)

    def solve(self, last: Point[Pair], theta: float, converged: float, abandoned: float) -> Pair | None:
        h = self._plasma.x - last.x
        Y, y = last.value
        known = (Y + (1 - theta) * h * last.slope[0], y + (1 - theta) * h * last.slope[1])
        if known[0] + theta * h * self._created <= 0:
            return None
        change = math.inf
        for _ in range(MAX_NEWTON_ITERATIONS):
            Y, residual, derivative = self.reduced(known, theta * h, y)
            if change < converged:
                return Y, y
            if not derivative > 0:
                return None
            y -= residual / derivative
            if not (y > 0 and (change := abs(residual / derivative) / y) <= abandoned):
                return None
        return None


def solve_cBE(rates: TabulatedRates, settings: Settings, start: float) -> Track:
    relativistic = settings.RelThermalAv
    averages = None if settings.KDonly else (rates.sv(relativistic), rates.sv(relativistic, second=True))
    elastic = ElasticTerm(rates, Grid(rates.preparation, settings)) if settings.FullCel else None
    stepper, controls = Stepper(settings, "cBE"), newton_controls(settings, "cBE")

    def attempt(last: Point[Pair], x: float) -> Trial[Pair] | None:
        instant = Instant(rates, averages, elastic, x)
        euler = instant.solve(last, EULER, *controls)
        trapezoid = euler and instant.solve(last, TRAPEZOID, *controls)
        if not (euler and trapezoid):
            return None
        gap = max(1 - euler[0] / trapezoid[0], 1 - euler[1] / trapezoid[1], key=abs)
        return Trial(euler, trapezoid, gap, instant.slopes)

    plasma = rates.plasma(start)
    rows = [(start, plasma.Yeq, plasma.yeq)]
    for low, high in rates.smooth_stretches(start, rates.preparation.x_end):
        value = rows[-1][1:]
        first = Point(low, value, Instant(rates, averages, elastic, low).slopes(value))
        rows += [(point.x, *point.value) for point in stepper.march(attempt, first, high)]
    x, Y, y = np.array(rows).T
    return Track(x, Y, y, stepper.counts)

"""The entropy that a decaying fluid gives to the plasma (Scherrer and Turner, Phys. Rev. D 31, 681).

With N = ln a, the comoving entropy S = s a^3 and the time in lifetimes, tau = Gamma t:

    d S^(4/3)/dN = (4/3) S^(4/3) Gamma rho/(H T s)        d tau/dN = Gamma/H

Both right-hand sides depend only weakly on S and tau. So they are integrated over all nodes at once, and
again with the result, until nothing changes (Picard's iteration). Units are GeV.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._errors import InputError, SolveError
from .._numerics.arrays import Array
from .._numerics.splines import CubicSpline
from .cosmology import M_PLANCK, Cosmology

_STEP = 0.16  # in N, of the first solution; the next has half of it
_MOST_HALVINGS = 6  # only a sharp step in heff needs more than one or two
_ACCURACY = 2e-5  # of ln S and ln H
_CONVERGED = 2e-6  # the last change of an iteration, which shrinks about fourfold each time
_MOST_ITERATIONS = 60
_NEGLIGIBLE = 1e-8  # Gamma/H and dln S/dN before the first node
_AFTER_DECAY = 3.0  # e-folds from H = Gamma to the last node, which is over 40 lifetimes later
_HOTTEST = 1e20  # no node is needed above this temperature
_LOG_DENSITY = math.log(3 * M_PLANCK**2 / (8 * math.pi))  # rho/H^2


def too_early_decay(T_equal: float, T_reheating: float) -> InputError:
    return InputError(
        f"No history has fluid_Teq = {T_equal:g} GeV and fluid_TRH = {T_reheating:g} GeV: the fluid would "
        "decay too early. Raise fluid_Teq or lower fluid_TRH. For a fluid that has always dominated, leave "
        "fluid_Teq out."
    )


class DecayEquations:
    """N = 0 is where T = `T_equal`, with a = 1 and tau = 0. Without `T_equal`, it is near H = Gamma."""

    def __init__(self, cosmology: Cosmology, w: float, T_equal: float | None, T_reheating: float) -> None:
        self.cosmology, self.T_equal, self.T_reheating = cosmology, T_equal, T_reheating
        self.power = 1.5 * (1 + w)  # H_fluid ~ a^-power
        self.growth = 4 - self.power  # while the fluid dominates, its decays add S^(4/3) ~ a^growth
        self.log_Gamma = math.log(cosmology.hubble(T_reheating))
        self.log_H_0 = math.log(cosmology.hubble(T_equal or T_reheating))
        self.log_S_0 = math.log(cosmology.entropy(T_equal or T_reheating))

    def log_H_fluid(self, N: Array, tau: Array | float) -> Array:
        return np.asarray(self.log_H_0 - self.power * N - tau / 2)

    def log_slopes(self, N: Array, log_S: Array, tau: Array | float) -> tuple[Array, Array]:
        """The logarithms of dln S/dN and of d tau/dN."""
        log_s = log_S - 3 * N
        log_T = self.cosmology.log_temperature(log_s)
        fluid = 2 * self.log_H_fluid(N, tau)
        log_decay = self.log_Gamma - np.logaddexp(fluid, 2 * self.cosmology.log_hubble(log_T)) / 2
        return log_decay + _LOG_DENSITY + fluid - log_T - log_s, log_decay

    def window(self) -> tuple[float, float]:
        """The range of N outside which S is constant or a power of a, and tau is negligible or infinite."""
        if self.T_equal is None:  # T ~ a^(-power/4), and the degrees of freedom are constant above the table
            log_top = math.log(min(self.cosmology.table.T[-1], _HOTTEST) / self.T_reheating)
            return min(math.log(_NEGLIGIBLE), -4 * (log_top + 1)) / self.power, _AFTER_DECAY
        hottest, reheating = (
            (self.log_S_0 - math.log(self.cosmology.entropy(T))) / 3 for T in (_HOTTEST, self.T_reheating)
        )
        last = max(reheating, (self.log_H_0 - self.log_Gamma) / self.power) + _AFTER_DECAY
        N = np.arange(hottest, last)
        acting = np.maximum(*self.log_slopes(N, np.full(len(N), self.log_S_0), 0)) > math.log(_NEGLIGIBLE)
        return float(N[acting.argmax()]) - 1, last

    def first_guess(self, N: Array) -> tuple[Array, Array]:
        """ln S and tau, as if the fluid decayed all at once at H = Gamma."""
        N_decay = N[-1] - _AFTER_DECAY
        log_H_fluid = self.log_H_fluid(np.minimum(N, N_decay), 0)
        log_s = math.log(self.cosmology.entropy(self.T_reheating)) + 0.75 * (log_H_fluid - self.log_Gamma)
        log_S = log_s + 3 * np.minimum(N, N_decay)
        if self.T_equal is not None:
            log_S = np.where((N > 0) & (self.power < 2), np.maximum(log_S, self.log_S_0), self.log_S_0)
        return log_S, np.exp(np.minimum(self.power * (N - N_decay), 2 * (N - N_decay))) / 2

    def integrate(self, N: Array, log_S: Array, tau: Array) -> tuple[Array, Array]:
        """One iteration: ln S and tau from the slopes that the given ones imply."""
        log_heating, log_decay = self.log_slopes(N, log_S, tau)
        log_source = math.log(4 / 3) + log_heating + 4 / 3 * log_S
        log_gains, log_times = _log_cell_integrals(np.array([log_source, log_decay]), N[1] - N[0])
        tau = np.concatenate([[0], np.exp(log_times).cumsum()])
        if self.T_equal is None:
            log_first = log_source[0] - math.log(self.growth)
        else:
            before = np.count_nonzero(N < 0)
            tau -= tau[before]
            made_before = np.exp(log_gains[:before] - 4 / 3 * self.log_S_0).sum()
            if made_before >= 1:
                raise too_early_decay(self.T_equal, self.T_reheating)
            log_first = 4 / 3 * self.log_S_0 + math.log1p(-made_before)
        return 0.75 * np.logaddexp.accumulate(np.concatenate([[log_first], log_gains])), tau


@dataclass(frozen=True, eq=False)
class Decay:
    """ln S and tau against N. `error` is that of ln H and of ln(S/S_end), at each node."""

    log_S: CubicSpline
    tau: CubicSpline
    error: Array

    def entropy(self, N: Array) -> tuple[Array, Array]:
        """ln S and its slope, which is constant before the first node."""
        inside = np.minimum(np.maximum(N, self.log_S.knots[0]), self.log_S.knots[-1])
        value, slope = self.log_S(inside)
        return value + slope * np.minimum(N - inside, 0), slope

    def lifetimes(self, N: Array) -> Array:
        """tau. After the last node it is taken as infinite."""
        knots = self.tau.knots
        return np.where(knots[-1] < N, np.inf, self.tau(np.maximum(N, knots[0]))[0])


def solve_decay(equations: DecayEquations) -> Decay:
    """Halves the step until two solutions agree.

    Halving divides the error by 16, but only by 4 at a step in heff. So the finer solution's error is taken
    as a third of the difference.
    """
    first, last = equations.window()
    cells = np.arange(math.floor(first / _STEP), math.ceil(last / _STEP) + 1, dtype=float)
    N = _STEP * cells
    log_S, tau = _iterate(equations, N, *equations.first_guess(N))
    for halving in range(1, _MOST_HALVINGS + 1):
        N = _STEP * np.linspace(cells[0], cells[-1], (len(cells) - 1) * 2**halving + 1).round(9)
        coarse = log_S(N)[0], tau(N)[0]
        log_S, tau = _iterate(equations, N, *coarse)
        change = log_S.values - coarse[0]
        log_H_change = equations.log_slopes(N, log_S.values, tau.values)[1]
        log_H_change -= equations.log_slopes(N, *coarse)[1]
        # The last entropy fixes the scale of a, so its error moves every earlier time.
        difference = np.abs(change - change[-1]) + np.abs(log_H_change + 2 / 3 * change[-1])
        error = difference / 3 + _CONVERGED * (difference > _NEGLIGIBLE)
        if error.max() < _ACCURACY:
            break
    return Decay(log_S, tau, np.maximum.accumulate(error[::-1])[::-1])


def _iterate(
    equations: DecayEquations, N: Array, log_S: Array, tau: Array
) -> tuple[CubicSpline, CubicSpline]:
    for _ in range(_MOST_ITERATIONS):
        previous = log_S
        log_S, tau = equations.integrate(N, log_S, tau)
        if np.abs(log_S - previous).max() < _CONVERGED:
            log_heating, log_decay = equations.log_slopes(N, log_S, tau)
            return _hermite(N, log_S, np.exp(log_heating)), _hermite(N, tau, np.exp(log_decay))
    raise SolveError("The decay of the fluid could not be solved. Check fluid_w, fluid_Teq and fluid_TRH.")


def _log_cell_integrals(g: Array, step: float) -> Array:
    """ln Int exp(g) over each cell, for each row. It is of fourth order, and exact where g is linear."""
    rise = g[:, 1:] - g[:, :-1]
    curvature = np.zeros_like(rise)  # times step^2; nothing bends in the first and last cells
    curvature[:, 1:-1] = (rise[:, 2:] - rise[:, :-2]) / 2
    return np.asarray(g[:, :-1] + np.log(step * exprel(rise)) - curvature / 12)


def _hermite(knots: Array, values: Array, slopes: Array) -> CubicSpline:
    step = knots[1] - knots[0]
    chord, left, right = np.diff(values) / step, slopes[:-1], slopes[1:]
    return CubicSpline(
        knots, values, left, (3 * chord - 2 * left - right) / step, (left + right - 2 * chord) / step**2
    )

"""Annihilation, and pair creation by detailed balance (arXiv:2103.01944 sections 2.1 and 2.3)."""

from functools import cached_property

import numpy as np

from ...._numerics.arrays import Array
from ...._rates.convolution import PairKernel
from ...._rates.preparation import Preparation
from ..grid import Cells
from ..plasma import Plasma
from .process import MomentTerm, Process


class Annihilation(Process):
    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation

    def number_term(self, plasma: Plasma) -> MomentTerm:
        """dln Y/dN = (s <sigma v>/H) (Y_eq^2/Y - Y)."""
        log_loss = plasma.log_annihilation[:, None]
        log_gain = log_loss + 2 * plasma.log_Yeq[:, None]

        def add(rows: slice, states: Array, rates: Array, jacobian: Array) -> None:
            loss, gain = np.exp(log_loss[rows] + states), np.exp(log_gain[rows] - states)
            rates += gain - loss
            jacobian[:, 0] -= gain + loss

        return add

    def moment_term(self, plasma: Plasma) -> MomentTerm:
        """With loss = s Y <sigma v>(T_chi)/H, gain = s Y_eq^2 <sigma v>(T)/(Y H), R = <sigma v>_2/<sigma v>,

        dln Y/dN = gain - loss,    dln y/dN = gain (R(T) y_eq/y - 1) - loss (R(T_chi) - 1).
        """
        table, barrier = self._preparation.average_table(True), self._preparation.average.barrier
        log_sv, log_ratio, _, _ = table.with_slopes(plasma.log_x)
        log_density, twice_N = plasma.log_s - plasma.log_H, 2 * plasma.N
        log_gain = log_density + log_sv - barrier * plasma.x + 2 * plasma.log_Yeq
        log_y_created = plasma.log_yeq + log_ratio

        def add(rows: slice, states: Array, rates: Array, jacobian: Array) -> None:
            log_Y, log_y = states.T
            log_x = twice_N[rows] - log_y
            log_sv, log_ratio, sv_slope, ratio_slope = table.with_slopes(log_x)
            suppression = barrier * np.exp(log_x)
            loss = np.exp(log_density[rows] + log_Y + log_sv - suppression)
            gain = np.exp(log_gain[rows] - log_Y)
            heating, cooling = gain * np.expm1(log_y_created[rows] - log_y), loss * np.expm1(log_ratio)
            steepness = suppression - sv_slope  # dln <sigma v>/dln y
            rates[:, 0] += gain - loss
            rates[:, 1] += heating - cooling
            jacobian[:, 0, 0] -= gain + loss
            jacobian[:, 0, 1] -= loss * steepness
            jacobian[:, 1, 0] -= heating + cooling
            jacobian[:, 1, 1] -= heating + gain + cooling * steepness - (cooling + loss) * ratio_slope

        return add

    @cached_property
    def _kernel(self) -> PairKernel:
        return PairKernel(self._preparation.cross_section.measure)

    def reaction(self, cells: Cells) -> "PairReaction":
        model = self._preparation.model
        if self._preparation.settings.Analyticsvtheta and model.sv_theta:
            p = model.mDM * cells.p
            return PairReaction(cells, model.sv_theta(p[:, :, None], p[:, None]))
        return PairReaction(cells, self._kernel.matrices(cells.width, cells.p * cells.E))


def _partners(kernel: Array, shares: Array) -> Array:
    """sum_j K_ij phi_j. Truncation can make it negative in the far tail, and the tail would then explode."""
    return np.asarray(np.maximum(kernel @ shares[..., None], 0)[..., 0])


class PairReaction:
    """dY_i/dN = (s/H) sum_j K_ij (Y_eq,i Y_eq,j - Y_i Y_j), with K = <sigma v>_theta(p_i, p_j)."""

    def __init__(self, cells: Cells, kernel: Array) -> None:
        plasma, thermal = cells.plasma, cells.thermal
        self._kernel = kernel
        self._log_loss = (plasma.log_s - plasma.log_H)[:, None]
        self._log_gain = self._log_loss + 2 * (cells.log_unit_yield - plasma.x)[:, None]
        self._created = thermal * _partners(kernel, thermal)

    def _parts(self, rows: slice, shares: Array, log_Y: Array) -> tuple[Array, Array, Array]:
        density = np.exp(self._log_loss[rows] + log_Y)
        depletion = density * _partners(self._kernel[rows], shares)
        return np.exp(self._log_gain[rows] - log_Y) * self._created[rows], depletion, density

    def rate(self, rows: slice, shares: Array, log_Y: Array) -> Array:
        gain, depletion, _ = self._parts(rows, shares, log_Y)
        return np.asarray(gain - depletion * shares)

    def linearised(self, rows: slice, shares: Array, log_Y: Array) -> tuple[Array, Array, Array]:
        gain, depletion, density = self._parts(rows, shares, log_Y)
        by_shares = (-density * shares * (depletion > 0))[..., None] * self._kernel[rows]
        np.einsum("kii->ki", by_shares)[...] -= depletion
        loss = depletion * shares
        return gain - loss, by_shares, -gain - loss

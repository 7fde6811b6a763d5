"""Elastic scattering by the exact collision term, `FullCel`. `_rates/exchange.py` has its form."""

import math

import numpy as np

from ...._numerics.arrays import Array
from ...._numerics.differences import differences
from ...._numerics.stencils import face_derivative
from ...._rates.exchange import SecondMoment, descend, exchange_rate, logarithmic_step
from ..grid import Cells
from ..plasma import Plasma
from ..survey import Survey
from .fokker_planck import diffusion, heating
from .process import MomentTerm, Process

_TIGHT_COUPLING = 1e9


class ExactScattering(Process):
    """Where scattering is far too fast or too slow for its form to matter, Fokker-Planck's stands in."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._preparation = survey, survey.preparation

    def _matters(self, plasma: Plasma) -> Array:
        noticeable = (
            plasma.scattering * self._survey.coldness(plasma.N) > 1e-2 * self._preparation.settings.tolerance
        )
        return np.asarray(noticeable & (plasma.scattering < _TIGHT_COUPLING))

    def moment_term(self, plasma: Plasma) -> MomentTerm:
        """dln y/dN = <C_el>_2/H."""
        matters = self._matters(plasma)
        stand_in = heating(plasma, plasma.scattering * ~matters)
        if not matters.any():
            return stand_in
        kernel, x = self._preparation.elastic_kernel, plasma.x[matters]
        coldest = 3 * x * self._survey.coldness(plasma.N[matters])  # annihilation may cool it further
        moment = SecondMoment(kernel.between_rapidities, kernel.mDM, x, coldest, kernel.tolerance)
        position, per_H = np.cumsum(matters) - 1, np.exp(-plasma.log_H)

        def add(rows: slice, states: Array, rates: Array, jacobian: Array) -> None:
            stand_in(rows, states, rates, jacobian)
            here = matters[rows]
            value, slope = moment(position[rows][here], np.expm1(plasma.log_yeq[rows] - states[:, 1])[here])
            rates[here, 1] += value * per_H[rows][here]
            jacobian[here, 1, 1] += slope * per_H[rows][here]

        return add

    def transport(self, cells: Cells) -> Array:
        plasma = cells.plasma
        matters = self._matters(plasma)
        matrices = diffusion(cells, plasma.scattering * ~matters)
        if matters.any():
            width = cells.width[matters]
            form = self._form(cells.count, width[:, None], plasma.x[matters, None])
            scale = width * np.exp(-plasma.log_H[matters])
            matrices[matters] = -form * (scale[:, None] / cells.thermal[matters])[:, None]
        return matrices

    def _form(self, count: int, width: Array, x: Array) -> Array:
        """Sum of S (g - g~)^2 over the pairs about each face, with g interpolated between the centres.

        Gaps well below a cell add up to a diffusion, so a narrow kernel gives Fokker-Planck's term, not zero.
        """
        kernel = self._preparation.elastic_kernel
        step = logarithmic_step(kernel.tolerance)
        pairs, faces = differences(count, step), np.arange(1.0, count)[:, None]

        def rate(low: Array, gap: Array, width: Array, x: Array) -> Array:
            return exchange_rate(kernel.between_rapidities, kernel.mDM, width * low, width * gap, x)

        def narrow(nodes: Array) -> Array:
            gap, weight = pairs.smaller_gaps(nodes)
            return np.asarray(rate(faces - gap / 2, gap, width[..., None], x[..., None]) * weight * gap**2)

        wide = rate(pairs.low, pairs.gap, width, x) * pairs.weight
        # No kernel is narrower than a momentum transfer of about T, save for a forward peak on top of it.
        to_thermal = math.ceil(math.log(pairs.gap[0] * (width * x).max()) / step)
        conductance = descend(narrow, to_thermal, wide @ pairs.gap**2, kernel.tolerance).sum(axis=-1)
        derivative = face_derivative(count)
        return np.asarray(pairs.form(wide) + (derivative.T * conductance[:, None]) @ derivative)

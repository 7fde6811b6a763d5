"""Elastic scattering by the exact collision term, `FullCel`. `_rates/exchange.py` has its form."""

import math

import numpy as np

from ...._errors import SolveError
from ...._numerics.arrays import Array
from ...._numerics.differences import differences
from ...._numerics.stencils import face_derivative
from ...._physics.closure import Closure, Gas
from ...._rates.exchange import SecondMoment, descend, exchange_rate, logarithmic_step
from ..cells import Cells, ComovingCells
from ..guide import Guide
from ..plasma import Plasma
from .fokker_planck import FokkerPlanck, diffusion, heating
from .process import Course, HeatingTerm

_TIGHT_COUPLING = 1e9


class ExactScattering(FokkerPlanck):
    """Where scattering is far too fast or too slow for its form to matter, Fokker-Planck's stands in."""

    def _matters(self, plasma: Plasma, guide: Guide) -> Array:
        rate = self.relaxation(plasma)
        noticeable = rate * guide.temperature_ratio(plasma.N) > 1e-2 * self.preparation.settings.tolerance
        return np.asarray(noticeable & (rate < _TIGHT_COUPLING))

    def heating(self, plasma: Plasma, guide: Guide, closure: Closure) -> HeatingTerm:
        """<C_el>_2/H."""
        matters = self._matters(plasma, guide)
        stand_in = heating(plasma, self.relaxation(plasma) * ~matters)
        if not matters.any():
            return stand_in
        if closure.is_energy:
            raise SolveError('FullCel has no term for closure = "energy".')
        kernel, x = self.preparation.elastic_kernel, plasma.x[matters]
        coldest = 3 * x * guide.temperature_ratio(plasma.N[matters])  # annihilation may cool it further
        moment = SecondMoment(kernel.between_rapidities, kernel.mDM, x, coldest, kernel.tolerance)
        position, per_H = np.cumsum(matters) - 1, np.exp(-plasma.log_H)

        def term(rows: slice, gas: Gas) -> tuple[Array, Array]:
            rates, slopes = stand_in(rows, gas)
            here = matters[rows]
            value, slope = moment(position[rows][here], np.expm1(gas.log_x - plasma.log_x[rows])[here])
            rates[here] += value * per_H[rows][here]
            slopes[here] += slope * per_H[rows][here]
            return rates, slopes

        return term

    def matrices(self, cells: Cells) -> Array:
        plasma = cells.plasma
        matters = self._matters(plasma, cells.guide)
        matrices = diffusion(cells, self.relaxation(plasma) * ~matters)
        if matters.any():
            if isinstance(cells, ComovingCells):
                raise SolveError("FullCel cannot treat a hot gas, freeze-in or late decays in the fBE.")
            width = cells.width[matters]
            form = self._form(cells.count, width[:, None], plasma.x[matters, None])
            scale = width**2 * np.exp(-plasma.log_H[matters])
            matrices[matters] = -form * (scale[:, None] / cells.thermal[matters])[:, None]
        return matrices

    def rate_errors(self, course: Course) -> dict[str, float]:
        return {"quadrature": self.preparation.elastic_kernel.error}

    def warnings(self, course: Course) -> list[str]:
        return []

    def _form(self, count: int, width: Array, x: Array) -> Array:
        """Sum of S (g - g~)^2 over the pairs about each face, with g interpolated between the centres.

        Gaps well below a cell add up to a diffusion, so a narrow kernel gives Fokker-Planck's term, not zero.
        """
        kernel = self.preparation.elastic_kernel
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

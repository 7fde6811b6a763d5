"""<W> of a model: its own function, or the sum over its scatterers with as few nodes as will do."""

from functools import lru_cache, partial

import numpy as np

from .._errors import SolveError
from .._models.model import Model
from .._models.scatterers import BathSpecies
from .._numerics.arrays import Array
from .amplitude import Amplitude
from .bath_kernel import Orders, bath_kernel
from .exchange import Kernel, relaxation_rate

_LADDERS = {
    "transfer": (8, 12, 17, 24, 34, 48, 68),
    "energy": (1, 2, 4, 7, 12, 20, 32, 48),
    "azimuth": (1, 2, 3, 5, 8, 13),
}
_MANY_TRANSFERS = 20


def own_kernel(model: Model) -> Kernel:
    """The model's W, in terms of rapidities."""

    def kernel(low: Array, gap: Array, T: Array) -> Array:
        assert model.W is not None
        return model.W(model.mDM * np.sinh(low), model.mDM * np.sinh(low + gap), T)

    return kernel


@lru_cache(maxsize=32)
def _amplitude(species: BathSpecies, mDM: float) -> Amplitude:
    return Amplitude(species, mDM, 1e-15 * mDM, 1e3 * mDM)


def summed_kernel(
    model: Model, terms: list[tuple[BathSpecies, Orders]], low: Array, gap: Array, T: Array
) -> Array:
    shape = np.broadcast_shapes(low.shape, gap.shape, T.shape)
    low, gap, T = (np.broadcast_to(array, shape).ravel() for array in (low, gap, T))
    total = np.zeros(len(T))
    for species, orders in terms:
        rows = np.flatnonzero((species.T_min < T) & (species.mass < 700 * T))
        total[rows] += bath_kernel(
            _amplitude(species, model.mDM), model.gDM, orders, low[rows], gap[rows], T[rows]
        )
    return total.reshape(shape)


def refuse_if_unresolved(error: float, tolerance: float) -> None:
    """Going on would take long, and converge to nothing."""
    if error > max(tolerance, 1e-3):
        raise SolveError(
            "FullCel cannot integrate this amplitude: it has structure, such as a resonance in omega, "
            "that is far narrower than the temperature."
        )


class ElasticKernel:
    """<W> in GeV^-2, with its quadratures tested at the values `x`, and their relative `error`."""

    def __init__(self, model: Model, x: Array, tolerance: float) -> None:
        self.mDM, self.tolerance, self._model, self._x = model.mDM, tolerance, model, x
        self.error = 0.0
        self.between_rapidities = own_kernel(model) if model.W else self._from_scatterers()
        plain, finer = (self._rate(self.between_rapidities, factor) for factor in (1, 1e-2))
        self.error += 2 * float(np.abs((plain - finer) / np.maximum(finer, 1e-300)).max())

    def __call__(self, p: Array, pt: Array, T: Array | float) -> Array:
        """Between two momenta in GeV."""
        first, second = (np.maximum(np.arcsinh(momentum / self.mDM), 1e-12) for momentum in (p, pt))
        return self.between_rapidities(np.minimum(first, second), np.abs(first - second), np.asarray(T))

    def _rate(self, kernel: Kernel, factor: float) -> Array:
        return relaxation_rate(kernel, self.mDM, self._x, factor * self.tolerance)

    def _probe(self, species: BathSpecies, orders: Orders) -> Array:
        """Roughly integrated over the momenta, since only its change with the orders counts."""
        return relaxation_rate(
            partial(summed_kernel, self._model, [(species, orders)]), self.mDM, self._x, 0.3
        )

    def _from_scatterers(self) -> Kernel:
        lowest = Orders(_LADDERS["transfer"][0], 1, 1)
        total = sum(
            (self._probe(species, lowest) for species in self._model.scatterers),
            np.full(len(self._x), 1e-300),
        )
        terms = []
        for species in self._model.scatterers:
            orders, error = self._raised(species, lowest, "transfer", total)
            if orders.transfer > _MANY_TRANSFERS:
                other = self._raised(species, lowest._replace(logarithmic=True), "transfer", total)
                orders, error = min((orders, error), other, key=lambda pair: (pair[0].transfer, pair[1]))
            for axis in ("azimuth", "energy"):
                orders, more = self._raised(species, orders, axis, total)
                error += more
            self.error += error
            terms.append((species, orders))
        refuse_if_unresolved(self.error, self.tolerance)
        return partial(summed_kernel, self._model, terms)

    def _raised(self, species: BathSpecies, orders: Orders, axis: str, total: Array) -> tuple[Orders, float]:
        """Raises one order for as long as that moves the total rate, and gives the error that remains."""
        rate = self._probe(species, orders)
        for count in _LADDERS[axis][1:]:
            higher = orders._replace(**{axis: count})  # type: ignore[arg-type]
            better = self._probe(species, higher)
            change = float((np.abs(better - rate) / np.maximum(total, better)).max())
            if change < 0.05 * self.tolerance:
                break
            orders, rate = higher, better
        return orders, 1.5 * change

"""<W> of a model: its own function, or the sum over its scatterers with as few nodes as will do."""

from functools import partial

import numpy as np

from .._numerics.arrays import Array
from .._physics.model import BathSpecies, Model
from .bath_kernel import Orders, bath_kernel
from .exchange import Kernel, relaxation_rate

_LADDERS = ((8, 12, 17, 24, 34, 48, 68), (1, 2, 4, 7, 12, 20, 32, 48), (1, 2, 3, 5, 8, 13))
_GENEROUS = Orders(34, 20, 5)


def own_kernel(model: Model) -> Kernel:
    """The model's W, in terms of rapidities."""

    def kernel(low: Array, gap: Array, T: Array) -> Array:
        assert model.W is not None
        return model.W(model.mDM * np.sinh(low), model.mDM * np.sinh(low + gap), T)

    return kernel


def _summed(model: Model, terms: list[tuple[BathSpecies, Orders]], low: Array, gap: Array, T: Array) -> Array:
    shape = np.broadcast_shapes(low.shape, gap.shape, T.shape)
    low, gap, T = (np.broadcast_to(array, shape).ravel() for array in (low, gap, T))
    total = np.zeros(len(T))
    for species, orders in terms:
        rows = np.flatnonzero((species.T_min < T) & (species.mass < 700 * T))
        total[rows] += bath_kernel(species, model.mDM, model.gDM, orders, low[rows], gap[rows], T[rows])
    return total.reshape(shape)


def scatterers_kernel(model: Model, orders: Orders = _GENEROUS) -> Kernel:
    return partial(_summed, model, [(species, orders) for species in model.species])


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
        return relaxation_rate(partial(_summed, self._model, [(species, orders)]), self.mDM, self._x, 0.3)

    def _from_scatterers(self) -> Kernel:
        lowest = Orders(*(ladder[0] for ladder in _LADDERS))
        rates = [self._probe(species, lowest) for species in self._model.species]
        total = np.maximum(np.sum(rates, axis=0), 1e-300)
        terms = [
            (species, self._converged_orders(species, lowest, rate, total))
            for species, rate in zip(self._model.species, rates, strict=True)
        ]
        return partial(_summed, self._model, terms)

    def _converged_orders(self, species: BathSpecies, orders: Orders, rate: Array, total: Array) -> Orders:
        """Raises each order in turn for as long as that moves the species' part of the total rate."""
        for axis, ladder in reversed(list(zip(Orders._fields, _LADDERS, strict=True))):
            for count in ladder[1:]:
                higher = orders._replace(**{axis: count})
                better = self._probe(species, higher)
                change = float((np.abs(better - rate) / np.maximum(total, better)).max())
                if change < 0.05 * self.tolerance:
                    break
                orders, rate = higher, better
            self.error += 1.5 * change
        return orders

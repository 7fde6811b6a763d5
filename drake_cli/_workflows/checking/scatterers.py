"""Each scatterer's part of gamma. It shows a wrong colour factor, or amplitudes that are all alike."""

from dataclasses import dataclass

import numpy as np

from ..._models.scatterers import BathSpecies
from ..._numerics.arrays import Array
from ..._rates.preparation import Preparation
from ..._rates.scattering import ScatteringRate

_DIGITS = 1e-5  # enough for the four that are printed


@dataclass(frozen=True, eq=False)
class ScattererRates:
    """`gamma` is in GeV, with a row for each of the `species` and a column for each `x`."""

    species: list[BathSpecies]
    x: Array
    gamma: Array


def gamma_by_scatterer(preparation: Preparation, x: Array) -> ScattererRates | None:
    model = preparation.model
    if not model.scatterers:
        return None
    T, gamma = model.mDM / x, np.zeros((len(model.scatterers), len(x)))
    rate = ScatteringRate(model, min(x.min(), 1), max(x.max(), 100), _DIGITS, "scatterers")
    for transfer in rate.transfers:
        row = next(i for i, species in enumerate(model.scatterers) if species is transfer.species)
        gamma[row] = np.where(transfer.species.T_min < T, transfer(T), 0)
    return ScattererRates(model.scatterers, x, gamma)

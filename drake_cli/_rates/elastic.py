"""The exact elastic kernel."""

from .._numerics.arrays import Array
from .._physics.model import Model


def gamma_from_W(model: Model, T: Array) -> Array:
    raise NotImplementedError

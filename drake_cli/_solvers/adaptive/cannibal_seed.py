"""The first state of a gas in which 2 to 3 is too fast for any time step to follow."""

import math

import numpy as np

from ..._numerics.arrays import Array
from ..._physics.closure import Closure
from .plasma import Plasma
from .processes.process import Reaction

_POINTS, _ROUNDS = 65, 6  # each round narrows the bracket 64 times
_COLDEST = 3e3  # in mDM/T_chi: nothing reacts backward there
_HOTTER = 2  # in ln T_chi: as far as 3 to 2 can heat a gas with at most the plasma's density


def after_cannibalism(
    reaction: Reaction, plasma: Plasma, closure: Closure, state: Array, age: float
) -> Array:
    """The cBE's state after one implicit Euler step of `age` e-folds, with this reaction alone.

    It keeps the energy, Y (1 + 3 theta/2), so the new temperature is the only unknown.
    """
    log_x = 2 * float(plasma.N[0]) - state[-1]
    Y = math.exp(state[0])
    energy = Y * (1 + 1.5 * math.exp(closure.gas(np.array([log_x])).log_theta[0]))
    term = reaction.gas_term(Plasma(plasma.preparation, plasma.N.repeat(_POINTS)), closure)
    low, high = min(log_x, 0) - _HOTTER, max(log_x, math.log(_COLDEST)) + 1
    for _ in range(_ROUNDS):
        gas = closure.gas(np.linspace(low, high, _POINTS))
        rates, yields = term(slice(None), gas), energy / (1 + 1.5 * np.exp(gas.log_theta))
        made = rates.backward * yields ** len(reaction.products) - rates.forward * yields ** len(
            reaction.reactants
        )
        first = max(int(np.argmax(yields - Y >= age * made)), 1)
        low, high = gas.log_x[first - 1 : first + 1]
    return np.array([math.log(yields[first]), *state[1:-1], 2 * plasma.N[0] - high])

"""The equations of the nBE, for (ln Y), and of the cBE, for (ln Y, ln y), as sums of the processes' terms."""

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.radau import Linearised
from ..._rates.preparation import Preparation
from .plasma import Plasma
from .processes.process import MomentTerm, Process


class MomentEquations:
    def __init__(self, preparation: Preparation, processes: list[Process], unknowns: int) -> None:
        self._preparation, self._unknowns = preparation, unknowns
        self._makers = [p.number_term if unknowns == 1 else p.moment_term for p in processes]

    def at(self, times: Array) -> "_Instants":
        plasma = Plasma(self._preparation, times)
        terms = [term for make in self._makers if (term := make(plasma))]
        return _Instants(terms, np.eye(self._unknowns)[None].repeat(len(times), axis=0))

    def weights(self, time: float, state: Array) -> Array:
        return np.ones(self._unknowns)

    def equilibrium(self, time: float) -> Array:
        plasma = Plasma(self._preparation, np.array([time]))
        return np.concatenate([plasma.log_Yeq, plasma.log_yeq])[: self._unknowns]

    def moments(self, times: Array, states: Array) -> Array:
        return states


class _Instants:
    def __init__(self, terms: list[MomentTerm], identity: Array) -> None:
        self._terms, self._identity = terms, identity

    def linearised(self, rows: slice, states: Array, slopes: Array) -> Linearised:
        identity = self._identity[rows]
        rates, jacobian = np.zeros(states.shape), np.zeros(identity.shape)
        for add in self._terms:
            add(rows, states, rates, jacobian)
        return Linearised(slopes - rates, -jacobian, identity)

    def residual(self, rows: slice, states: Array, slopes: Array) -> Array:
        return self.linearised(rows, states, slopes).residual

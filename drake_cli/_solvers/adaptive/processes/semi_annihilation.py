"""Semi-annihilation, chi chi <-> chi phi. The particle that survives keeps what phi does not carry off."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...._models.model import Kinematics
from ...._models.semi_annihilations import SemiChannel, read_semi_annihilations
from ...._numerics.arrays import Array
from ...._physics.closure import Closure, Gas
from ...._rates.preparation import Preparation
from ...._rates.semi_annihilation import Direction, SemiAnnihilationRates
from ..plasma import Plasma
from .process import DARK_MATTER, Course, GasRates, GasTerm, Reaction


class SemiAnnihilating(Reaction):
    """dn/dt = -(n^2/2) <sigma v>(T_chi) + (n n_eq(T_chi)/2) <sigma v exp(E_phi/T_chi - E_phi/T)>(T_chi).

    The energy density changes by the same, with E_phi inside each average.
    """

    name = "semi-annihilation"
    functions: ClassVar[Kinematics] = {"semi_annihilations": ()}
    solvers = ("nBE", "cBE")
    closures = ("energy",)
    replaces_scattering = True
    reactants, products = (DARK_MATTER, DARK_MATTER), (DARK_MATTER,)

    def __init__(self, preparation: Preparation, channel: SemiChannel) -> None:
        super().__init__(preparation)
        self.changes, self._channel = {DARK_MATTER: -1}, channel

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence["SemiAnnihilating"]:
        processes = [cls(preparation, channel) for channel in read_semi_annihilations(preparation.model)]
        for position, process in enumerate(processes if len(processes) > 1 else [], 1):
            process.name = f"{cls.name} {position}"
        return [process for process in processes if not process._rates.vanishes]

    @cached_property
    def _rates(self) -> SemiAnnihilationRates:
        return SemiAnnihilationRates(self.preparation, self._channel)

    def masses(self) -> list[float]:
        return [self._channel.mass]

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        log_unit = plasma.log_unit_density - plasma.log_H - math.log(2)
        thermal = log_unit + self._rates.forward(plasma.log_x).log_average
        forward = thermal if log_x_gas is None else log_unit + self._rates.forward(log_x_gas).log_average
        return np.exp(forward), np.exp(thermal + plasma.log_Yeq)

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        model = self.preparation.model
        log_forward = plasma.log_unit_density - plasma.log_H - math.log(2)
        log_backward = math.log(model.gDM * model.mDM**3 / (4 * math.pi**2)) - plasma.log_H

        def term(rows: slice, gas: Gas) -> GasRates:
            forward = self._rates.forward(gas.log_x)
            backward = self._rates.backward(gas.log_x, plasma.x[rows])
            heating, slope = _heating(forward, gas)
            undone, undone_slope = _heating(backward, gas)
            return GasRates(
                forward=np.exp(log_forward[rows] + forward.log_average),
                backward=np.exp(log_backward[rows] + backward.log_average),
                forward_slope=forward.slope,
                backward_slope=backward.slope,
                forward_heating=heating,
                backward_heating=-undone,
                forward_heating_slope=slope,
                backward_heating_slope=-undone_slope,
            )

        return term

    def rate_errors(self, course: Course) -> dict[str, float]:
        decisive = course.weights > 1e-6 * course.weights.max()
        sampling, table = (
            float(course.weights[decisive] @ errors)
            for errors in self._rates.errors(course.log_x_gas[decisive])
        )
        return {"quadrature": sampling, "interpolation": table}

    def warnings(self, course: Course) -> list[str]:
        if self.preparation.settings.RelThermalAv:
            return []
        return ["RelThermalAv = false acts on annihilation only; semi-annihilation stays relativistic."]


def _heating(direction: Direction, gas: Gas) -> tuple[Array, Array]:
    """A forward event leaves one particle fewer, and `release` more kinetic energy. Also the slope."""
    per_energy = 2 / 3 * np.exp(-gas.log_theta)
    slope = direction.release_slope - direction.release * gas.theta_slope
    return 1 + per_energy * direction.release, per_energy * slope

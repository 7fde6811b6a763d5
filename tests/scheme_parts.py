"""The adaptive scheme's equations at one point, for tests of their terms."""

import numpy as np

from drake_cli import prepare
from drake_cli._solvers.adaptive.grids import GridPlan, Resolution
from drake_cli._solvers.adaptive.integration import Integration
from drake_cli._solvers.adaptive.moments import CoupledEquations, NumberEquations
from drake_cli._solvers.adaptive.phase_space import PhaseSpaceEquations
from drake_cli._solvers.adaptive.plasma import time_of
from drake_cli._solvers.adaptive.processes import closure_of
from drake_cli._solvers.adaptive.start import Starts

CONSTANT_DOF = 100


class Parts:
    def __init__(self, model, parameters, settings=None):
        with np.errstate(all="ignore"):
            self.start = next(Starts(prepare(model, parameters, settings)._preparation).candidates("cBE"))
        self.survey = self.start.survey

    def times(self, *x):
        return time_of(self.survey.preparation, np.array(x, float))

    def integration(self, solver):
        return Integration(self.start, solver)

    def equations(self, solver, cells=24, extent=20):
        survey = self.survey
        if solver == "nBE":
            return NumberEquations(survey)
        with np.errstate(all="ignore"):
            guide = self.integration(solver).guide
            if solver == "cBE":
                return CoupledEquations(
                    survey, guide, closure_of(survey.processes, survey.preparation.settings)
                )
            return PhaseSpaceEquations(survey, GridPlan(self.start, guide).grid(Resolution(cells, extent)))

    def assert_jacobian(self, solver, x):
        """Against central differences, near equilibrium."""
        equations, time = self.equations(solver), self.times(x)
        state = equations.thermal_state(time[0])
        state = (state * (1 + 0.01 * np.cos(np.arange(len(state)) / 3)))[None]
        slope, instants, rows = np.sin(state), equations.at(time), slice(None)
        residual, by_state, by_slope = instants.linearised(rows, state, slope)
        np.testing.assert_allclose(instants.residual(rows, state, slope), residual)
        for i, step in enumerate(1e-6 * np.eye(state.size) * np.minimum(np.abs(state) + 1e-3, 1)):
            for exact, moved in ((by_state, (step, 0)), (by_slope, (0, step))):
                up, down = (
                    instants.residual(rows, state + s * moved[0], slope + s * moved[1]) for s in (1, -1)
                )
                # Round-off in the residual, over the step.
                noise = 1e-14 * (np.abs(by_state[0]) @ np.abs(state[0]) + 1) / step[i]
                miss = np.abs((up - down)[0] / (2 * step[i]) - exact[0, :, i])
                assert (miss <= 1e-5 * np.abs(exact[0, :, i]) + noise).all()

"""The quick ways give what the general ones do, and a plain freeze-out takes them."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.cases import CASES
from drake_cli._numerics.arrays import central_differences, distinct, fourth_differences, increments
from drake_cli._numerics.collocation import collocate
from drake_cli._numerics.radau import stage_times
from drake_cli._solvers.adaptive.phase_space import AnnihilatingInstants, PhaseSpaceInstants
from scheme_parts import Parts

_WIMP = CASES["wimp-s-wave"]


def test_the_array_functions_are_numpys():
    values = np.cos(np.arange(12.0) ** 2)
    np.testing.assert_array_equal(increments(values, 2.0), np.diff(values, prepend=2.0))
    np.testing.assert_array_equal(distinct(values[:8], values[4:]), np.unique(values))
    np.testing.assert_allclose(central_differences(values), np.gradient(values), atol=1e-14)
    np.testing.assert_allclose(fourth_differences(values), np.diff(values, 4), atol=1e-14)


def test_the_terms_of_annihilation_alone_are_those_of_any_network():
    parts = Parts(_WIMP.model, _WIMP.parameters)
    equations, times = parts.equations("fBE"), parts.times(15, 25, 200)
    states = np.array([equations.thermal_state(time) for time in times])
    states *= 1 + 0.01 * np.cos(np.arange(states.shape[1]) / 3)
    quick, general = equations.at(times), PhaseSpaceInstants(equations, equations.cells(times))
    assert isinstance(quick, AnnihilatingInstants)
    arguments = slice(None), states, np.sin(states)
    for found, expected in zip(quick.linearised(*arguments), general.linearised(*arguments), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10)  # the sums differ in order


@pytest.mark.parametrize("solver", ["nBE", "cBE"])
def test_all_steps_at_once_are_the_steps_one_by_one(solver):
    parts = Parts(_WIMP.model, _WIMP.parameters, {"tolerance": 1e-6})
    equations, integration, counts = parts.equations(solver), parts.integration(solver), Counter()
    with np.errstate(all="ignore"):
        stepped = integration.follow(equations, integration.planned_mesh()).trajectory
        guess = stepped.states[1:] + 0.05 * np.sin(stage_times(stepped.mesh))[:, None]
        together = collocate(equations, stepped.mesh, stepped.states[0], guess, 1e-10, counts)
    # Ten times the precision of each step's iteration.
    np.testing.assert_allclose(together.states, stepped.states, rtol=0, atol=1e-7)
    assert counts["factorisations"] <= 5 * counts["steps"]  # a wrong matrix would not square the error


@pytest.mark.parametrize(
    ("name", "budgets"),
    [
        ("wimp-s-wave", (110, 90, 90)),
        ("vres-far-below-pole", (120, 75, 75)),
        ("se-near-first-resonance", (120, 130, 130)),
        ("th-1.10", (110, 55, 55)),
        ("singlet-57", (105, 65, 65)),
    ],
)
def test_the_budget_of_planned_steps(name, budgets):
    """Each is about 15% above today's count. A third pass, or adaptive steps, would double that."""
    for result, budget in zip(CASES[name].solve(xmax=None).results.values(), budgets, strict=True):
        assert result.counts["steps"] <= budget

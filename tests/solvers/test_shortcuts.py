"""The quick ways give what the general ones do, and a plain freeze-out takes them."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.cases import CASES
from drake_cli import solve
from drake_cli._numerics import stepping
from drake_cli._numerics.arrays import central_differences, distinct, fourth_differences, increments, powers
from drake_cli._numerics.collocation import collocate
from drake_cli._numerics.radau import halved, state_times
from drake_cli._physics.equilibrium import log_Yeq
from drake_cli._solvers.adaptive import end_error
from drake_cli._solvers.adaptive.phase_space import AnnihilatingInstants, PhaseSpaceInstants
from drake_cli._solvers.adaptive.rough_yields import _general_steps, rough_yields
from places import DATA
from scheme_parts import Parts

_WIMP = CASES["wimp-s-wave"]


def test_the_array_functions_are_numpys():
    values = np.cos(np.arange(12.0) ** 2)
    np.testing.assert_array_equal(increments(values, 2.0), np.diff(values, prepend=2.0))
    np.testing.assert_array_equal(distinct(values[:8], values[4:]), np.unique(values))
    np.testing.assert_allclose(central_differences(values), np.gradient(values), atol=1e-14)
    np.testing.assert_allclose(fourth_differences(values), np.diff(values, 4), atol=1e-14)
    for some in (values, values.repeat(10)):  # a long array takes another way
        np.testing.assert_allclose(powers(some, 9), np.vander(some, 9, increasing=True), rtol=1e-14)


def test_the_products_of_one_species_are_its_powers():
    network, Y = Parts(_WIMP.model, _WIMP.parameters).survey.network, np.geomspace(1e-20, 1, 7)
    expected = np.column_stack([Y * Y, np.ones(7)])
    np.testing.assert_allclose(network.products(Y[:, None]), expected, rtol=1e-15)  # round-off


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
        times = state_times(stepped.mesh)
        guess = stepped.states + 0.05 * np.sin(times - times[0])[:, None]
        (together,) = collocate(equations.at(times), 1, [stepped.mesh], guess, 1e-10, counts)
    # Ten times the precision of each step's iteration.
    np.testing.assert_allclose(together.states, stepped.states, rtol=0, atol=1e-7)
    assert counts["factorisations"] <= 5 * counts["steps"]  # a wrong matrix would not square the error


@pytest.mark.parametrize("solver", ["nBE", "cBE"])
def test_two_meshes_at_once_are_each_alone(solver):
    parts = Parts(_WIMP.model, _WIMP.parameters, {"tolerance": 1e-6})
    equations, integration = parts.equations(solver), parts.integration(solver)

    def solved(*meshes):
        times = state_times(*meshes)
        return collocate(equations.at(times), 1, meshes, rough(times), 1e-14, Counter())

    with np.errstate(all="ignore"):
        mesh = integration.planned_mesh()
        rough = integration.follow(equations, mesh).trajectory
        together, alone = solved(halved(mesh), mesh), solved(halved(mesh)) + solved(mesh)
    for found, expected in zip(together, alone, strict=True):
        np.testing.assert_allclose(found.states, expected.states, rtol=0, atol=1e-12)  # round-off of ln Y
        # These are from before Newton's last change, which is at most the root of the precision.
        np.testing.assert_allclose(found.jacobians, expected.jacobians, rtol=1e-6)


@pytest.mark.parametrize("name", ["wimp-s-wave", "vres-near-pole", "se-light-mediator", "th-1.10"])
def test_the_survey_is_a_good_guess_for_the_nbe(name):
    counts = CASES[name].solve(solvers="nBE", xmax=None).results["nBE"].counts
    assert counts["factorisations"] <= 4 * counts["steps"]


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_the_curve_of_equilibrium_is_that_of_the_plain_formula(solver):
    curves = _WIMP.solve(solvers=solver).results[solver].curves
    cosmology, warm = Parts(_WIMP.model, _WIMP.parameters).survey.preparation.cosmology, curves.x < 100
    expected = np.exp(log_Yeq(cosmology, _WIMP.parameters["mDM"], _WIMP.parameters["gDM"], curves.x[warm]))
    np.testing.assert_allclose(curves.Yeq[warm], expected, rtol=1e-8)  # the first x is rounded to ten digits


def test_the_shared_search_gives_the_temperature_and_the_hubble_rate():
    cosmology = Parts(_WIMP.model, _WIMP.parameters).survey.preparation.cosmology
    log_s = np.linspace(-90, 60, 1001)  # beyond both ends of the table
    log_T = cosmology.log_temperature(log_s)
    found = cosmology.log_temperature_and_hubble(log_s)
    # Round-off, as ln T is linear in ln s between two samples.
    np.testing.assert_allclose(found, [log_T, cosmology.log_hubble(log_T)], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["wimp-s-wave", "wimp-p-wave-early-decoupling", "se-near-first-resonance"])
def test_the_quick_estimate_of_the_end_is_above_the_closer_look(name, monkeypatch):
    def left():
        return CASES[name].solve(solvers="nBE", xmax=None).results["nBE"].error_budget["end"]

    quick = left()
    monkeypatch.setattr(end_error, "_FROZEN", 0.0)
    assert left() < quick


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


def test_the_budget_of_steps_that_are_planned_again():
    """The survey misses when this gas leaves the resonance. With adaptive steps it takes over 220."""
    run = solve("ScalarSingletDM", {"mDM": 62, "lam": 4e-4}, {"solvers": "fBE"})
    assert run.results["fBE"].counts["steps"] <= 170


@pytest.mark.parametrize(
    ("point", "exact"),
    [
        ((0.128, 0.0052, 0.025, 1.2e-6), False),
        ((0.128, 0.0052, 0.025, 1.2e-6), True),
        ((0.34, 0.0067, 0.034, 3.6e-6), True),
    ],
)
def test_a_resonance_within_the_first_cell_does_not_stall_an_empty_start(point, exact, monkeypatch):
    """That start bounds the memory of the real one. If it stalls, all is solved again from x = 0.001."""
    calls, dgetrf = [], stepping.dgetrf
    monkeypatch.setattr(
        stepping, "dgetrf", lambda *given, **named: calls.append(1) or dgetrf(*given, **named)
    )
    parameters = dict(zip(("mDM", "gap", "gD", "eps"), point, strict=True))
    run = solve(DATA / "inputs" / "dark_photon.py", parameters, {"solvers": "fBE", "FullCel": exact})
    result = run.results["fBE"]
    assert result.x_start == pytest.approx(0.1)
    assert result.error_budget["start"] < 1e-6 * result.Oh2
    assert result.counts["factorisations"] < 400  # a stalling run alone takes over 1000
    assert len(calls) < 1000  # with those of any start that was tried and dropped


def test_the_rough_yield_of_one_species_matches_the_general_iteration():
    survey = Parts(_WIMP.model, _WIMP.parameters).survey
    problem = survey.network, 0.1 * survey.coefficients[1:], np.exp(survey.log_equilibrium[0])
    assert not survey.coefficients[-100:, 1].any()  # from there on, it takes the closed form
    # The general iteration stops at a change of 3%, which leaves about its square in each step.
    np.testing.assert_allclose(rough_yields(*problem), _general_steps(*problem), rtol=3e-3)

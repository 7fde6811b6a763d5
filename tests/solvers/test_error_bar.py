"""The error covers the deviation from a much tighter solve, on each kind of point where it once did not."""

import pytest

from benchmarks.random_points import random_points
from drake_cli import solve


def resonance(mDM, r, width, delta, rho):
    return "VRES", {"mDM": mDM, "r": r, "width": width, "delta": delta, "rho": rho}


HARD = {
    "runaway cooling at freeze-out": (
        *resonance(2205.61, 0.714879, 7.10541e-12, -0.123995, 0.00457173),
        "cBE",
    ),
    "a step ending where stiffness does": (
        *resonance(98.033, 0.478642, 4.5984e-11, -0.108012, 6.51663e-05),
        "cBE",
    ),
    "late, sudden kinetic decoupling": ("SE", {"mDM": 62.838, "alpha": 0.0147829, "mA": 0.1382328}, "fBE"),
    "annihilation during the QCD transition": ("ScalarSingletDM", {"mDM": 62.55, "lam": 8.882341e-4}, "nBE"),
    "a relic made of the relativistic tail": (
        *resonance(60.5211, 0.211382, 9.76485e-9, -0.0431682, 2.44919e-4),
        "fBE",
    ),
    "a cooling gas that leaves a resonance": ("ScalarSingletDM", {"mDM": 62, "lam": 4e-4}, "fBE"),
    "a tail that turns negative": (*resonance(24.5087, 0.197669, 2.2949e-10, -3.32992e-4, 1.09448e-3), "fBE"),
}


def assert_covered(model, parameters, solvers):
    loose = solve(model, parameters, {"solvers": solvers}).results
    for solver, result in loose.items():
        # The start and the end are the same in both, so their share must not do the covering.
        settings = {"solvers": solver, "tolerance": 3e-5, "xmin": result.x_start}
        tight = solve(model, parameters, settings).results[solver]
        numerical = result.Oh2_error - result.error_budget["start"] - result.error_budget["end"]
        assert abs(result.Oh2 - tight.Oh2) <= numerical <= 1e-3 * result.Oh2


@pytest.mark.parametrize("kind", HARD)
def test_hard_points(kind):
    assert_covered(*HARD[kind])


@pytest.mark.parametrize(("model", "parameters"), list(random_points(15, seed=7)))
def test_random_points(model, parameters):
    assert_covered(model, parameters, "nBE,cBE,fBE")

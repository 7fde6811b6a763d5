"""A process that is written in one file, and registered in one line, works in all three solvers."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import kve

from dark_matter_decay import DarkMatterDecay
from drake_cli import InputError, solve
from drake_cli._physics.cosmology import M_PLANCK
from drake_cli._solvers.adaptive import processes
from places import ROOT
from scheme_parts import CONSTANT_DOF, Parts

M = 100.0
H1 = np.sqrt(4 * np.pi**3 * CONSTANT_DOF / 45) * M**2 / M_PLANCK  # H at x = 1


@pytest.fixture(autouse=True)
def registered():
    processes.PROCESSES.append(DarkMatterDecay)
    yield
    processes.PROCESSES.remove(DarkMatterDecay)


def wimp(**more):
    return SimpleNamespace(gDM=2, sv_of_v=lambda v: 2e-9, gam=lambda x: 1e-2 / x**6, **more)


@pytest.mark.parametrize("lifetimes", [0.5, 5])
def test_a_late_decay_follows_the_exponential_law(constant_dof, lifetimes):
    """The age is 1/(2H). The gas is at rest to 1e-9, and annihilation has ended to 1e-7, when it decays."""
    settings, width = {"dof": constant_dof, "xmax": 1e9}, lifetimes * 2 * H1 / 1e18
    stable = solve(wimp(), {"mDM": M}, settings | {"tolerance": 1e-6, "solvers": "nBE"}).results["nBE"]
    results = solve(wimp(decay_width=lambda: width), {"mDM": M}, settings).results
    assert list(results) == ["nBE", "cBE", "fBE"]
    for result in results.values():
        assert abs(result.Oh2 - stable.Oh2 * np.exp(-lifetimes)) <= result.Oh2_error <= 1e-3 * result.Oh2


def test_inverse_decays_fill_an_empty_start(constant_dof):
    """dY/dx = x (Gamma/H1) (K1/K2) (Y_eq - Y) is a quadrature in kinetic equilibrium, or while Y << Y_eq."""
    width, x_end = 1e-9 * H1, 5

    def slope(x):
        return x * width / H1 * 45 * 2 / (4 * np.pi**4 * CONSTANT_DOF) * x**2 * kve(1, x) * np.exp(-x)

    model = SimpleNamespace(gDM=2, decay_width=lambda: width)
    run = solve(model, {"mDM": M}, {"dof": constant_dof, "start": "empty", "xmax": x_end})
    for result in run.results.values():
        assert abs(result.Y / quad(slope, 0, x_end)[0] - 1) <= result.Oh2_error / result.Oh2 <= 1e-3
    assert DarkMatterDecay.name in run.rates.over_H


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_its_jacobian(solver):
    Parts(wimp(decay_width=lambda: 1e-3 * H1), {"mDM": M}, {"xmax": 100}).assert_jacobian(solver, x=24)


def test_the_classic_scheme_refuses_it_by_name():
    with pytest.raises(InputError, match="does not treat decay of the dark matter"):
        solve(wimp(decay_width=lambda: 1e-30), {"mDM": M}, {"scheme": "classic"})


def test_a_solver_that_lacks_it_is_left_out_unless_asked_for(monkeypatch):
    monkeypatch.setattr(DarkMatterDecay, "solvers", ("nBE", "cBE"))
    model = wimp(decay_width=lambda: 1e-40)
    run = solve(model, {"mDM": M})
    assert list(run.results) == ["nBE", "cBE"]
    assert "The fBE does not treat decay of the dark matter, and is left out." in run.warnings
    with pytest.raises(InputError, match="The fBE does not treat decay of the dark matter"):
        solve(model, {"mDM": M}, {"solvers": "nBE,fBE"})


def test_the_scheme_names_no_process():
    """Outside processes/, no code reaches for one process's rates."""
    own_rates = re.compile(r"\.(cross_section|average\w*|scattering|elastic_kernel|FullCel|gam|sv\w*)\b")
    files = (ROOT / "drake_cli" / "_solvers" / "adaptive").glob("*.py")
    assert not [path.name for path in files if own_rates.search(path.read_text())]

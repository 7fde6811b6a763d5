"""The classic scheme's results, refusals and error bars."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from drake_cli import SolveError, solve
from drake_cli._settings import DECLARED, Settings, read_settings
from drake_cli._solvers.classic import stepping, tables
from drake_cli._solvers.classic.grid import DEFAULT_QN
from drake_cli._workflows.inputs import read_inputs
from places import ROOT

P_WAVE = {"mDM": 100, "a": 0, "b": 1.5e-8, "gamma0": 1e-7, "n": 6}
S_WAVE = {"mDM": 100, "a": 1.75e-9}
NARROW = {"mDM": 1, "r": 0.3, "width": 1e-9, "delta": -0.1, "rho": 9.795e-5}
THRESHOLD = {"mDM": 100, "r": 1.1, "lam": 2.214}
SINGLET = {"mDM": 57, "lam": 0.002474826}


def classic(model, parameters, **settings):
    return solve(model, parameters, {"scheme": "classic", "qN": 100, "xmax": 1e8} | settings)


# Oh2 and y of the nBE, cBE and fBE, from the separate solver of the models' reference.toml; good to 2e-5.
@pytest.mark.parametrize(
    ("model", "parameters", "settings", "Oh2", "y"),
    [
        ("WIMP", P_WAVE, {"Analyticsvtheta": True}, (0.118776, 0.149398, 0.149571), (4.2163, 4.2136)),
        ("VRES", NARROW, {}, (0.0599026, 0.321489, 0.49856), (2.8634, 2.4857)),
        ("TH", THRESHOLD, {"FullCel": True}, (0.120002, 0.428848, 0.455977), (1.6629, 1.856)),
        ("ScalarSingletDM", SINGLET, {"solvers": ["nBE", "cBE"]}, (0.118372, 0.611295), (4.4547,)),
    ],
)
def test_the_error_bar_covers_the_reference(model, parameters, settings, Oh2, y):
    results = list(classic(model, parameters, **settings).results.values())
    for result, expected in zip(results, Oh2, strict=True):
        # Half the default cells give four times the default's error, which is at most 0.5%.
        assert abs(result.Oh2 - expected) < result.Oh2_error < 0.02 * expected
        assert result.Oh2_error == pytest.approx(sum(result.error_budget.values()))
    for result, expected in zip(results[1:], y, strict=True):
        assert abs(result.y - expected) - 5e-5 * expected < result.y_error < 0.01 * expected


@pytest.mark.parametrize("loose", [{"cBEerr": 0.1}, {"gamcap": 30}, {"qN": 30}, {"qmax": 7, "qN": 50}])
def test_the_error_bar_grows_with_loose_controls(loose):
    solver, expected = ("cBE", 0.149398) if "cBEerr" in loose else ("fBE", 0.149571)
    result = classic("WIMP", P_WAVE, solvers=[solver], tolerance=0.1, **loose).results[solver]
    assert abs(result.Oh2 - expected) < result.Oh2_error


def test_a_stiff_start_is_harmless():
    run = classic("WIMP", {"mDM": 100, "a": "1e-20 cm^3/s"}, xmin=1, xmax=1e9, solvers=["nBE", "cBE"])
    for result in run.results.values():
        assert result.Oh2 == pytest.approx(3.9492e-7, rel=2e-3)  # the steps cost about nBEerr
        assert result.counts["steps"] < 700  # an undamped trapezoid needs thousands


@pytest.mark.parametrize("xmax", [1e8, None])
def test_KDonly_gives_the_analytic_temperature(xmax):
    """For gamma/H = (x0/x)^k and constant dof, y ends at y_eq(x0) k^(-1/k) Gamma(1 - 1/k).

    That solves dy/dln x = (gamma/H)(y_eq - y). Here k = 4.
    The decoupling lies above the dof table, and at x = 2e4, where relativity adds 1e-4.
    """
    cosmology = read_inputs("WIMP", None, None).resolve().dof.cosmology
    m, x0 = 1e11, 2e4
    parameters = {"mDM": m, "a": 0, "gamma0": float(cosmology.hubble(m / x0)) * x0**6, "n": 6}
    expected = m**2 / x0 * cosmology.entropy(m / x0) ** (-2 / 3) * 4**-0.25 * math.gamma(0.75)
    run = classic("WIMP", parameters, KDonly=True, xmax=xmax, solvers=["cBE", "fBE"] if xmax else ["cBE"])
    for result in run.results.values():
        assert result.Oh2 is None
        assert result.y == pytest.approx(expected, rel=1.5e-3)  # the steps cost about cBEerr
        assert abs(result.Y / result.curves.Y[0] - 1) < 1e-4  # fourth-order differences


@pytest.mark.parametrize("settings", [{"RelThermalAv": False}, {"normalization": "entropy"}, {"xmax": 30}])
def test_options_act_as_in_the_adaptive_scheme(settings):
    settings = {"solvers": ["nBE", "cBE"], "xmax": 1e8} | settings
    adaptive = solve("WIMP", P_WAVE, settings | {"tolerance": 1e-4}).results
    tight = classic("WIMP", P_WAVE, nBEerr=1e-4, cBEerr=1e-4, **settings).results
    for solver, result in tight.items():
        assert result.Oh2 == pytest.approx(adaptive[solver].Oh2, rel=3e-4)  # the sum of both errors


def test_snapshots_are_taken_where_asked():
    run = classic("WIMP", P_WAVE, solvers=["fBE"], xmax=30, snapshots=[8, 28, 1e3])
    snapshots = run.results["fBE"].snapshots
    assert snapshots.x.tolist() == [8, 28]
    assert any("snapshots outside" in warning for warning in run.warnings)
    assert np.trapezoid(snapshots.q2f, snapshots.q) == pytest.approx(1, rel=1e-6)
    bulk = snapshots.q[0] < 4
    energy = np.sqrt(1 + snapshots.q[0, bulk] ** 2 / 8)
    assert snapshots.f[0, bulk] == pytest.approx(np.exp(-8 * energy), rel=1e-3)  # fBEerr


@pytest.mark.parametrize("a", [0, 1e-30])
def test_a_point_never_in_equilibrium_has_no_result(a):
    with pytest.raises(SolveError, match="never in equilibrium") as caught:
        classic("WIMP", {"mDM": 100, "a": a})
    assert not caught.value.run.results


def test_a_late_start_an_early_end_and_a_missed_tolerance_are_warned_of():
    feeble = {"mDM": 100, "a": "1e-33 cm^3/s"}
    assert "not in equilibrium" in " ".join(classic("WIMP", feeble, solvers=["nBE"], xmin=10).warnings)
    assert "not frozen" in " ".join(classic("WIMP", S_WAVE, solvers=["nBE"], xmax=50).warnings)
    assert "was not met" in " ".join(classic("WIMP", S_WAVE, solvers=["nBE"], tolerance=1e-4).warnings)
    assert not classic("WIMP", S_WAVE, solvers=["nBE"], tolerance=1e-2).warnings


def test_a_grid_that_does_not_fit_the_gas_is_refused():
    slow_decoupling = S_WAVE | {"gamma0": 1e-11, "n": 3}
    with pytest.raises(SolveError, match="outgrew the comoving grid"):
        classic("WIMP", slow_decoupling, solvers=["fBE"], KDonly=True, qN=50)
    with pytest.raises(SolveError, match="shrank into the first cells"):
        classic("WIMP", P_WAVE, solvers=["fBE"], KDonly=True, qN=30, qATOqB=100)


def test_an_exhausted_budget_is_an_error(monkeypatch):
    monkeypatch.setitem(stepping.MAX_ATTEMPTS, "nBE", 50)
    with pytest.raises(SolveError, match="used up its 50 steps"):
        classic("WIMP", S_WAVE, solvers=["nBE"])
    monkeypatch.setattr(tables, "MAX_ENTRIES", 100)
    with pytest.raises(SolveError, match="Raise iacc"):
        classic("WIMP", P_WAVE, solvers=["nBE"], iacc=1e-8)


def test_the_settings_file_lists_every_control_at_its_default():
    values = tomllib.loads((ROOT / "settings/classic.toml").read_text())
    assert {name for name, declared in DECLARED.items() if declared.group == "classic"} <= set(values)
    settings, notices = read_settings(values, dict.fromkeys(values, "classic.toml"))
    assert not notices
    defaults = Settings(scheme="classic", qN=DEFAULT_QN, cBEerrNewton=1e-4, fBEerrNewton=1e-4)
    assert settings == replace(defaults, tolerance=settings.tolerance)


def test_it_imports_nothing_from_the_adaptive_scheme():
    sources = [path.read_text() for path in (ROOT / "drake_cli/_solvers/classic").glob("*.py")]
    imports = [line for source in sources for line in source.splitlines() if " import " in line]
    assert imports
    assert not [line for line in imports if "adaptive" in line]

"""Fits with several solvers, to other quantities, on freeze-in's branch, and beyond unitarity."""

import shlex
from pathlib import Path

import pytest

from drake_cli import InputError, UnreachableError, fit, load, scan, solve
from drake_cli._workflows import fit_curve
from saved_results import contents
from scan_tools import csv_rows, numbers

QUICK = {"tolerance": 1e-2}
SCAN = "scan", "TH", "bm1", "--fit", "lam", "--set", "tolerance=1e-2", "--jobs", 1, "--out", "s.h5"
FAULTY_GAM = """
    gDM, mDM = 2, 100

    def sv(s, g=1.0):
        return 1e-9 * g**2

    def gam(x):
        raise ValueError("a slip")
"""


def test_one_scan_fits_each_solver(drake):
    printed = drake(*SCAN, "--grid", "r=1.1", "--fit-solver", "nBE,cBE,fBE", "--json").json
    result = load("s.h5")
    [row] = csv_rows(result)
    assert list(result.fitted_by_solver) == ["nBE", "cBE", "fBE"] and "lam" not in row
    for solver, fitted in result.fitted_by_solver.items():
        [value] = printed["fitted_by_solver"][solver]["value"]
        assert value == fitted.value[0] == float(row[f"lam_{solver}"])
        alone = solve("TH", {"mDM": 100, "r": 1.1, "lam": value}, QUICK | {"solvers": solver}).results[solver]
        assert alone.Oh2_total == result.results[solver].Oh2_total[0] == pytest.approx(0.12, rel=2.5e-3)
    assert printed["fitted"] == printed["fitted_by_solver"]["fBE"]
    assert "lam nBE" in drake("show", "s.h5").out
    assert "nBE,cBE,fBE" in shlex.split(drake("export", "s.h5", "--format", "toml").out)
    refusal = drake(*SCAN, "--grid", "r=1.1", "--fit-solver", "nBE,fBE").err
    assert "solver was 'nBE,cBE,fBE', and is now 'nBE,fBE'" in refusal
    drake("export", "s.h5", "--format", "csv", "--out", "s.csv")
    again = scan("TH", "bm1", QUICK | {"solvers": "nBE"}, points="s.csv", jobs=1)
    assert list(again.values) == ["r"]


def test_a_solver_without_a_root_leaves_the_others_theirs(tmp_path):
    """At r = 1.1 the nBE needs lam = 2.2, and the cBE 5.5."""
    options = {"fit": "lam", "fit_solver": ["nBE", "cBE"], "bounds": (0.1, 3), "jobs": 1}
    result = scan("TH", "bm1", QUICK, grid={"r": [1.0, 1.1]}, out=tmp_path / "s.h5", **options)
    assert result.cause.tolist() == ["", "unreachable"] and result.message[1].startswith("cBE: No value")
    assert [fitted.value.count() for fitted in result.fitted_by_solver.values()] == [2, 1]
    assert numbers(load(tmp_path / "s.h5")) == numbers(result)


@pytest.mark.parametrize(
    ("target", "quantity", "value"),
    [("T_kd=30 MeV", "T_kd", 0.03), ({"M_cut": 1e-6}, "M_cut", 1e-6), ("y = 50", "y", 50)],
)
def test_other_targets(tmp_path, target, quantity, value):
    run = fit("WIMP", "bm1", {"KDonly": True}, vary="gamma0", target=target, solver="cBE")
    assert getattr(run.results["cBE"], quantity) == pytest.approx(value, rel=2.5e-4)  # tolerance/4
    tight = {"KDonly": True, "tolerance": 1e-6}
    exact = fit("WIMP", run.parameters, tight, vary="gamma0", target=target, solver="cBE").fit
    assert abs(run.fit.value - exact.value) < 1.2 * run.fit.error  # the slope is good to 20%
    run.save(tmp_path / "fit.h5")
    assert load(tmp_path / "fit.h5").fit.quantity == quantity


def test_a_scan_aims_at_the_halo_mass(drake):
    words = "scan", "WIMP", "--grid", "mDM=50,100", "--fit", "gamma0", "--solvers", "cBE", "--jobs", 1
    assert "M_cut = 1e-06 solar masses" in drake(*words, "--target", "M_cut=1e-6", "--out", "s.h5").out
    assert [float(row["M_cut_cBE"]) for row in csv_rows(load("s.h5"))] == pytest.approx(
        [1e-6] * 2, rel=2.5e-4
    )
    command = shlex.split(drake("export", "s.h5", "--format", "toml").out)
    assert drake(*command[1:], "--jobs", 1).status == 0
    assert contents(load(command[-1]).fitted) == contents(load("s.h5").fitted)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": "x_kd=20"}, "can aim at Oh2_total, y, T_kd, M_cut"),
        ({"target": "Y=1e-12"}, "not at 'Y'"),
        ({"target": "T_kd=1 pb"}, "cross-section"),
        ({"target": {"y": 1, "T_kd": 1}}, "one target"),
        ({"target": "T_kd=1", "solver": "nBE"}, "Fit with the cBE or fBE"),
        ({"solver": "nBE,cBE"}, "A scan can fit several"),
    ],
)
def test_bad_targets(options, words):
    with pytest.raises(InputError, match=words):
        fit("WIMP", "bm1", vary="gamma0", **options)


def test_an_unreachable_halo_mass():
    with pytest.raises(UnreachableError, match="reaches the target M_cut = 1 solar masses") as caught:
        fit(
            "WIMP",
            "bm1",
            QUICK | {"KDonly": True},
            vary="gamma0",
            target="M_cut=1",
            solver="cBE",
            bounds="0.01:0.02",
        )
    assert (caught.value.closest, caught.value.Oh2_total) == (0.02, None) and caught.value.reached < 1e-6


def test_a_root_on_each_branch(drake):
    """Without a value the coupling starts as a feeble one."""
    point = {"mDM": 100, "r": 0.5}
    feeble = fit("TH", point, {"start": "empty"}, vary="lam", solver="nBE").fit
    thermal = fit("TH", point, vary="lam", solver="nBE").fit
    assert feeble.slope == pytest.approx(2, abs=1e-3) and feeble.solves["nBE"] <= 3  # it is exactly lam^2
    words = (
        "fit",
        "TH",
        "--vary",
        "lam",
        "--solver",
        "nBE",
        "--set",
        "r=0.5",
        "--set",
        "start=empty",
        "--json",
    )
    for taken, other in (feeble, thermal), (thermal, feeble):
        found = drake(*words, "--set", f"lam={3 * taken.value}").json["fit"]
        assert found["value"] == pytest.approx(taken.value, rel=1e-3)
        [(low, high)] = found["other_roots"]
        assert low < other.value < high < 3.3 * low


def test_the_command_counts_every_solve(drake, monkeypatch):
    solved = []
    monkeypatch.setattr(
        fit_curve, "solve_point", lambda point, real=fit_curve.solve_point: solved.append(0) or real(point)
    )
    found = drake("fit", "SE", "--vary", "alpha", "--solver", "nBE", "--json").json["fit"]
    assert found["solves"] == {"nBE": len(solved)}
    assert 0 < found["survey_solves"] <= 12  # a survey of every half decade takes 30


def test_a_root_beyond_unitarity_is_called_so(drake):
    words = "fit", "TH", "--vary", "lam", "--solver", "nBE", "--set"
    assert [drake(*words, f"r={r}", "--json").json["fit"]["breaks_unitarity"] for r in (1, 1.6)] == [
        False,
        True,
    ]
    outcome = drake(*words, "r=1.6")
    assert "no physical solution" in outcome.out and "unitarity bound" in outcome.err
    assert "1 point with a sigma v that breaks" in drake(*SCAN, "--grid", "r=1,1.6", "--solvers", "nBE").out
    assert ["unitarity" in row["message"] for row in csv_rows(load("s.h5"))] == [False, True]


def test_no_root_is_suggested_beyond_unitarity(drake):
    """The singlet's Oh2 crosses 0.12 at lam = 0.0025, near 150 as the Higgs widens, and again near 1e5."""
    found = drake("fit", "ScalarSingletDM", "--vary", "lam", "--solver", "nBE", "--json").json["fit"]
    [(low, high)] = found["other_roots"]
    assert 30 < low < high < 600
    assert "unitarity" in fit("ScalarSingletDM", vary="lam", solver="nBE", bounds=(1e4, 1e6)).warnings[-1]


def test_a_fault_in_the_scattering_leaves_the_nBE(drake, write):
    model = write("faulty.py", FAULTY_GAM)
    for words in ("run", model), ("fit", model, "--vary", "g", "--solver", "nBE", "--solvers", "cBE"):
        Path("r.h5").unlink(missing_ok=True)
        outcome = drake(*words, "--out", "r.h5", "--json")
        assert outcome.status == 2 and "a slip" in outcome.err
        assert list(outcome.json["results"]) == list(load("r.h5").results) == ["nBE"]
    for options in {}, {"fit": "g", "fit_solver": "nBE,cBE"}:
        result = scan(model, grid={"mDM": [100]}, jobs=1, **options)
        assert result.cause[0] == "input" and result.results["nBE"].Oh2.count() == 1

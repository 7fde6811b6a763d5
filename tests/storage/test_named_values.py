"""Derived values, partners, channels and processes have a user's names, which stay text everywhere."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import load, scan, solve
from drake_cli._storage.journal import journal_path
from saved_results import ONE, contents, saved
from scan_tools import csv_rows, numbers

NAMES = ["psi", "a/b", ".", "=1+1", "x,y\nz", "_2", "$\\chi$", "caf\udce9\0", "mDM"]
MODEL = f"""
    gDM = 2

    def sv(s, g=1.0):
        return 1e-9 * g**2

    def gam(x):
        return 1e-2 * x**-6

    def derived(mDM, g=1.0):
        values = {{name: mDM * i for i, name in enumerate({NAMES!a})}}
        return values | ({{"heavy": g**2}} if mDM > 150 else {{}})
"""


def header(path):
    with open(path, newline="") as file:
        return next(csv.reader(file))


def test_a_run(drake):
    run = saved("nBE")
    result, by_name = run.results["nBE"], {name: i / 7 for i, name in enumerate(NAMES)}
    curves = replace(result.curves, Y_partners={name: v * result.curves.Y for name, v in by_name.items()})
    run = replace(
        run,
        results={"nBE": replace(result, curves=curves, Y_partners=by_name, channel_shares=by_name)},
        derived=by_name,
        _rates=replace(run.rates, over_H={name: v * run.rates.x for name, v in by_name.items()}),
    )
    run.save("run.h5")
    assert contents(load("run.h5")) == contents(run) and list(load("run.h5").derived) == NAMES
    printed = drake("show", "run.h5", "--json").json
    assert printed["derived"] == printed["results"]["nBE"]["Y_partners"] == by_name
    assert "Share of a/b" in drake("show", "run.h5").out
    assert [drake("export", "run.h5", "--format", "csv", "--out", ".").status for _ in range(2)] == [0, 0]
    assert "Y_partners.a/b" in header("run.csv") and "over_H.=1+1" in header("run_rates.csv")
    with open("run_derived.csv", newline="") as file:
        assert dict(csv.reader(file))["'=1+1"] == repr(3 / 7)


def test_a_scan_and_its_journal(drake, write, tmp_path):
    def look(done, total):
        if done == total:
            assert journal_path(tmp_path / "s.h5").stat().st_size
            running.append(load("s.h5"))

    running = []
    result = scan(
        write("m.py", MODEL), None, ONE, grid={"mDM": [100, 200]}, out="s.h5", jobs=1, progress=look
    )
    expected = {name: [100 * i, 200 * i] for i, name in enumerate(NAMES)} | {"heavy": [None, 1]}
    assert contents(result.derived) == drake("show", "s.h5", "--json").json["derived"] == expected
    assert numbers(running[0]) == numbers(load("s.h5")) == numbers(result)
    assert [(row["mDM"], row["derived.mDM"], row["derived.heavy"]) for row in csv_rows(result)] == [
        ("100.0", "800.0", ""),
        ("200.0", "1600.0", "1.0"),
    ]


def test_derived_values_are_those_at_each_fitted_value(write):
    result = scan(write("m.py", MODEL), grid={"mDM": [200]}, fit="g", fit_solver="nBE,cBE", jobs=1)
    for solver, fitted in result.fitted_by_solver.items():
        assert result.derived[f"heavy_{solver}"][0] == fitted.value[0] ** 2


@pytest.mark.parametrize(
    ("derived", "kept", "words"),
    [
        (lambda: 1 / 0, {}, "ZeroDivisionError"),
        (lambda: (1, 2), {}, "must return a dictionary"),
        (lambda: {"a": np.nan, "b": np.array([2]), "c": "x", "d": 1j, "e": 10**400}, {"b": 2}, "'a' must be"),
    ],
)
def test_a_faulty_derived_costs_only_its_own_values(derived, kept, words):
    run = solve(SimpleNamespace(sv=lambda s: 2e-9, derived=derived), {"mDM": 100, "gDM": 2}, ONE)
    assert run.derived == kept and words in " ".join(run.warnings) and run.results["nBE"].Oh2

import csv
import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import load, solve
from saved_results import ONE, RUNS, SCANS, saved


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [float(row[name]) for row in rows]


def export(drake, record, form, *words):
    Path("result.h5").unlink(missing_ok=True)
    record.save("result.h5")
    return drake("export", "result.h5", "--format", form, *words)


@pytest.mark.parametrize("kind", RUNS)
def test_the_tables_of_a_run_hold_its_numbers_exactly(drake, kind):
    run = saved(kind)
    assert export(drake, run, "csv", "--out", "result.csv").status == 0
    assert {row["solver"] for row in table("result.csv")} == set(run.results)
    for solver, result in run.results.items():
        rows = [row for row in table("result.csv") if row["solver"] == solver]
        for name in "x", "Y", "Yeq", "y", "yeq":
            values = getattr(result.curves, name)
            assert (
                {row[name] for row in rows} == {""} if values is None else column(rows, name) == list(values)
            )
    assert column(table("result_rates.csv"), "H") == list(run.rates.H)
    assert Path("result_snapshots.csv").exists() == ("fBE" in run.results)
    if "fBE" in run.results:
        rows, snapshots = table("result_snapshots.csv"), run.results["fBE"].snapshots
        last = [row for row in rows if float(row["x"]) == snapshots.x[-1]]
        assert all(column(last, name) == list(getattr(snapshots, name)[-1]) for name in ("q", "f", "q2f"))


@pytest.mark.parametrize("kind", SCANS)
def test_a_scan_has_a_row_for_each_finished_point(drake, kind):
    result = saved(kind)
    outcome = export(drake, result, "csv", "--out", "tables/points.csv")
    assert [row["status"] for row in table("tables/points.csv")] == [
        s for s in result.status if s != "pending"
    ]
    assert ("13 of the 25 points are not computed" in outcome.err) == (kind == "partial")


@pytest.mark.parametrize(
    ("kind", "notice"), [("full", "the snapshots are written too"), ("partial", "no row")]
)
def test_without_a_name_the_table_is_printed(drake, kind, notice):
    printed = export(drake, saved(kind), "csv")
    assert [path.name for path in Path().iterdir()] == ["result.h5"]
    assert printed.status == 0 and notice in printed.err
    assert export(drake, saved(kind), "csv", "--out", "table.csv").out == ""
    assert printed.out == Path("table.csv").read_text()


def test_an_export_replaces_only_an_export_or_the_file_that_is_named(drake, write):
    write("result.csv", "mDM\n100\n")
    outcome = export(drake, saved("points"), "csv", "--out", ".")
    assert outcome.status == 2 and "no earlier export" in outcome.err
    assert Path("result.csv").read_text() == "mDM\n100\n"
    assert export(drake, saved("points"), "csv", "--out", "result.csv").status == 0
    assert export(drake, saved("words"), "csv", "--out", ".").status == 0
    assert len(table("result.csv")) == 2
    for form in "csv", "class", "toml":
        assert export(drake, saved("full"), form, "--out", "result.h5").status == 2
        assert load("result.h5").model == "VRES"
    assert "csv, toml, class" in export(drake, saved("nBE"), "xlsx").err


def repeat(drake, record):
    outcome = export(drake, record, "toml")
    assert outcome.status == 0, outcome.err
    program, *words = shlex.split(outcome.out)
    assert program == "drake"
    return drake(*words, "--json").json


@pytest.mark.parametrize("kind", ["full", "nBE", "KDonly", "classic"])
def test_the_exported_input_repeats_a_run_exactly(drake, kind):
    run = saved(kind)
    again = repeat(drake, run)
    assert sorted(path.name for path in Path("result_input").iterdir()) == [
        "parameters.toml",
        "settings.toml",
    ]
    assert (again["parameters"], again["settings"]) == (run.parameters, run.settings)
    assert {solver: (result["Y"], result["y"]) for solver, result in again["results"].items()} == {
        solver: (result.Y, result.y) for solver, result in run.results.items()
    }


@pytest.mark.parametrize(("name", "table_name"), [("Own", "own.csv"), ("WIMP", "dof_Drees_etal.dat")])
def test_a_users_model_and_table_are_repeated_without_their_files(drake, write, name, table_name):
    """Also where they have the names of bundled ones."""
    write("work/lib/shape.py", "def shape(s): return 1 + 1e4 / s\n")
    write("work/scale.dat", "1.5e-9\n")
    model = write(
        f"work/{name}.py",
        """
        from lib.shape import shape
        gDM = 1
        scale = float(open("scale.dat").read())
        def sv(s, boost): return boost * scale * shape(s)
        """,
    )
    T, heff, geff = (getattr(saved("nBE")._dof, key) for key in ("T", "heff", "geff"))
    np.savetxt(f"work/{table_name}", np.column_stack([1.3 * geff, 1e3 * T, 1.3 * heff])[::-3], delimiter=",")
    own = {"dof": f"work/{table_name}", "dof_columns": ["geff", "T[MeV]", "heff"], "outpath": "result.h5"}
    run = solve(model, {"mDM": "0.2 TeV", "boost": 2}, ONE | own)
    assert run.results["nBE"].Oh2 != pytest.approx(solve(model, run.parameters, ONE).results["nBE"].Oh2, 0.05)
    run.save("kept.h5")
    shutil.rmtree("work")
    again = repeat(drake, load("kept.h5"))
    assert again["results"]["nBE"]["Oh2"] == run.results["nBE"].Oh2
    assert again["output"] != "result.h5"


@pytest.mark.parametrize("kind", ["fitted line", "three axes", "points"])
def test_the_exported_input_repeats_a_scan(drake, kind):
    result = saved(kind)
    again = repeat(drake, result)
    assert again["axes"] == {key: axis.tolist() for key, axis in result.axes.items()}
    assert again["results"]["nBE"]["Oh2"] == result.results["nBE"].Oh2.tolist()


def test_exported_input_never_replaces_edited_files(drake, write):
    assert [export(drake, saved("nBE"), "toml", "--out", "in put").status for _ in range(2)] == [0, 0]
    write("in put/settings.toml", "tolerance = 1e-5\n")
    outcome = export(drake, saved("nBE"), "toml", "--out", "in put")
    assert outcome.status == 2 and "settings.toml exists, with other content" in outcome.err
    assert Path("in put/settings.toml").read_text() == "tolerance = 1e-5\n"


def test_a_model_stays_in_the_folder_or_is_reported_missing(drake):
    assert export(drake, replace(saved("nBE"), model="../../up"), "toml", "--out", "a/b").status == 0
    assert [path.parent for path in Path().rglob("*.py")] == [Path("a/b/model")]
    outcome = export(drake, solve(SimpleNamespace(sv=lambda s: 2e-9), {"mDM": 100}, ONE), "toml")
    assert "is not stored" in outcome.err and outcome.out.startswith("drake run MODEL ")

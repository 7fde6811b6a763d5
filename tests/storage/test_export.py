import csv
import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import load, solve
from saved_results import ONE, QUICK, RUNS, SCANS, saved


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


def for_class(drake, run, *words):
    outcome = export(drake, run, "class", *words)
    assert outcome.status == 0, outcome.err
    return dict(line.split(" = ") for line in outcome.out.splitlines()), outcome.err


@pytest.mark.parametrize("kind", ["full", "fBE", "classic", "KDonly"])
def test_the_file_for_class_has_the_runs_abundance_and_temperature(drake, kind):
    run = saved(kind)
    result, (lines, warnings) = run.results["fBE"], for_class(drake, run)
    q, f0 = np.loadtxt(lines["ncdm_psd_filenames"], comments=None, unpack=True)
    assert np.diff(q).min() > 0 and f0.min() > 0 and f0[-1] < 0.99 * f0[-2]
    assert np.average(q, weights=q**2 * f0) == pytest.approx(3)
    # Particle Data Group: T0 is 11.902/cm or 2.3487e-4 eV, rho_c/h^2 10537 eV/cm^3, s0 2891.2/cm^3.
    per_cm, mass = 11.902 * float(lines["T_ncdm"]), float(lines["m_ncdm"])
    number = 4 * np.pi * np.trapezoid(q**2 * f0, q) * per_cm**3
    assert mass * number / 10537 == pytest.approx(result.Oh2_total or 0.12, rel=3e-4)  # five digits, cubed
    assert ("scaled to Oh2 = 0.12" in warnings) == (kind == "KDonly")
    y = np.average(q**2, weights=q**2 * f0) * per_cm**2 / 3 / 2891.2 ** (2 / 3)
    assert y == pytest.approx(result.y, rel=0.01)  # s0 differs by 0.4%, and the classic run ends at x = 300


def test_the_file_for_class_is_the_occupation_number_of_all_states(drake):
    lines, _ = for_class(drake, saved("full"))
    f0 = np.loadtxt(lines["ncdm_psd_filenames"])[0, 1]
    # The resampling keeps the number of particles, and so moves f by its own error.
    assert f0 * (2 * np.pi) ** 3 == pytest.approx(
        4 * saved("full").results["fBE"].snapshots.f[-1, 0], rel=3e-3
    )


def test_class_gets_no_distribution_that_is_not_final(drake):
    early = solve("VRES", "bm1", QUICK | {"solvers": ["fBE"], "snapshots": [20, 30]})
    for record, reason in (
        (saved("nBE"), "add fBE to --solvers"),
        (saved("failed solver"), "it failed in this run"),
        (saved("words"), "A scan stores no distributions"),
        (early, "at x = 30, is not the final distribution"),
    ):
        outcome = export(drake, record, "class")
        assert (outcome.status, outcome.out) == (2, "") and reason in outcome.err
    assert not list(Path().glob("*.dat"))
    coupled = solve("WIMP", "bm1", QUICK | {"solvers": ["fBE"], "xmax": 100})
    assert "still scatters" in for_class(drake, coupled)[1]


def test_class_gets_a_name_that_it_can_read(drake):
    saved("full").save("solvers=nBE,fBE.h5")
    assert "solvers=nBE_fBE_psd.dat\n" in drake("export", "solvers=nBE,fBE.h5", "--format", "class").out
    assert "comma" in export(drake, saved("full"), "class", "--out", "a,b.dat").err


@pytest.mark.parametrize(
    "point", ["VRES bm1", "VRES bm3", "SE bm2", "TH bm1", "ScalarSingletDM bm1", "WIMP bm1 --set mDM=0.01"]
)
def test_class_returns_the_abundance(drake, point):
    """Runs once classy is installed. It takes minutes to build, and so is no dependency."""
    classy = pytest.importorskip("classy")
    run = drake("run", *point.split(), "--solvers", "fBE", "--out", "run.h5", "--json").json
    cosmology = classy.Class()
    cosmology.set(for_class(drake, load("run.h5"))[0])
    cosmology.compute(["background"])
    background = cosmology.get_background()
    Oh2 = background["(.)rho_ncdm[0]"][-1] / background["(.)rho_crit"][-1] * cosmology.h() ** 2
    expected = run["results"]["fBE"]["Oh2_total"]
    print(f"{point}: CLASS gives {Oh2:.6g}, and the run {expected:.6g}: {Oh2 / expected - 1:+.1e}")
    assert Oh2 == pytest.approx(expected, rel=0.01)  # the precision of the observed value

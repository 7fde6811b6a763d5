import os
import re
import subprocess
import sys
import threading
from types import SimpleNamespace

import h5py
import pytest

from drake_cli import InputError, Scan, fit, load, scan, solve
from drake_cli._cli.scan_progress import ScanProgress
from drake_cli._storage.scan_csv import text_cell
from places import DATA, ROOT
from scan_tools import NBE, csv_rows, numbers

KEPT = DATA / "scan_v1.h5"
MOODY = """
    import os, signal, time

    gDM, mDM = 2, 100

    def sv(s, mood):
        print("chatter")
        if mood == "raise":
            raise ValueError("no;=1+1 \\x1b[31m [bold] \\0")
        if mood == "exit":
            os._exit(7)
        if mood == "segfault":
            os.kill(os.getpid(), signal.SIGSEGV)
        if mood == "hang" and "CURED" not in os.environ:
            time.sleep(1000)
        return 0 if mood == "feeble" else 2e-9
"""


def test_any_number_of_workers_gives_the_numbers_of_fit_and_solve(tmp_path):
    options = {"grid": {"delta": "-0.1,-0.05", "r": [0.1, 0.5]}, "fit": "rho"}
    serial = scan("VRES", None, {"solvers": "cBE"}, jobs=1, **options)
    parallel = scan("VRES", None, {"solvers": "cBE"}, jobs=2, out=tmp_path / "new" / "s.h5", **options)
    assert numbers(serial) == numbers(parallel) == numbers(load(tmp_path / "new" / "s.h5"))
    assert os.listdir(tmp_path / "new") == ["s.h5"]
    point = serial.parameters | {"delta": -0.05, "r": 0.1, "rho": serial.fit.start}
    alone = fit("VRES", point, {"solvers": "cBE"}, vary="rho", solver="nBE")
    assert serial.fitted.value.reshape(serial.shape)[1, 0] == alone.fit.value
    assert serial.results["cBE"].Oh2[2] == alone.results["cBE"].Oh2


def test_each_kind_of_failure_is_recorded_and_the_scan_goes_on(drake, write):
    write("moody.py", MOODY)
    moods = "raise,exit,fine,segfault,feeble,well"
    words = "scan", "moody.py", "--grid", f"mood={moods}", "--solvers", "nBE", "--jobs", 2, "--out", "s.h5"
    outcome = drake(*words, "--json")
    assert outcome.status == 1
    assert "chatter" in outcome.err
    assert outcome.json["cause"] == ["input", "crash", "", "crash", "solver", ""]
    good = solve("moody.py", {"mood": "fine"}, NBE).results["nBE"].Oh2
    assert outcome.json["results"]["nBE"]["Oh2"] == [None, None, good, None, None, good]
    rows = csv_rows(load("s.h5"))
    assert [row["Oh2_nBE"] for row in rows] == ["", "", repr(good), "", "", repr(good)]
    for row, reason in zip(
        rows, ["moody.py, line 8", "status 7", "", "signal 11", "never in", ""], strict=True
    ):
        assert reason in row["message"]
    assert ";=" not in rows[0]["message"]
    shown = drake("show", "s.h5").out
    assert "2 ok, 4 failed" in shown
    assert "[bold]" in shown
    assert "\x1b" not in shown


def test_time_limit_and_retry(write, monkeypatch):
    write("moody.py", MOODY)
    options = {"grid": {"mood": "hang"}, "out": "s.h5"}
    first = scan("moody.py", None, NBE, time_limit=0.2, **options)
    assert (first.cause[0], first.results["nBE"].Oh2.count()) == ("timeout", 0)
    assert "0.2 s" in first.message[0]
    monkeypatch.setenv("CURED", "1")
    assert numbers(scan("moody.py", None, NBE, **options)) == numbers(first)
    scan("moody.py", None, NBE, retry=True, **options)
    assert [load("s.h5").status[0], load("s.h5").message[0]] == ["ok", ""]


def test_points_file_with_settings_and_an_unreachable_fit(drake, write):
    dof = "saikawa_shirai2020.dat"
    write("p.csv", f"Trial\nr;tolerance;dof\n1,05;0,01;{dof}\n1,15;0,001;dof_Drees_etal.dat\n")
    words = "--points", "p.csv", "--fit", "lam", "--bounds", "0.1:1", "--solvers", "nBE", "--jobs", 1
    assert drake("scan", "TH", *words, "--out", "s.h5").status == 1
    result = load("s.h5")
    assert result.cause.tolist() == ["", "unreachable"]
    settings = {"tolerance": 0.01, "dof": dof}
    alone = fit("TH", {"mDM": 100, "r": 1.05}, settings, vary="lam", solver="nBE", bounds=(0.1, 1))
    assert result.fitted.value[0] == pytest.approx(alone.fit.value, abs=2 * alone.fit.error)  # another start
    at_root = solve("TH", {"mDM": 100, "r": 1.05, "lam": result.fitted.value[0]}, settings | NBE)
    assert result.results["nBE"].Oh2.tolist() == [at_root.results["nBE"].Oh2, None]
    assert "tolerance" not in result.settings


def test_an_object_in_a_script_without_a_main_guard(write):
    write("helper.py", "SCALE = 1")
    script = """
        import functools, sys
        import helper
        from drake_cli import scan, solve

        helper.SCALE = float(sys.argv[1])

        @functools.cache
        def strength(g):
            return 2e-9 * g * helper.SCALE

        class Model:
            gDM, mDM, kinds = 2, 100, {"a", "b", "c"}

            def sv(self, s, g):
                return strength(g)

        found = scan(Model(), {}, {"solvers": "nBE"}, grid={"g": [1, 2]}, jobs=2, out="s.h5").results["nBE"]
        print(found.Oh2[1] == solve(Model(), {"g": 2}, {"solvers": "nBE"}).results["nBE"].Oh2)
    """
    write("script.py", script)
    first, again, changed = (
        subprocess.run([sys.executable, "script.py", scale], capture_output=True, text=True, timeout=300)
        for scale in ("3", "3", "4")
    )
    assert first.stdout == again.stdout == "True\n", first.stderr + again.stderr
    assert "the model's code or data has changed" in changed.stderr


def test_an_object_that_cannot_be_pickled_runs_in_this_process():
    lock = threading.Lock()
    model = SimpleNamespace(gDM=2, sv=lambda s: 2e-9 + lock.locked())
    result = scan(model, {}, NBE, grid={"mDM": [100]})
    assert result.results["nBE"].Oh2[0] == solve(model, {"mDM": 100}, NBE).results["nBE"].Oh2
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        scan(model, {}, NBE, grid={"mDM": [100]}, jobs=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either a grid"),
        (["--grid", "r=1", "--points", "p.csv"], "either a grid"),
        (["--grid", "r"], "KEY=SPEC"),
        (["--grid", "r=1", "--grid", "r=2"], "twice"),
        (["--grid", "r=1", "--set", "R=2"], "both varied and given"),
        (["--grid", "lam=1", "--fit", "lam"], "both varied and fitted"),
        (["--grid", "r=1", "--target", "0.1"], "no parameter to fit"),
        (["--grid", "r=1", "--jobs", "0"], "number of jobs"),
        (["--grid", "r=1", "--time-limit", "0"], "time limit"),
        (["--grid", "r=1", "--out", "."], "directory"),
    ],
)
def test_bad_commands_leave_nothing(drake, words, message):
    outcome = drake("scan", "TH", "--out", "s.h5", *words)
    assert (outcome.status, os.listdir()) == (2, [])
    assert message in outcome.err


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", " \t=1", "\r=1", "a;=1", 'a,"=1', "a\n;@b"])
def test_text_is_never_a_formula(text):
    cells = text_cell(text).replace(";", ",").split(",")
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@\t\r\n")) for cell in cells)
    assert "".join(text_cell(text).replace("'", "").split()) == "".join(text.split())


def test_progress_lines_give_the_time_left(monkeypatch, capsys):
    clock = iter([0, 0, 1, 31])
    monkeypatch.setattr("drake_cli._cli.scan_progress.time", SimpleNamespace(monotonic=lambda: next(clock)))
    progress = ScanProgress()
    for done in 10, 11, 41:
        progress.update(done, 100)
    lines = ["Resuming: 10 of 100 points are done.", "41 of 100 points done, about 59 s left"]
    assert capsys.readouterr().err.splitlines() == lines


def test_a_file_of_format_version_1_opens(drake):
    old = load(KEPT)
    assert isinstance(old, Scan)
    assert (old.model, old.shape, old.fit.key) == ("TH", (3, 2), "lam")
    assert old.status.tolist() == ["ok", "ok", "ok", "ok", "failed", "failed"]
    assert old.fitted.value[[0, 2]].tolist() == pytest.approx([0.61, 2.214], rel=2e-3)  # the reference points
    assert old.results["fBE"].Oh2.count() == 4
    header = "r,mDM,lam,Oh2_nBE,Oh2_cBE,Oh2_fBE,Oh2_error_nBE,Oh2_error_cBE,Oh2_error_fBE,status,message"
    assert ",".join(csv_rows(old)[0]).startswith(header)
    assert drake("show", KEPT, "--json").json["counts"] == {"ok": 4, "failed": 2, "pending": 0}


def test_a_copy_is_labelled_and_damage_is_noticed(tmp_path):
    path = tmp_path / "copy.h5"
    load(KEPT).save(path)
    assert numbers(load(path)) == numbers(load(KEPT))
    with h5py.File(path, "r+") as file:
        items = []
        file.visititems(lambda _, item: items.append(item))
        assert all({"units", "description"} <= set(i.attrs) for i in items if isinstance(i, h5py.Dataset))
        file["status"][4] = "ok"
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.parametrize("page", ["fitting.md", "scans.md"])
def test_the_manuals_python_runs(page, capsys):
    code, *_ = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    exec(code, {})
    printed = capsys.readouterr().out
    assert "2.21" in printed  # the reference coupling of TH at r = 1.1


def test_parallel_runs_of_a_shell_loop_keep_their_own_results(tmp_path):
    command = [
        sys.executable,
        "-c",
        "from drake_cli._cli import main; main()",
        "run",
        "WIMP",
        "--solvers",
        "nBE",
    ]
    masses = [100, 100.0000001]
    runs = [subprocess.Popen([*command, "--set", f"mDM={mass}"], cwd=tmp_path) for mass in masses]
    assert [run.wait(300) for run in runs] == [0, 0]
    assert sorted(load(path).parameters["mDM"] for path in (tmp_path / "results").iterdir()) == masses

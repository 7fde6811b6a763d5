import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil
import pytest

from drake_cli import InputError, load, scan, solve
from drake_cli._records.scan import Outcome, OutcomeRecorder
from drake_cli._storage.journal import Journal
from places import DATA
from scan_tools import NBE, csv_rows, numbers, wait_for

# It stalls in compiled code that holds the GIL, beyond the mass in GATE, so that no scan outruns its test.
MODEL = """
    import os, pathlib, re
    import helper

    gDM = 2

    def sv(s, mDM, boost=1.0):
        with open("calls.log", "a") as log:
            log.write(".")
        if mDM > float(os.environ.get("GATE", "inf")):
            re.match("(a*)*b", "a" * 99)
        return boost * helper.UNIT * float(pathlib.Path(__file__).with_name(f"table{gDM}.dat").read_text())
"""
GRID = {"mDM": "lin:1:40:40"}
WORDS = ["scan", "m/m.py", "--grid", "mDM=lin:1:40:40", "--solvers", "nBE", "--out", "s.h5"]
COMMAND = "from drake_cli._cli import main; main()"
DIE_IN_WRITE = """
import os, pathlib
from drake_cli._workflows import scan

def write_scan(*arguments, write=scan.write_scan):
    pathlib.Path.{} = lambda *_: os.kill(os.getpid(), 9)
    write(*arguments)

scan.write_scan = write_scan
"""


@pytest.fixture(autouse=True)
def model(write):
    write("m/m.py", MODEL)
    write("m/helper.py", "UNIT = 1e-9")
    write("m/table2.dat", "2")


def resume(**options):
    return scan("m/m.py", None, NBE, **{"grid": GRID, "out": "s.h5", "jobs": 1} | options)


@cache
def solved_one_by_one():
    return [solve("m/m.py", {"mDM": mass}, NBE).results["nBE"] for mass in range(1, 41)]


def assert_as_if_uninterrupted(result):
    runs = solved_one_by_one()
    assert result.results["nBE"].Oh2.tolist() == [run.Oh2 for run in runs]
    assert result.results["nBE"].Oh2_error.tolist() == [run.Oh2_error for run in runs]
    assert result.counts["ok"] == 40
    assert numbers(load("s.h5")) == numbers(result)
    assert not os.path.exists("s.h5.journal")


def finished():
    """The time of each finished point, which would change if the point were computed again."""
    times = load("s.h5").seconds.tolist() if os.path.exists("s.h5") else []
    return {(point, seconds) for point, seconds in enumerate(times) if seconds is not None}


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def running(gate="inf", code=COMMAND, jobs=2):
    process = subprocess.Popen(
        [sys.executable, "-c", code, *WORDS, "--jobs", str(jobs)],
        env=os.environ | {"GATE": str(gate)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def test_sigkill_at_several_moments_loses_nothing(drake):
    kept = set()
    moments = [
        (0, lambda: os.path.exists("s.h5.journal")),  # around the first write
        (15, lambda: len(finished()) >= 3),  # in full flow
        (20, lambda: len(finished()) == 20),  # with the workers stalled
    ]
    for gate, has_come in moments:
        with running(gate) as process:
            wait_for(has_come)
            assert kept <= (kept := finished())
            workers = psutil.Process(process.pid).children()
        wait_for(lambda workers=workers: all(map(has_ended, workers)))
    assert len(workers) == 2
    assert "20 ok, 20 pending" in drake("show", "s.h5").out
    assert len(csv_rows(load("s.h5"))) == 20

    for last_step in "replace", "unlink":  # just before the final file replaces the old one, and just after
        with running(code=DIE_IN_WRITE.format(last_step) + COMMAND, jobs=1) as process:
            assert process.wait(300) == -signal.SIGKILL
        assert kept <= (kept := finished())
        assert len(kept) == 40
    assert_as_if_uninterrupted(resume())
    assert finished() == kept


def test_interrupts_store_the_file_and_a_second_scan_is_refused():
    for gate, sign in (3, signal.SIGINT), (6, signal.SIGTERM):
        code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {COMMAND}"
        with running(gate, code, jobs=1) as process:
            wait_for(lambda gate=gate: len(finished()) == gate)
            os.symlink("s.h5", f"link{gate}.h5")
            with pytest.raises(InputError, match="another scan is writing"):
                resume(out=f"link{gate}.h5")
            process.send_signal(sign)
            _, errors = process.communicate(timeout=300)
        assert process.returncode == 130
        assert "The same command resumes" in errors
        assert "Traceback" not in errors
        assert len(finished()) == gate
        assert not os.path.exists("s.h5.journal")


def test_a_full_disk_keeps_every_reported_point():
    code = """
import resource
from drake_cli._cli.scan_progress import ScanProgress

def update(self, done, total):
    print("reported", done)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, resource.RLIM_INFINITY))

ScanProgress.update = update
"""
    with running(code=code + COMMAND, jobs=1) as process:
        _, errors = process.communicate(timeout=300)
    assert process.returncode == 2
    assert "finished points are kept" in errors
    assert os.path.getsize("s.h5.journal") == 2000  # it ends in mid-line
    kept = finished()
    assert 0 < len(kept) == errors.count("reported") - 1 < 40
    assert_as_if_uninterrupted(resume())
    assert kept < finished()


def test_a_damaged_or_foreign_journal_gives_no_numbers():
    journals = []
    grid = {"mDM": [1, 2, 3]}

    def keep(done, total):
        journals.append((Path("s.h5").read_bytes(), Path("s.h5.journal").read_bytes()))

    whole = resume(grid=grid, progress=keep)
    empty, journal = journals[-1]
    Path("s.h5").write_bytes(empty)
    digits = repr(whole.results["nBE"].Oh2.data.item(1)).encode()
    Path("s.h5.journal").write_bytes(journal.replace(digits, b"9" + digits[1:]) + b"\n" + b"\0" * 99)
    assert load("s.h5").status.tolist() == ["ok", "pending", "ok"]
    os.remove("s.h5")
    resume(grid={"mDM": [4]}, progress=lambda done, total: done or journals.append(finished()))
    assert journals[-1] == set()


def test_a_changed_scan_is_refused_by_name(write):
    grid = {"mDM": [10, 20]}
    resume(grid=grid)
    before = Path("s.h5").read_bytes()

    def refused(words, parameters=None, settings=NBE, model="m/m.py", **options):
        with pytest.raises(InputError, match=words):
            scan(model, parameters, settings, **{"grid": grid, "out": "s.h5"} | options)

    refused("value number 2 was 20.0, and is now 21.0", grid={"mDM": [10, 21]})
    refused("grid of mDM had 2 values", grid={"mDM": [10, 20, 30]})
    refused("now has listed points in mDM", grid=None, points=grid)
    refused("parameter boost was 1.0, and is now 2", {"boost": 2})
    refused("setting xmax was not set", settings=NBE | {"xmax": 1e5})
    refused("fitted parameter was not set, and is now 'boost'", fit="boost")
    refused("model was m, and is now WIMP", model="WIMP")
    for name, words in (
        ("m.py", "source has changed"),
        ("helper.py", "helper.py"),
        ("table2.dat", "table2.dat"),
    ):
        text = Path("m", name).read_text()
        write(f"m/{name}", text + ("0" if name == "table2.dat" else "\n# edited"))
        refused(words)
        write(f"m/{name}", text)
    write("m/notes.txt", "A file that the model never reads.")
    write("m/calls.log", "Nor is its log an input.")
    assert resume(grid=grid, jobs=2, time_limit=5).counts["ok"] == 2
    assert Path("s.h5").read_bytes() == before
    assert sorted(os.listdir()) == ["m", "s.h5"]


def test_another_file_is_never_replaced():
    solve("WIMP", None, NBE).save("run.h5")
    for name in "run.h5", "m/m.py":
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match="replaces no file"):
            resume(out=name)
        assert Path(name).read_bytes() == before


def test_saving_replaces_only_its_own_kind():
    def wimps(*masses, **options):
        return scan("WIMP", None, NBE, grid={"mDM": masses}, jobs=1, **options)

    copies, run = [], solve("WIMP", None, NBE)
    own = wimps(10, 20, out="s.h5", progress=lambda done, total: copies.append(load("s.h5")))
    for _ in range(2):
        run.save("run.h5")
        own.save("s.h5")
    for record, name, words in (
        (run, "s.h5", "holds a scan"),
        (run, "m/m.py", "no result of drake"),
        (own, "run.h5", "replaces no file"),
        (own, "m/m.py", "replaces no file"),
        (wimps(30), "s.h5", "a different scan"),
        (copies[0], "s.h5", "this copy of the scan lacks"),
    ):
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match=words):
            record.save(name)
        assert Path(name).read_bytes() == before
    with pytest.raises(InputError, match="progress must be a function"):
        wimps(10, progress=True)


def test_a_helper_outside_the_models_folder_is_compared(write, monkeypatch):
    write("common/shared_rate.py", "RATE = 2e-9")
    source = """
        import pathlib, sys
        sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "common"))
        import shared_rate

        gDM = 2

        def sv(s):
            return shared_rate.RATE + 0 * s
    """
    write("own/own.py", source)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.chdir("own")
    options = {"grid": {"mDM": [10]}, "out": "s.h5", "jobs": 1}
    for _ in range(2):
        assert list(scan("own.py", None, NBE, **options)._provenance.files) == ["../common/shared_rate.py"]
    Path("../common/shared_rate.py").write_text("RATE = 3.5e-9")
    with pytest.raises(InputError, match=r"shared_rate\.py has changed"):
        scan("own.py", None, NBE, **options)


def test_a_scan_begun_in_format_1_is_refused_with_its_points_intact(drake):
    """One of its failed points has since been computed again, and is only in the journal."""
    shutil.copyfile(DATA / "scan_v1.h5", "s.h5")
    old = load("s.h5")
    entry = [5, "", "", 1.0, {"nBE": [0.12] * 9}, [2.0, 1e-4, -2.0], {}]  # as format 1 had them
    with closing(Journal(Path("s.h5"))) as journal:
        journal.append(entry, old._provenance.identity)
    Path("TH.py").write_text(old._source)
    before = {path: path.read_bytes() for path in Path().glob("s.h5*")}
    parameters = old.parameters | {old.fit.key: old.fit.start}
    options = {"grid": old.axes, "fit": old.fit.key, "bounds": old.fit.bounds, "out": "s.h5", "jobs": 1}
    with pytest.raises(InputError, match="an earlier release began it"):
        scan("TH.py", parameters, old.settings, retry=True, **options)
    assert len(before) == 2 and before == {path: path.read_bytes() for path in Path().glob("s.h5*")}
    assert load("s.h5").fitted.value.tolist() == [*old.fitted.value.tolist()[:5], 2.0]
    assert len(drake("export", "s.h5", "--format", "csv").out.splitlines()) == 1 + 6
    load("s.h5").save("copy.h5")  # now in format 2, but the numbers are still the old ones
    with pytest.raises(InputError, match="an earlier release began it"):
        scan("TH.py", parameters, old.settings, **options | {"out": "copy.h5"})


def test_a_setting_that_the_stored_scan_lacks_was_at_its_default():
    grid = {"mDM": [10]}
    whole = resume(grid=grid, out=None)
    del whole.settings["normalization"]
    whole.save("s.h5")
    assert resume(grid=grid).seconds[0] == whole.seconds[0]
    with pytest.raises(InputError, match="normalization was 'paper', and is now 'entropy'"):
        scan("m/m.py", None, NBE | {"normalization": "entropy"}, grid=grid, out="s.h5")


def test_a_journal_from_before_a_quantity_was_added_is_read():
    record = resume(grid={"mDM": [10]}, out=None)
    recorder = OutcomeRecorder(record)
    recorder.enter(Outcome(0, "", "", 1.0, {"nBE": [0.5]}, None, {}))
    recorder.update_masks()
    assert [record.results["nBE"].Oh2.tolist(), record.results["nBE"].x_end.tolist()] == [[0.5], [None]]
